package schedule

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// The router times a single frame. This file keeps those of its routes on which a flow's whole message meets the
// deadline, the period and the jitter.

const (
	// maxRoutesAsked is how many routes are examined for a flow before it is given up. It is arbitrary.
	maxRoutesAsked = 256
	// routesAskedPerWanted is the factor by which more routes are asked for when too few will do.
	routesAskedPerWanted = 4
)

// trains returns a flow on up to limit of the best routes that it can run on, and whether it is certain that there are
// no others.
func (b *builder) trains(id topo.FlowID, limit int) (trains []train, complete bool) {
	flow := &b.net.Flows[id]
	for asked := limit; ; asked *= routesAskedPerWanted {
		routes, all := b.router.Routes(withSize(flow, flow.FrameSize(0)), asked)
		trains = trains[:0]
		for _, route := range routes {
			if t := b.clearance.applyTo(newTrain(b.net, flow, route)); t.canRun() {
				trains = append(trains, t)
			}
		}

		exhausted := all || len(routes) < asked || asked >= maxRoutesAsked
		switch {
		case len(trains) > limit:
			return trains[:limit], false
		case len(trains) == 0 && exhausted:
			return nil, all || b.noRouteCanDo(flow)
		case len(trains) == limit || exhausted || len(trains) > 0 && asked > limit:
			return trains, all
		}
	}
}

// withSize returns a flow as the router is to see it, with frames of some size.
func withSize(flow *topo.Flow, size topo.Bytes) topo.Flow {
	sized := *flow
	sized.Size = size
	return sized
}

// noRouteCanDo reports whether bounds that hold for all routes, however many, rule a flow out.
func (b *builder) noRouteCanDo(flow *topo.Flow) bool {
	if flow.Jitter != nil && b.leastJitter(flow) > *flow.Jitter {
		return true
	}
	if !flow.HasParts() {
		return false
	}
	return b.leastMessageLatency(flow) > flow.Deadline || b.leastMessageTime(flow) > shortestPeriodOf(b.net, flow)
}

// bottleneck returns a link that is no slower than the slowest one of any route of a flow.
func (b *builder) bottleneck(flow *topo.Flow) topo.LinkID {
	var rates []topo.Rate
	for _, link := range b.net.Links {
		if !slices.Contains(rates, link.Rate) {
			rates = append(rates, link.Rate)
		}
	}
	slices.Sort(rates)

	unavoidable := func(rate topo.Rate) bool { // every route has a link of this rate or less
		return b.minCrossings(*flow, func(link topo.LinkID) bool { return b.net.Links[link].Rate <= rate }) > 0
	}
	rate := rates[slices.IndexFunc(rates, unavoidable)]
	return topo.LinkID(slices.IndexFunc(b.net.Links, func(link topo.Link) bool { return link.Rate == rate }))
}

// messageTime returns how long a flow's message occupies a link, back to back.
func messageTime(net *topo.Network, flow *topo.Flow, link topo.LinkID) time.Duration {
	before := flow.FramesPerPeriod() - 1
	return time.Duration(before)*net.Occupancy(link, flow.FrameSize(0)) + net.Occupancy(link, flow.FrameSize(before))
}

// leastMessageTime bounds from below how long a message occupies the slowest link of any route.
func (b *builder) leastMessageTime(flow *topo.Flow) time.Duration {
	return messageTime(b.net, flow, b.bottleneck(flow))
}

// leastMessageLatency bounds a message's latency on any route from below. The talker sends no faster than the slowest
// link passes the frames on, and then the last frame has its way to go.
func (b *builder) leastMessageLatency(flow *topo.Flow) time.Duration {
	before := flow.FramesPerPeriod() - 1
	lastSend := time.Duration(before) * b.net.Occupancy(b.bottleneck(flow), flow.FrameSize(0))
	return lastSend + b.router.Latency(withSize(flow, flow.FrameSize(before)))
}

// leastJitter bounds a flow's jitter on any route from below. Each node has a shorter frame sooner, unless it cuts
// through.
func (b *builder) leastJitter(flow *topo.Flow) time.Duration {
	size := flow.FrameSize(flow.FramesPerPeriod() - 1)
	longest := size + b.net.Preamble
	shortest := smallest(flow, size) + b.net.Preamble
	bySize := b.router.LeastCost(*flow, func(id topo.LinkID) int64 {
		link := &b.net.Links[id]
		gain := link.Rate.Time(longest) - link.Rate.Time(shortest)
		if link.CutThrough > 0 && b.net.Nodes[link.To].Switch {
			gain = min(gain, link.Rate.Time(min(longest, link.CutThrough))-link.Rate.Time(min(shortest, link.CutThrough)))
		}
		return int64(gain)
	})
	return time.Duration(bySize) + roundingJitter(b.net, flow)
}
