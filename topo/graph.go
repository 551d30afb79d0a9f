package topo

import (
	"math"
	"time"

	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/iterator"
	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/traverse"
)

// unreachable is later than any real time, and can still be added to one.
const unreachable = time.Duration(math.MaxInt64 / 2)

// A router answers questions about the ways through a network, and remembers the answers.
type router struct {
	net     *Network
	into    [][]LinkID
	next    [][]graph.Node
	between map[[2]NodeID]LinkID
	reached map[NodeID][]bool
	fastest map[origin][]time.Duration
}

// An origin is all that the fastest ways depend on.
type origin struct {
	talker NodeID
	size   Bytes
	avoid  LinkID
}

func newRouter(net *Network) *router {
	r := &router{
		net: net, into: make([][]LinkID, len(net.Nodes)), next: make([][]graph.Node, len(net.Nodes)),
		between: net.Index().links, reached: map[NodeID][]bool{}, fastest: map[origin][]time.Duration{},
	}
	for id, link := range net.Links {
		r.into[link.To] = append(r.into[link.To], LinkID(id))
		if net.Nodes[link.To].Switch {
			r.next[link.From] = append(r.next[link.From], simple.Node(link.To))
		}
	}
	return r
}

// fabric shows gonum the links that lead into switches, in a fixed order: its own graphs iterate in map order.
type fabric struct {
	*router
	origin
}

func (f fabric) From(id int64) graph.Nodes { return iterator.NewOrderedNodes(f.next[id]) }

func (f fabric) Edge(from, to int64) graph.Edge {
	return simple.Edge{F: simple.Node(from), T: simple.Node(to)}
}

func (f fabric) Weight(from, to int64) (float64, bool) {
	link := f.between[[2]NodeID{NodeID(from), NodeID(to)}]
	if link == f.avoid {
		return math.Inf(1), true
	}
	return float64(f.net.Forwarding(link, f.size)), true
}

// readyTimes returns for each node the least time after which it can send a frame on.
func (r *router) readyTimes(from origin) []time.Duration {
	times, ok := r.fastest[from]
	if ok {
		return times
	}
	shortest := path.DijkstraFrom(simple.Node(from.talker), fabric{r, from})
	times = make([]time.Duration, len(r.net.Nodes))
	for node := range times {
		times[node] = time.Duration(min(shortest.WeightTo(int64(node)), float64(unreachable)))
	}
	r.fastest[from] = times
	return times
}

// lastLink returns the link on which a frame gets to a listener soonest, and its latency.
func (r *router) lastLink(from origin, listener NodeID) (best LinkID, latency time.Duration) {
	ready := r.readyTimes(from)
	best, latency = NoLink, unreachable
	for _, link := range r.into[listener] {
		if t := ready[r.net.Links[link].From] + r.net.Delivery(link, from.size); link != from.avoid && t < latency {
			best, latency = link, t
		}
	}
	return best, latency
}

func (r *router) reaches(talker, listener NodeID) bool {
	reached, ok := r.reached[talker]
	if !ok {
		reached = make([]bool, len(r.net.Nodes))
		walk := traverse.BreadthFirst{Visit: func(node graph.Node) { reached[node.ID()] = true }}
		walk.Walk(fabric{router: r}, simple.Node(talker), nil)
		r.reached[talker] = reached
	}
	for _, link := range r.into[listener] {
		if reached[r.net.Links[link].From] {
			return true
		}
	}
	return false
}
