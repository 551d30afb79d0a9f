package derive

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// A booking is a frame's time on a link in each period.
type booking struct{ start, length, period time.Duration }

func (f *fitting) book(booked [][]booking, id topo.FlowID, route topo.Route, starts []time.Duration) {
	flow := f.Network.Flows[id]
	for i, link := range route {
		f.Hops[id] = append(f.Hops[id], schedule.Hop{Link: link, Start: starts[i], Queue: flow.Queue})
		booked[link] = append(booked[link], booking{starts[i], f.Network.Occupancy(link, flow.Size), flow.Period})
	}
}

// placeWaiting gives each flow that has no hops yet the route and the offset with which it finds free windows on most
// of its hops, and waits the least for them. Flows that are hard to fit go first.
func (f *fitting) placeWaiting(booked [][]booking) {
	const mostRoutes, mostOffsets = 8, 64
	net := f.Network
	var left []topo.FlowID
	for id, hops := range f.Hops {
		if hops == nil {
			left = append(left, topo.FlowID(id))
		}
	}
	slices.SortStableFunc(left, func(a, b topo.FlowID) int {
		return cmp.Or(cmp.Compare(net.Flows[a].Period, net.Flows[b].Period), cmp.Compare(net.Flows[b].Size, net.Flows[a].Size))
	})
	for _, id := range left {
		flow, allowed, best := net.Flows[id], net.Offsets(net.Flows[id]), walk{cost: never}
		flow.Deadline = topo.MaxTime // a missed deadline is for the check to report
		routes, _ := f.router.Routes(flow, mostRoutes)
		for _, route := range routes {
			for tries, offset := 0, allowed.Earliest; tries < mostOffsets && offset <= allowed.Latest; tries++ {
				w := f.walk(booked, flow, route, offset, allowed.Latest)
				if w.cost < best.cost {
					best = w
				}
				offset = cyclic.Ceil(slices.Min(w.starts)+net.Transmission(route[0], flow.Size), max(net.Grid, 1))
			}
		}
		f.book(booked, id, best.route, best.starts)
	}
}

// A walk is a frame's way through the free windows of a route.
type walk struct {
	route  topo.Route
	starts []time.Duration
	cost   time.Duration
}

func (f *fitting) walk(booked [][]booking, flow topo.Flow, route topo.Route, offset, latest time.Duration) walk {
	const withoutWindow = 4 * topo.MaxTime
	net, w := f.Network, walk{route: route, starts: make([]time.Duration, len(route))}
	feeders, _ := net.Feeders(flow, route)
	delays, latency := net.Timing(flow, route)
	order := make([]int, len(route))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(delays[a], delays[b]) })
	w.cost = latency
	for _, i := range order {
		ready := offset
		if feeder := feeders[i]; feeder != topo.FromTalker {
			ready = w.starts[feeder] + delays[i] - delays[feeder]
		}
		start, found := f.firstFree(booked[route[i]], flow, route[i], ready)
		switch first := i == order[0]; {
		case !found || first && start > latest:
			start, w.cost = ready, w.cost+withoutWindow
		case first:
			offset = start
		default:
			w.cost += start - ready
		}
		w.starts[i] = start
	}
	return w
}

// firstFree returns the first time, within a period, at which every frame of a flow finds its gate open and the link free.
func (f *fitting) firstFree(booked []booking, flow topo.Flow, link topo.LinkID, ready time.Duration) (time.Duration, bool) {
	const mostFrames, mostPushes = 1 << 10, 1 << 12
	gate, _ := f.gateOf(link, flow.Queue)
	need, length := f.Network.Transmission(link, flow.Size), f.Network.Occupancy(link, flow.Size)
	frames := min(gate.Cycle()/cyclic.GCD(gate.Cycle(), flow.Period), mostFrames)
	for start, pushes := ready, 0; start < ready+flow.Period && pushes < mostPushes; pushes++ {
		before := start
		for frame := range frames {
			opens, ever := gate.Earliest(start+frame*flow.Period, need)
			if start = opens - frame*flow.Period; !ever {
				return 0, false
			}
		}
		for _, other := range booked {
			common := cyclic.GCD(flow.Period, other.period)
			if gap := cyclic.Mod(start-other.start, common); gap < other.length || gap > common-length {
				start += cyclic.Mod(other.length-gap-1, common) + 1
			}
		}
		if start == before {
			return start, true
		}
	}
	return 0, false
}
