package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// This file has the lower bounds that rest on what the solver does not know: the shape of the network. They hold for
// all routes and all spacings of a message, however many there are.

// A bounder works out the bounds on times.
type bounder struct {
	*builder
	incoming [][]topo.LinkID // by node
}

func newBounder(b *builder) *bounder {
	incoming := make([][]topo.LinkID, len(b.net.Nodes))
	for id, link := range b.net.Links {
		incoming[link.To] = append(incoming[link.To], topo.LinkID(id))
	}
	return &bounder{builder: b, incoming: incoming}
}

// latencyBound bounds a flow's latency from below.
func (b *bounder) latencyBound(id topo.FlowID) time.Duration {
	flow := &b.net.Flows[id]
	if kept := b.keptHops[id]; kept != nil {
		return messageLatency(b.net, flow, kept)
	}
	frames := flow.FramesPerPeriod()
	if frames == 1 {
		return b.router.Latency(withSize(flow, flow.FrameSize(0)))
	}

	const routesToList = 16 // arbitrary
	trains, complete := b.trains(id, routesToList)
	if !complete {
		return b.leastMessageLatency(flow)
	}
	least := topo.MaxTime
	for _, t := range trains { // no spacing is faster than back to back
		least = min(least, t.earliestLastSend()+t.last.latency)
	}
	return least
}

// leastMessageLatency bounds the latency of a message of several frames without listing its routes. The frames before
// the last follow one another over the link into a listener, and the last arrives after them.
func (b *bounder) leastMessageLatency(flow *topo.Flow) (least time.Duration) {
	frames := flow.FramesPerPeriod()
	full, last := flow.FrameSize(0), flow.FrameSize(frames-1)
	for _, listener := range flow.Listeners {
		afterFirst := topo.MaxTime // from the arrival of the first frame to that of the last
		for _, link := range b.incoming[listener] {
			lastStarts := time.Duration(frames-1) * b.net.Occupancy(link, full)
			afterFirst = min(afterFirst, lastStarts+b.net.Transmission(link, last)-b.net.Transmission(link, full))
		}
		least = max(least, b.leastFirstArrival(flow, listener)+afterFirst)
	}
	return least
}

// leastFirstArrival bounds how long after it is sent a flow's first frame arrives at one of its listeners.
func (b *bounder) leastFirstArrival(flow *topo.Flow, listener topo.NodeID) time.Duration {
	first := withSize(flow, flow.FrameSize(0))
	first.Listeners = []topo.NodeID{listener}
	return b.router.Latency(first)
}

// leastMakespan bounds the makespan of the flows that have placements. All that a listener with a single link receives
// must pass that link, one window after the other, and none before it can have got there.
func (b *bounder) leastMakespan(placements []solver.Placement) (least time.Duration) {
	// A delivery's times are shifted, so that it ends as the last bit arrives.
	type delivery struct{ earliest, length time.Duration }
	deliveries := make([][]delivery, len(b.net.Nodes))
	for id, placement := range placements {
		flow := &b.net.Flows[id]
		sent := b.net.Offsets(*flow).Earliest
		if kept := b.keptHops[id]; kept != nil {
			sent = offsetOf(flow, kept)
		}
		for _, listener := range flow.Listeners {
			links := b.incoming[listener]
			if placement.Option == nil || len(links) != 1 {
				continue
			}
			length := 2 * b.net.Margin
			arrival := sent + b.leastFirstArrival(flow, listener)
			earliest := arrival - length - b.net.Occupancy(links[0], flow.FrameSize(0))
			for frame := range flow.FramesPerPeriod() {
				length += b.net.Occupancy(links[0], flow.FrameSize(frame))
			}
			deliveries[listener] = append(deliveries[listener], delivery{earliest: earliest, length: length})
		}
	}

	for _, queue := range deliveries {
		slices.SortFunc(queue, func(x, y delivery) int { return cmp.Compare(x.earliest, y.earliest) })
		end := -topo.MaxTime
		for _, each := range queue {
			end = max(end, each.earliest) + each.length
		}
		least = max(least, end)
	}
	return least
}

// leastEntries bounds the longest gate list, and the sum of all, for any schedule of a plan's flows. It counts only
// ports whose flows no routing can change.
func leastEntries(plan *Plan) solver.Score {
	net := plan.Network
	neighbours := make([][]topo.LinkID, len(net.Nodes)) // by node: the links from and to it
	for id, link := range net.Links {
		neighbours[link.From] = append(neighbours[link.From], topo.LinkID(id))
		neighbours[link.To] = append(neighbours[link.To], topo.LinkID(id))
	}

	bound := solver.Score{Value: 1}
	for id, passages := range plan.passages() {
		port := topo.LinkID(id)
		if len(passages) == 0 || !isBridge(net, neighbours, port) {
			continue
		}
		entries := int64(1)
		if !hasLimits(net, port) {
			entries = leastEntriesOf(net, passages, plan.Gates[port].Cycle())
		}
		bound.Value = max(bound.Value, entries)
		bound.Tiebreak += entries
	}
	bound.Tiebreak = max(bound.Tiebreak, bound.Value)
	return bound
}

// isBridge reports whether a link is the only way from its one end to the other, even against the links' directions.
func isBridge(net *topo.Network, neighbours [][]topo.LinkID, bridge topo.LinkID) bool {
	from, to := net.Links[bridge].From, net.Links[bridge].To
	start, goal := from, to
	if len(neighbours[to]) < len(neighbours[from]) { // most bridges end at a device, from which the search is short
		start, goal = to, from
	}

	reached := map[topo.NodeID]bool{start: true}
	for queue := []topo.NodeID{start}; len(queue) > 0 && !reached[goal]; queue = queue[1:] {
		for _, id := range neighbours[queue[0]] {
			link := &net.Links[id]
			if id == bridge || link.From == to && link.To == from {
				continue
			}
			for _, end := range [...]topo.NodeID{link.From, link.To} {
				if !reached[end] {
					reached[end] = true
					queue = append(queue, end)
				}
			}
		}
	}
	return !reached[goal]
}

// leastEntriesOf bounds the list of a port without limits: it has an entry for each run of windows of one queue, and one
// for each gap between windows.
func leastEntriesOf(net *topo.Network, passages []passage, cycle time.Duration) int64 {
	var byQueue [topo.Queues][]passage
	for _, p := range passages {
		byQueue[p.Queue] = append(byQueue[p.Queue], p)
	}
	entries := leastBreaks(net, passages, cycle)
	for _, ofQueue := range byQueue {
		if len(ofQueue) > 0 {
			entries += max(leastBreaks(net, ofQueue, cycle), 1)
		}
	}
	return entries
}

// leastBreaks bounds how often in a cycle a run of the passages' windows ends. One ends between any two windows of the
// most frequent passage, unless the others fill that time.
func leastBreaks(net *topo.Network, passages []passage, cycle time.Duration) int64 {
	longestWindow := func(p passage) time.Duration {
		opens, shuts := net.Window(p.Link, p.flow.Size, p.Start)
		return shuts - opens + net.Grid // on another route it may be rounded differently
	}
	var busy time.Duration
	for _, p := range passages {
		if p.flow.MinSize != 0 { // its window grows with its route
			return 0
		}
		busy += longestWindow(p) * (cycle / p.flow.Period)
	}

	frequent := slices.MinFunc(passages, func(x, y passage) int { return cmp.Compare(x.flow.Period, y.flow.Period) })
	repeats := cycle / frequent.flow.Period
	between := frequent.flow.Period - longestWindow(frequent)
	if between <= 0 {
		return 0
	}
	filled := (busy - repeats*longestWindow(frequent)) / between
	return int64(max(repeats-filled, 0))
}
