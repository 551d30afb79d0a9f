package topo

import (
	"math"
	"slices"
	"sync"
	"time"
)

// unreachable is more than any real distance, and can still be added to one.
const unreachable = math.MaxInt64 / 4

// Router finds the routes of a valid network's flows. It is safe for concurrent use.
type Router struct {
	net   *Network
	into  [][]LinkID
	ahead [][]LinkID // the links out of each node that lead to switches

	mutex   sync.Mutex
	fastest map[origin][]time.Duration
}

// An origin is all that the fastest ways depend on.
type origin struct {
	node NodeID
	size Bytes
}

// NewRouter returns a router for a network, whose nodes and links must not change afterwards.
func NewRouter(net *Network) *Router {
	r := &Router{net: net, into: make([][]LinkID, len(net.Nodes)), ahead: make([][]LinkID, len(net.Nodes)), fastest: map[origin][]time.Duration{}}
	for id, link := range net.Links {
		r.into[link.To] = append(r.into[link.To], LinkID(id))
		if net.Nodes[link.To].Switch {
			r.ahead[link.From] = append(r.ahead[link.From], LinkID(id))
		}
	}
	return r
}

// distances is Dijkstra's algorithm from a node to every switch. BenchmarkRoutes shows what gonum's would cost.
func distances[T ~int64](r *Router, from NodeID, length func(LinkID) T) []T {
	type entry struct {
		distance T
		node     NodeID
	}
	distance := slices.Repeat([]T{unreachable}, len(r.net.Nodes))
	distance[from] = 0
	// The frontier is a sorted queue. Links are much alike, so a new entry nearly always goes at its end.
	for frontier := append(make([]entry, 0, len(distance)), entry{0, from}); len(frontier) > 0; {
		nearest := frontier[0]
		if frontier = frontier[1:]; nearest.distance > distance[nearest.node] {
			continue
		}
		for _, link := range r.ahead[nearest.node] {
			to := r.net.Links[link].To
			if distance[to] <= nearest.distance {
				continue
			}
			if d := nearest.distance + length(link); d < distance[to] {
				at := len(frontier)
				for at > 0 && frontier[at-1].distance > d {
					at--
				}
				distance[to], frontier = d, slices.Insert(frontier, at, entry{d, to})
			}
		}
	}
	return distance
}

// readiness bounds from below when each node can send on a frame from one talker.
type readiness struct {
	talker NodeID
	first  time.Duration // of the node that times counts from
	times  []time.Duration
}

func (r readiness) at(node NodeID) time.Duration {
	if node == r.talker {
		return 0
	}
	return r.first + r.times[node]
}

func (r *Router) readiness(talker NodeID, size Bytes) readiness {
	ready, from := readiness{talker: talker}, origin{talker, size}
	if links := r.ahead[talker]; len(links) == 1 { // the devices of one switch share its search
		ready.first, from.node = r.net.soonestForwarding(links[0], size), r.net.Links[links[0]].To
	}
	r.mutex.Lock()
	ready.times = r.fastest[from]
	r.mutex.Unlock()
	if ready.times == nil {
		ready.times = distances(r, from.node, func(link LinkID) time.Duration { return r.net.soonestForwarding(link, size) })
		r.mutex.Lock()
		defer r.mutex.Unlock()
		const mostRemembered = 1 << 25 // times
		if len(r.fastest)*len(ready.times) > mostRemembered {
			clear(r.fastest)
		}
		r.fastest[from] = ready.times
	}
	return ready
}

// reach finds out who can send to whom. It remembers one search for each group of switches that are joined by two-way
// cables, and most networks are a single group.
type reach struct {
	*Router
	links   map[[2]NodeID]LinkID
	reached [][]int64 // by switch: the one-way links from its group to every other
}

func newReach(net *Network) *reach {
	return &reach{NewRouter(net), net.Index().links, make([][]int64, len(net.Nodes))}
}

func (r *reach) leads(talker, listener NodeID) bool {
	return slices.ContainsFunc(r.into[listener], func(last LinkID) bool {
		before := r.net.Links[last].From
		return before == talker || slices.ContainsFunc(r.ahead[talker], func(first LinkID) bool { return r.from(r.net.Links[first].To)[before] < unreachable })
	})
}

func (r *reach) from(start NodeID) []int64 {
	if r.reached[start] == nil {
		oneWay := distances(r.Router, start, func(id LinkID) int64 {
			if _, back := r.links[[2]NodeID{r.net.Links[id].To, r.net.Links[id].From}]; back {
				return 0
			}
			return 1
		})
		for node, count := range oneWay {
			if count == 0 {
				r.reached[node] = oneWay
			}
		}
	}
	return r.reached[start]
}

// LeastCost bounds from below what any route of the flow costs, if each link costs as given and none less than nothing.
// For a flow with one listener and no pinned route it is exact, but for ignoring the deadline.
func (r *Router) LeastCost(flow Flow, cost func(LinkID) int64) (least int64) {
	distance := distances(r, flow.Talker, cost)
	for _, listener := range flow.Listeners {
		nearest := int64(unreachable)
		for _, link := range r.into[listener] {
			nearest = min(nearest, distance[r.net.Links[link].From]+cost(link))
		}
		least = max(least, nearest)
	}
	return least
}
