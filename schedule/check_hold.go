package schedule

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// A held flow's frames wait for slots: see [Hold]. Its check has two halves, and neither writes out its frames. The
// rules here bound the waits by arithmetic. The ports are then checked as always, with a periodic flow in each slot.

// A holdChecker collects the violations of a plan's held and untimed flows.
type holdChecker struct {
	plan       *Plan
	net        *topo.Network
	passages   [][]passage
	background []topo.Gates // by port: the queues that background traffic takes
	violations []Violation
}

func (p *Plan) hasHeldOrUntimed() bool {
	return slices.ContainsFunc(p.Hops, isHeld) || slices.ContainsFunc(p.Network.Flows, isUntimed)
}

func isUntimed(flow topo.Flow) bool { return flow.Untimed }

// checkWithHolds checks the times of a well-formed plan that has held or untimed flows.
func (p *Plan) checkWithHolds(ctx context.Context) ([]Violation, error) {
	c := newHoldChecker(p)
	if !c.checkFlows() {
		return c.violations, nil // without sound hops there are no slots to check at the ports
	}

	reserved := p.reserved()
	atPorts, err := reserved.checkPeriodic(ctx)
	if err != nil {
		return nil, err
	}
	c.violations = append(c.violations, reserved.ofOriginals(atPorts)...)
	for link := range topo.LinkID(len(c.passages)) {
		c.checkQueues(link)
	}
	return c.violations, nil
}

func newHoldChecker(p *Plan) *holdChecker {
	return &holdChecker{plan: p, net: p.Network, passages: p.passages(), background: backgroundQueues(p.Network)}
}

// ofOriginals lays violations by reservations to the flows that these stand for, once for each rule and port.
func (r reservedPlan) ofOriginals(violations []Violation) (found []Violation) {
	seen := map[string]bool{}
	for _, v := range violations {
		v.Flows = slices.Clone(v.Flows)
		for i, id := range v.Flows {
			v.Flows[i] = r.originals[id]
		}
		v.Flows = slices.Compact(v.Flows)

		key := fmt.Sprint(v.Rule, v.Port, v.Flows)
		if len(v.Flows) == 0 || !seen[key] {
			seen[key] = true
			found = append(found, v)
		}
	}
	return found
}

// report adds a violation by a flow. The format goes on from the words "flow NAME".
func (c *holdChecker) report(rule Rule, port topo.LinkID, flow topo.StatedFlow, format string, args ...any) {
	message := "flow " + flow.Name + " " + fmt.Sprintf(format, args...)
	if port != topo.NoLink {
		message = "port " + c.net.PortName(port) + ": " + message
	}
	violation := Violation{Rule: rule, Flows: []topo.FlowID{flow.First}, Port: port, Message: message}
	c.violations = append(c.violations, violation)
}

// checkFlows checks all that does not depend on gate lists. It reports whether the hops of all held flows are sound.
func (c *holdChecker) checkFlows() bool {
	allSound := true
	for _, stated := range c.net.StatedFlows() {
		if !isHeld(c.plan.Hops[stated.First]) {
			if stated.Untimed {
				c.report(HoldRule, topo.NoLink, stated, "is untimed, but has no queue in which to wait for a slot")
			}
			continue
		}
		flow, isSound := c.checkHops(stated)
		switch {
		case !isSound:
			allSound = false
		case stated.Untimed:
			c.checkUntimed(flow)
		default:
			c.checkTimed(flow)
		}
	}
	return allSound
}

// A heldFlow is a stated flow whose hops are sound.
type heldFlow struct {
	topo.StatedFlow
	route topo.Route
	hold  *Hold       // that of its first part
	port  topo.LinkID // where it waits
	// gain is how much sooner its smallest frame comes to that port than its largest.
	gain time.Duration
}

// checkHops checks a held flow's route, and that each part's frame 0 leaves in its slot and waits nowhere else.
func (c *holdChecker) checkHops(stated topo.StatedFlow) (heldFlow, bool) {
	flow := heldFlow{StatedFlow: stated, route: c.plan.Route(stated.First), hold: holdOf(c.plan.Hops[stated.First])}
	feeders, err := c.net.Feeders(*stated.Flow, flow.route)
	if err != nil {
		c.report(RouteRule, topo.NoLink, stated, "cannot be delivered: %v", err)
		return flow, false
	}
	if !mayTake(*stated.Flow, flow.route) {
		c.report(RouteRule, topo.NoLink, stated, "leaves the route that it is pinned to")
	}
	if len(uplinksOf(c.plan.Hops[stated.First])) > 1 {
		c.report(HoldRule, topo.NoLink, stated, "waits at more than one switch")
		return flow, false
	}

	for id := stated.First; id < stated.End; id++ {
		hops, size := c.plan.Hops[id], c.net.Flows[id].Size
		for i, hop := range hops {
			if hop.Hold == nil {
				continue
			}
			due := hop.Hold.firstDeparture()
			if feeders[i] == topo.FromTalker {
				flow.port = hop.Link
			} else if feeder := hops[feeders[i]]; feeder.Hold != nil {
				due = feeder.Start + c.net.Forwarding(feeder.Link, hop.Link, size)
			} else if !c.checkArrival(&flow, feeder, hop, size) {
				return flow, false
			}
			if hop.Start != due {
				c.report(HoldRule, hop.Link, stated, "starts at %v, where its slot has it start at %v", hop.Start, due)
				return flow, false
			}
		}
	}
	return flow, true
}

// checkArrival checks that a frame of some size is ready at the switch when its hold says, and notes that it waits
// there.
func (c *holdChecker) checkArrival(flow *heldFlow, uplink, waiting Hop, size topo.Bytes) bool {
	forwarding := c.net.Forwarding(uplink.Link, waiting.Link, size)
	flow.port = waiting.Link
	flow.gain = max(flow.gain, forwarding-c.net.Forwarding(uplink.Link, waiting.Link, smallest(flow.Flow, size)))

	ready := uplink.Start + forwarding
	if ready > waiting.Hold.Ready || ready < waiting.Hold.Ready && !flow.Untimed {
		c.report(ReadyRule, waiting.Link, flow.StatedFlow, "is ready at %v, and not at %v", ready, waiting.Hold.Ready)
		return false
	}
	return true
}

// latencies returns the time from a frame's first bit out to its last bit in at a listener, if it never waits: for the
// least size that it can have, and for its own.
func (c *holdChecker) latencies(flow heldFlow, size topo.Bytes, listener topo.NodeID) (least, most time.Duration) {
	sized := *flow.Flow
	sized.Listeners = []topo.NodeID{listener}
	sized.Size = size
	_, most = c.net.Timing(sized, flow.route)
	sized.Size = smallest(flow.Flow, size)
	_, least = c.net.Timing(sized, flow.route)
	return least, most
}

// lingering returns for how long after a slot the flow's next frame must not be ready, lest it take the same slot.
func (c *holdChecker) lingering(flow heldFlow) time.Duration {
	if !flow.hold.Queued {
		return 0
	}
	return flow.gain + flow.hold.Spread + c.net.Transmission(flow.port, flow.FrameSize(0))
}

// A timedFrame is one part of a flow whose talker keeps time.
type timedFrame struct {
	begins            time.Duration // when the talker sends it, or begins to hold it
	ready             time.Duration // when it is ready at the port where it waits
	shortest, longest time.Duration // its waits
}

// checkTimed checks a held flow whose frames are ready at known times.
func (c *holdChecker) checkTimed(flow heldFlow) {
	var frames []timedFrame
	for id := flow.First; id < flow.End; id++ {
		hold := holdOf(c.plan.Hops[id])
		frame := timedFrame{begins: firstReady(c.plan.Hops[id]), ready: hold.Ready}
		step := hold.readyStep(&c.net.Flows[id])
		frame.shortest, frame.longest = hold.waitRange(step)
		if alwaysAlike := step == hold.Cycle && len(hold.Slots) == 1; hold.Queued && !alwaysAlike {
			frame.shortest = 0 // it may come while the gate is open
		}
		frames = append(frames, frame)
	}

	c.checkOneFrameToASlot(flow, frames)
	c.checkBeginnings(flow, frames)
	for _, listener := range flow.Listeners {
		c.checkDeliveries(flow, frames, listener)
	}
}

// checkOneFrameToASlot checks that each frame has left before the next is ready.
func (c *holdChecker) checkOneFrameToASlot(flow heldFlow, frames []timedFrame) {
	span, _ := flow.Repeat()
	for i, frame := range frames {
		nextReady := frames[0].ready + span
		if i+1 < len(frames) {
			nextReady = frames[i+1].ready
		}
		if apart := nextReady - frame.ready; frame.longest+c.lingering(flow) >= apart {
			const format = "waits for up to %v, so that its next frame, which is ready after %v, may want the same slot"
			c.report(HoldRule, flow.port, flow.StatedFlow, format, frame.longest, apart)
			return
		}
	}
}

// checkBeginnings checks the release and the frequency of a flow that waits at its talker. Those of one that waits at a
// switch are checked with its reservation of the link there.
func (c *holdChecker) checkBeginnings(flow heldFlow, frames []timedFrame) {
	if c.net.Links[flow.port].From != flow.Talker {
		return
	}
	first := frames[0]
	offset := first.begins % flow.Period
	if r := flow.Release; r != nil && (offset+first.shortest < r.Earliest || offset+first.longest > r.Latest) {
		c.report(ReleaseRule, topo.NoLink, flow.StatedFlow, "starts from %v to %v, outside its release from %v to %v",
			offset+first.shortest, offset+first.longest, r.Earliest, r.Latest)
	}

	for i := 0; i < len(frames); i += flow.FramesPerPeriod() {
		due := first.begins + c.net.PeriodStart(flow.Flow, i/flow.FramesPerPeriod())
		if frames[i].begins != due {
			const format = "is ready at %v, where %v asks for %v"
			c.report(FrequencyRule, topo.NoLink, flow.StatedFlow, format, frames[i].begins, flow.Frequency, due)
			return
		}
	}
}

// checkDeliveries checks the deadline and the jitter of a timed flow at one listener, with the waits counted in.
func (c *holdChecker) checkDeliveries(flow heldFlow, frames []timedFrame, listener topo.NodeID) {
	span, periods := flow.Repeat()
	perMessage := flow.FramesPerPeriod()
	fastest, slowest := c.latencies(flow, flow.FrameSize(perMessage-1), listener)

	var latency time.Duration
	var arrivals []time.Duration // the extremes for each period's last bit, counted from when that period begins
	for period := range periods {
		first, last := frames[period*perMessage], frames[(period+1)*perMessage-1]
		latency = max(latency, last.begins-first.begins+last.longest+slowest)
		sinceBeginning := last.begins - span*time.Duration(period)/time.Duration(periods)
		arrivals = append(arrivals, sinceBeginning+last.shortest+fastest, sinceBeginning+last.longest+slowest)
	}
	c.checkBounds(flow, listener, latency, slices.Max(arrivals)-slices.Min(arrivals))
}

func (c *holdChecker) checkBounds(flow heldFlow, listener topo.NodeID, latency, jitter time.Duration) {
	name := c.net.Nodes[listener].Name
	if latency > flow.Deadline {
		const format = "waits here, and takes up to %v to %s, over its deadline of %v"
		c.report(DeadlineRule, flow.port, flow.StatedFlow, format, latency, name, flow.Deadline)
	}
	if flow.Jitter != nil && jitter > *flow.Jitter {
		const format = "waits here, and has arrivals at %s that vary by %v, over its jitter of %v"
		c.report(JitterRule, flow.port, flow.StatedFlow, format, name, jitter, *flow.Jitter)
	}
}
