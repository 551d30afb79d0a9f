package topo

import "slices"

// A reachability tells who can send to whom. It remembers one search for each group of switches that are joined by
// two-way cables, and most networks are a single group.
type reachability struct {
	router *Router
	links  map[linkEnds]LinkID
	// oneWayLinks holds, by switch, how many one-way links lie between its group and each node.
	oneWayLinks [][]int64
}

func newReachability(net *Network) *reachability {
	return &reachability{router: NewRouter(net), links: net.linksByEnds(), oneWayLinks: make([][]int64, len(net.Nodes))}
}

// leads reports whether a link, or a route through switches, leads from the talker to the listener.
func (r *reachability) leads(talker, listener NodeID) bool {
	for _, last := range r.router.incoming[listener] {
		sender := r.router.net.Links[last].From
		reachesSender := func(first edge) bool { return r.searchFrom(first.to)[sender] < unreachable }
		if sender == talker || slices.ContainsFunc(r.router.toSwitches[talker], reachesSender) {
			return true
		}
	}
	return false
}

// searchFrom returns the number of one-way links from a switch to each node, which is unreachable where no way leads.
func (r *reachability) searchFrom(start vertex) []int64 {
	if r.oneWayLinks[start] != nil {
		return r.oneWayLinks[start]
	}
	counts := dijkstra(r.router.toSwitches, start, start, func(e edge) int64 {
		back := r.router.net.Links[e.link].ends().reversed()
		if _, isTwoWay := r.links[back]; isTwoWay {
			return 0
		}
		return 1
	})
	// Switches that two-way cables join to the start reach all that it does.
	for node, count := range counts {
		if count == 0 {
			r.oneWayLinks[node] = counts
		}
	}
	return counts
}
