package topo

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/bounds"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/unit"
)

// Port is how a port queues, shapes and preempts. The zero Port has eight queues of 256 frames, and strict priority.
type Port struct {
	// Gates, unless empty, is a list that was written by hand.
	Gates GateList
	// Priorities, unless empty, holds the queue of each of the eight priorities.
	Priorities []Queue
	// QueueFrames and QueueBytes, unless zero, bound each queue. It drops what comes when it is full.
	QueueFrames int
	QueueBytes  Bytes
	// IdleSlopes, unless empty, holds that of each queue's credit-based shaper, or zero for a queue without one.
	IdleSlopes []Rate

	// Preemptable is the queues whose frames the others may interrupt.
	Preemptable Gates
	// MinFragment, unless zero, is the shortest fragment that the port takes from its partner: 64, 128, 192 or 256 bytes.
	MinFragment Bytes
	// Unverified preempts without asking the partner first.
	Unverified bool
	// Hold clears the link, by preempting, before each entry of the list that shuts all preemptable queues.
	Hold bool
	// Legacy says that the port has no MAC Merge sublayer, and so takes no preempted frames.
	Legacy bool
}

// PortOf returns the settings of the port that sends on a link.
func (n *Network) PortOf(link LinkID) Port {
	if port := n.Links[link].Port; port != nil {
		return *port
	}
	return Port{}
}

// QueueAt returns the queue that frames of a priority take at a port. A flow's priority is its Queue.
func (n *Network) QueueAt(link LinkID, priority Queue) Queue {
	if port := n.Links[link].Port; port != nil && len(port.Priorities) > 0 {
		return port.Priorities[priority]
	}
	return priority
}

// GatedByHand reports whether the scenario has its own gate lists, or none, in place of those that a schedule would make.
func (n *Network) GatedByHand() bool {
	return n.Ungated || len(n.Flows) == 0 || slices.ContainsFunc(n.Links, func(link Link) bool { return link.Port != nil && len(link.Port.Gates) > 0 })
}

// Drift is how much faster than true time a clock runs, in parts per billion.
type Drift int64

// Clock is a node's local time. Its talkers, gates, timestamps and alarms all go by it. The zero Clock is perfect.
type Clock struct {
	// Offset is how far the clock is ahead at the base time.
	Offset time.Duration
	Drift  Drift
	// Sync, unless zero, is how often the clock is stepped to true time, counted from the base time.
	Sync time.Duration
}

// Validate returns an error unless the clock is within range.
func (c Clock) Validate() error {
	const greatestDrift = 10_000_000 // 1%
	_, err := firstOutOfRange(within("offset", c.Offset, -MaxTime, MaxTime), within("drift", c.Drift, -greatestDrift, greatestDrift), within("sync", c.Sync, 0, MaxTime))
	if err == nil && c.Sync > 0 && c.Sync < time.Microsecond {
		return errors.New("sync must be at least 1µs")
	}
	return err
}

// String writes the drift with a unit, such as "50ppm".
func (d Drift) String() string { return unit.FormatDrift(int64(d)) }

// Pattern is when background traffic sends.
type Pattern string

// The patterns.
const (
	// LineRate sends back to back, at the rate of the first link.
	LineRate Pattern = "line-rate"
	// Periodic sends a frame in each Period.
	Periodic Pattern = "periodic"
	// Poisson sends at random times, on average a frame in each Period.
	Poisson Pattern = "poisson"
	// Bursts sends Burst frames back to back in each Period.
	Bursts Pattern = "bursts"
)

// Traffic is background traffic: frames that nothing schedules, and of which nobody sends postcards.
type Traffic struct {
	Name             string
	Talker, Listener NodeID
	Size             Bytes
	Priority         Queue
	// Route, unless empty, replaces the fastest.
	Route   Route
	Pattern Pattern
	// Start is when the traffic begins. Period and Burst are zero where the pattern has no use for them.
	Start, Period time.Duration
	Burst         int
}

// AsFlow returns a flow with the traffic's frames and no deadline to speak of, to find its route by.
func (t Traffic) AsFlow() Flow {
	return Flow{Name: t.Name, Talker: t.Talker, Listeners: []NodeID{t.Listener}, Size: t.Size, Period: MaxTime, Deadline: MaxTime, Queue: t.Priority, Route: t.Route}
}

const mostInBurst = 1 << 20

func (n *Network) checkTraffic(t Traffic, reach *reach) (field string, err error) {
	patterns := []string{string(LineRate), string(Periodic), string(Poisson), string(Bursts)}
	switch {
	case !slices.Contains(patterns, string(t.Pattern)):
		return "pattern", text.Unknown("pattern", string(t.Pattern), patterns)
	case t.Pattern == LineRate && t.Period != 0:
		return "period", errors.New("the pattern line-rate takes neither a rate nor a period")
	case t.Pattern != LineRate && t.Period == 0:
		return "period", fmt.Errorf("the pattern %s needs a rate or a period", t.Pattern)
	case (t.Pattern == Bursts) != (t.Burst != 0):
		return "burst", errors.New("the pattern bursts needs the number of frames in a burst, and no other takes one")
	}
	if field, err = firstOutOfRange(within("size", t.Size, 1, maxSize), within("priority", int64(t.Priority), 0, Queues-1),
		within("start", t.Start, 0, MaxTime), within("burst", int64(t.Burst), 0, mostInBurst), within("period", t.Period, 0, MaxTime)); err != nil {
		return field, err
	}
	if field, err = n.checkEnds(t.AsFlow(), reach); err != nil {
		return field, err
	}
	routes, _ := reach.Routes(t.AsFlow(), 1)
	if len(routes) == 0 {
		return "route", fmt.Errorf("it takes more than %v", MaxTime)
	}
	for _, link := range routes[0] {
		if needed := time.Duration(max(t.Burst, 1)) * n.Occupancy(link, t.Size); n.Links[link].From == t.Talker && t.Period > 0 && 16*t.Period < needed {
			return "period", fmt.Errorf("it offers more than 16 times the %v of its first link", n.Links[link].Rate)
		}
	}
	return "", nil
}

func checkPort(link Link) (field string, err error) {
	const mostFrames = 1 << 20
	p := link.Port
	switch {
	case p == nil:
		return "", nil
	case len(p.Priorities) != 0 && (len(p.Priorities) != Queues || slices.Max(p.Priorities) >= Queues):
		return "priorities", errors.New("priorities must give a queue from 0 to 7 for each of the eight priorities")
	case len(p.IdleSlopes) != 0 && (len(p.IdleSlopes) != Queues || slices.Min(p.IdleSlopes) < 0 || slices.Max(p.IdleSlopes) > link.Rate):
		return "idle_slopes", fmt.Errorf("an idle slope must be from 0 to the link's %v, for each of the eight queues", link.Rate)
	case !slices.Contains([]Bytes{0, 64, 128, 192, 256}, p.MinFragment):
		return "min_fragment", errors.New("min_fragment must be 64, 128, 192 or 256")
	case p.Legacy && p.Preemptable != 0:
		return "preemptable", errors.New("a port without MAC Merge cannot preempt")
	case len(p.Gates) > bounds.GateEntries:
		return "gates", bounds.Exceeded("gate entries", bounds.GateEntries)
	case slices.ContainsFunc(p.Gates, func(e GateEntry) bool { return e.Duration <= 0 || e.Duration > MaxTime }) || p.Gates.Cycle() > MaxTime:
		return "gates", fmt.Errorf("each entry of a gate list must last for some time, and all for at most %v", MaxTime)
	}
	return firstOutOfRange(within("queue_frames", int64(p.QueueFrames), 0, mostFrames), within("queue_bytes", p.QueueBytes, 0, mostFrames*maxSize))
}

// checkSense finds settings that are in range, but cannot be what was meant. Entries of a scenario may mend one another,
// so it looks at a port only when all are read.
func checkSense(link Link) (field string, err error) {
	p, reached, reserved := link.Port, Gates(0), Rate(0)
	for _, queue := range p.Priorities {
		reached |= queue.Gate()
	}
	for queue, slope := range p.IdleSlopes {
		if reserved += slope; slope > 0 && reached != 0 && !reached.Open(Queue(queue)) {
			return "idle_slopes", fmt.Errorf("queue %d has an idle slope, but no priority leads to it; the keys are queues, not priorities", queue)
		}
	}
	switch {
	case reserved > link.Rate:
		return "idle_slopes", fmt.Errorf("the idle slopes add up to more than the link's %v", link.Rate)
	case reached != 0 && p.Preemptable != 0 && p.Preemptable&reached == 0:
		return "preemptable", errors.New("no priority leads to a preemptable queue; list queues, not priorities")
	case p.Hold && p.Preemptable == 0:
		return "hold", errors.New("hold needs preemptable queues")
	}
	return "", nil
}
