package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// shortList fits a port's windows into the entries that it can hold, and leaves the most time to best effort.
// No frame waits, so a gate may be open for longer than its frame needs. That allows two savings: a shorter cycle,
// in which rarer flows get their window every time round, and windows that are merged across the gaps between them.
func shortList(net *topo.Network, passages []passage, fullCycle time.Duration, idle topo.Gates) (best topo.GateList) {
	var scheduled topo.Gates
	for _, p := range passages {
		scheduled |= p.Queue.Gate()
	}
	most := -1.0
	for _, cycle := range candidateCycles(passages, fullCycle) {
		windows, wraps := windowsInCycle(net, passages, cycle)
		if wraps && net.NoWrap {
			continue
		}
		gaps := keptGaps(windows, cycle, net.Links[passages[0].Link].MaxGateEntries)
		if share := float64(lengthOf(gaps)) / float64(cycle); share > most {
			for i := range gaps {
				gaps[i].gates = idle
			}
			best, most = listOf(gaps, cycle, scheduled), share
		}
	}
	return best
}

// candidateCycles returns divisors of the full cycle, shortest first: the periods' gcd, each period, and the least
// common multiple of the shortest few.
func candidateCycles(passages []passage, fullCycle time.Duration) (cycles []time.Duration) {
	for _, p := range passages {
		cycles = append(cycles, p.flow.Period)
	}
	slices.Sort(cycles)
	cycles = slices.Compact(cycles)
	divisor, multiple := cycles[0], cycles[0]
	for _, period := range slices.Clone(cycles) {
		multiple, _ = cyclic.LCM(multiple, period, fullCycle)
		divisor, cycles = cyclic.GCD(divisor, period), append(cycles, multiple)
	}
	cycles = append(cycles, divisor)
	slices.Sort(cycles)
	return slices.Compact(cycles)
}

// keptGaps chooses, in order, the gaps of the greatest total length that a list of so many entries can keep.
// A gap at either end of the cycle costs one entry, and one between windows two.
func keptGaps(windows []gateWindow, cycle time.Duration, entries int) (best []gateWindow) {
	var inner []gateWindow
	end := windows[0].opens
	for _, w := range windows {
		if w.opens > end {
			inner = append(inner, gateWindow{opens: end, shuts: w.opens})
		}
		end = max(end, w.shuts)
	}
	slices.SortStableFunc(inner, func(a, b gateWindow) int { return cmp.Compare(b.shuts-b.opens, a.shuts-a.opens) })
	head, tail := gateWindow{shuts: windows[0].opens}, gateWindow{opens: end, shuts: cycle}
	for _, ends := range [][]gateWindow{{}, {head}, {tail}, {head, tail}} {
		if spare := entries - 1 - len(ends); spare >= 0 {
			if gaps := slices.Concat(ends, inner[:min(spare/2, len(inner))]); lengthOf(gaps) > lengthOf(best) {
				best = gaps
			}
		}
	}
	slices.SortStableFunc(best, func(a, b gateWindow) int { return cmp.Compare(a.opens, b.opens) })
	return best
}

func lengthOf(windows []gateWindow) (total time.Duration) {
	for _, w := range windows {
		total += w.shuts - w.opens
	}
	return total
}
