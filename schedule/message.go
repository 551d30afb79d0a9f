package schedule

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// This file times a flow's frames on one route, where none of them waits. A flow without a message counts as one whose
// message has a single frame.

// A transit is the way of one frame along a route, in times from its first bit out.
type transit struct {
	size topo.Bytes
	// starts holds, by link of the route, when the frame starts there, and earliest when it does at its smallest size.
	starts, earliest []time.Duration
	latency          time.Duration // to the farthest listener
}

// transitOf returns the transit of a flow's frame of some size.
func transitOf(net *topo.Network, flow topo.Flow, route topo.Route, size topo.Bytes) transit {
	flow.Size = size
	starts, latency := net.Timing(flow, route)
	frame := transit{size: size, starts: starts, earliest: starts, latency: latency}
	if flow.Size = smallest(&flow, size); flow.Size < size {
		frame.earliest, _ = net.Timing(flow, route)
	}
	return frame
}

// smallest returns the least size that a flow's frame of some size may shrink to.
func smallest(flow *topo.Flow, size topo.Bytes) topo.Bytes {
	if flow.MinSize == 0 {
		return size
	}
	return min(flow.MinSize, size)
}

// A train is a flow's message on one route. All of its frames but the last have the same size.
type train struct {
	net        *topo.Network
	flow       *topo.Flow
	route      topo.Route
	frames     int
	full, last transit
	clearances []clearance // by link of the route; nil unless the plan is to recover
}

func newTrain(net *topo.Network, flow *topo.Flow, route topo.Route) train {
	t := train{net: net, flow: flow, route: route, frames: flow.FramesPerPeriod()}
	t.full = transitOf(net, *flow, route, flow.FrameSize(0))
	t.last = t.full
	if size := flow.FrameSize(t.frames - 1); size != t.full.size {
		t.last = transitOf(net, *flow, route, size)
	}
	return t
}

// isLast reports whether one of the flow's frames, counted from the first of any message, ends a message.
func (t *train) isLast(frame int) bool { return frame%t.frames == t.frames-1 }

func (t *train) transit(frame int) *transit {
	if t.isLast(frame) {
		return &t.last
	}
	return &t.full
}

// headway returns the least time on the grid between the sending of two frames such that the second finds every link
// free. The slowest link sets it, and a shorter frame needs more, since it gains on the one ahead at each switch.
func (t *train) headway(ahead, behind *transit) (least time.Duration) {
	for i, link := range t.route {
		free := ahead.starts[i] + t.net.Occupancy(link, ahead.size)
		if t.clearances != nil {
			free = max(free, ahead.starts[i]+t.clearances[i].headway)
		}
		least = max(least, free-behind.earliest[i])
	}
	return cyclic.Ceil(least, tickOf(t.net))
}

// tickOf returns a network's grid, which is one nanosecond if it has none.
func tickOf(net *topo.Network) time.Duration { return max(net.Grid, time.Nanosecond) }

// earliestLastSend returns when the last frame is sent if all go back to back.
func (t *train) earliestLastSend() time.Duration {
	if t.frames == 1 {
		return 0
	}
	return time.Duration(t.frames-2)*t.headway(&t.full, &t.full) + t.headway(&t.full, &t.last)
}

// latestLastSend returns by when the last frame must be sent, to meet the deadline and to keep ahead of the next message.
func (t *train) latestLastSend() time.Duration {
	latest := t.flow.Deadline - t.last.latency
	if t.flow.HasParts() { // otherwise the solver sees whether the one window outlasts the period
		latest = min(latest, shortestPeriodOf(t.net, t.flow)-t.headway(&t.last, &t.full))
	}
	return latest
}

// shortestPeriodOf returns a flow's period, rounded down to the grid if it has a frequency.
func shortestPeriodOf(net *topo.Network, flow *topo.Flow) time.Duration {
	return net.PeriodStart(flow, 1)
}

// jitter returns by how much the arrival of a message's last bit varies against the period, at the listener where that
// is the most.
func (t *train) jitter() time.Duration {
	var bySize time.Duration
	for i, link := range t.route {
		if slices.Contains(t.flow.Listeners, t.net.Links[link].To) {
			latest := t.last.starts[i] + t.net.Delivery(link, t.last.size)
			earliest := t.last.earliest[i] + t.net.Delivery(link, smallest(t.flow, t.last.size))
			bySize = max(bySize, latest-earliest)
		}
	}
	return bySize + roundingJitter(t.net, t.flow)
}

// roundingJitter returns by how much the grid brings a flow's periods forward at most, in whole nanoseconds.
func roundingJitter(net *topo.Network, flow *topo.Flow) (most time.Duration) {
	span, periods := flow.Repeat()
	for period := range periods {
		exact := span * time.Duration(period) / time.Duration(periods)
		most = max(most, exact-net.PeriodStart(flow, period))
	}
	return most
}

// missesJitter reports whether the flow bounds its jitter, and the route gives it more.
func (t *train) missesJitter() bool {
	return t.flow.Jitter != nil && t.jitter() > *t.flow.Jitter
}

// canRun reports whether the route would do in an empty network. No spacing is faster than back to back.
func (t *train) canRun() bool {
	return t.earliestLastSend() <= t.latestLastSend() && !t.missesJitter()
}

// A layout says when a talker sends each of a flow's frames until its times repeat, counted from the first.
type layout []time.Duration

// windows returns the uses of the route's links by the frames of a layout, link by link. One clock times these frames,
// so their windows may overlap, and then become one.
func (t *train) windows(sends layout) solver.Option {
	span, _ := t.flow.Repeat()
	option := make(solver.Option, 0, len(t.route))
	for i, link := range t.route {
		first := len(option)
		for frame, sent := range sends {
			opens, shuts := t.window(t.transit(frame), i, sent)
			if frame > 0 && t.joins(option[len(option)-1], opens) {
				opens = option[len(option)-1].Shift
				option = option[:len(option)-1]
			}
			option = append(option, solver.Use{Resource: solver.Resource(link), Shift: opens, Length: shuts - opens})
		}
		if t.flow.HasParts() { // the last window may reach into the first of the next round
			last := &option[len(option)-1]
			last.Length = min(last.Length, option[first].Shift+span-last.Shift)
		}
	}
	return option
}

// joins reports whether a window that opens at some time becomes one with the window before it.
func (t *train) joins(before solver.Use, opens time.Duration) bool {
	shuts := before.Shift + before.Length
	return opens < shuts || opens == shuts && !t.net.NoWrap // a cycle may end between two that touch
}

// window returns the window of a frame, at any of its sizes, on the route's link with some index.
func (t *train) window(frame *transit, i int, sent time.Duration) (opens, shuts time.Duration) {
	opens, shuts = t.net.FrameWindow(t.route[i], frame.size, sent+frame.starts[i])
	if frame.earliest[i] < frame.starts[i] {
		opens, _ = t.net.FrameWindow(t.route[i], frame.size, sent+frame.earliest[i])
	}
	if t.clearances != nil {
		opens -= t.clearances[i].beforeWindow
	}
	return opens, shuts
}

// hops returns the hops of each frame of a layout that begins at offset.
func (t *train) hops(sends layout, offset time.Duration) [][]Hop {
	parts := make([][]Hop, len(sends))
	for frame, sent := range sends {
		starts := t.transit(frame).starts
		parts[frame] = make([]Hop, len(t.route))
		for i, link := range t.route {
			queue := t.net.QueueAt(link, t.flow.Queue)
			parts[frame][i] = Hop{Link: link, Start: offset + sent + starts[i], Queue: queue}
		}
	}
	return parts
}
