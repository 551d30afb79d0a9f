package sim

import (
	"math"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

const never = time.Duration(math.MaxInt64)

// openings are the times at which one gate is open in a cycle. Touching entries make one interval, and the last
// runs beyond the cycle's end if the next cycle continues it.
type openings struct {
	intervals      []timeline.Span
	cycle, longest time.Duration // longest is never for a gate that never shuts
}

func openingsOf(list topo.GateList) (all [topo.Queues]openings) {
	for queue := range topo.Queue(topo.Queues) {
		o := &all[queue]
		o.intervals, o.cycle = timeline.Joined(list, queue), list.Cycle()
		for _, open := range o.intervals {
			o.longest = max(o.longest, open.To-open.From)
		}
		if o.longest == o.cycle {
			o.longest = never
		}
	}
	return all
}

// A gate walks through its openings as time goes on, so that no event is needed for its edges.
type gate struct {
	*openings
	base time.Duration // the start of the cycle that the cursor is in
	at   int
}

func newGate(o *openings, now time.Duration) gate {
	if o.cycle == 0 {
		return gate{openings: o}
	}
	return gate{openings: o, base: cyclic.Floor(now, o.cycle) - o.cycle}
}

// earliest returns the first time from now at which the gate stays open for need. Calls must not go back in time.
func (g *gate) earliest(now, need time.Duration) time.Duration {
	switch {
	case g.longest == never:
		return now
	case g.longest < need:
		return never
	case now-g.base >= 3*g.cycle:
		*g = newGate(g.openings, now)
	}
	for g.base+g.intervals[g.at].To <= now {
		g.advance()
	}
	for ahead := *g; ; ahead.advance() {
		open := ahead.intervals[ahead.at]
		if start := max(now, ahead.base+open.From); start+need <= ahead.base+open.To {
			return start
		}
	}
}

func (g *gate) advance() {
	if g.at++; g.at == len(g.intervals) {
		g.base, g.at = g.base+g.cycle, 0
	}
}
