package schedule

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/schedule/internal/devicefit"
	"github.com/tsnforge/tsnforge/topo"
)

// A frame that waits in a queue leaves as soon as its gate opens. So that gate is open for just its slots, and the
// gap and the margin before each are shut to best effort. To fit a device, only the other gates can change.

func (p *egressPort) hasWaitingFlow() bool {
	return slices.ContainsFunc(p.passages, func(each passage) bool { return each.waitsInQueue() })
}

// listWithQueues returns the list of a port at which flows wait, with an exact window for each slot.
func (p *egressPort) listWithQueues() (topo.GateList, error) {
	windows, _ := p.windowsInCycle(p.fullCycle)
	for _, each := range p.passages {
		if !each.waitsInQueue() {
			continue
		}
		opens, _ := p.net.Window(p.link, each.flow.Size, each.Start)
		for from := cyclic.Mod(opens, each.flow.Period); from < p.fullCycle; from += each.flow.Period {
			to := from + each.Start - opens
			windows = append(windows, gateWindow{opens: from, shuts: min(to, p.fullCycle)})
			if to > p.fullCycle {
				windows = append(windows, gateWindow{opens: 0, shuts: to - p.fullCycle})
			}
		}
	}
	slices.SortFunc(windows, byOpening)

	windows = splitOverlaps(windows)

	if exact := listOfWindows(windows, p.fullCycle, p.bestEffort); p.canHold(exact) {
		return exact, nil
	}
	return p.shortListWithQueues(windows)
}

// shortestEntry returns the least time on the grid for which a port can keep its gates in one state.
func shortestEntry(net *topo.Network, link topo.LinkID) time.Duration {
	return cyclic.Ceil(max(devicefit.Of(net, link).MinInterval, time.Nanosecond), tickOf(net))
}

// shortListWithQueues returns a list that the port can hold, for windows that are in order and do not overlap. It takes
// from best effort the gaps that are too short, and then the shortest of the others until the entries are few enough.
func (p *egressPort) shortListWithQueues(windows []gateWindow) (topo.GateList, error) {
	const gapsPerExtraDrop = 16 // bounds the tries for a long list

	edges := p.fixedEdges(windows)
	gaps := p.usableGaps(windows, edges)
	slices.SortStableFunc(gaps, func(a, b gateWindow) int { return cmp.Compare(b.length(), a.length()) })
	for kept := min(len(gaps), p.limits.Entries); ; kept -= 1 + kept/gapsPerExtraDrop {
		list := p.listAroundGaps(windows, edges, gaps[:kept])
		flaw := p.flawOf(list)
		if flaw == "" {
			return list, nil
		}
		if kept == 0 {
			const format = "port %s: flows wait in its queues, and it can hold no list with a window for each slot: %s"
			return nil, fmt.Errorf(format, p.net.PortName(p.link), flaw)
		}
	}
}

// fixedEdges returns, rising, the ends of the cycle and the times at which the gate of a waiting flow opens or shuts.
func (p *egressPort) fixedEdges(windows []gateWindow) []time.Duration {
	var waitedIn topo.Gates
	for _, each := range p.passages {
		if each.waitsInQueue() {
			waitedIn |= each.Queue.Gate()
		}
	}

	edges := []time.Duration{0}
	var now time.Duration
	var open topo.Gates
	for _, entry := range listOfWindows(windows, p.fullCycle, 0) {
		if entry.Gates&waitedIn != open {
			edges = append(edges, now)
		}
		open = entry.Gates & waitedIn
		now += entry.Duration
	}
	return slices.Compact(append(edges, p.fullCycle))
}

// usableGaps returns the gaps between windows that are long enough for best effort, once each has left room for an
// entry between itself and the fixed edges.
func (p *egressPort) usableGaps(windows []gateWindow, edges []time.Duration) (gaps []gateWindow) {
	shortest := shortestEntry(p.net, p.link)
	var end time.Duration
	for _, window := range slices.Concat(windows, []gateWindow{{opens: p.fullCycle}}) {
		gap := gateWindow{opens: end, shuts: window.opens, gates: p.bestEffort}
		end = window.shuts
		if next, isAtEdge := slices.BinarySearch(edges, gap.opens); !isAtEdge {
			gap.opens = max(gap.opens, edges[next-1]+shortest)
		}
		if next, isAtEdge := slices.BinarySearch(edges, gap.shuts); !isAtEdge {
			gap.shuts = min(gap.shuts, edges[next]-shortest)
		}
		if gap.length() >= max(p.limits.MinGap, shortest) {
			gaps = append(gaps, gap)
		}
	}
	return gaps
}

// listAroundGaps returns the list that switches only at the fixed edges and at the ends of some gaps. Each entry
// outside these gaps opens the gates of all windows that it meets.
func (p *egressPort) listAroundGaps(windows []gateWindow, edges []time.Duration, gaps []gateWindow) topo.GateList {
	edges = slices.Clone(edges)
	gatesOfGap := map[time.Duration]topo.Gates{} // by when it opens
	for _, gap := range gaps {
		edges = append(edges, gap.opens, gap.shuts)
		gatesOfGap[gap.opens] = gap.gates
	}
	slices.Sort(edges)
	edges = slices.Compact(edges)

	var list topo.GateList
	for i, from := range edges[:len(edges)-1] {
		for len(windows) > 0 && windows[0].shuts <= from {
			windows = windows[1:]
		}
		gates, until := gatesOfGap[from], edges[i+1]
		for met := 0; met < len(windows) && windows[met].opens < until; met++ {
			gates |= windows[met].gates
		}
		list = list.Append(gates, until-from)
	}
	return list
}

// flawOf returns why a port that has limits cannot hold a list, or "". A slot may lie across the end of the cycle, so
// a port with a profile may start its list after the base time.
func (p *egressPort) flawOf(list topo.GateList) string {
	if limit := p.net.Links[p.link].MaxGateEntries; limit > 0 && len(list) > limit {
		return fmt.Sprintf("its list has %d entries, over the limit of %d", len(list), limit)
	}
	fitted, flaw := p.limits.Fit(list, p.scheduled)
	if flaw == "" && fitted.Start != 0 && !p.hasProfile() {
		return fmt.Sprintf("an entry at an end of its cycle is under the limit of %v", p.limits.MinInterval)
	}
	return flaw
}
