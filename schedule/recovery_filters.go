package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A stream gate opens once for each frame of its flow, and lets pass no more bytes than that frame has. It opens when a
// healthy network can first bring the frame. It shuts when such a network must have brought it, or later by the flow's
// grace: a frame that is no later than that finds the link free at each port, and is better delivered than dropped.

// An opening is the time [opens, shuts) in which a stream gate is open, with the bytes that may pass.
type opening struct {
	opens, shuts time.Duration
	bytes        topo.Bytes
}

// addStreamGates gives each flow a max SDU and a stream gate at each switch that forwards it. A filter that the scenario
// has there keeps its meter.
func (p *Plan) addStreamGates(ports []recoveringPort) {
	net := *p.Network
	net.Filters = slices.Clone(net.Filters)
	p.Network = &net

	type place struct {
		node   topo.NodeID
		stream string
	}
	stated := make(map[place]int, len(net.Filters))
	for i, filter := range net.Filters {
		stated[place{node: filter.Node, stream: filter.Stream}] = i
	}
	hopsOf := make([][]*timedHop, len(net.Flows))
	for _, port := range ports {
		for _, hop := range port.flows {
			hopsOf[hop.id] = append(hopsOf[hop.id], hop)
		}
	}

	for _, flow := range net.StatedFlows() {
		var switches []topo.NodeID
		openings := map[topo.NodeID][]opening{}
		for _, hops := range hopsOf[flow.First:flow.End] {
			for node, open := range p.openingsOf(hops, ports) {
				switches = append(switches, node)
				openings[node] = append(openings[node], open)
			}
		}
		slices.Sort(switches)

		for _, node := range slices.Compact(switches) {
			index, exists := stated[place{node: node, stream: flow.Name}]
			if !exists {
				index = len(net.Filters)
				net.Filters = append(net.Filters, topo.StreamFilter{Node: node, Stream: flow.Name})
			}
			net.Filters[index].SetMaxFrame(flow.Size)
			net.Filters[index].Gate = streamGateOf(openings[node], net.Flows[flow.First].Period)
		}
	}
}

// openingsOf returns the opening for frame 0 of a flow or a part at each switch that forwards it.
func (p *Plan) openingsOf(hops []*timedHop, ports []recoveringPort) map[topo.NodeID]opening {
	net := p.Network
	grace := p.graceOf(hops, ports)
	openings := map[topo.NodeID]opening{}
	for _, hop := range hops {
		if hop.feeder == nil {
			continue
		}
		open := opening{opens: hop.earliest - net.Margin, shuts: hop.Start + net.Margin + time.Nanosecond, bytes: hop.size}
		if grace > 0 {
			open.shuts += grace + blockingUpTo(hop.feeder, ports)
		}

		// Where a flow branches, the filter sees the frame when the first of the ports could send it.
		node := net.Links[hop.Link].From
		if other, branches := openings[node]; branches {
			open.opens, open.shuts = min(open.opens, other.opens), min(open.shuts, other.shuts)
		}
		openings[node] = open
	}
	return openings
}

// graceOf returns how late a flow's frame may come to its first switch, and still be out of every other frame's way and
// within its deadline. It is not positive if the frame has no such room.
func (p *Plan) graceOf(hops []*timedHop, ports []recoveringPort) time.Duration {
	id := hops[0].id
	due := firstStart(p.Hops[id]) + p.Network.Flows[id].Deadline
	grace := topo.MaxTime
	for _, hop := range hops {
		if hop.feeder == nil {
			continue
		}
		if ports[hop.Link].obstacle != "" {
			return 0
		}
		delivered := hop.Start + p.Network.Delivery(hop.Link, hop.size)
		grace = min(grace, hop.room-blockingUpTo(hop, ports), due-delivered)
	}
	return grace
}

// blockingUpTo returns how long best effort can hold up a late frame at the switches' ports, up to that of a hop.
func blockingUpTo(hop *timedHop, ports []recoveringPort) (total time.Duration) {
	for ; hop.feeder != nil; hop = hop.feeder {
		total += ports[hop.Link].blocking
	}
	return total
}

// streamGateOf returns the gate that has some openings in each cycle. Its list begins with one, so that none is cut in
// two, with a count of bytes for each half.
func streamGateOf(openings []opening, cycle time.Duration) *topo.StreamGate {
	openings = mergeOpenings(openings, cycle)
	first := openings[0].opens
	gate := &topo.StreamGate{Offset: cyclic.Mod(first, cycle)}
	for i, open := range openings {
		nextOpens := first + cycle
		if i+1 < len(openings) {
			nextOpens = openings[i+1].opens
		}
		length := min(open.shuts, nextOpens) - open.opens
		gate.Entries = append(gate.Entries, topo.StreamGateEntry{Open: true, Duration: length, MaxBytes: open.bytes})
		if open.shuts < nextOpens {
			gate.Entries = append(gate.Entries, topo.StreamGateEntry{Duration: nextOpens - open.shuts})
		}
	}
	return gate
}

// mergeOpenings returns openings in order within one cycle. Those that overlap, as at a crowded port, become one.
func mergeOpenings(openings []opening, cycle time.Duration) (merged []opening) {
	for i := range openings {
		wholeCycles := cyclic.Floor(openings[i].opens, cycle)
		openings[i].opens -= wholeCycles
		openings[i].shuts -= wholeCycles
	}
	slices.SortFunc(openings, func(a, b opening) int { return cmp.Compare(a.opens, b.opens) })

	for _, open := range openings {
		if len(merged) == 0 || merged[len(merged)-1].shuts <= open.opens {
			merged = append(merged, open)
			continue
		}
		last := &merged[len(merged)-1]
		last.shuts = max(last.shuts, open.shuts)
		last.bytes += open.bytes
	}

	last := &merged[len(merged)-1]
	for len(merged) > 1 && last.shuts > merged[0].opens+cycle {
		last.shuts = max(last.shuts, merged[0].shuts+cycle)
		last.bytes += merged[0].bytes
		merged = merged[1:]
	}
	// An opening that is longer than the cycle overlaps itself, and the frames of several cycles may then come in one.
	last.bytes *= topo.Bytes(cyclic.Ceil(last.shuts-last.opens, cycle) / cycle)
	return merged
}
