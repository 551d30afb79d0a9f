package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// Plan is a network with its schedule. Frames may wait in it, though [Build] makes them only under [Options.Wait].
type Plan struct {
	Network *topo.Network
	// Hops holds the hops of each flow, in any order. They form a tree from the talker to the listeners.
	Hops [][]Hop
	// Gates holds the gate control list of each port, by the link that the port sends on.
	Gates []topo.GateList
	// Recovery, unless nil, is what the plan promises after a frame has gone wrong. See [Options.Recover].
	Recovery *Recovery

	// unreadFields holds the warnings of [Plan.UnreadFields].
	unreadFields []string
}

// Hop is a flow's passage over one link.
type Hop struct {
	Link topo.LinkID
	// Start is when frame number 0 starts on the link. It is not reduced modulo anything.
	Start time.Duration
	// Queue is the traffic class that the frames take at the port that sends on the link.
	Queue topo.Queue
	// Skews, unless empty, is how much later than whole periods after Start the frames 0, 1, … start. The first is 0,
	// and after the last they repeat. The hops of a flow that have skews have equally many.
	Skews []time.Duration
	// Reserved, unless nil, is the window that another tool has given frame 0. The frame may take an earlier one.
	Reserved *Window
	// Hold, unless nil, says that the frames wait for slots, at this hop or at one before it. There are no Skews then.
	Hold *Hold
}

// Window is a time in which a gate is open.
type Window struct{ Opens, Shuts time.Duration }

// StartOf returns when a frame of a flow with this period starts on the link.
func (h *Hop) StartOf(frame int64, period time.Duration) time.Duration {
	start := h.Start + time.Duration(frame)*period
	if len(h.Skews) > 0 {
		start += h.Skews[cyclic.Mod(frame, int64(len(h.Skews)))]
	}
	if h.Hold != nil {
		start += h.Hold.Of(frame, period) - h.Hold.Of(0, period)
	}
	return start
}

// PatternLength returns the number of frames after which a flow's times repeat, which is 1 unless it has skews or is
// held. That of a held flow can be many millions.
func (p *Plan) PatternLength(id topo.FlowID) int64 {
	if hold := holdOf(p.Hops[id]); hold != nil {
		return int64(hold.Cycle / cyclic.GCD(hold.Cycle, p.Network.Flows[id].Period))
	}
	frames := 1
	for _, hop := range p.Hops[id] {
		frames = max(frames, len(hop.Skews))
	}
	return int64(frames)
}

// Cycle returns the longest period, pattern or gate cycle: the time in which every frame and every gate entry has had
// its turn. Of a held flow it counts the cycle of the slots, and not the pattern in which frames take them.
func (p *Plan) Cycle() (cycle time.Duration) {
	for id, flow := range p.Network.Flows {
		if hold := holdOf(p.Hops[id]); hold != nil {
			cycle = max(cycle, flow.Period, hold.Cycle)
			continue
		}
		frames := p.PatternLength(topo.FlowID(id))
		cycle = max(cycle, flow.Period*time.Duration(frames))
	}
	for _, list := range p.Gates {
		cycle = max(cycle, list.Cycle())
	}
	return cycle
}

// Route returns the links of a flow's hops, in their order.
func (p *Plan) Route(id topo.FlowID) topo.Route {
	return routeOf(p.Hops[id])
}

// Routed returns a copy of the plan's network in which each flow is pinned to the route that it has in the plan.
func (p *Plan) Routed() *topo.Network {
	net := *p.Network
	net.Flows = slices.Clone(net.Flows)
	for id := range net.Flows {
		net.Flows[id].Route = p.Route(topo.FlowID(id))
	}
	for _, stated := range net.StatedFlows() {
		if first := &net.Flows[stated.First]; first.Part != nil {
			whole := *stated.Flow
			whole.Route = first.Route
			for id := stated.First; id < stated.End; id++ {
				net.Flows[id].Part = &topo.Part{Whole: &whole, Index: int(id - stated.First)}
			}
		}
	}
	return &net
}

func routeOf(hops []Hop) topo.Route {
	route := make(topo.Route, len(hops))
	for i, hop := range hops {
		route[i] = hop.Link
	}
	return route
}

// firstStart returns when the first of a flow's hops starts, which is when its talker sends frame 0.
func firstStart(hops []Hop) time.Duration {
	first := slices.MinFunc(hops, func(a, b Hop) int { return cmp.Compare(a.Start, b.Start) })
	return first.Start
}

// mayTake reports whether a flow may take a route, which it may unless it is pinned to another.
func mayTake(flow topo.Flow, route topo.Route) bool {
	if len(flow.Route) == 0 {
		return true
	}
	pinned := slices.Sorted(slices.Values(flow.Route))
	taken := slices.Sorted(slices.Values(route))
	return slices.Equal(pinned, taken)
}
