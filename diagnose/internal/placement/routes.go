package placement

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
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
	link topo.LinkID
	// feeders are the queues whose frames come to this one next.
	feeders []queueID
}

// routes is the ways that a plan's frames take, and along which the effects of a fault spread.
type routes struct {
	net    *topo.Network
	hops   []hop
	queues []queue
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
		hopsOn:   make([][]hopID, len(net.Links)),
		queuesOn: make([][]queueID, len(net.Links)),
		reverse:  reverseLinks(net),
	}
	type portClass struct {
		link  topo.LinkID
		class topo.Queue
	}
	queues := map[portClass]queueID{}
	for flow, hops := range plan.Hops {
		first := hopID(len(r.hops))
		for _, planned := range hops {
			key := portClass{planned.Link, planned.Queue}
			if _, isKnown := queues[key]; !isKnown {
				queues[key] = r.addQueue(planned.Link)
			}
			r.hopsOn[planned.Link] = append(r.hopsOn[planned.Link], hopID(len(r.hops)))
			r.hops = append(r.hops, hop{flow: topo.FlowID(flow), link: planned.Link, queue: queues[key], feeder: noHop})
		}
		r.joinHops(first)
	}
	return r
}

func (r *routes) addQueue(link topo.LinkID) queueID {
	id := queueID(len(r.queues))
	r.queues = append(r.queues, queue{link: link})
	r.queuesOn[link] = append(r.queuesOn[link], id)
	return id
}

// joinHops gives their feeders to the hops from first on, which are those of one flow and form a tree.
func (r *routes) joinHops(first hopID) {
	tree := r.hops[first:]
	for i := range tree {
		sender := r.sender(tree[i].link)
		in := slices.IndexFunc(tree, func(other hop) bool { return r.net.Links[other.link].To == sender })
		if in < 0 {
			continue
		}
		tree[i].feeder = first + hopID(in)
		if fed := &r.queues[tree[i].queue]; !slices.Contains(fed.feeders, tree[in].queue) {
			fed.feeders = append(fed.feeders, tree[in].queue)
		}
	}
}

func reverseLinks(net *topo.Network) []topo.LinkID {
	byEnds := make(map[[2]topo.NodeID]topo.LinkID, len(net.Links))
	for id, link := range net.Links {
		byEnds[[2]topo.NodeID{link.From, link.To}] = topo.LinkID(id)
	}
	reverse := slices.Repeat([]topo.LinkID{topo.NoLink}, len(net.Links))
	for id, link := range net.Links {
		if back, exists := byEnds[[2]topo.NodeID{link.To, link.From}]; exists {
			reverse[id] = back
		}
	}
	return reverse
}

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
