package schedule

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A declared processing time is the most that a switch takes. Where no gate holds a frame back, all that the switches
// and cables before a port can save adds up to the frame's gain there. No frame starts later than planned as long as each
// comes after the one before it has started. The clearance in front of each window sees to that.

// maxCableSaving is how much shorter than declared a healthy cable may be: about 100 m of it.
const maxCableSaving = 500 * time.Nanosecond

// gainsOn returns the gain of a frame on each link of a route.
func gainsOn(net *topo.Network, route topo.Route) []time.Duration {
	feeders := make([]int, len(route))
	for i := range route {
		feeders[i] = feederOn(net, route, i)
	}
	gains := make([]time.Duration, len(route))
	for i := range route {
		for in := feeders[i]; in >= 0; in = feeders[in] {
			link := &net.Links[route[in]]
			gains[i] += link.Processing + min(link.Propagation, maxCableSaving)
		}
	}
	return gains
}

// feederOn returns the place in a route of the link that brings the frames to another, or -1 at the talker.
func feederOn(net *topo.Network, route topo.Route, place int) int {
	sender := net.Links[route[place]].From
	return slices.IndexFunc(route, func(link topo.LinkID) bool { return net.Links[link].To == sender })
}

// A clearanceRule tells how much time to keep clear in front of each window.
type clearanceRule struct {
	net *topo.Network
	// smallest is the least size for which any window is made.
	smallest topo.Bytes
}

func newClearanceRule(net *topo.Network) *clearanceRule {
	r := &clearanceRule{net: net, smallest: net.Flows[0].Size}
	for i := range net.Flows {
		flow := &net.Flows[i]
		r.smallest = min(r.smallest, flow.FrameSize(flow.FramesPerPeriod()-1))
	}
	return r
}

// before returns the time to keep clear in front of a frame with some gain. The frame before has started at least its
// own length before the window opens, so that much of the gain needs none.
func (r *clearanceRule) before(link topo.LinkID, gain time.Duration) time.Duration {
	needed := gain + time.Nanosecond - r.net.Occupancy(link, r.smallest)
	return cyclic.Ceil(max(needed, 0), tickOf(r.net))
}

// A clearance is what a flow's frames need on one link of its route.
type clearance struct {
	// beforeWindow is kept clear of other flows.
	beforeWindow time.Duration
	// headway is the least time between the starts of two of its own frames, by which a stream gate can tell them apart.
	headway time.Duration
}

// applyTo returns a train, which is a flow's message on one route, with its clearances. A nil rule gives it none.
func (r *clearanceRule) applyTo(t train) train {
	if r == nil {
		return t
	}
	t.clearances = make([]clearance, len(t.route))
	for i, gain := range gainsOn(r.net, t.route) {
		t.clearances[i] = clearance{beforeWindow: r.before(t.route[i], gain), headway: gain + 2*r.net.Margin + time.Nanosecond}
	}
	return t
}
