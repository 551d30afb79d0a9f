package sim

import (
	"math"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

const never = time.Duration(math.MaxInt64)

type interval struct{ from, to time.Duration }

// openings are the times at which one gate is open in a cycle. Touching entries make one interval, and the last
// runs beyond the cycle's end if the next cycle continues it.
type openings struct {
	intervals      []interval
	cycle, longest time.Duration // longest is never for a gate that never shuts
}

func openingsOf(list topo.GateList) (all [topo.Queues]openings) {
	for queue := range topo.Queue(topo.Queues) {
		o := &all[queue]
		for _, entry := range list {
			if last := len(o.intervals) - 1; entry.Gates.Open(queue) && last >= 0 && o.intervals[last].to == o.cycle {
				o.intervals[last].to += entry.Duration
			} else if entry.Gates.Open(queue) {
				o.intervals = append(o.intervals, interval{o.cycle, o.cycle + entry.Duration})
			}
			o.cycle += entry.Duration
		}
		if last := len(o.intervals) - 1; last > 0 && o.intervals[0].from == 0 && o.intervals[last].to == o.cycle {
			o.intervals[last].to += o.intervals[0].to
			o.intervals = o.intervals[1:]
		}
		for _, open := range o.intervals {
			o.longest = max(o.longest, open.to-open.from)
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
	for g.base+g.intervals[g.at].to <= now {
		g.advance()
	}
	for ahead := *g; ; ahead.advance() {
		open := ahead.intervals[ahead.at]
		if start := max(now, ahead.base+open.from); start+need <= ahead.base+open.to {
			return start
		}
	}
}

func (g *gate) advance() {
	if g.at++; g.at == len(g.intervals) {
		g.base, g.at = g.base+g.cycle, 0
	}
}
