package schedule

import (
	"math"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// BestEffort returns the bandwidth that each port leaves to other traffic: the time in which the gate of a queue that
// no flow uses is open, but for stretches too short for a frame of 64 bytes.
func (p *Plan) BestEffort() []topo.Rate {
	gates := p.bestEffortGates()
	rates := make([]topo.Rate, len(p.Gates))
	for link := range topo.LinkID(len(p.Gates)) {
		rates[link] = p.bestEffortRate(link, gates[link])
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

// bestEffortGates returns, by port, the gates of the queues that some priority leads to, but no priority of a flow.
func (p *Plan) bestEffortGates() []topo.Gates {
	net := p.Network
	flowPriorities := p.flowPriorities()
	gates := make([]topo.Gates, len(net.Links))
	for link := range topo.LinkID(len(net.Links)) {
		var ofFlows, ofOthers topo.Gates
		for priority := range topo.Queue(topo.Queues) {
			gate := net.QueueAt(link, priority).Gate()
			usedByFlow := flowPriorities.Open(priority)
			if usedByFlow {
				ofFlows |= gate
			} else {
				ofOthers |= gate
			}
		}
		gates[link] = ofOthers &^ ofFlows
	}
	return gates
}

// flowPriorities returns the priorities that the frames of the flows have anywhere, as a set with a bit for each.
func (p *Plan) flowPriorities() topo.Gates {
	var priorities topo.Gates
	for id, hops := range p.Hops {
		for _, hop := range hops {
			priority := p.Network.Flows[id].Queue
			if hop.Queue != p.Network.QueueAt(hop.Link, priority) { // an imported plan may change it on the way
				priority = hop.Queue
			}
			priorities |= priority.Gate()
		}
	}
	return priorities
}
