package timeline

import (
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// Gate is when one queue's gate is open, for ever.
type Gate struct {
	spans          []Span
	cycle, longest time.Duration
}

// GateOf returns a queue's gate in a list.
func GateOf(list topo.GateList, queue topo.Queue) Gate {
	g := Gate{spans: Joined(list, queue), cycle: list.Cycle()}
	for _, span := range g.spans {
		g.longest = max(g.longest, span.To-span.From)
	}
	return g
}

// Cycle returns the time after which the gate repeats, or 0 if it never shuts.
func (g Gate) Cycle() time.Duration {
	if g.longest == g.cycle {
		return 0
	}
	return g.cycle
}

// Earliest returns the first time from t on at which the gate stays open for need, or false if it never does.
func (g Gate) Earliest(t, need time.Duration) (time.Duration, bool) {
	if g.Cycle() == 0 || g.longest < need {
		return t, g.Cycle() == 0
	}
	for base := cyclic.Floor(t, g.cycle) - g.cycle; ; base += g.cycle {
		for _, span := range g.spans[sort.Search(len(g.spans), func(i int) bool { return base+g.spans[i].To >= t+need }):] {
			if span.To-span.From >= need {
				return max(t, base+span.From), true
			}
		}
	}
}

// Shut returns the times in a cycle at which the gate is shut. The last may run beyond its end.
func (g Gate) Shut() (shut []Span) {
	if g.Cycle() > 0 && len(g.spans) == 0 {
		return []Span{{To: g.cycle}}
	}
	for i := 0; g.Cycle() > 0 && i < len(g.spans); i++ {
		opens := g.spans[0].From + g.cycle
		if i+1 < len(g.spans) {
			opens = g.spans[i+1].From
		}
		shut = append(shut, Span{From: g.spans[i].To, To: opens})
	}
	return shut
}
