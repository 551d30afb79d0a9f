package topo

import (
	"cmp"
	"slices"
	"time"
)

// Latency returns the least time in which a frame that never waits can reach the farthest listener.
func (r *Router) Latency(flow Flow) (least time.Duration) {
	if len(flow.Route) > 0 {
		_, least = r.net.Timing(flow, flow.Route)
		return least
	}
	flow.Deadline = unreachable - 1
	for _, listener := range slices.Clone(flow.Listeners) {
		flow.Listeners = []NodeID{listener}
		latency, ready := time.Duration(unreachable), r.readiness(flow.Talker, flow.Size)
		for _, link := range r.into[listener] { // the bound stands in if the search gives up
			latency = min(latency, ready.on(link)+r.net.Delivery(link, flow.Size))
		}
		if paths, _ := r.paths(flow, listener, 1); len(paths) > 0 {
			_, latency = r.net.Timing(flow, paths[0])
		}
		least = max(least, latency)
	}
	return least
}

// Routes returns up to limit routes that meet the flow's deadline, and whether it is certain that there are no others.
// Paths come fastest first, and trees with the fewest links first.
func (r *Router) Routes(flow Flow, limit int) (routes []Route, complete bool) {
	switch {
	case len(flow.Route) > 0 && r.Latency(flow) > flow.Deadline:
		return nil, true
	case len(flow.Route) > 0:
		return []Route{flow.Route}, true
	case len(flow.Listeners) > 1:
		return r.trees(flow, limit)
	}
	return r.paths(flow, flow.Listeners[0], limit)
}

// A tail is the end of a path, from some node to the listener.
type tail struct {
	link  LinkID
	rest  int32 // the index of the tail that follows the link, or -1
	takes time.Duration
	bound time.Duration // on the latency of any path that ends so
}

// paths grows tails backwards from the listener, best bound first. Unlike Yen's algorithm it needs one Dijkstra for
// all paths, and stops at the deadline. The effort is capped, since dead ends can be many.
func (r *Router) paths(flow Flow, listener NodeID, limit int) (found []Route, complete bool) {
	const mostOpen = 1 << 13
	ready, mostTails, dropped := r.readiness(flow.Talker, flow.Size), 2*len(r.net.Links)+1000*(limit+1), false
	var stem Route // a tail that joins it from the side is a dead end, though its bound does not say so
	flow.Listeners = []NodeID{listener}
	if limit > 1 {
		stem = r.Stem(flow)
	}
	tails, open := make([]tail, 0, 256), make([]int32, 0, 256) // open is sorted: the best last, and the newest among equals
	extend := func(link LinkID, rest int32, takes time.Duration) {
		from := r.net.Links[link].From
		bound := ready.on(link) + takes
		if bound > flow.Deadline || from == listener || r.visits(tails, rest, from) {
			return
		}
		if joins := r.net.into(stem, r.net.Links[link].To); joins != FromTalker && stem[joins] != link {
			return
		}
		if len(open) == mostOpen {
			open, dropped = slices.Delete(open, 0, mostOpen/2), true
		}
		at, _ := slices.BinarySearchFunc(open, bound, func(t int32, bound time.Duration) int { return cmp.Or(cmp.Compare(bound, tails[t].bound), -1) })
		open, tails = slices.Insert(open, at, int32(len(tails))), append(tails, tail{link, rest, takes, bound})
	}
	for _, link := range r.into[listener] {
		extend(link, -1, r.net.Delivery(link, flow.Size))
	}
	for effort := (limit + 1) * (len(r.net.Nodes) + 100); len(open) > 0 && effort > 0 && len(tails) < mostTails; effort-- {
		at := open[len(open)-1]
		best := tails[at]
		open = open[:len(open)-1]
		if from := r.net.Links[best.link].From; from != flow.Talker {
			for _, link := range r.into[from] {
				if before := r.net.Links[link].From; before == flow.Talker || r.net.Nodes[before].Switch {
					extend(link, at, best.takes+r.net.Forwarding(link, best.link, flow.Size))
				}
			}
			continue
		}
		if len(found) == limit {
			return found, false
		}
		if found = append(found, routeFrom(tails, at)); len(found) == limit {
			effort = min(effort, 1+16*(limit-1)) // a little more may still show that these are all
		}
	}
	return found, len(open) == 0 && !dropped
}

func routeFrom(tails []tail, at int32) Route {
	route := make(Route, 0, 8)
	for ; at >= 0; at = tails[at].rest {
		route = append(route, tails[at].link)
	}
	return route
}

func (r *Router) visits(tails []tail, at int32, node NodeID) bool {
	for ; at >= 0; at = tails[at].rest {
		if r.net.Links[tails[at].link].From == node {
			return true
		}
	}
	return false
}
