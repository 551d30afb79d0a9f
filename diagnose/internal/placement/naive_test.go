package placement_test

import (
	"maps"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/placement"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// A twin applies the review's rules as they are worded, to one fault at a time. It shares no code with the package.
type twin struct {
	plan     *schedule.Plan
	observed map[topo.LinkID]bool
}

type nodes = map[topo.NodeID]bool

func twinOf(plan *schedule.Plan, cables []topo.LinkID) twin {
	w := twin{plan, map[topo.LinkID]bool{}}
	for _, cable := range cables {
		for id := range topo.LinkID(len(plan.Network.Links)) {
			w.observed[id] = w.observed[id] || w.sameCable(id, cable)
		}
	}
	return w
}

func (w twin) sameCable(a, b topo.LinkID) bool {
	links := w.plan.Network.Links
	isOpposite := links[a].From == links[b].To && links[a].To == links[b].From
	return a == b || isOpposite && links[a].Cable == links[b].Cable
}

// pathTo returns a flow's hops from the given one back to the talker.
func (w twin) pathTo(flow int, last schedule.Hop) []schedule.Hop {
	links := w.plan.Network.Links
	for _, hop := range w.plan.Hops[flow] {
		if links[hop.Link].To == links[last.Link].From {
			return append([]schedule.Hop{last}, w.pathTo(flow, hop)...)
		}
	}
	return []schedule.Hop{last}
}

func (w twin) strikes(fault placement.Fault, flow int, link topo.LinkID) bool {
	switch fault.Effect {
	case placement.NodeLoss:
		return w.plan.Network.Links[link].From == fault.Node
	case placement.CableLoss:
		return w.sameCable(link, fault.Link)
	case placement.FlowLoss:
		return link == fault.Link && topo.FlowID(flow) == fault.Flow
	}
	return link == fault.Link
}

// blame adds the nodes that can delay a hop.
func (w twin) blame(at schedule.Hop, suspects nodes, done map[[2]int]bool) {
	key := [2]int{int(at.Link), int(at.Queue)}
	if done[key] {
		return
	}
	done[key] = true
	suspects[w.plan.Network.Links[at.Link].From] = true
	for flow, hops := range w.plan.Hops {
		for _, hop := range hops {
			if hop.Link != at.Link || hop.Queue != at.Queue {
				continue
			}
			if path := w.pathTo(flow, hop); len(path) > 1 && !w.observed[path[1].Link] {
				w.blame(path[1], suspects, done)
			}
		}
	}
}

// anomaly returns the suspects on a hop, or nil unless it is the first observed one at or after the fault.
func (w twin) anomaly(fault placement.Fault, flow int, hop schedule.Hop) nodes {
	if !w.observed[hop.Link] {
		return nil
	}
	suspects := nodes{}
	isStruck := false
	for i, before := range w.pathTo(flow, hop) {
		if i > 0 && w.observed[before.Link] {
			break
		}
		isStruck = isStruck || w.strikes(fault, flow, before.Link)
		suspects[w.plan.Network.Links[before.Link].From] = true
	}
	if !isStruck {
		return nil
	}
	if fault.Effect == placement.Late || fault.Effect == placement.OffWindow {
		w.blame(hop, suspects, map[[2]int]bool{})
	}
	return suspects
}

// suspects returns none for a fault that is not seen.
func (w twin) suspects(fault placement.Fault) []topo.NodeID {
	if fault.Effect == placement.OffWindow && w.observed[fault.Link] {
		return []topo.NodeID{fault.Node}
	}
	if fault.Effect == placement.CableLoss { // its tap falls silent
		w.observed = maps.Clone(w.observed)
		maps.DeleteFunc(w.observed, func(link topo.LinkID, _ bool) bool { return w.sameCable(link, fault.Link) })
	}
	var left nodes
	for flow, hops := range w.plan.Hops {
		for _, hop := range hops {
			switch suspects := w.anomaly(fault, flow, hop); {
			case suspects == nil:
			case left == nil:
				left = suspects
			default:
				maps.DeleteFunc(left, func(node topo.NodeID, _ bool) bool { return !suspects[node] })
			}
		}
	}
	return slices.Sorted(maps.Keys(left))
}

// doubt returns what a review would find of a loss.
func (w twin) doubt(fault placement.Fault) placement.Doubt {
	doubt := placement.Doubt{Suspects: w.suspects(fault)}
	for flow, hops := range w.plan.Hops {
		for _, hop := range hops {
			if w.observed[hop.Link] {
				doubt.Observed = append(doubt.Observed, hop.Link)
			}
			if w.anomaly(fault, flow, hop) != nil {
				doubt.Anomalies = append(doubt.Anomalies, placement.Anomaly{Flow: topo.FlowID(flow), Link: hop.Link})
			}
		}
	}
	return doubt
}
