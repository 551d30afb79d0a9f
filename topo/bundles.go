package topo

import (
	"cmp"
	"slices"
)

// A bundle is the links from one node to another that several cables make. Across bundles the routes multiply, and those
// that a search finds first differ in one cable only, which does not help a flow that finds every first cable full.
// So the router begins with lanes: routes that take the best cable of each bundle, then the second best of each,
// and so on.

// bundlesOf returns the bundle of each link, the fastest cable first, or nil if no two nodes have several cables.
func bundlesOf(net *Network) [][]LinkID {
	if !slices.ContainsFunc(net.Links, func(link Link) bool { return link.Cable != 0 }) {
		return nil
	}
	between := map[linkEnds][]LinkID{}
	for id, link := range net.Links {
		nodes := linkEnds{from: link.From, to: link.To}
		between[nodes] = append(between[nodes], LinkID(id))
	}
	fasterFirst := func(a, b LinkID) int {
		linkA, linkB := &net.Links[a], &net.Links[b]
		return cmp.Or(
			cmp.Compare(linkB.Rate, linkA.Rate),
			cmp.Compare(linkA.Propagation+linkA.Processing, linkB.Propagation+linkB.Processing),
			cmp.Compare(linkA.Cable, linkB.Cable),
		)
	}

	bundles := make([][]LinkID, len(net.Links))
	for _, bundle := range between {
		slices.SortFunc(bundle, fasterFirst)
		for _, link := range bundle {
			bundles[link] = bundle
		}
	}
	return bundles
}

// lanesFirst returns up to limit routes: the lanes that meet the flow's deadline, and then the others of those found.
func (r *Router) lanesFirst(flow Flow, found []Route, limit int) []Route {
	ways, _ := r.bestCables.search(flow, limit)
	var candidates []Route
	for _, way := range ways {
		candidates = append(candidates, r.lanesAlong(flow, way)...)
	}

	var routes []Route
	var taken []Route // the same with their links in ascending order, since a tree may list them in any
	for _, route := range append(candidates, found...) {
		links := slices.Sorted(slices.Values(route))
		isSame := func(other Route) bool { return slices.Equal(other, links) }
		if len(routes) < limit && !slices.ContainsFunc(taken, isSame) {
			routes = append(routes, route)
			taken = append(taken, links)
		}
	}
	return routes
}

// lanesAlong returns the lanes through the nodes of a route that meet the flow's deadline. A bundle that has fewer cables
// than another begins again with its first.
func (r *Router) lanesAlong(flow Flow, way Route) []Route {
	widest := 0
	for _, link := range way {
		widest = max(widest, len(r.bundles[link]))
	}

	var lanes []Route
	for number := range widest {
		lane := make(Route, len(way))
		for i, link := range way {
			bundle := r.bundles[link]
			lane[i] = bundle[number%len(bundle)]
		}
		if _, latency := r.net.Timing(flow, lane); latency <= flow.Deadline {
			lanes = append(lanes, lane)
		}
	}
	return lanes
}
