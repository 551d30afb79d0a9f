package schedule

import (
	"math"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// BestEffort returns the bandwidth that each port leaves to other traffic: the time in which the gate of a queue that
// no flow uses there is open, but for stretches too short for a frame of 64 bytes.
func (p *Plan) BestEffort() []topo.Rate {
	used := usedGates(p.passages())
	rates := make([]topo.Rate, len(p.Gates))
	for link := range topo.LinkID(len(p.Gates)) {
		rates[link] = p.bestEffortRate(link, bestEffortGates(p.Network, link, used[link]))
	}
	return rates
}

// bestEffortRate returns the share of a link's rate in which one of some gates is open for long enough to pass a frame.
func (p *Plan) bestEffortRate(link topo.LinkID, gates topo.Gates) topo.Rate {
	rate := p.Network.Links[link].Rate
	list := p.Gates[link]
	stretches := openStretches(list, gates)
	neverAllShut := len(stretches) == 0
	if neverAllShut {
		return rate
	}

	minStretch := p.Network.Transmission(link, topo.MinFrame)
	var usable time.Duration
	for _, stretch := range stretches {
		if stretch >= minStretch {
			usable += stretch
		}
	}
	return topo.Rate(math.Round(float64(rate) * float64(usable) / float64(list.Cycle())))
}

// openStretches returns, for each entry of a list that shuts all of some gates, how long one of them is open from then
// until the next such entry. The last stretch goes on in the next cycle. There is none if no entry shuts them all.
func openStretches(list topo.GateList, gates topo.Gates) []time.Duration {
	stretches := []time.Duration{0} // the first is from the start of the cycle
	for _, entry := range list {
		if entry.Gates&gates != 0 {
			stretches[len(stretches)-1] += entry.Duration
		} else {
			stretches = append(stretches, 0)
		}
	}
	stretches[len(stretches)-1] += stretches[0]
	return stretches[1:]
}

// bestEffortGates returns the gates of a port's queues that some priority leads to, but for those that flows use there.
func bestEffortGates(net *topo.Network, link topo.LinkID, used topo.Gates) topo.Gates {
	var gates topo.Gates
	for priority := range topo.Queue(topo.Queues) {
		gates |= net.QueueAt(link, priority).Gate()
	}
	return gates &^ used
}
