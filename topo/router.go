package topo

import (
	"slices"
	"sync"
	"time"
)

// Router finds the routes of a valid network's flows. It is safe for concurrent use.
type Router struct {
	net *Network
	// incoming holds the links into each node.
	incoming [][]LinkID
	// toSwitches has a vertex for each node, and an edge for each link into a switch, since only those forward.
	toSwitches graph

	// timed is the graph in which the fastest ways are found. A switch cannot cut through onto a faster link, so there
	// each node has a vertex for each class of rate at which it may send next.
	timed graph
	// rateClasses holds the lowest rate of each class, rising.
	rateClasses []Rate
	// sender holds the vertex of timed that each link leaves from.
	sender []vertex

	// bundles holds the bundle of each link, and bestCables routes over the first link of each bundle alone.
	// Both are nil unless some nodes have several cables.
	bundles    [][]LinkID
	bestCables *Router

	// spareSearches holds path searches that have ended, whose memory the next can use.
	spareSearches sync.Pool

	mutex   sync.Mutex
	fastest map[origin][]time.Duration // the searches of timed that have been made
}

// NewRouter returns a router for a network, whose nodes and links must not change afterwards.
func NewRouter(net *Network) *Router {
	r := newRouterOver(net, func(LinkID) bool { return true })
	r.bundles = bundlesOf(net)
	if r.bundles != nil {
		r.bestCables = newRouterOver(net, func(link LinkID) bool { return r.bundles[link][0] == link })
	}
	return r
}

// newRouterOver returns a router that takes only some of the links.
func newRouterOver(net *Network, takes func(LinkID) bool) *Router {
	incoming := make([]int, len(net.Nodes))
	outgoing := make([]int, len(net.Nodes))
	for _, link := range net.Links {
		incoming[link.To]++
		outgoing[link.From]++
	}

	r := &Router{
		net:         net,
		incoming:    listsWithRoom[LinkID](incoming),
		toSwitches:  listsWithRoom[edge](outgoing),
		rateClasses: rateClassesOf(net),
		sender:      make([]vertex, len(net.Links)),
		fastest:     map[origin][]time.Duration{},
	}
	for id, link := range net.Links {
		if !takes(LinkID(id)) {
			continue
		}
		r.incoming[link.To] = append(r.incoming[link.To], LinkID(id))
		r.sender[id] = r.timedVertex(link.From, r.classOf(link.Rate))
		if net.Nodes[link.To].Switch {
			r.toSwitches[link.From] = append(r.toSwitches[link.From], edge{link: LinkID(id), to: vertex(link.To)})
		}
	}
	r.timed = r.timedGraph()
	r.spareSearches.New = func() any { return new(pathSearch) }
	return r
}

// listsWithRoom returns empty lists with room for so many items each, in one allocation.
func listsWithRoom[T any](rooms []int) [][]T {
	total := 0
	for _, room := range rooms {
		total += room
	}
	free := make([]T, total)
	lists := make([][]T, len(rooms))
	for i, room := range rooms {
		lists[i] = free[:0:room]
		free = free[room:]
	}
	return lists
}

// Routes returns up to limit routes that meet the flow's deadline, and whether it is certain that there are no others.
// Paths come fastest first, and trees with the fewest links first. Where nodes have several cables, routes that share
// none of these come before those that mix them.
func (r *Router) Routes(flow Flow, limit int) (routes []Route, complete bool) {
	isPinned := len(flow.Route) > 0
	switch {
	case isPinned && r.Latency(flow) > flow.Deadline:
		return nil, true
	case isPinned:
		return []Route{flow.Route}, true
	}
	routes, complete = r.search(flow, limit)
	if r.bundles != nil {
		routes = r.lanesFirst(flow, routes, limit)
	}
	return routes, complete
}

// search returns the best paths or trees of a flow that has no route of its own.
func (r *Router) search(flow Flow, limit int) (routes []Route, complete bool) {
	if len(flow.Listeners) > 1 {
		return r.trees(flow, limit)
	}
	return r.paths(flow, flow.Listeners[0], limit)
}

// Latency returns the least time in which a frame that never waits can reach the farthest listener.
func (r *Router) Latency(flow Flow) (least time.Duration) {
	if len(flow.Route) > 0 {
		_, latency := r.net.Timing(flow, flow.Route)
		return latency
	}
	for _, listener := range flow.Listeners {
		least = max(least, r.latencyTo(flow, listener))
	}
	return least
}

// latencyTo returns that of the fastest path to one listener, or a lower bound if the search for the path gives up.
func (r *Router) latencyTo(flow Flow, listener NodeID) time.Duration {
	flow.Listeners = []NodeID{listener}
	flow.Deadline = unreachable - 1
	paths, _ := r.paths(flow, listener, 1)
	if len(paths) == 0 {
		return r.earliestStarts(flow.Talker, flow.Size).arrivalAt(listener)
	}
	_, latency := r.net.Timing(flow, paths[0])
	return latency
}

// LeastCost bounds from below what any route of the flow costs, if each link costs as given and none less than nothing.
// For a flow with one listener and no pinned route it is exact, but for ignoring the deadline.
//
// Low-level: the scheduler uses it to prove that links are overloaded.
func (r *Router) LeastCost(flow Flow, cost func(LinkID) int64) (least int64) {
	talker := vertex(flow.Talker)
	distance := dijkstra(r.toSwitches, talker, talker, func(e edge) int64 { return cost(e.link) })
	for _, listener := range flow.Listeners {
		cheapest := int64(unreachable)
		for _, link := range r.incoming[listener] {
			cheapest = min(cheapest, distance[r.net.Links[link].From]+cost(link))
		}
		least = max(least, cheapest)
	}
	return least
}

// Stem returns the links with which every route of the flow begins, up to the first node that offers a choice.
//
// Low-level: the scheduler uses it to find the links that a flow cannot avoid.
func (r *Router) Stem(flow Flow) (stem Route) {
	node := flow.Talker
	for !slices.Contains(flow.Listeners, node) {
		leadsBack := func(link LinkID) bool {
			to := r.net.Links[link].To
			return to == flow.Talker || r.net.enters(stem, to)
		}
		onward := slices.DeleteFunc(r.usefulLinksFrom(node, flow.Listeners), leadsBack)
		if len(onward) != 1 {
			break
		}
		stem = append(stem, onward[0])
		node = r.net.Links[onward[0]].To
	}
	return stem
}

// usefulLinksFrom returns the links from a node to a switch or to one of the listeners.
func (r *Router) usefulLinksFrom(node NodeID, listeners []NodeID) []LinkID {
	var links []LinkID
	for _, e := range r.toSwitches[node] {
		links = append(links, e.link)
	}
	for _, listener := range listeners {
		if r.net.Nodes[listener].Switch {
			continue
		}
		for _, link := range r.incoming[listener] {
			if r.net.Links[link].From == node {
				links = append(links, link)
			}
		}
	}
	return links
}
