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
	ahead graph // of the nodes
	// timed is the graph in which the fastest ways are found, and sender each link's vertex in it.
	timed  graph
	sender []vertex
	rates  []Rate // that the vertices of one node stand for

	mutex   sync.Mutex
	fastest map[origin][]time.Duration
}

// A graph has, for each vertex, the links out of it that lead to switches.
type (
	graph  [][]step
	vertex int32
	step   struct {
		link LinkID
		to   vertex
	}
)

// An origin is all that the fastest ways depend on.
type origin struct {
	node NodeID
	size Bytes
}

// NewRouter returns a router for a network, whose nodes and links must not change afterwards.
func NewRouter(net *Network) *Router {
	r := &Router{net: net, into: make([][]LinkID, len(net.Nodes)), rates: rateClasses(net), fastest: map[origin][]time.Duration{}}
	r.ahead, r.sender = make(graph, len(net.Nodes)), make([]vertex, len(net.Links))
	for id, link := range net.Links {
		class, _ := slices.BinarySearch(r.rates, link.Rate+1)
		r.into[link.To], r.sender[id] = append(r.into[link.To], LinkID(id)), r.vertexOf(link.From, class-1)
		if net.Nodes[link.To].Switch {
			r.ahead[link.From] = append(r.ahead[link.From], step{LinkID(id), vertex(link.To)})
		}
	}
	r.timed = r.ahead
	if len(r.rates) > 1 {
		r.timed = make(graph, len(net.Nodes)*len(r.rates))
		for _, s := range slices.Concat(r.ahead...) {
			for class := range r.rates {
				r.timed[r.sender[s.link]] = append(r.timed[r.sender[s.link]], step{s.link, r.vertexOf(NodeID(s.to), class)})
			}
		}
	}
	return r
}

// rateClasses returns the least rate of each class of links, rising. When a switch that cuts through can send a frame
// on depends on the rate of the next link, so each node then gets a vertex for each class.
func rateClasses(net *Network) []Rate {
	const mostClasses = 16
	if !slices.ContainsFunc(net.Links, func(link Link) bool { return link.CutThrough > 0 }) {
		return []Rate{0}
	}
	rates := make([]Rate, len(net.Links))
	for id, link := range net.Links {
		rates[id] = link.Rate
	}
	slices.Sort(rates)
	rates = slices.Compact(rates)
	return rates[:min(len(rates), mostClasses)]
}

func (r *Router) vertexOf(node NodeID, class int) vertex {
	return vertex(int(node)*len(r.rates) + class)
}

// distances is Dijkstra's algorithm from the vertices first to last. BenchmarkRoutes shows what gonum's would cost.
func distances[T ~int64](g graph, first, last vertex, length func(step) T) []T {
	type entry struct {
		distance T
		at       vertex
	}
	// The frontier is a sorted queue. Links are much alike, so a new entry nearly always goes at its end.
	distance, frontier := slices.Repeat([]T{unreachable}, len(g)), make([]entry, 0, len(g))
	for v := first; v <= last; v++ {
		distance[v], frontier = 0, append(frontier, entry{0, v})
	}
	for len(frontier) > 0 {
		nearest := frontier[0]
		frontier = frontier[1:]
		if nearest.distance > distance[nearest.at] {
			continue
		}
		for _, s := range g[nearest.at] {
			if distance[s.to] <= nearest.distance {
				continue
			}
			if d := nearest.distance + length(s); d < distance[s.to] {
				at := len(frontier)
				for at > 0 && frontier[at-1].distance > d {
					at--
				}
				distance[s.to], frontier = d, slices.Insert(frontier, at, entry{d, s.to})
			}
		}
	}
	return distance
}

// readiness bounds from below when a frame from one talker can start on each link.
type readiness struct {
	*Router
	talker NodeID
	first  time.Duration // of the node that times counts from
	times  []time.Duration
}

func (r readiness) on(link LinkID) time.Duration {
	if r.net.Links[link].From == r.talker {
		return 0
	}
	return r.first + r.times[r.sender[link]]
}

func (r *Router) readiness(talker NodeID, size Bytes) readiness {
	ready, from := readiness{Router: r, talker: talker}, origin{talker, size}
	if steps := r.ahead[talker]; len(steps) == 1 && len(r.rates) == 1 { // the devices of one switch share its search
		ready.first, from.node = r.net.forwardingOnto(steps[0].link, 0, size), NodeID(steps[0].to)
	}
	r.mutex.Lock()
	ready.times = r.fastest[from]
	r.mutex.Unlock()
	if ready.times == nil {
		ready.times = distances(r.timed, r.vertexOf(from.node, 0), r.vertexOf(from.node, len(r.rates)-1), func(s step) time.Duration {
			return r.net.forwardingOnto(s.link, r.rates[int(s.to)%len(r.rates)], size)
		})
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
		return before == talker || slices.ContainsFunc(r.ahead[talker], func(first step) bool { return r.from(first.to)[before] < unreachable })
	})
}

func (r *reach) from(start vertex) []int64 {
	if r.reached[start] == nil {
		oneWay := distances(r.ahead, start, start, func(s step) int64 {
			if _, back := r.links[[2]NodeID{NodeID(s.to), r.net.Links[s.link].From}]; back {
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
	distance := distances(r.ahead, vertex(flow.Talker), vertex(flow.Talker), func(s step) int64 { return cost(s.link) })
	for _, listener := range flow.Listeners {
		nearest := int64(unreachable)
		for _, link := range r.into[listener] {
			nearest = min(nearest, distance[r.net.Links[link].From]+cost(link))
		}
		least = max(least, nearest)
	}
	return least
}

// Stem returns the links with which every route of the flow begins, up to the first node that offers a choice.
func (r *Router) Stem(flow Flow) (stem Route) {
	for node := flow.Talker; !slices.Contains(flow.Listeners, node); node = r.net.Links[stem[len(stem)-1]].To {
		var onward Route
		for _, s := range r.ahead[node] {
			onward = append(onward, s.link)
		}
		for _, listener := range flow.Listeners {
			if at := slices.IndexFunc(r.into[listener], func(link LinkID) bool { return r.net.Links[link].From == node }); at >= 0 && !r.net.Nodes[listener].Switch {
				onward = append(onward, r.into[listener][at])
			}
		}
		onward = slices.DeleteFunc(onward, func(link LinkID) bool {
			to := r.net.Links[link].To
			return to == flow.Talker || r.net.into(stem, to) != FromTalker
		})
		if len(onward) != 1 {
			break
		}
		stem = append(stem, onward[0])
	}
	return stem
}
