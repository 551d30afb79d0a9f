package schedule

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// A hop's Start is when the flow's frame 0 starts on the hop's link. A flow's release is the range of offsets in its
// period at which its talker may send. The flows here are unrolled: where the given plan sends frames off the period in
// a repeating pattern, each frame of the pattern is a flow of its own.

// A journey sums up the way of a flow's frame 0 through the network.
type journey struct {
	sent        time.Duration // when the talker starts to send the frame
	longestWait time.Duration // the longest time that it spends in one queue
	waitsAt     topo.LinkID   // the port of that queue, or NoLink if it never waits
}

// checkFlow checks the rules that concern one flow alone: its route, the times of its hops, its release and its
// deadline. Unless the route is broken, it adds the flow to the arrivals of each port on the way.
func (c *checker) checkFlow(id topo.FlowID) {
	flow := c.net.Flows[id]
	route := c.plan.Route(id)
	feeders, err := c.net.Feeders(flow, route)
	if err != nil {
		c.reportFlow(RouteRule, topo.NoLink, id, "cannot be delivered: %v", err)
		return
	}
	if !mayTake(flow, route) {
		c.reportFlow(RouteRule, topo.NoLink, id, "leaves the route that it is pinned to")
	}

	trip := c.checkHops(id, feeders)
	c.followSmallestFrame(id, feeders)
	c.checkRelease(id, trip.sent)
	trip.sent -= c.sinceFirstFrame(id) // a message's deadline runs from its first bit
	c.checkDeadline(id, trip)
}

// checkHops checks that the talker sends on the grid, and that no switch sends the frame before it has it. feeders
// holds, for each hop, the index of the hop that brings it the frame, or FromTalker.
func (c *checker) checkHops(id topo.FlowID, feeders []int) journey {
	flow := &c.net.Flows[id]
	hops := c.plan.Hops[id]
	trip := journey{sent: maxStart, waitsAt: topo.NoLink} // no hop starts after maxStart
	for i, hop := range hops {
		ready := hop.Start
		if feeders[i] == topo.FromTalker {
			trip.sent = min(trip.sent, hop.Start)
			if c.offGrid(hop.Start) {
				c.reportFlow(GridRule, hop.Link, id, "starts at %v, off the grid of %v", hop.Start, c.net.Grid)
			}
		} else {
			feeder := &hops[feeders[i]]
			ready = feeder.Start + c.net.Forwarding(feeder.Link, hop.Link, flow.Size)
		}

		wait := hop.Start - ready
		if wait < 0 {
			c.reportFlow(ReadyRule, hop.Link, id, "starts at %v but is not ready until %v", hop.Start, ready)
		}
		if wait > trip.longestWait {
			trip.longestWait = wait
			trip.waitsAt = hop.Link
		}

		// A frame that is not ready has been reported, so the port's checks take it to come in time.
		queued := arrival{passage: passage{Hop: hop, id: id, flow: flow}, queuedAt: min(ready, hop.Start)}
		if hop.waitsInQueue() { // it may have come at any time, and only its gate starts it
			queued.queuedAt -= time.Nanosecond
		}
		c.arrivals[hop.Link] = append(c.arrivals[hop.Link], queued)
	}
	return trip
}

// checkRelease checks that the talker sends within the flow's release, if it has one.
func (c *checker) checkRelease(id topo.FlowID, sent time.Duration) {
	release := c.net.Flows[id].Release
	if release == nil {
		return
	}

	period := c.given.Flows[c.originals[id]].Period // an unrolled flow has a longer one
	offset := sent % period
	if offset < release.Earliest || offset > release.Latest {
		c.reportFlow(ReleaseRule, topo.NoLink, id, "starts at %v, outside its release from %v to %v",
			offset, release.Earliest, release.Latest)
	}
}

// checkDeadline checks that each listener has the frame's last bit in time. A violation is laid to the port at which
// the frame waits the longest, if there is one.
func (c *checker) checkDeadline(id topo.FlowID, trip journey) {
	flow := &c.net.Flows[id]
	for _, hop := range c.plan.Hops[id] {
		receiver := c.net.Links[hop.Link].To
		latency := hop.Start + c.net.Delivery(hop.Link, flow.Size) - trip.sent
		if latency <= flow.Deadline || !slices.Contains(flow.Listeners, receiver) {
			continue
		}

		waits := ""
		if trip.longestWait > 0 {
			waits = fmt.Sprintf("waits here for %v, and ", trip.longestWait)
		}
		c.reportFlow(DeadlineRule, trip.waitsAt, id, "%stakes %v to %s, over its deadline of %v",
			waits, latency, c.net.Nodes[receiver].Name, flow.Deadline)
	}
}
