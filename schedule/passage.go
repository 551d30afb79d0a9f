package schedule

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// These limits bound how far periods are unrolled. They lie far beyond what any device's list can hold.
const (
	maxFramesPerCycle    = 100_000
	maxFramesInAllCycles = 4_000_000
)

// A passage is a hop (one link of a route, with the start time and queue there) together with its flow: the plan as a
// port sees it. A port has the id of the link that it sends on.
type passage struct {
	Hop
	id   topo.FlowID
	flow *topo.Flow
	// lead is how long before Start the flow's smallest frame starts. It is set only for the making of gate lists.
	lead time.Duration
}

// passages returns, by link, the hops that cross it, in the order of the flows.
func (p *Plan) passages() [][]passage {
	counts := make([]int, len(p.Network.Links))
	for _, hops := range p.Hops {
		for _, hop := range hops {
			counts[hop.Link]++
		}
	}
	byLink := make([][]passage, len(counts))
	for link, count := range counts {
		byLink[link] = make([]passage, 0, count)
	}

	for id, hops := range p.Hops {
		flow := &p.Network.Flows[id]
		for _, hop := range hops {
			byLink[hop.Link] = append(byLink[hop.Link], passage{Hop: hop, id: topo.FlowID(id), flow: flow})
		}
	}
	return byLink
}

// usedGates returns, by port, the gates of the queues that carry flows there.
func usedGates(passages [][]passage) []topo.Gates {
	used := make([]topo.Gates, len(passages))
	for link := range passages {
		for _, p := range passages[link] {
			used[link] |= p.Queue.Gate()
		}
	}
	return used
}

// portCycles returns, by port, the time after which its frames repeat, and its gate list too if the plan has lists
// already. It fails if the cycles hold too many frames to write out.
func (p *Plan) portCycles(passages [][]passage) ([]time.Duration, error) {
	cycles := make([]time.Duration, len(passages))
	var framesInAll int64
	for link := range topo.LinkID(len(passages)) {
		var gateCycle time.Duration
		if p.Gates != nil {
			gateCycle = p.Gates[link].Cycle()
		}
		cycle, frames, err := commonCycle(gateCycle, passages[link])
		if err != nil {
			return nil, fmt.Errorf("port %s: %w", p.Network.PortName(link), err)
		}

		cycles[link] = cycle
		framesInAll += frames
		if framesInAll > maxFramesInAllCycles {
			const format = "port %s: with its cycle of %v, " +
				"the cycles of all ports hold more than the limit of %d frames; " +
				"choose periods with a smaller common multiple, or use --wait"
			return nil, fmt.Errorf(format, p.Network.PortName(link), cycle, maxFramesInAllCycles)
		}
	}
	return cycles, nil
}

// commonCycle returns the least common multiple of the passages' periods and of gateCycle, unless that is 0. It also
// returns how many frames are sent in that time.
func commonCycle(gateCycle time.Duration, passages []passage) (cycle time.Duration, frames int64, err error) {
	cycle = max(gateCycle, time.Nanosecond) // 1 ns divides every period
	for _, p := range passages {
		multiple, fits := cyclic.LCM(cycle, p.flow.Period, topo.MaxTime)
		if !fits {
			const format = "its periods repeat only after more than the limit of %v; " +
				"choose periods that divide one another, or use --wait"
			return 0, 0, fmt.Errorf(format, topo.MaxTime)
		}
		cycle = multiple
	}

	for _, p := range passages {
		frames += int64(cycle / p.flow.Period)
	}
	if frames > maxFramesPerCycle {
		return 0, 0, tooManyFramesError(cycle, frames, passages)
	}
	return cycle, frames, nil
}

// tooManyFramesError names the flows with the shortest and the longest period at a port whose cycle is too full.
func tooManyFramesError(cycle time.Duration, frames int64, passages []passage) error {
	byPeriod := func(a, b passage) int { return cmp.Compare(a.flow.Stated().Period, b.flow.Stated().Period) }
	frequent := slices.MinFunc(passages, byPeriod).flow.Stated()
	rare := slices.MaxFunc(passages, byPeriod).flow.Stated()

	const format = "its cycle of %v holds %d frames, over the limit of %d; " +
		"its periods, from %v (flow %s) to %v (flow %s), need a smaller common multiple, or --wait"
	return fmt.Errorf(format, cycle, frames, maxFramesPerCycle, frequent.Period, frequent.Name, rare.Period, rare.Name)
}
