package schedule

import (
	"cmp"
	"fmt"
	"math"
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
	byLink, counts := make([][]passage, len(p.Network.Links)), make([]int, len(p.Network.Links))
	for _, hops := range p.Hops {
		for _, hop := range hops {
			counts[hop.Link]++
		}
	}
	for link, count := range counts {
		byLink[link] = make([]passage, 0, count)
	}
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
		byPeriod := func(a, b passage) int { return cmp.Compare(a.flow.Period, b.flow.Period) }
		most, least := slices.MinFunc(passages, byPeriod).flow, slices.MaxFunc(passages, byPeriod).flow
		return 0, fmt.Errorf("its cycle of %v holds %d frames, over the limit of %d; its periods, from %v (flow %s) to %v (flow %s), need a smaller common multiple",
			cycle, frames, maxFramesPerCycle, most.Period, most.Name, least.Period, least.Name)
	}
	return cycle, nil
}

// bestEffortGates returns those of all queues that no flow uses.
func bestEffortGates(net *topo.Network) topo.Gates {
	gates := ^topo.Gates(0)
	for _, flow := range net.Flows {
		gates &^= flow.Queue.Gate()
	}
	return gates
}

// gateLists gives each frame a window in which only its gate is open, and leaves the time between to best effort.
// Each port has the shortest cycle that its flows allow, unless its list must be shortened.
func gateLists(plan *Plan) ([]topo.GateList, error) {
	net := plan.Network
	idle, shortest := bestEffortGates(net), topo.MaxTime
	for _, flow := range net.Flows {
		shortest = min(shortest, flow.Period)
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
		windows, _ := windowsInCycle(net, passages, cycle)
		if lists[link] = listOf(windows, cycle, idle); net.Links[link].MaxGateEntries > 0 && len(lists[link]) > net.Links[link].MaxGateEntries {
			lists[link] = shortList(net, passages, cycle, idle)
		}
	}
	return lists, nil
}

type gateWindow struct {
	opens, shuts time.Duration
	gates        topo.Gates
}

func listOf(windows []gateWindow, cycle time.Duration, idle topo.Gates) (list topo.GateList) {
	list = make(topo.GateList, 0, 2*len(windows)+1)
	end := time.Duration(0)
	for _, w := range windows {
		list, end = list.Append(idle, w.opens-end).Append(w.gates, w.shuts-w.opens), w.shuts
	}
	return list.Append(idle, cycle-end)
}

// windowsInCycle returns in order every place in a cycle where a frame's window falls, sooner or later.
// One that runs across the cycle's end is cut in two, and reported.
func windowsInCycle(net *topo.Network, passages []passage, cycle time.Duration) (windows []gateWindow, wraps bool) {
	count := len(passages) // for those that are cut
	for _, p := range passages {
		count += int(cycle / cyclic.GCD(p.flow.Period, cycle))
	}
	windows = make([]gateWindow, 0, count)
	for _, p := range passages {
		opens, shuts := net.Window(p.Link, p.flow.Size, p.Start)
		length, step := min(shuts-opens, cycle), cyclic.GCD(p.flow.Period, cycle)
		for t := cyclic.Mod(opens, step); t < cycle; t += step {
			windows = append(windows, gateWindow{t, min(t+length, cycle), p.Queue.Gate()})
			if t+length > cycle {
				windows, wraps = append(windows, gateWindow{0, t + length - cycle, p.Queue.Gate()}), true
			}
		}
	}
	slices.SortFunc(windows, func(a, b gateWindow) int { return cmp.Compare(a.opens, b.opens) })
	return windows, wraps
}

// BestEffort returns the bandwidth that each port leaves to other traffic: the time in which the gate of a queue that no
// flow uses is open, but for stretches too short for a frame of 64 bytes.
func (p *Plan) BestEffort() []topo.Rate {
	const smallestFrame = 64
	idle, rates := bestEffortGates(p.Network), make([]topo.Rate, len(p.Gates))
	for link, list := range p.Gates {
		stretches := []time.Duration{0}
		for _, entry := range list {
			if last := len(stretches) - 1; entry.Gates&idle != 0 {
				stretches[last] += entry.Duration
			} else {
				stretches = append(stretches, 0)
			}
		}
		if rates[link] = p.Network.Links[link].Rate; len(stretches) == 1 {
			continue
		}
		stretches[len(stretches)-1] += stretches[0] // the last goes on in the next cycle
		var usable time.Duration
		for _, stretch := range stretches[1:] {
			if stretch >= p.Network.Transmission(topo.LinkID(link), smallestFrame) {
				usable += stretch
			}
		}
		rates[link] = topo.Rate(math.Round(float64(rates[link]) * float64(usable) / float64(list.Cycle())))
	}
	return rates
}
