package schedule

import (
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A frame that waits in a queue leaves as soon as its gate opens. So the list of such a port cannot be shortened by
// leaving gates open for longer, and the gap and the margin before such a frame have all gates shut.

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

	list := listOfWindows(splitOverlaps(windows), p.fullCycle, p.bestEffort)
	if !p.canHold(list) {
		const format = "port %s: flows wait in its queues, which takes a list of %d entries that it cannot hold"
		return nil, fmt.Errorf(format, p.net.PortName(p.link), len(list))
	}
	return list, nil
}
