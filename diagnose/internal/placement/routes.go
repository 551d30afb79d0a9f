package placement

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// A hopID is an index into routes.hops.
type hopID int32

// noHop is what feeds a hop that leaves the talker.
const noHop hopID = -1

// A queueID is an index into routes.queues.
type queueID int32

// A hop is a flow's passage over one link.
type hop struct {
	flow   topo.FlowID
	link   topo.LinkID
	queue  queueID
	feeder hopID
}

// A queue is one traffic class of one port, with at least one flow in it.
type queue struct {
	link  topo.LinkID
	class topo.Queue
	// feeders are the queues whose frames come to this one next.
	feeders []queueID
}

// routes is the ways that a plan's frames take, and along which the effects of a fault spread.
type routes struct {
	net *topo.Network
	// hops go by flow, each after its feeder. Those of a flow reach from its firstHop to that of the next.
	hops     []hop
	firstHop []hopID
	queues   []queue
	// hopsOn and queuesOn go by link.
	hopsOn   [][]hopID
	queuesOn [][]queueID
	// reverse has, by link, the other direction of its cable, or NoLink.
	reverse []topo.LinkID
}

func newRoutes(table *postcard.Timetable) *routes {
	plan := table.Plan
	net := plan.Network
	r := &routes{
		net:      net,
		firstHop: []hopID{0},
		hopsOn:   make([][]hopID, len(net.Links)),
		queuesOn: make([][]queueID, len(net.Links)),
		reverse:  net.ReverseLinks(),
	}
	for flow, hops := range plan.Hops {
		r.addFlow(topo.FlowID(flow), hops)
	}
	return r
}

// addFlow adds the hops of a flow, which form a tree, each after its feeder.
func (r *routes) addFlow(flow topo.FlowID, tree []schedule.Hop) {
	addFrom := func(node topo.NodeID, feeder hopID) {
		for _, planned := range tree {
			if r.sender(planned.Link) == node {
				r.addHop(hop{flow: flow, link: planned.Link, queue: r.queueOf(planned), feeder: feeder})
			}
		}
	}
	addFrom(r.net.Flows[flow].Talker, noHop)
	for id := r.firstHop[flow]; int(id) < len(r.hops); id++ {
		addFrom(r.net.Links[r.hops[id].link].To, id)
	}
	r.firstHop = append(r.firstHop, hopID(len(r.hops)))
}

func (r *routes) addHop(added hop) {
	r.hopsOn[added.link] = append(r.hopsOn[added.link], hopID(len(r.hops)))
	r.hops = append(r.hops, added)
	if added.feeder == noHop {
		return
	}
	fed := &r.queues[added.queue]
	if feeder := r.hops[added.feeder].queue; !slices.Contains(fed.feeders, feeder) {
		fed.feeders = append(fed.feeders, feeder)
	}
}

// queueOf returns the queue that a hop takes, and adds it if it is new.
func (r *routes) queueOf(planned schedule.Hop) queueID {
	for _, id := range r.queuesOn[planned.Link] {
		if r.queues[id].class == planned.Queue {
			return id
		}
	}
	id := queueID(len(r.queues))
	r.queues = append(r.queues, queue{link: planned.Link, class: planned.Queue})
	r.queuesOn[planned.Link] = append(r.queuesOn[planned.Link], id)
	return id
}

// tree returns the hops of a flow, and the id of the first of them.
func (r *routes) tree(flow topo.FlowID) ([]hop, hopID) {
	first := r.firstHop[flow]
	return r.hops[first:r.firstHop[flow+1]], first
}

func (r *routes) isInUse(link topo.LinkID) bool { return len(r.hopsOn[link]) > 0 }

func (r *routes) sender(link topo.LinkID) topo.NodeID { return r.net.Links[link].From }

// cable returns the link that stands for a link's cable: the earlier of its two directions.
func (r *routes) cable(link topo.LinkID) topo.LinkID {
	if back := r.reverse[link]; back != topo.NoLink {
		return min(link, back)
	}
	return link
}

// directions returns the links of some cables.
func (r *routes) directions(cables ...topo.LinkID) (links []topo.LinkID) {
	for _, cable := range cables {
		links = append(links, cable)
		if back := r.reverse[cable]; back != topo.NoLink {
			links = append(links, back)
		}
	}
	return links
}

// hopOf returns noHop if the link is not on the flow's route.
func (r *routes) hopOf(flow topo.FlowID, link topo.LinkID) hopID {
	for _, id := range r.hopsOn[link] {
		if r.hops[id].flow == flow {
			return id
		}
	}
	return noHop
}

// upstream returns the queues that can put a frame in one of the given queues off its time, those included. It stops
// before the links for which isOnTime holds.
func (r *routes) upstream(from []queueID, isOnTime func(topo.LinkID) bool) []queueID {
	isReached := make([]bool, len(r.queues))
	var reached []queueID
	reach := func(ids []queueID) {
		for _, id := range ids {
			if !isReached[id] && !isOnTime(r.queues[id].link) {
				isReached[id] = true
				reached = append(reached, id)
			}
		}
	}
	reach(from)
	for i := 0; i < len(reached); i++ {
		reach(r.queues[reached[i]].feeders)
	}
	return reached
}

// isLast reports whether a hop feeds no other.
func (r *routes) isLast(id hopID) bool {
	tree, _ := r.tree(r.hops[id].flow)
	return !slices.ContainsFunc(tree, func(other hop) bool { return other.feeder == id })
}

// isCableInUse reports whether a link stands for its cable, and a flow crosses that either way.
func (r *routes) isCableInUse(link topo.LinkID) bool {
	back := r.reverse[link]
	return r.cable(link) == link && (r.isInUse(link) || back != topo.NoLink && r.isInUse(back))
}

func (r *routes) leavesSwitch(link topo.LinkID) bool { return r.net.Nodes[r.sender(link)].Switch }

func (r *routes) joinsSwitches(link topo.LinkID) bool {
	return r.leavesSwitch(link) && r.net.Nodes[r.net.Links[link].To].Switch
}
