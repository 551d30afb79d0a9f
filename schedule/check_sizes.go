package schedule

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// A hop's Start is that of a flow's largest frame. If the flow has a MinSize, a smaller frame is ready sooner at each
// switch. Where the largest does not wait, the smaller must not either. Where the largest waits, both start at Start.

// A flowOnLink identifies a hop of an unrolled flow.
type flowOnLink struct {
	flow topo.FlowID
	link topo.LinkID
}

// leadOf returns how long before a passage's Start the flow's smallest frame starts.
func (c *checker) leadOf(p passage) time.Duration {
	if p.flow.MinSize == 0 {
		return 0
	}
	return c.leads[flowOnLink{flow: p.id, link: p.Link}]
}

// followSmallestFrame records when a flow's smallest frame joins the queue and starts on each hop. The flow must be the
// latest among the arrivals of its ports.
func (c *checker) followSmallestFrame(id topo.FlowID, feeders []int) {
	flow := &c.net.Flows[id]
	if flow.MinSize == 0 {
		return
	}

	hops := c.plan.Hops[id]
	var follow func(feeder int, feederStart time.Duration)
	follow = func(feeder int, feederStart time.Duration) {
		for i, hop := range hops {
			if feeders[i] != feeder {
				continue
			}
			a := &c.arrivals[hop.Link][len(c.arrivals[hop.Link])-1]
			a.smallestQueuedAt = a.queuedAt
			if feeder != topo.FromTalker {
				ready := feederStart + c.net.Forwarding(hops[feeder].Link, hop.Link, flow.MinSize)
				a.smallestQueuedAt = min(ready, a.queuedAt)
			}

			start := a.smallestQueuedAt
			if largestWaits := a.queuedAt < hop.Start; largestWaits {
				start = hop.Start
			}
			c.leads[flowOnLink{flow: id, link: hop.Link}] = hop.Start - start
			follow(i, start)
		}
	}
	follow(topo.FromTalker, 0)
}

// replaySmallestFrames replays a port with every frame at its smallest. Such a frame comes sooner, and fits into shorter
// windows, so one that is meant to wait may slip out early.
func (c *checker) replaySmallestFrames(link topo.LinkID, gates gateClock, cycle time.Duration) {
	varies := func(a arrival) bool { return a.flow.MinSize != 0 }
	if !slices.ContainsFunc(c.arrivals[link], varies) {
		return
	}

	arrivals := slices.Clone(c.arrivals[link])
	for i := range arrivals {
		if a := &arrivals[i]; varies(*a) {
			shrunk := *a.flow
			shrunk.Size = shrunk.MinSize
			a.Start -= c.leadOf(a.passage)
			a.queuedAt = a.smallestQueuedAt
			a.flow = &shrunk
		}
	}
	if stray, found := replay(c.net, arrivals, gates, cycle); found {
		const format = "is planned to start at %v but would start at %v, if frames have their min_size"
		c.reportFlow(ReplayRule, link, stray.id, format, stray.planned, stray.sent)
	}
}
