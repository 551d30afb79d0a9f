package sim

import (
	"math"
	"sort"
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
	before         []time.Duration // how long it has been open before each interval, and after the last
	cycle, longest time.Duration   // longest is never for a gate that never shuts
}

func openingsOf(list topo.GateList, queue topo.Queue) openings {
	o := openings{intervals: timeline.Joined(list, queue), cycle: list.Cycle()}
	o.before = make([]time.Duration, len(o.intervals)+1)
	for i, open := range o.intervals {
		o.longest, o.before[i+1] = max(o.longest, open.To-open.From), o.before[i]+open.To-open.From
	}
	if o.longest == o.cycle {
		o.longest = never
	}
	return o
}

func allOpenings(list topo.GateList) (all [topo.Queues]openings) {
	for queue := range topo.Queue(topo.Queues) {
		all[queue] = openingsOf(list, queue)
	}
	return all
}

// turnOf splits a time into whole cycles from the first interval on, and the time in the last of them.
func (o *openings) turnOf(t time.Duration) (turns int64, phase time.Duration) {
	base := cyclic.Floor(t-o.intervals[0].From, o.cycle)
	return int64(base / o.cycle), t - base
}

// openUntil returns how long the gate has been open, from some fixed moment until t.
func (o *openings) openUntil(t time.Duration) time.Duration {
	if o.longest == never || o.longest == 0 {
		return t * min(o.longest, 1)
	}
	turns, phase := o.turnOf(t)
	i := sort.Search(len(o.intervals), func(i int) bool { return o.intervals[i].From > phase }) - 1
	return time.Duration(turns)*o.before[len(o.intervals)] + o.before[i] + min(phase, o.intervals[i].To) - o.intervals[i].From
}

// afterOpenFor returns when a gate that does open has been open for so long since t.
func (o *openings) afterOpenFor(t, length time.Duration) time.Duration {
	if o.longest == never {
		return t + length
	}
	goal, inCycle := o.openUntil(t)+length, o.before[len(o.intervals)]
	rest := cyclic.Mod(goal-1, inCycle) + 1
	i := sort.Search(len(o.intervals), func(i int) bool { return o.before[i+1] >= rest })
	return min((goal-rest)/inCycle, never/4/o.cycle)*o.cycle + o.intervals[i].From + rest - o.before[i]
}

// shutsUntil returns how often the gate has shut, from some fixed moment until t.
func (o *openings) shutsUntil(t time.Duration) int64 {
	if o.longest == never || o.longest == 0 {
		return 0
	}
	turns, phase := o.turnOf(t)
	return turns*int64(len(o.intervals)) + int64(sort.Search(len(o.intervals), func(i int) bool { return o.intervals[i].To >= phase }))
}

// A gate walks through its openings as time goes on, so that no event is needed for its edges.
type gate struct {
	*openings
	base  time.Duration // the start of the cycle that the cursor is in
	at    int
	asked time.Duration
}

func newGate(o *openings, now time.Duration) gate {
	if o.cycle == 0 {
		return gate{openings: o}
	}
	return gate{openings: o, base: cyclic.Floor(now, o.cycle) - o.cycle, asked: now}
}

// earliest returns the first time from now at which the gate stays open for need.
func (g *gate) earliest(now, need time.Duration) time.Duration {
	switch {
	case g.longest == never:
		return now
	case g.longest < need:
		return never
	case now-g.base >= 3*g.cycle || now < g.asked: // a clock may be set back
		*g = newGate(g.openings, now)
	}
	for g.asked = now; g.base+g.intervals[g.at].To <= now; {
		g.advance()
	}
	for ahead := *g; ; ahead.advance() {
		open := ahead.intervals[ahead.at]
		if start := max(now, ahead.base+open.From); start+need <= ahead.base+open.To {
			return start
		}
	}
}

// shuts returns the end of the interval in which the gate has just been found open.
func (g *gate) shuts() time.Duration {
	if g.longest == never {
		return never
	}
	return g.base + g.intervals[g.at].To
}

func (g *gate) advance() {
	if g.at++; g.at == len(g.intervals) {
		g.base, g.at = g.base+g.cycle, 0
	}
}
