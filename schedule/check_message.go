package schedule

import (
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// The rules here span several frames of a flow as the scenario states it. In the plan, each frame until the flow's times
// repeat is a part, and a round is one such repeat. The checker has an unrolled flow for each round of a part with skews.

// checkStatedFlows checks the order, the frequency and the jitter of each flow of the given plan whose route holds.
func (c *checker) checkStatedFlows(given *Plan) {
	var first, end topo.FlowID // the unrolled flows of the stated one
	for _, stated := range c.given.StatedFlows() {
		first = end
		for int(end) < len(c.originals) && c.originals[end] == stated.First {
			end++
		}
		if c.reported[flowViolation{rule: RouteRule, port: topo.NoLink, flow: stated.First}] {
			continue
		}
		if stated.End-stated.First > 1 {
			c.checkOrder(given, stated, first)
		}
		for id := first; id < end && stated.Frequency != (topo.Frequency{}); id++ {
			c.checkFrequency(stated, id)
		}
		if stated.Jitter != nil {
			c.checkJitter(stated, first, end)
		}
	}
}

// checkOrder checks that each of a flow's frames takes the links of the one before, and starts on them after it. id is
// one of its unrolled flows.
func (c *checker) checkOrder(given *Plan, stated topo.StatedFlow, id topo.FlowID) {
	for part := stated.First; part < stated.End; part++ {
		next, roundsLater := part+1, int64(0)
		if next == stated.End {
			next, roundsLater = stated.First, 1
		}
		period := c.given.Flows[part].Period
		patterns := [2]time.Duration{time.Duration(given.PatternLength(part)), time.Duration(given.PatternLength(next))}
		rounds, _ := cyclic.LCM(patterns[0], patterns[1], maxFramesPerCycle)

		for _, hop := range given.Hops[part] {
			at := slices.IndexFunc(given.Hops[next], func(other Hop) bool { return other.Link == hop.Link })
			if at < 0 {
				c.reportFlow(MessageRule, topo.NoLink, id, "sends its frames by different routes")
				return
			}
			for round := range int64(rounds) {
				start := hop.StartOf(round, period)
				nextStart := given.Hops[next][at].StartOf(round+roundsLater, period)
				if nextStart <= start {
					frame := round*int64(stated.End-stated.First) + int64(part-stated.First)
					const format = "is out of order: its frame %d starts at %v, and the next one at %v"
					c.reportFlow(MessageRule, hop.Link, id, format, frame, start, nextStart)
				}
			}
		}
	}
}

// sentAt returns when the talker sends a flow of the given plan in some round.
func (c *checker) sentAt(id topo.FlowID, round int64) time.Duration {
	sent := time.Duration(math.MaxInt64)
	for _, hop := range c.givenHops[id] {
		sent = min(sent, hop.StartOf(round, c.given.Flows[id].Period))
	}
	return sent
}

// position returns in which period of a round an unrolled flow is sent, and which frame of that period's message it is.
func (c *checker) position(id topo.FlowID) (period, frame int) {
	part := c.net.Flows[id].Part
	if part == nil {
		return 0, 0
	}
	frames := part.Whole.FramesPerPeriod()
	return part.Index / frames, part.Index % frames
}

// sinceFirstFrame returns how long after the first frame of its message an unrolled flow is sent.
func (c *checker) sinceFirstFrame(id topo.FlowID) time.Duration {
	_, frame := c.position(id)
	if frame == 0 {
		return 0
	}
	own := c.originals[id] + topo.FlowID(c.net.Flows[id].Part.Index)
	return max(c.sentAt(own, c.rounds[id])-c.sentAt(own-topo.FlowID(frame), c.rounds[id]), 0)
}

// periodBegins returns when the period of an unrolled flow begins, counted from the first period of its stated flow and
// rounded down to a nanosecond.
func (c *checker) periodBegins(stated topo.StatedFlow, id topo.FlowID) time.Duration {
	span, periods := stated.Repeat()
	period, _ := c.position(id)
	return time.Duration(c.rounds[id])*span + span*time.Duration(period)/time.Duration(periods)
}

// checkFrequency checks that an unrolled flow is sent as its period begins, if it is the first frame of that.
func (c *checker) checkFrequency(stated topo.StatedFlow, id topo.FlowID) {
	if _, frame := c.position(id); frame > 0 {
		return
	}
	begins := c.periodBegins(stated, id)
	due := c.sentAt(stated.First, 0) + begins - begins%max(c.net.Grid, time.Nanosecond)
	sent := c.sentAt(stated.First+topo.FlowID(c.net.Flows[id].Part.Index), c.rounds[id])
	if sent != due {
		c.reportFlow(FrequencyRule, topo.NoLink, id, "sends at %v, where %v asks for %v", sent, stated.Frequency, due)
	}
}

// checkJitter checks by how much the last bit of a flow's frame or message varies against the period, at each listener.
// The flow's unrolled flows are those from first up to end.
func (c *checker) checkJitter(stated topo.StatedFlow, first, end topo.FlowID) {
	for _, listener := range stated.Listeners {
		earliest, latest := time.Duration(math.MaxInt64), time.Duration(math.MinInt64)
		for id := first; id < end; id++ {
			if _, frame := c.position(id); frame == stated.FramesPerPeriod()-1 {
				soonest, last := c.deliveries(id, listener)
				earliest = min(earliest, soonest-c.periodBegins(stated, id))
				latest = max(latest, last-c.periodBegins(stated, id))
			}
		}
		if jitter := latest - earliest; jitter > *stated.Jitter {
			c.reportFlow(JitterRule, topo.NoLink, first, "has arrivals at %s that vary by %v, over its jitter of %v",
				c.net.Nodes[listener].Name, jitter, *stated.Jitter)
		}
	}
}

// deliveries returns when a listener has the last bit of an unrolled flow's frame 0, at its smallest and largest size.
func (c *checker) deliveries(id topo.FlowID, listener topo.NodeID) (ofSmallest, ofLargest time.Duration) {
	flow := &c.net.Flows[id]
	at := slices.IndexFunc(c.plan.Hops[id], func(hop Hop) bool { return c.net.Links[hop.Link].To == listener })
	hop := c.plan.Hops[id][at]
	ofLargest = hop.Start + c.net.Delivery(hop.Link, flow.Size)
	if flow.MinSize == 0 {
		return ofLargest, ofLargest
	}
	lead := c.leads[flowOnLink{flow: id, link: hop.Link}]
	return hop.Start - lead + c.net.Delivery(hop.Link, flow.MinSize), ofLargest
}
