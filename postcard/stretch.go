package postcard

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// loneFlowPauses is how many times longer a pause must be in a plan with one flow, where a few lost frames leave no
// postcard at all. The number is arbitrary.
const loneFlowPauses = 16

// Stretch is a time that a log has recorded without a break.
type Stretch struct {
	// From is the time of its first postcard, and To is just after its last.
	From, To time.Duration
	// Its frames have come in from ReceivedFrom until before ReceivedTo. These differ from From and To if the log was
	// cut by something else than when frames left.
	ReceivedFrom, ReceivedTo time.Duration
	// SentFrom and SentTo say the same of the frames that have come in straight from their talkers.
	SentFrom, SentTo time.Duration
}

// Stretches returns the log's stretches in order. Between two, no node has reported for more than the longest period.
func (l *Log) Stretches() []Stretch { return slices.Clone(l.stretches) }

// A span runs from the first to the last of some times, both included.
type span struct{ first, last time.Duration }

func emptySpan() span { return span{first: math.MaxInt64, last: math.MinInt64} }

func (s span) isEmpty() bool { return s.first > s.last }

func (s span) length() time.Duration { return s.last - s.first }

func (s *span) include(t time.Duration) { s.join(span{first: t, last: t}) }

func (s *span) join(other span) {
	s.first = min(s.first, other.first)
	s.last = max(s.last, other.last)
}

// A coverage spans the times of some postcards.
type coverage struct {
	// reported spans when the postcards came about.
	reported span
	// received spans when their frames came in.
	received span
	// fromTalkers spans when those frames came in that came straight from a talker.
	fromTalkers span
}

func (c *coverage) join(other *coverage) {
	c.reported.join(other.reported)
	c.received.join(other.received)
	c.fromTalkers.join(other.fromTalkers)
}

func (c *coverage) receive(rx time.Duration, isFromTalker bool) {
	c.received.include(rx)
	if isFromTalker {
		c.fromTalkers.include(rx)
	}
}

// stretch returns the coverage with half-open intervals.
func (c *coverage) stretch() Stretch {
	received := c.received
	if received.isEmpty() { // frames were seen only as they left
		received = c.reported
	}
	return Stretch{
		From:         c.reported.first,
		To:           c.reported.last + 1,
		ReceivedFrom: received.first,
		ReceivedTo:   received.last + 1,
		SentFrom:     c.fromTalkers.first,
		SentTo:       c.fromTalkers.last + 1,
	}
}

// findStretches cuts a log that is not empty at its pauses. It puts the postcards into slots that are too short to hold
// a pause, so that it need only sort the slots and not all postcards.
func (l *Log) findStretches() []Stretch {
	pause := l.longestHealthyPause()
	slots := l.coverageBySlot(pause/2 + 1)
	starts := slices.Sorted(maps.Keys(slots))

	var stretches []Stretch
	current := slots[starts[0]]
	for _, start := range starts[1:] {
		next := slots[start]
		if next.reported.first-current.stretch().To > pause {
			stretches = append(stretches, current.stretch())
			current = next
		} else {
			current.join(next)
		}
	}
	return append(stretches, current.stretch())
}

// longestHealthyPause returns for how long a log may have no postcard without having broken off: the longest period,
// and a quarter to spare.
func (l *Log) longestHealthyPause() time.Duration {
	flows := l.table.Plan.Network.Flows
	var pause time.Duration
	for _, flow := range flows {
		pause = max(pause, flow.Period+flow.Period/4)
	}
	if len(flows) == 1 {
		return pause * loneFlowPauses
	}
	return pause
}

// coverageBySlot divides time into slots of one length, and returns those that have postcards or sightings, by their
// start.
func (l *Log) coverageBySlot(length time.Duration) map[time.Duration]*coverage {
	slots := map[time.Duration]*coverage{}
	report := func(at time.Duration) *coverage {
		start := cyclic.Floor(at, length)
		slot := slots[start]
		if slot == nil {
			slot = &coverage{reported: emptySpan(), received: emptySpan(), fromTalkers: emptySpan()}
			slots[start] = slot
		}
		slot.reported.include(at)
		return slot
	}

	for id, cards := range l.byPoint {
		for _, card := range cards {
			report(l.timeOf(card)).receive(card.Rx, l.table.Points[id].followsTalker())
		}
	}

	net := l.table.Plan.Network
	for _, seen := range l.sightings {
		if seen.At == NoTime || seen.Flow == OtherTraffic {
			continue
		}
		slot := report(seen.At)
		if seen.Side == Ingress {
			slot.receive(seen.At, seen.Link != topo.NoLink && net.Links[seen.Link].From == net.Flows[seen.Flow].Talker)
		}
	}
	return slots
}
