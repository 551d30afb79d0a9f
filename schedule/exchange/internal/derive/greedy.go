package derive

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// The bounds on the effort for one flow. Their values are arbitrary.
const (
	maxRoutes          = 8
	maxOffsetsPerRoute = 64
	// maxFramesChecked bounds how many of a flow's frames in a gate's cycle are checked against that gate.
	maxFramesChecked = 1 << 10
	// maxPostponements bounds how often a start is moved on in the search for one free window.
	maxPostponements = 1 << 12
)

// noWindowCost is the cost of a hop that finds no free window. It outweighs any one wait, which is below a period.
const noWindowCost = 4 * topo.MaxTime

// A candidate is one way for a flow's frame through the free windows of a route.
type candidate struct {
	hops []schedule.Hop
	// offset is when the talker sends.
	offset time.Duration
	// cost is the route's latency without waiting, plus all waits, plus noWindowCost for each hop that has no window.
	cost time.Duration
}

// placeRemainingFlows places each flow that has no hops yet, one at a time and without going back. Flows that are hard
// to fit go first: those with short periods, and among these those with large frames.
func (p *placer) placeRemainingFlows() {
	var remaining []topo.FlowID
	for id, hops := range p.plan.Hops {
		if hops == nil {
			remaining = append(remaining, topo.FlowID(id))
		}
	}
	slices.SortStableFunc(remaining, func(a, b topo.FlowID) int {
		first, second := p.net.Flows[a], p.net.Flows[b]
		return cmp.Or(cmp.Compare(first.Period, second.Period), cmp.Compare(second.Size, first.Size))
	})

	for _, id := range remaining {
		p.place(id, p.bestCandidate(p.net.Flows[id]).hops)
	}
}

// bestCandidate returns the route and the offset with which a flow finds free windows on most of its hops, and waits
// the least for them.
func (p *placer) bestCandidate(flow topo.Flow) candidate {
	allowed := p.net.Offsets(flow)
	flow.Deadline = topo.MaxTime // Slow routes count too. A missed deadline is for the plan's check to report.
	routes, _ := p.router.Routes(flow, maxRoutes)

	best := candidate{cost: never}
	for _, route := range routes {
		offset := allowed.Earliest
		for tries := 0; tries < maxOffsetsPerRoute && offset <= allowed.Latest; tries++ {
			tried := p.followRoute(flow, route, offset, allowed.Latest)
			if tried.cost < best.cost {
				best = tried
			}
			frameEnd := tried.offset + p.net.Transmission(route[0], flow.Size)
			offset = cyclic.Ceil(frameEnd, max(p.net.Grid, 1))
		}
	}
	return best
}

// followRoute sends a frame in the talker's first free window from earliest to latest, and on through the first free
// window of each later hop. At a hop without one, the frame leaves as soon as it is ready.
func (p *placer) followRoute(flow topo.Flow, route topo.Route, earliest, latest time.Duration) candidate {
	feeders, _ := p.net.Feeders(flow, route)
	noWaitStarts, latency := p.net.Timing(flow, route)
	c := candidate{hops: make([]schedule.Hop, len(route)), offset: earliest, cost: latency}

	// In the order of time, each hop of a multicast tree comes after the hop that feeds it.
	for position, i := range ascendingIndexes(noWaitStarts) {
		ready := c.offset
		feeder := feeders[i]
		if feeder != topo.FromTalker {
			ready = c.hops[feeder].Start + noWaitStarts[i] - noWaitStarts[feeder]
		}

		hop, found := p.earliestHop(flow, route[i], ready)
		isFirstHop := position == 0
		switch {
		case !found, isFirstHop && hop.Start > latest:
			hop.Start = ready
			c.cost += noWindowCost
		case isFirstHop:
			c.offset = hop.Start // The talker sends later, so the frame does not wait.
		default:
			c.cost += hop.Start - ready
		}
		c.hops[i] = hop
	}
	return c
}

// ascendingIndexes returns the indexes of some times, from that of the earliest on.
func ascendingIndexes(times []time.Duration) []int {
	indexes := make([]int, len(times))
	for i := range indexes {
		indexes[i] = i
	}
	slices.SortStableFunc(indexes, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	return indexes
}

// earliestHop returns the hop over a link that waits the least, among the queues that the flow may take. If none has a
// free window, the hop has the flow's own queue and no start.
func (p *placer) earliestHop(flow topo.Flow, link topo.LinkID, ready time.Duration) (hop schedule.Hop, found bool) {
	hop = schedule.Hop{Link: link, Queue: p.net.QueueAt(link, flow.Queue)}
	queues := []topo.Queue{hop.Queue}
	if len(p.queueChoices) > 0 {
		queues = p.queueChoices[link]
	}

	for _, queue := range queues {
		start, free := p.firstFreeStart(flow, link, queue, ready)
		if free && (!found || start < hop.Start) {
			hop.Start = start
			hop.Queue = queue
			found = true
		}
	}
	return hop, found
}

// firstFreeStart returns the first start, within a period from ready, at which every frame of a flow finds its gate
// open and the link free. It postpones the start past each obstacle in turn, until a whole pass meets none.
func (p *placer) firstFreeStart(
	flow topo.Flow, link topo.LinkID, queue topo.Queue, ready time.Duration,
) (start time.Duration, found bool) {
	gate := p.gateOf(link, queue)
	transmission := p.net.Transmission(link, flow.Size)
	occupancy := p.net.Occupancy(link, flow.Size)
	// After this many frames, the flow meets the gate's cycle in the same phase again.
	frames := min(gate.Cycle()/cyclic.GCD(gate.Cycle(), flow.Period), maxFramesChecked)

	start = ready
	for passes := 0; start < ready+flow.Period && passes < maxPostponements; passes++ {
		before := start
		for frame := range frames {
			opens, everFits := gate.Earliest(start+frame*flow.Period, transmission)
			if !everFits {
				return 0, false
			}
			start = opens - frame*flow.Period
		}
		for _, booked := range p.bookings[link] {
			start += booked.postponement(start, occupancy, flow.Period)
		}
		if start == before {
			return start, true
		}
	}
	return 0, false
}

// postponement returns 0 if a flow that takes the link at start, for length in each period, never meets the booking.
// Otherwise it returns how much later the flow must start to follow right behind a booked frame.
//
// With g the greatest common divisor of the periods, the two never meet if and only if
// b.length ≤ (start − b.start) mod g ≤ g − length.
func (b booking) postponement(start, length, period time.Duration) time.Duration {
	g := cyclic.GCD(period, b.period)
	distance := cyclic.Mod(start-b.start, g)
	if b.length <= distance && distance <= g-length {
		return 0
	}
	return cyclic.Mod(b.length-distance-1, g) + 1 // From 1 to g, so that the start always moves.
}
