package topo

import (
	"fmt"
	"slices"
	"time"
)

// Route is the links that a flow takes, in any order: a path, or a tree for several listeners.
type Route []LinkID

// FromTalker is the feeder of a link that leaves the talker.
const FromTalker = -1

// into returns the index of the route's link that leads to a node, or FromTalker if none does.
func (n *Network) into(route Route, node NodeID) int {
	return slices.IndexFunc(route, func(link LinkID) bool { return n.Links[link].To == node })
}

// Feeders returns, for each link of a route, the index of the link that brings it the frame, or FromTalker.
// It fails unless the route is a tree that leads through switches to exactly the flow's listeners.
func (n *Network) Feeders(flow Flow, route Route) ([]int, error) {
	if slices.ContainsFunc(route, func(link LinkID) bool { return link < 0 || int(link) >= len(n.Links) }) {
		return nil, fmt.Errorf("its route %v has a link that does not exist", route)
	}
	feeders := make([]int, len(route))
	for i, link := range route {
		from, to := n.Links[link].From, n.Links[link].To
		switch feeders[i] = n.into(route, from); {
		case to == flow.Talker || n.into(route, to) != i:
			return nil, fmt.Errorf("its route visits %s twice", n.Nodes[to].Name)
		case from != flow.Talker && feeders[i] == FromTalker:
			return nil, fmt.Errorf("its route leaves %s without having come there", n.Nodes[from].Name)
		case from != flow.Talker && !n.Nodes[from].Switch:
			return nil, fmt.Errorf("its route leads through %s, which is no switch", n.Nodes[from].Name)
		}
	}
	useful := make([]bool, len(route))
	for _, listener := range flow.Listeners {
		at := n.into(route, listener)
		reached := at != FromTalker
		for steps := 0; reached && at != FromTalker; at, steps = feeders[at], steps+1 {
			useful[at], reached = true, steps < len(route)
		}
		if !reached {
			return nil, fmt.Errorf("its route does not reach %s", n.Nodes[listener].Name)
		}
	}
	if i := slices.Index(useful, false); i >= 0 {
		return nil, fmt.Errorf("its hop %s leads to no listener", n.PortName(route[i]))
	}
	return feeders, nil
}

// Timing returns when a frame that never waits starts on each link of a valid route, counted from its first bit out,
// and its latency to the farthest listener.
func (n *Network) Timing(flow Flow, route Route) (starts []time.Duration, latency time.Duration) {
	starts = make([]time.Duration, len(route))
	for i, link := range route {
		for at := i; n.Links[route[at]].From != flow.Talker; {
			feeder := at - 1 // as in most routes, which are paths in order
			if feeder < 0 || n.Links[route[feeder]].To != n.Links[route[at]].From {
				feeder = n.into(route, n.Links[route[at]].From)
			}
			starts[i] += n.Forwarding(route[feeder], route[at], flow.Size)
			if feeder < i {
				starts[i] += starts[feeder]
				break
			}
			at = feeder
		}
		if slices.Contains(flow.Listeners, n.Links[link].To) {
			latency = max(latency, starts[i]+n.Delivery(link, flow.Size))
		}
	}
	return starts, latency
}
