package timeline

import (
	"math"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// Never is later than any time.
const Never = time.Duration(math.MaxInt64)

// Gate is the transmission gate of one queue (IEEE 802.1Q 8.6.8.4) under a list that starts at time 0 and repeats in
// both directions. The zero value is always open. Most queries are a binary search among the gate's openings.
type Gate struct {
	// openings are in order, and no two touch. The last runs beyond the cycle's end if the next cycle continues it.
	openings []opening
	cycle    time.Duration // of the list
	longest  time.Duration // the length of the longest opening, which equals cycle if the gate never shuts
}

// An opening is an interval [from, to) of the cycle in which a gate is open.
type opening struct {
	from, to   time.Duration
	openBefore time.Duration // the total length of the openings before this one
	nextLonger int           // the index of the next opening that is longer, or the number of openings
}

func (o opening) length() time.Duration { return o.to - o.from }

// openThrough returns the total length of the openings up to and including this one.
func (o opening) openThrough() time.Duration { return o.openBefore + o.length() }

// GateOf returns a queue's gate in a list.
func GateOf(list topo.GateList, queue topo.Queue) Gate {
	cycle := list.Cycle()

	openings := make([]opening, 0, countOpenIntervals(list, queue))
	for from, to := range openIntervals(list, queue) {
		openings = append(openings, opening{from: from, to: to})
	}

	last := len(openings) - 1
	wrapsAround := last > 0 && openings[0].from == 0 && openings[last].to == cycle
	if wrapsAround {
		openings[last].to += openings[0].to
		openings = openings[1:]
	}

	var total, longest time.Duration
	for i, open := range openings {
		openings[i].openBefore = total
		total += open.length()
		longest = max(longest, open.length())
	}
	linkLonger(openings)
	return Gate{openings: openings, cycle: cycle, longest: longest}
}

// linkLonger sets nextLonger in each opening, in linear time: no opening is jumped over twice.
func linkLonger(openings []opening) {
	for i := len(openings) - 1; i >= 0; i-- {
		next := i + 1
		for next < len(openings) && openings[next].length() <= openings[i].length() {
			next = openings[next].nextLonger
		}
		openings[i].nextLonger = next
	}
}

// nextFit returns the start of the first opening that lasts for need, from an index on in the cycle that starts at
// base. Some opening must be that long. A step passes all openings that are no longer than the one in hand.
func (g *Gate) nextFit(base time.Duration, index int, need time.Duration) time.Duration {
	for {
		if index == len(g.openings) {
			base += g.cycle
			index = 0
		}
		open := &g.openings[index]
		if open.length() >= need {
			return base + open.from
		}
		index = open.nextLonger
	}
}

// firstEndingAfter returns the first opening that ends after t, as the start of its cycle and its index.
func (g *Gate) firstEndingAfter(t time.Duration) (base time.Duration, index int) {
	lastEnd := g.openings[len(g.openings)-1].to
	base = cyclic.Floor(t-lastEnd, g.cycle) + g.cycle
	return base, sort.Search(len(g.openings), func(i int) bool { return base+g.openings[i].to > t })
}

// neverShuts is written out in the queries that run for each frame, where a call would copy the gate.
func (g Gate) neverShuts() bool { return g.longest == g.cycle }

// Cycle returns the time after which the gate repeats, or 0 if it never shuts.
func (g Gate) Cycle() time.Duration {
	if g.neverShuts() {
		return 0
	}
	return g.cycle
}

// ListCycle returns the cycle time of the list that the gate was made from, even if the gate never shuts.
func (g Gate) ListCycle() time.Duration { return g.cycle }

// Fits reports whether the gate ever stays open for need.
func (g Gate) Fits(need time.Duration) bool { return need <= g.longest || g.neverShuts() }

// Earliest returns the first time from t on at which the gate stays open for need, or false if it never does. Need
// must be positive.
func (g Gate) Earliest(t, need time.Duration) (time.Duration, bool) {
	if g.longest == g.cycle { // it never shuts
		return t, true
	}
	if g.longest < need {
		return t, false
	}

	base, first := g.firstEndingAfter(t + need - 1)
	return max(t, g.nextFit(base, first, need)), true
}

// RepeatsUntil returns a time, no later than limit, up to which the gate does what it did one period before, from the
// time from+period on. It takes a step for each opening on the way.
func (g Gate) RepeatsUntil(from, period, limit time.Duration) time.Duration {
	if g.neverShuts() || g.longest == 0 || period%g.cycle == 0 {
		return limit
	}

	earlier, later := NewCursor(&g), NewCursor(&g)
	earlier.base, earlier.current = g.firstEndingAfter(from)
	later.base, later.current = g.firstEndingAfter(from + period)
	for {
		before, now := &g.openings[earlier.current], &g.openings[later.current]
		expected := max(earlier.base+before.from, from) + period
		opens := max(later.base+now.from, from+period)
		if opens != expected || opens >= limit || later.base+now.to != earlier.base+before.to+period {
			return min(expected, opens, limit)
		}
		earlier.advance()
		later.advance()
	}
}

// Shut returns the times in a cycle at which the gate is shut. The last may run beyond the cycle's end.
func (g Gate) Shut() []Span {
	if g.neverShuts() {
		return nil
	}
	if len(g.openings) == 0 {
		return []Span{{To: g.cycle}}
	}

	shut := make([]Span, len(g.openings))
	for i, open := range g.openings {
		reopens := g.openings[0].from + g.cycle
		if i+1 < len(g.openings) {
			reopens = g.openings[i+1].from
		}
		shut[i] = Span{From: open.to, To: reopens}
	}
	return shut
}

// OpenUntil returns how long the gate has been open from some fixed moment until t. The difference of two results is
// the open time between them.
func (g Gate) OpenUntil(t time.Duration) time.Duration {
	if g.longest == g.cycle { // it never shuts
		return t
	}
	if g.longest == 0 {
		return 0
	}

	cycles, phase := splitTime(t, g.openings[0].from, g.cycle)
	next := sort.Search(len(g.openings), func(i int) bool { return g.openings[i].from > phase })
	current := g.openings[next-1]
	openInPhase := current.openBefore + min(phase, current.to) - current.from
	openPerCycle := g.openings[len(g.openings)-1].openThrough()
	return time.Duration(cycles)*openPerCycle + openInPhase
}

// AfterOpenFor returns the first time by which the gate has been open for a positive length of time since t. The gate
// must open at some time. A result of more than 70 years is cut to about that, so that adding to it cannot overflow.
func (g Gate) AfterOpenFor(t, length time.Duration) time.Duration {
	const farFuture = Never / 4
	if g.longest == g.cycle { // it never shuts
		return t + length
	}

	// The goal is split into whole cycles and a rest in (0, openPerCycle], so that a goal which is reached just as
	// the gate shuts is not put off until it opens again.
	goal := g.OpenUntil(t) + length
	openPerCycle := g.openings[len(g.openings)-1].openThrough()
	rest := cyclic.Mod(goal-1, openPerCycle) + 1
	cycles := min((goal-rest)/openPerCycle, farFuture/g.cycle)

	last := sort.Search(len(g.openings), func(i int) bool { return g.openings[i].openThrough() >= rest })
	return cycles*g.cycle + g.openings[last].from + rest - g.openings[last].openBefore
}

// ShutsUntil returns how often the gate has shut from some fixed moment until just before t. The difference of two
// results is the number of gate-close events between them.
func (g Gate) ShutsUntil(t time.Duration) int64 {
	if g.neverShuts() || g.longest == 0 {
		return 0
	}
	cycles, phase := splitTime(t, g.openings[0].from, g.cycle)
	inPhase := sort.Search(len(g.openings), func(i int) bool { return g.openings[i].to >= phase })
	return cycles*int64(len(g.openings)) + int64(inPhase)
}

// splitTime writes t as cycles*cycle + phase, with the phase in [start, start+cycle).
func splitTime(t, start, cycle time.Duration) (cycles int64, phase time.Duration) {
	base := cyclic.Floor(t-start, cycle)
	return int64(base / cycle), t - base
}
