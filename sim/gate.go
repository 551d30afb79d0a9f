package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/sim/internal/shaping"
	"github.com/tsnforge/tsnforge/topo"
)

const never = shaping.Never

func allOpenings(list topo.GateList) (all [topo.Queues]shaping.Openings) {
	for queue := range topo.Queue(topo.Queues) {
		all[queue] = shaping.OpeningsOf(list, queue)
	}
	return all
}

// A gate walks through its openings as time goes on, so that no event is needed for its edges.
type gate struct {
	*shaping.Openings
	base  time.Duration // the start of the cycle that the cursor is in
	at    int
	asked time.Duration
}

func newGate(o *shaping.Openings, now time.Duration) gate {
	if o.Cycle == 0 {
		return gate{Openings: o}
	}
	return gate{Openings: o, base: cyclic.Floor(now, o.Cycle) - o.Cycle, asked: now}
}

// earliest returns the first time from now at which the gate stays open for need.
func (g *gate) earliest(now, need time.Duration) time.Duration {
	switch {
	case g.Longest == never:
		return now
	case g.Longest < need:
		return never
	case now-g.base >= 3*g.Cycle || now < g.asked: // a clock may be set back
		*g = newGate(g.Openings, now)
	}
	for g.asked = now; g.base+g.Intervals[g.at].To <= now; {
		g.advance()
	}
	for ahead := *g; ; ahead.advance() {
		open := ahead.Intervals[ahead.at]
		if start := max(now, ahead.base+open.From); start+need <= ahead.base+open.To {
			return start
		}
	}
}

// shuts returns the end of the interval in which the gate has just been found open.
func (g *gate) shuts() time.Duration {
	if g.Longest == never {
		return never
	}
	return g.base + g.Intervals[g.at].To
}

func (g *gate) advance() {
	if g.at++; g.at == len(g.Intervals) {
		g.base, g.at = g.base+g.Cycle, 0
	}
}
