// Package shaping holds the rules of gates and of the credit-based shaper that the simulator and the model checker share.
package shaping

import (
	"math"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// Never is later than any time.
const Never = time.Duration(math.MaxInt64)

// Openings are the times at which one gate is open in a cycle. Touching entries make one interval, and the last
// runs beyond the cycle's end if the next cycle continues it.
type Openings struct {
	Intervals      []timeline.Span
	before         []time.Duration // how long it has been open before each interval, and after the last
	Cycle, Longest time.Duration   // Longest is Never for a gate that never shuts
}

// OpeningsOf returns those of a queue's gate in a list.
func OpeningsOf(list topo.GateList, queue topo.Queue) Openings {
	o := Openings{Intervals: timeline.Joined(list, queue), Cycle: list.Cycle()}
	o.before = make([]time.Duration, len(o.Intervals)+1)
	for i, open := range o.Intervals {
		o.Longest, o.before[i+1] = max(o.Longest, open.To-open.From), o.before[i]+open.To-open.From
	}
	if o.Longest == o.Cycle {
		o.Longest = Never
	}
	return o
}

// turnOf splits a time into whole cycles from the first interval on, and the time in the last of them.
func (o *Openings) turnOf(t time.Duration) (turns int64, phase time.Duration) {
	base := cyclic.Floor(t-o.Intervals[0].From, o.Cycle)
	return int64(base / o.Cycle), t - base
}

// OpenUntil returns how long the gate has been open, from some fixed moment until t.
func (o *Openings) OpenUntil(t time.Duration) time.Duration {
	if o.Longest == Never || o.Longest == 0 {
		return t * min(o.Longest, 1)
	}
	turns, phase := o.turnOf(t)
	i := sort.Search(len(o.Intervals), func(i int) bool { return o.Intervals[i].From > phase }) - 1
	return time.Duration(turns)*o.before[len(o.Intervals)] + o.before[i] + min(phase, o.Intervals[i].To) - o.Intervals[i].From
}

// AfterOpenFor returns when a gate that does open has been open for so long since t.
func (o *Openings) AfterOpenFor(t, length time.Duration) time.Duration {
	if o.Longest == Never {
		return t + length
	}
	goal, inCycle := o.OpenUntil(t)+length, o.before[len(o.Intervals)]
	rest := cyclic.Mod(goal-1, inCycle) + 1
	i := sort.Search(len(o.Intervals), func(i int) bool { return o.before[i+1] >= rest })
	return min((goal-rest)/inCycle, Never/4/o.Cycle)*o.Cycle + o.Intervals[i].From + rest - o.before[i]
}

// ShutsUntil returns how often the gate has shut, from some fixed moment until t.
func (o *Openings) ShutsUntil(t time.Duration) int64 {
	if o.Longest == Never || o.Longest == 0 {
		return 0
	}
	turns, phase := o.turnOf(t)
	return turns*int64(len(o.Intervals)) + int64(sort.Search(len(o.Intervals), func(i int) bool { return o.Intervals[i].To >= phase }))
}
