package hw

import (
	"cmp"
	"context"
	"crypto/md5"
	"errors"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/feature"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A cosimulation is one run of [StandIn].
type cosimulation struct {
	StandInOptions
	table *postcard.Timetable

	// simulator runs the network without the port, and standIn is where it hands over that port's frames.
	simulator *sim.Simulator
	standIn   *sim.StandIn
	// reference runs the whole network without the RTL, with the bug as a fault.
	reference *sim.Simulator
	// referenceDepartures holds when the port has sent each frame in the reference run.
	referenceDepartures map[Digest]time.Duration

	design *design
	// ingressLinks holds the link of each ingress of the RTL.
	ingressLinks []topo.LinkID
	fabric       *fabric
	// forwarded is how many of the frames that the RTL has sent the simulator has been given.
	forwarded int
	// lastActivity is the latest time at which the talkers send, or a frame joins or leaves a queue of the port.
	lastActivity time.Duration

	report Report
}

// newCosimulation starts both simulators and fits the RTL to the port. An error says why the RTL cannot stand in.
func newCosimulation(table *postcard.Timetable, options StandInOptions) (*cosimulation, error) {
	if err := feature.CheckDiagnosable(table.Plan); err != nil { // the RTL's postcards get a verdict
		return nil, err
	}
	model := sim.NewModel(table)
	if err := checkFeatures(model, table.Plan.Network, options.Port); err != nil {
		return nil, err
	}
	c := &cosimulation{
		StandInOptions:      options,
		table:               table,
		referenceDepartures: map[Digest]time.Duration{},
		lastActivity:        options.Duration,
	}

	simOptions := sim.Options{Seed: options.Seed, Clocks: clocksFor(table.Plan.Network, options.Port)}
	var err error
	c.simulator, err = model.Start(simOptions)
	if err != nil {
		return nil, err
	}
	c.standIn, err = c.simulator.Detach(options.Port)
	if err != nil {
		return nil, err
	}
	c.reference, err = c.startReference(model, simOptions)
	if err != nil {
		return nil, err
	}

	samples := c.standIn.Samples()
	c.ingressLinks = ingressLinks(samples)
	c.design, err = designFor(table.Plan, options, samples)
	if err != nil {
		return nil, err
	}
	return c, nil
}

// clocksFor returns the clock of each node. That of the port's node keeps only its offset, since the RTL's does not
// drift.
func clocksFor(net *topo.Network, port topo.LinkID) []topo.Clock {
	clocks := make([]topo.Clock, len(net.Nodes))
	for id, node := range net.Nodes {
		clocks[id] = node.Clock
	}
	node := net.Links[port].From
	clocks[node] = topo.Clock{Offset: clocks[node].Offset}
	return clocks
}

// startReference starts a simulator that has the bug as a fault, and notes the frames that leave the port.
func (c *cosimulation) startReference(model *sim.Model, options sim.Options) (*sim.Simulator, error) {
	if c.hasBug() {
		if c.Bug.Port != c.Port {
			return nil, errors.New("the bug is of another port")
		}
		options.Faults = []sim.Fault{c.Bug}
	}
	options.Captured = []topo.LinkID{c.Port}
	options.Capture = func(packet sim.Packet) { c.referenceDepartures[md5.Sum(packet.Bytes)] = packet.At }
	return model.Start(options)
}

// run simulates the network with the RTL, and then without it.
func (c *cosimulation) run(ctx context.Context) (*Report, error) {
	var err error
	c.fabric, err = newFabric(ctx, c.design, c.simulator.Now())
	if err != nil {
		return nil, err
	}
	defer c.fabric.close()
	c.fabric.maxQueueFrames, c.fabric.maxQueueBytes = c.standIn.Limits()

	if err := c.takeTurns(); err != nil {
		return nil, err
	}
	stream, recorded, err := c.fabric.finish(c.Waveform)
	if err != nil {
		return nil, err
	}

	c.report.Period = c.design.period
	c.report.Stream = stream
	c.report.Records = len(recorded)
	c.report.Dropped = c.fabric.droppedRecords
	c.addPortPostcards(recorded)
	c.compareWithReference()

	report := c.report // A copy, so that the caller does not keep the simulators alive.
	return &report, nil
}

// takeTurns lets the simulator and the RTL run in turn until no frame can move. In each turn the simulator runs ahead
// by less than any frame takes to reach the port, and the RTL catches up.
func (c *cosimulation) takeTurns() error {
	// A frame that has seen its gate open twice without leaving never will.
	longestOccupancy := c.table.Plan.Network.Occupancy(c.Port, c.design.longestFrame)
	maxWait := 2*c.design.gates.Cycle() + 2*longestOccupancy

	for {
		reached, err := c.runRTLAhead(maxWait)
		if err != nil {
			return err
		}
		networkMoves := c.runNetwork(reached)

		now := c.simulator.Now()
		if err := c.fabric.runUntil(picoseconds(now)); err != nil {
			return err
		}
		rtlHasSent := c.forwardSentFrames()
		if c.Progress != nil {
			c.Progress(now)
		}

		portIsDone := c.fabric.pendingFrames == 0 || now > c.lastActivity+maxWait
		if portIsDone && !networkMoves && !rtlHasSent {
			return nil
		}
	}
}

// runRTLAhead runs the RTL, if it holds frames, to the network's next event or until it sends one. If it only ever
// caught up, a frame that waits for long would cost a turn for each few microseconds. It returns a time before which
// the RTL will send nothing more.
func (c *cosimulation) runRTLAhead(maxWait time.Duration) (time.Duration, error) {
	horizon, networkHasEvents := c.standIn.Next()
	if !networkHasEvents {
		horizon = c.lastActivity + maxWait
	}
	if c.fabric.pendingFrames == 0 {
		return horizon, nil
	}

	if err := c.fabric.runToDeparture(picoseconds(horizon)); err != nil {
		return 0, err
	}
	c.forwardSentFrames()
	return c.fabric.now.floor(), nil
}

// runNetwork gives the simulator its turn, and announces the frames that have set out for the port to the fabric.
// It reports whether the talkers still send, or some frame is under way outside the port.
func (c *cosimulation) runNetwork(reached time.Duration) bool {
	keepPostcard := func(card postcard.Postcard) { c.report.Postcards = append(c.report.Postcards, card) }
	coming, moves := c.standIn.Turn(reached, c.Duration, keepPostcard)
	for _, transit := range coming {
		c.fabric.expect(&frame{
			Transit: transit,
			ingress: slices.Index(c.ingressLinks, transit.In),
			rx:      picoseconds(transit.Rx),
		})
		c.lastActivity = max(c.lastActivity, transit.Ready)
	}
	return moves
}

// forwardSentFrames puts the frames that the RTL has newly sent on the simulator's link, and reports whether there were
// any.
func (c *cosimulation) forwardSentFrames() bool {
	newlySent := c.fabric.sent[c.forwarded:]
	for _, sent := range newlySent {
		departure := sent.firstBeatOut.floor()
		c.standIn.Send(sent.Transit, departure)
		c.lastActivity = max(c.lastActivity, departure)
	}
	c.forwarded = len(c.fabric.sent)
	return len(newlySent) > 0
}

// addPortPostcards adds the postcards of the RTL's records to the report, and notes how true their timestamps are.
// It leaves all postcards in the order of time.
func (c *cosimulation) addPortPostcards(recorded []recordedFrame) {
	pointOf := map[sim.Stream]postcard.PointID{}
	for _, id := range c.table.AtPort(c.Port) {
		flow := c.table.Points[id].Flow
		if isChosen(c.Flows, flow) {
			pointOf[sim.Stream(flow)] = id
		}
	}

	for _, r := range recorded {
		rxError, txError := r.timestampErrors(c.design.clockOffset)
		c.report.TimestampError = max(c.report.TimestampError, rxError.Abs(), txError.Abs())

		// The flow filter lets other streams through too if they have the same addresses and priority.
		point, wanted := pointOf[r.frame.Stream]
		if wanted {
			card := postcard.Postcard{Point: point, Seq: r.frame.Seq, Rx: r.Rx, Tx: r.Tx}
			c.report.Postcards = append(c.report.Postcards, card)
		}
	}

	slices.SortStableFunc(c.report.Postcards, func(a, b postcard.Postcard) int {
		return cmp.Compare(max(a.Rx, a.Tx), max(b.Rx, b.Tx))
	})
}

// compareWithReference runs the simulator alone, and notes in the report how its departures differ from the RTL's.
func (c *cosimulation) compareWithReference() {
	c.reference.Run(c.Duration, nil)
	c.reference.Drain(nil)

	matched := 0
	for _, sent := range c.fabric.sent {
		expected, sentByBoth := c.referenceDepartures[md5.Sum(sent.Bytes)]
		if sentByBoth {
			matched++
			difference := sent.firstBeatOut - picoseconds(expected)
			c.report.DepartureError = max(c.report.DepartureError, difference.Abs())
		}
	}

	onlyOfRTL := len(c.fabric.sent) - matched
	onlyOfReference := len(c.referenceDepartures) - matched
	c.report.Departures = len(c.fabric.sent)
	c.report.Unmatched = onlyOfRTL + onlyOfReference
}
