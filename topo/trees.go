package topo

import (
	"cmp"
	"slices"
)

// trees combines one path to each listener in every way in which the paths, once parted, do not meet again.
// Each tree within the deadline is such a combination, so with all paths these are all trees.
func (r *Router) trees(flow Flow, limit int) (found []Route, complete bool) {
	const leastPaths, effortPerTree = 4, 64
	choices := make([][]Route, len(flow.Listeners))
	complete = true
	for i, listener := range flow.Listeners {
		wanted := max(limit, leastPaths)
		if !complete { // then a choice is enough, and costs less
			wanted = min(wanted, 4*leastPaths)
		}
		paths, all := r.paths(flow, listener, wanted)
		if len(paths) == 0 {
			return nil, all
		}
		choices[i], complete = paths, complete && all
	}
	effort := (limit + len(choices)) * effortPerTree
	var grow func(tree Route, choices [][]Route)
	grow = func(tree Route, choices [][]Route) {
		effort--
		if len(choices) == 0 {
			found = append(found, tree)
			return
		}
		for _, grown := range r.joinings(tree, choices[0]) {
			complete = complete && effort > 0
			if effort > 0 {
				grow(grown, choices[1:])
			}
		}
	}
	grow(nil, choices)
	if len(found) == 0 && !complete {
		found = r.grafted(flow, choices)
	}
	slices.SortStableFunc(found, func(a, b Route) int { return cmp.Compare(len(a), len(b)) })
	return found[:min(limit, len(found))], complete && len(found) <= limit
}

// joinings returns the tree with each of the paths that fit it, smallest first.
func (r *Router) joinings(tree Route, paths []Route) (grown []Route) {
	for _, path := range paths {
		shared := 0
		for shared < len(path) && slices.Contains(tree, path[shared]) {
			shared++
		}
		if !slices.ContainsFunc(path[shared:], func(link LinkID) bool { return r.net.into(tree, r.net.Links[link].To) != FromTalker }) {
			grown = append(grown, slices.Concat(tree, path[shared:]))
		}
	}
	slices.SortStableFunc(grown, func(a, b Route) int { return cmp.Compare(len(a), len(b)) })
	return grown
}

// grafted joins each listener's fastest path to the tree at the last node that they share.
// It is for networks with so many equal paths that none of those tried fit together.
func (r *Router) grafted(flow Flow, choices [][]Route) []Route {
	var tree Route
	for _, paths := range choices {
		branch := paths[0]
		for i, link := range paths[0] {
			if r.net.into(tree, r.net.Links[link].To) != FromTalker {
				branch = paths[0][i+1:]
			}
		}
		tree = append(tree, branch...)
	}
	if _, latency := r.net.Timing(flow, tree); latency > flow.Deadline {
		return nil
	}
	return []Route{tree}
}
