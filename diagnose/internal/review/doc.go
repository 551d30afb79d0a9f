// Package review diagnoses a whole log, of postcards or of captures, from a network that is not ideal.
//
// It rests on three rules.
//
//   - A healthy network is a range. Switches are faster than declared, cables and PHYs add offsets, and talkers start
//     and stop. Only what lies beyond that range is a symptom.
//   - What was not observed is no evidence. A frame is missing only where a node was reporting and lacks it.
//   - Each symptom has suspects: the nodes and cables of which at least one must be at fault. A node is named only if
//     every suspect is that node or one of its cables. This is consistency-based diagnosis, with the symptoms as the
//     conflict sets of Reiter, "A theory of diagnosis from first principles" (1987).
//
// The files, in the order in which they build on each other:
//
//	reviewer.go, hop.go                what the plan says
//	evidence.go, track.go, order.go    what the log says
//	bounds.go, offsets.go, level.go    the healthy range, and what is learned of this network within it
//	symptom.go, suspects.go            what the checks return
//	windows.go, queues.go              frames that left at a time which no healthy port chooses
//	clocks.go                          links whose ends disagree on the time
//	lateness.go, origin.go             frames off the plan, and where that can have begun
//	losses.go, lossplace.go            frames that vanished, and where
//	witness.go, lostrows.go            who would have seen them, and whether lost rows explain it
//	talkers.go, silence.go             flows and nodes that fall silent
//	surplus.go                         frames that are doubled or off their route
//	judge.go                           from symptoms to an outcome, by one of:
//	direct.go, onefault.go             a symptom that names a node, or the node that all have in common
//	grandmaster.go                     the nodes whose step of time would look the same
//	undecided.go                       the suspects, if several are left
//	quiet.go, harmless.go, behind.go   a log without a fault
//	finding.go, kinds*.go              the proof, and the kinds of fault that fit
package review
