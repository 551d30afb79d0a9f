package topo

import (
	"cmp"
	"slices"
	"time"
)

// Route is the links that a flow takes, each after the one that feeds it: a path, or a tree for several listeners.
type Route []LinkID

// Router finds the routes of a valid network's flows. It is not safe for concurrent use.
type Router struct{ *router }

// NewRouter returns a router for a network, whose nodes and links must not change afterwards.
func NewRouter(net *Network) Router { return Router{newRouter(net)} }

// Latency returns the least time in which a frame that never waits can reach the farthest listener.
func (r Router) Latency(flow Flow) time.Duration { return r.latencyWithout(flow, NoLink) }

// Needs reports whether every route that meets the flow's deadline takes the link.
func (r Router) Needs(flow Flow, link LinkID) bool {
	return r.latencyWithout(flow, link) > flow.Deadline
}

func (r Router) latencyWithout(flow Flow, avoid LinkID) (worst time.Duration) {
	for _, listener := range flow.Listeners {
		_, latency := r.lastLink(origin{flow.Talker, flow.Size, avoid}, listener)
		worst = max(worst, latency)
	}
	return worst
}

// Routes returns up to limit routes that meet the flow's deadline, fastest first, and whether there are no others.
// A flow with several listeners gets one tree, that of the fastest paths.
func (r Router) Routes(flow Flow, limit int) (routes []Route, complete bool) {
	if len(flow.Listeners) == 1 {
		return r.paths(flow, flow.Listeners[0], limit)
	}
	var tree Route
	into := map[NodeID]LinkID{}
	complete = true
	for _, listener := range flow.Listeners {
		paths, only := r.paths(flow, listener, 1)
		if len(paths) == 0 {
			return nil, only
		}
		complete = complete && only
		// The path joins the tree at the last node that they share.
		branch := paths[0]
		for i, link := range paths[0] {
			if _, ok := into[r.net.Links[link].To]; ok {
				branch = paths[0][i+1:]
			}
		}
		for _, link := range branch {
			into[r.net.Links[link].To] = link
		}
		tree = append(tree, branch...)
	}
	for _, listener := range flow.Listeners {
		link := into[listener]
		latency := r.net.Delivery(link, flow.Size)
		for r.net.Links[link].From != flow.Talker {
			link = into[r.net.Links[link].From]
			latency += r.net.Forwarding(link, flow.Size)
		}
		if latency > flow.Deadline {
			return nil, false
		}
	}
	return []Route{tree}, complete
}

// A tail is the end of a path, from some node to the listener.
type tail struct {
	link  LinkID
	rest  *tail
	takes time.Duration
	bound time.Duration // the latency of the best path that could end so
}

// paths grows tails backwards from the listener, best bound first. Unlike Yen's algorithm it needs one
// Dijkstra for all paths, and stops at the deadline. The effort is capped, since dead ends can be many.
func (r Router) paths(flow Flow, listener NodeID, limit int) (found []Route, complete bool) {
	ready := r.readyTimes(origin{flow.Talker, flow.Size, NoLink})
	var open []*tail // sorted so that the best is last, and the newest among equals
	extend := func(link LinkID, rest *tail, takes time.Duration) {
		from := r.net.Links[link].From
		if bound := ready[from] + takes; bound <= flow.Deadline && from != listener && !r.visits(rest, from) {
			at, _ := slices.BinarySearchFunc(open, bound, func(t *tail, bound time.Duration) int {
				return cmp.Or(cmp.Compare(bound, t.bound), -1)
			})
			open = slices.Insert(open, at, &tail{link, rest, takes, bound})
		}
	}
	for _, link := range r.into[listener] {
		extend(link, nil, r.net.Delivery(link, flow.Size))
	}
	for effort := (limit + 1) * (len(r.net.Nodes) + 100); len(open) > 0 && effort > 0; effort-- {
		best := open[len(open)-1]
		open = open[:len(open)-1]
		if from := r.net.Links[best.link].From; from != flow.Talker {
			for _, link := range r.into[from] {
				extend(link, best, best.takes+r.net.Forwarding(link, flow.Size))
			}
			continue
		}
		if len(found) == limit {
			return found, false
		}
		var route Route
		for t := best; t != nil; t = t.rest {
			route = append(route, t.link)
		}
		found = append(found, route)
	}
	return found, len(open) == 0
}

func (r Router) visits(t *tail, node NodeID) bool {
	for ; t != nil; t = t.rest {
		if r.net.Links[t.link].From == node {
			return true
		}
	}
	return false
}
