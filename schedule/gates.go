package schedule

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// maxFramesPerCycle bounds how far a port's periods are unrolled, far beyond what any device's list can hold.
const maxFramesPerCycle = 100_000

// A passage is a hop together with its flow.
type passage struct {
	Hop
	id   topo.FlowID
	flow *topo.Flow
}

// passages returns what crosses each link, in the order of the flows.
func (p *Plan) passages() [][]passage {
	byLink := make([][]passage, len(p.Network.Links))
	for id, hops := range p.Hops {
		for _, hop := range hops {
			byLink[hop.Link] = append(byLink[hop.Link], passage{hop, topo.FlowID(id), &p.Network.Flows[id]})
		}
	}
	return byLink
}

// commonCycle returns the least multiple of base after which all passages repeat.
func commonCycle(base time.Duration, passages []passage) (time.Duration, error) {
	cycle := max(base, 1)
	for _, p := range passages {
		var fits bool
		if cycle, fits = cyclic.LCM(cycle, p.flow.Period, topo.MaxTime); !fits {
			return 0, fmt.Errorf("its periods repeat only after more than the limit of %v; choose periods that divide one another", topo.MaxTime)
		}
	}
	frames := int64(0)
	for _, p := range passages {
		frames += int64(cycle / p.flow.Period)
	}
	if frames > maxFramesPerCycle {
		return 0, fmt.Errorf("its cycle of %v holds %d frames, over the limit of %d; choose periods that divide one another",
			cycle, frames, maxFramesPerCycle)
	}
	return cycle, nil
}

// gateLists gives each frame a window in which only its gate is open. Between windows, the gates of all queues
// that no scheduled flow uses are open. Each port has the shortest cycle that its flows allow.
func gateLists(plan *Plan) ([]topo.GateList, error) {
	net := plan.Network
	idle, shortest := ^topo.Gates(0), topo.MaxTime
	for _, flow := range net.Flows {
		idle, shortest = idle&^flow.Queue.Gate(), min(shortest, flow.Period)
	}
	lists := make([]topo.GateList, len(net.Links))
	for link, passages := range plan.passages() {
		cycle, err := commonCycle(0, passages)
		if err != nil {
			return nil, fmt.Errorf("port %s: %w", net.PortName(topo.LinkID(link)), err)
		}
		if len(passages) == 0 {
			cycle = shortest
		}
		end := time.Duration(0)
		for _, w := range windowsInCycle(net, passages, cycle) {
			lists[link] = lists[link].Append(idle, w.opens-end).Append(w.queue.Gate(), w.shuts-w.opens)
			end = w.shuts
		}
		lists[link] = lists[link].Append(idle, cycle-end)
	}
	return lists, nil
}

type gateWindow struct {
	opens, shuts time.Duration
	queue        topo.Queue
}

// windowsInCycle returns the windows in order, with one that runs across the cycle's end cut in two.
func windowsInCycle(net *topo.Network, passages []passage, cycle time.Duration) (windows []gateWindow) {
	for _, p := range passages {
		opens, shuts := window(net, *p.flow, p.Hop)
		length := shuts - opens
		for t := cyclic.Mod(opens, p.flow.Period); t < cycle; t += p.flow.Period {
			windows = append(windows, gateWindow{t, min(t+length, cycle), p.Queue})
			if t+length > cycle {
				windows = append(windows, gateWindow{0, t + length - cycle, p.Queue})
			}
		}
	}
	slices.SortFunc(windows, func(a, b gateWindow) int { return cmp.Compare(a.opens, b.opens) })
	return windows
}
