package hw

import (
	"cmp"
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// StandInOptions describe a run of [StandIn].
type StandInOptions struct {
	// Port is that of a switch, without shapers or preemption. Its node's clock keeps its offset, but does not drift.
	Port  topo.LinkID
	Width Width
	// Duration is how long the talkers send. Their frames are then followed to their end.
	Duration time.Duration
	// Bug, unless its kind is empty, is a fault of that port, and of one of the kinds in [Bugs].
	Bug sim.Fault
	// Flows, unless empty, are the only ones to be recorded. Background traffic never is.
	Flows []topo.FlowID
	// Seed is that of random background traffic.
	Seed int64
	// EveryCycle simulates the cycles in which nothing moves too. That changes nothing but the waveform and the speed.
	EveryCycle bool
	// Waveform, unless nil, is given a VCD.
	Waveform io.Writer
	// Progress, unless nil, hears how far the run has come.
	Progress func(time.Duration)
}

// Report is what the RTL has done, beside a run of the simulator alone that has the bug as a fault.
type Report struct {
	// Period is that of the RTL's clock: 8 ns, unless the links need a faster one.
	Period Picoseconds
	// Departures counts the frames that the RTL has sent, and Unmatched those that only it or only the simulator has.
	Departures, Unmatched int
	// DepartureError is the greatest difference between the two, and TimestampError that between a record and the truth.
	DepartureError, TimestampError Picoseconds
	// Stream is the records as the RTL has sent them. Records counts them, and Dropped those that it had no room for.
	Stream           []byte
	Records, Dropped int
	// Postcards are those of the whole network. The port's are made from the records alone.
	Postcards []postcard.Postcard
}

// Agrees reports whether the RTL and the simulator have sent the same frames within two periods of each other, and each
// timestamp is within one of the truth.
func (o *Report) Agrees() bool {
	return o.Unmatched == 0 && o.DepartureError <= 2*o.Period && o.TimestampError <= o.Period
}

// StandIn simulates a plan with the RTL, under Icarus Verilog, in the place of one port. The loop is closed: what the RTL
// sends goes on through the network, and may come back to it round a ring.
func StandIn(ctx context.Context, table *postcard.Timetable, options StandInOptions) (*Report, error) {
	net, model := table.Plan.Network, sim.NewModel(table)
	const longestRun = 24 * time.Hour // far from where picoseconds overflow
	if options.Port < 0 || int(options.Port) >= len(net.Links) {
		return nil, fmt.Errorf("there is no port %d", options.Port)
	} else if options.Duration <= 0 || options.Duration > longestRun {
		return nil, fmt.Errorf("the duration must be above 0 and at most %v", longestRun)
	}
	c := &cosimulator{StandInOptions: options, table: table, model: model}
	if err := c.prepare(); err != nil {
		return nil, fmt.Errorf("the RTL cannot stand in for port %s: %w", net.PortName(options.Port), err)
	}
	return c.run(ctx)
}

// A cosimulator is one run of StandIn.
type cosimulator struct {
	StandInOptions
	table     *postcard.Timetable
	model     *sim.Model
	simulator *sim.Simulator
	standIn   *sim.StandIn
	// twin is the simulator on its own, and expected its departures from the port.
	twin     *sim.Simulator
	expected map[Digest]time.Duration
	design   *design
	links    []topo.LinkID // by ingress
}

func (c *cosimulator) prepare() (err error) {
	net := c.table.Plan.Network
	if err := checkFeatures(c.model, net, c.Port); err != nil {
		return err
	}
	options := sim.Options{Seed: c.Seed}
	for _, node := range net.Nodes {
		options.Clocks = append(options.Clocks, node.Clock)
	}
	own := &options.Clocks[net.Links[c.Port].From]
	*own = topo.Clock{Offset: own.Offset}
	if c.simulator, err = c.model.Start(options); err != nil {
		return err
	}
	if c.standIn, err = c.simulator.Detach(c.Port); err != nil {
		return err
	}
	if c.Bug.Kind != "" && c.Bug.Port != c.Port {
		return errors.New("the bug is of another port")
	} else if c.Bug.Kind != "" {
		options.Faults = []sim.Fault{c.Bug}
	}
	c.expected, options.Captured = map[Digest]time.Duration{}, []topo.LinkID{c.Port}
	options.Capture = func(packet sim.Packet) { c.expected[md5.Sum(packet.Bytes)] = packet.At }
	if c.twin, err = c.model.Start(options); err != nil {
		return err
	}
	c.design, c.links, err = designFor(c.table.Plan, c.StandInOptions, c.standIn.Samples())
	return err
}

func (c *cosimulator) run(ctx context.Context) (*Report, error) {
	f, err := newFabric(ctx, c.design, c.simulator.Now())
	if err != nil {
		return nil, err
	}
	defer f.close()
	f.mostFrames, f.mostBytes = c.standIn.Limits()
	o := &Report{Period: c.design.period}
	if err := c.takeTurns(f, func(card postcard.Postcard) { o.Postcards = append(o.Postcards, card) }); err != nil {
		return nil, err
	}
	stream, sightings, err := f.finish(c.Waveform)
	if err != nil {
		return nil, err
	}
	o.Stream, o.Records, o.Dropped = stream, len(sightings), f.dropped
	c.addPostcards(o, sightings)
	c.compare(o, f.sent)
	return o, nil
}

// takeTurns goes on until no frame can move. One that has seen its gate open twice without leaving never will.
func (c *cosimulator) takeTurns(f *fabric, tap func(postcard.Postcard)) error {
	net := c.table.Plan.Network
	patience, stirred := 2*c.design.gates.Cycle()+2*net.Occupancy(c.Port, c.design.longest), c.Duration
	forwarded := 0
	forward := func() (some bool) {
		for _, sent := range f.sent[forwarded:] {
			c.standIn.Send(sent.Transit, sent.left.floor())
			forwarded, stirred, some = forwarded+1, max(stirred, sent.left.floor()), true
		}
		return some
	}
	for {
		// Were it only to catch up, a frame that waits for long would cost a turn for each few microseconds.
		reached, pending := c.standIn.Next()
		if !pending {
			reached = stirred + patience
		}
		if f.held > 0 {
			if err := f.runToDeparture(picoseconds(reached)); err != nil {
				return err
			}
			reached = f.now.floor()
			forward()
		}
		coming, moving := c.standIn.Turn(reached, c.Duration, tap)
		for _, t := range coming {
			f.expect(&frame{Transit: t, ingress: slices.Index(c.links, t.In), rx: picoseconds(t.Rx)})
			stirred = max(stirred, t.Ready)
		}
		now := c.simulator.Now()
		if err := f.runUntil(picoseconds(now)); err != nil {
			return err
		}
		moving = forward() || moving
		if c.Progress != nil {
			c.Progress(now)
		}
		if !moving && (f.held == 0 || now > stirred+patience) {
			return nil
		}
	}
}

func (c *cosimulator) addPostcards(o *Report, sightings []sighting) {
	points := map[sim.Stream]postcard.PointID{}
	for _, id := range c.table.AtPort(c.Port) {
		if flow := c.table.Points[id].Flow; len(c.Flows) == 0 || slices.Contains(c.Flows, flow) {
			points[sim.Stream(flow)] = id
		}
	}
	for _, s := range sightings {
		rx, tx := s.errors(c.design.offset)
		o.TimestampError = max(o.TimestampError, rx.Abs(), tx.Abs())
		// The filter cannot tell streams apart that have the same addresses and priority.
		if id, wanted := points[s.frame.Stream]; wanted {
			o.Postcards = append(o.Postcards, postcard.Postcard{Point: id, Seq: s.frame.Seq, Rx: s.Rx, Tx: s.Tx})
		}
	}
	slices.SortStableFunc(o.Postcards, func(a, b postcard.Postcard) int { return cmp.Compare(max(a.Rx, a.Tx), max(b.Rx, b.Tx)) })
}

func (c *cosimulator) compare(o *Report, sent []*frame) {
	c.twin.Run(c.Duration, nil)
	c.twin.Drain(nil)
	o.Departures, o.Unmatched = len(sent), len(sent)+len(c.expected)
	for _, each := range sent {
		if at, both := c.expected[md5.Sum(each.Bytes)]; both {
			o.DepartureError, o.Unmatched = max(o.DepartureError, (each.left-picoseconds(at)).Abs()), o.Unmatched-2
		}
	}
}
