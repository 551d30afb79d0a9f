package schedule

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// This file chooses the cycle with which slots repeat. A flow is native to a cycle if one of the two divides the other.
// Any other flow must wait, and needs more slots than it has frames. A longer cycle wastes less, but makes longer
// lists.

// These are a matter of tuning.
const (
	// maxPeriodsCombined is how many of the most common periods are combined into cycles.
	maxPeriodsCombined = 7
	// maxDoublings is how often each common multiple is doubled, for the sake of flows with long periods.
	maxDoublings = 7
	// A cycle is comfortable if its slots take at most comfortableLoad of any link, and no port has more than
	// comfortableFrames in it.
	comfortableLoad   = 0.7
	comfortableFrames = 2000
	// maxTightCycles is how many cycles are tried for their low load alone.
	maxTightCycles = 4
)

// A forecast is what a cycle is expected to cost, if each flow takes its best route.
type forecast struct {
	cycle   time.Duration
	waiting int     // flows
	load    float64 // of the busiest link
	frames  float64 // in the cycle, at the port that has the most
	inAll   float64 // at all ports
}

// rankCycles returns the cycles to try, at least one. First come comfortable ones, by how few flows wait, and then
// those that load the busiest link less and less.
func (w *waiter) rankCycles() (cycles []time.Duration) {
	periods := w.commonPeriods()
	var forecasts []forecast
	for _, cycle := range candidateSlotCycles(periods) {
		f := w.forecast(cycle, periods)
		if f.frames <= maxFramesPerCycle/2 && f.inAll <= maxFramesInAllCycles/4 || len(forecasts) == 0 {
			forecasts = append(forecasts, f)
		}
	}
	slices.SortStableFunc(forecasts, func(a, b forecast) int { return cmp.Compare(a.inAll, b.inAll) })

	// Each list takes a cycle only if it is better than all that have fewer frames.
	var comfortable, tight []forecast
	for _, f := range forecasts {
		const noticeablyLess = 0.98
		isComfortable := f.load <= comfortableLoad && f.frames <= comfortableFrames
		if isComfortable && (len(comfortable) == 0 || f.waiting < comfortable[len(comfortable)-1].waiting) {
			comfortable = append(comfortable, f)
		}
		if len(tight) == 0 || f.load < noticeablyLess*tight[len(tight)-1].load {
			tight = append(tight, f)
		}
	}
	slices.Reverse(comfortable)
	for _, f := range slices.Concat(comfortable, tight[max(len(tight)-maxTightCycles, 0):]) {
		if !slices.Contains(cycles, f.cycle) {
			cycles = append(cycles, f.cycle)
		}
	}
	return cycles
}

// A periodGroup is the flows whose times repeat after one span.
type periodGroup struct {
	span   time.Duration
	flows  int
	window time.Duration // the longest of their first windows
}

// commonPeriods groups the flows that have no cycle of their own, the largest group first. Flows that cannot move count
// for more than all others, since a cycle must suit them.
func (w *waiter) commonPeriods() []periodGroup {
	bySpan := map[time.Duration]periodGroup{}
	for id := range w.flows {
		f := &w.flows[id]
		if len(f.ways) == 0 || f.ownCycle > 0 {
			continue
		}
		span, weight := w.rhythmOf(f), 1
		if w.keptHops[id] != nil {
			weight = len(w.flows)
		}
		group := bySpan[span]
		group.span = span
		group.flows += weight
		group.window = max(group.window, f.ways[0].slot[0].Length)
		bySpan[span] = group
	}
	if len(bySpan) == 0 {
		return []periodGroup{{span: w.flows[0].span}} // any cycle will do
	}
	return slices.SortedFunc(maps.Values(bySpan), func(a, b periodGroup) int {
		return cmp.Or(cmp.Compare(b.flows, a.flows), cmp.Compare(a.span, b.span))
	})
}

// rhythmOf returns the time after which a flow's periods repeat, or its slots if it keeps some.
func (w *waiter) rhythmOf(f *waitingFlow) time.Duration {
	if kept := w.keptHops[f.id]; kept != nil && isHeld(kept[0]) {
		return holdOf(kept[0]).Cycle
	}
	return f.span
}

// candidateSlotCycles returns, rising, the common multiples of any of the most common periods, and their doubles.
func candidateSlotCycles(periods []periodGroup) []time.Duration {
	shortest := slices.MinFunc(periods, func(a, b periodGroup) int { return cmp.Compare(a.span, b.span) }).span
	limit := min(shortest*maxFramesPerCycle, topo.MaxTime)

	multiples := []time.Duration{shortest}
	for _, group := range periods[:min(len(periods), maxPeriodsCombined)] {
		for _, multiple := range append(slices.Clone(multiples), time.Nanosecond) {
			if common, fits := cyclic.LCM(multiple, group.span, limit); fits && !slices.Contains(multiples, common) {
				multiples = append(multiples, common)
			}
		}
	}

	var cycles []time.Duration
	for _, multiple := range multiples {
		for doublings := 0; doublings <= maxDoublings && multiple<<doublings <= limit; doublings++ {
			cycles = append(cycles, multiple<<doublings)
		}
	}
	slices.Sort(cycles)
	return slices.Compact(cycles)
}

func (w *waiter) forecast(cycle time.Duration, periods []periodGroup) forecast {
	loads := make([]float64, len(w.net.Links))
	frames := make([]float64, len(w.net.Links))
	f := forecast{cycle: cycle, waiting: expectedToWait(cycle, periods)}
	for id := range w.flows {
		flow := &w.flows[id]
		if len(flow.ways) == 0 || flow.ownCycle > 0 {
			continue
		}
		slots := w.expectedSlots(flow, cycle)
		for _, window := range flow.ways[0].slot {
			loads[window.Link] += slots * float64(window.Length) / float64(cycle)
			frames[window.Link] += slots
			f.inAll += slots
		}
	}
	f.load = slices.Max(loads)
	f.frames = slices.Max(frames)
	return f
}

// expectedSlots returns how many windows a flow takes out of a cycle, on each link.
func (w *waiter) expectedSlots(f *waitingFlow, cycle time.Duration) float64 {
	rhythm := w.rhythmOf(f)
	step := cyclic.GCD(rhythm, cycle)
	if rhythm != f.span {
		return float64(len(holdOf(w.keptHops[f.id][0]).Slots)) * float64(cycle/step)
	}
	// A frame can be ready at each step. One that does not wait takes a window at each of them.
	withoutWaiting := float64(f.PartCount()) * float64(cycle/step)
	switch {
	case w.keptHops[f.id] != nil || step == f.span && !f.Untimed:
		return withoutWaiting
	case f.span%cycle == 0 && !f.Untimed: // it shares its windows with other flows of long periods
		return float64(f.PartCount()) * float64(cycle) / float64(f.span)
	case f.Untimed || f.PartCount() > 1:
		step = time.Nanosecond
	}
	gap := cyclic.Floor(max(f.ways[0].maxWait(), 0), step) + step
	slots := float64(cyclic.Ceil(cycle, gap) / gap)
	if f.Untimed {
		return slots
	}
	return min(slots, withoutWaiting)
}

// expectedToWait counts the flows that are not native to a cycle, or whose windows cannot keep clear of those of a more
// common period that is.
func expectedToWait(cycle time.Duration, periods []periodGroup) (waiting int) {
	var unheld []periodGroup
	for _, group := range periods {
		clashes := func(other periodGroup) bool { return cyclic.GCD(group.span, other.span) < group.window+other.window }
		isNative := cycle%group.span == 0 || group.span%cycle == 0
		if isNative && !slices.ContainsFunc(unheld, clashes) {
			unheld = append(unheld, group)
		} else {
			waiting += group.flows
		}
	}
	return waiting
}

// findOwnCycles gives a cycle of their own to the flows of each island whose periods divide one another, so that a
// clash elsewhere does not make them wait. An island is flows that are joined by the links of their best routes.
func (w *waiter) findOwnCycles() {
	parents := make([]topo.LinkID, len(w.net.Links))
	for link := range parents {
		parents[link] = topo.LinkID(link)
	}
	islandOf := func(link topo.LinkID) topo.LinkID {
		for ; parents[link] != link; link = parents[link] {
			parents[link] = parents[parents[link]]
		}
		return link
	}
	routed := slices.DeleteFunc(slices.Clone(w.flows), func(f waitingFlow) bool { return len(f.ways) == 0 })
	for _, f := range routed {
		for _, link := range f.ways[0].route {
			parents[islandOf(link)] = islandOf(f.ways[0].route[0])
		}
	}

	spans := make([][]time.Duration, len(parents))
	needsSlots := make([]bool, len(parents))
	for _, f := range routed {
		island := islandOf(f.ways[0].route[0])
		if span := w.rhythmOf(&f); !slices.Contains(spans[island], span) {
			spans[island] = append(spans[island], span)
		}
		needsSlots[island] = needsSlots[island] || f.Untimed
	}
	for _, f := range routed {
		island := islandOf(f.ways[0].route[0])
		if !needsSlots[island] && divideOneAnother(spans[island]) {
			w.flows[f.id].ownCycle = slices.Min(spans[island])
		}
	}
}
