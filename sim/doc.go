// Package sim simulates a plan event by event, healthy or with faults.
//
// Each port has eight queues, a gate control list (IEEE 802.1Q 8.6.8.4), credit-based shapers (8.6.8.2), strict
// priority (8.6.8.1) and frame preemption (IEEE 802.3 clause 99). Each node has a clock of its own, and background
// traffic may run beside the scheduled flows. A fault changes only one mechanism of a port, a cable or a node, so
// whatever follows from it arises in the simulation.
//
// # How to begin
//
//	model := sim.NewModel(table) // from postcard.NewTimetable(plan)
//	simulator, err := model.Start(sim.Options{Measure: true})
//	simulator.Run(time.Second, nil)
//
// Then [Simulator.Drain] lets the frames that are under way arrive, and [Simulator.Report] gives the figures.
// [Simulator.RunContext] and [Simulator.DrainContext] can be cancelled.
//
// # The main types
//
//   - [Model] is a plan made ready for simulation. It never changes, and many runs can share it.
//   - [Simulator] is one run, as [Options] describe it. It yields postcards, alarms and a [Report].
//   - [Fault] is something wrong, and its [Kind] says what. [Model.ParseFault] reads one from text.
//   - [Packet] is what a port puts on its link.
//   - [MergeStatus] is what ethtool would show of a port that preempts.
//
// [Model.WriteCaptures] and [Model.WriteMergeStatus] write the files of "tsnforge simulate --pcap" and "--show-mm".
// Nothing else in the package touches a file or the wall clock, and the same options give the same run.
//
// # What a run costs
//
// Where it can, a run simulates only the flows that leave the timetable, with the results of the whole network.
// [Simulator.Collect], [Simulator.RunDifferences], [Simulator.Alarms] and a [Simulator.Run] without a tap keep it so.
// All else needs every frame from then on.
//
// # Timing rules
//
// A frame starts only if it ends by the time its gate shuts. A port selects a frame after all else that happens at
// that instant. Frames that join a queue at the same instant do so in the order of their streams, and those
// that a fault has sent off their routes come last.
//
// "True time" is the simulation's own time, counted from the base time. "Local time" is what a node's clock reads.
// Flows' talkers, gates, postcards and alarms go by local time.
package sim
