package exchange

import (
	"cmp"
	"slices"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// A plan numbers a port's queues in one way, and a device its traffic classes in another. What both share is the
// priority of a frame, so dumps are set beside plans by priority.

// plannedClasses returns the queue that each priority takes at a port of a network.
func plannedClasses(net *topo.Network, port topo.LinkID) formatkit.ClassMap {
	var classes formatkit.ClassMap
	for priority := range classes {
		classes[priority] = int64(net.QueueAt(port, topo.Queue(priority)))
	}
	return classes
}

// listByPriority translates the gates of a list from classes to priorities.
func listByPriority(list topo.GateList, classes formatkit.ClassMap) topo.GateList {
	if classes == formatkit.IdentityClassMap() {
		return list
	}
	var translated topo.GateList
	for _, entry := range list {
		translated = translated.Append(classes.Gates(int64(entry.Gates)), entry.Duration)
	}
	return translated
}

// plannedListsByPriority returns the list of each port of a plan.
func plannedListsByPriority(plan *schedule.Plan) []topo.GateList {
	lists := make([]topo.GateList, len(plan.Gates))
	for port, list := range plan.Gates {
		lists[port] = listByPriority(list, plannedClasses(plan.Network, topo.LinkID(port)))
	}
	return lists
}

// valuesByPriority translates a value for each class into one for each priority. No values stand for zeros.
func valuesByPriority[V any](values []V, classes formatkit.ClassMap) (translated [topo.Queues]V) {
	if len(values) > 0 {
		for priority, class := range classes {
			translated[priority] = values[class]
		}
	}
	return translated
}

// queuesOf returns the queues to which some priorities lead. All classes must be below eight.
func queuesOf(priorities topo.Gates, classes formatkit.ClassMap) topo.Gates {
	var queues topo.Gates
	for _, priority := range formatkit.OpenQueues(priorities) {
		queues |= topo.Queue(classes[priority]).Gate()
	}
	return queues
}

// A crossing is a flow's hop over the link of one port.
type crossing struct {
	schedule.Hop
	id       topo.FlowID
	flow     *topo.Flow
	priority topo.Queue
}

// A portLoad is all that a plan sends through one port.
type portLoad struct {
	crossings []crossing
	// flowPriorities and background are the priorities that the flows and the background traffic have there.
	flowPriorities, background topo.Gates
	// largestBackground holds the largest frame of the background traffic of each priority.
	largestBackground [topo.Queues]topo.Bytes
	// hasWaits says that the frames of some flow wait at the port.
	hasWaits bool
	// incoming is the load of the link's other direction, which the port receives.
	incoming *portLoad
}

// portLoads returns the load of each port of a plan.
func portLoads(plan *schedule.Plan) []portLoad {
	net := plan.Network
	loads := make([]portLoad, len(net.Links))
	for id := range topo.FlowID(len(net.Flows)) {
		flow := &net.Flows[id]
		hops := plan.Hops[id]
		feeders, _ := net.Feeders(*flow, plan.Route(id)) // A broken route has none, and is for the check to report.
		for i, hop := range hops {
			load := &loads[hop.Link]
			priority := formatkit.PriorityAt(net, *flow, hop)
			load.crossings = append(load.crossings, crossing{Hop: hop, id: id, flow: flow, priority: priority})
			load.flowPriorities |= priority.Gate()
			load.hasWaits = load.hasWaits || hop.Hold != nil && hop.Hold.Queued
			if feeders != nil && feeders[i] != topo.FromTalker {
				feeder := hops[feeders[i]]
				ready := feeder.Start + net.Forwarding(feeder.Link, hop.Link, flow.Size)
				load.hasWaits = load.hasWaits || hop.Start > ready || !slices.Equal(hop.Skews, feeder.Skews)
			}
		}
	}

	router := topo.NewRouter(net)
	for _, traffic := range net.Traffic {
		routes, _ := router.Routes(traffic.AsFlow(), 1)
		for _, link := range slices.Concat(routes...) {
			load := &loads[link]
			load.background |= traffic.Priority.Gate()
			load.largestBackground[traffic.Priority] = max(load.largestBackground[traffic.Priority], traffic.Size)
		}
	}
	setIncoming(net, loads)
	return loads
}

// setIncoming pairs the loads of the two directions of each link. Nothing comes in over a one-way link.
func setIncoming(net *topo.Network, loads []portLoad) {
	none := &portLoad{}
	for id, back := range net.ReverseLinks() {
		loads[id].incoming = none
		if back != topo.NoLink {
			loads[id].incoming = &loads[back]
		}
	}
}

// crossingsOf returns the crossings that have one of some priorities.
func (l *portLoad) crossingsOf(priorities topo.Gates) []crossing {
	return l.crossingsWhere(func(c crossing) bool { return priorities.Open(c.priority) })
}

func (l *portLoad) crossingsWhere(matches func(crossing) bool) []crossing {
	var found []crossing
	for _, c := range l.crossings {
		if matches(c) {
			found = append(found, c)
		}
	}
	return found
}

// rankChange tells how the device ranks a priority against another, next to the plan: below zero if it ranks it lower,
// as when it puts both into one class, and above zero if higher. It is zero if the list never lets the two meet.
func (p *portComparison) rankChange(priority, other topo.Queue) int {
	opensBoth := func(entry topo.GateEntry) bool { return entry.Gates.Open(priority) && entry.Gates.Open(other) }
	running := cmp.Compare(p.runningClasses[priority], p.runningClasses[other])
	planned := cmp.Compare(p.plannedClasses[priority], p.plannedClasses[other])
	if running == planned || len(p.shown.List) > 0 && !slices.ContainsFunc(p.shown.List, opensBoth) {
		return 0
	}
	return running - planned
}
