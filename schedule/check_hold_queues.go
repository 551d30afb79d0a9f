package schedule

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// These rules are for flows that wait in a queue. A passage is one flow's hop over a port's link, and an uplink is the
// link from a talker to the switch at which its flow waits.

// checkUntimed checks a held flow whose message may come at any time, with its frames back to back.
func (c *holdChecker) checkUntimed(flow heldFlow) {
	if !flow.hold.Queued {
		c.report(HoldRule, flow.port, flow.StatedFlow, "is untimed, so its talker cannot hold it until a slot")
		return
	}
	frames := flow.FramesPerPeriod()
	_, longest := flow.hold.waitRange(time.Nanosecond)
	wait := c.checkUplink(flow) + time.Duration(frames)*(longest+time.Nanosecond) - time.Nanosecond
	if wait+c.lingering(flow) >= flow.Period {
		const format = "waits for up to %v, so that frames of its next period may want the same slots"
		c.report(HoldRule, flow.port, flow.StatedFlow, format, wait)
	}

	largest := flow.FrameSize(0)
	for _, hop := range c.plan.Hops[flow.First] {
		open := c.net.Transmission(hop.Link, largest) + flow.hold.Spread
		forTwo := c.net.Occupancy(hop.Link, smallest(flow.Flow, largest)) + c.net.Transmission(hop.Link, leastSize(flow.Flow))
		if frames > 1 && hop.waitsHere() && forTwo <= open {
			c.report(HoldRule, hop.Link, flow.StatedFlow, "may send two frames in one slot, which is open for %v", open)
		}
	}

	for _, listener := range flow.Listeners {
		_, slowest := c.latencies(flow, largest, listener)
		fastest, _ := c.latencies(flow, leastSize(flow.Flow), listener)
		c.checkBounds(flow, listener, wait+slowest, wait+slowest-fastest)
	}
}

// checkUplink checks that an untimed flow has only its like on its uplink, and a gate that is always open. It returns
// for how long other frames can hold one of its own up there: for one message of each flow, if all fit into each
// period.
func (c *holdChecker) checkUplink(flow heldFlow) time.Duration {
	uplinks := uplinksOf(c.plan.Hops[flow.First])
	if len(uplinks) == 0 {
		return 0
	}
	link := uplinks[0].Link
	isShut := func(entry topo.GateEntry) bool { return !entry.Gates.Open(uplinks[0].Queue) }
	isTimed := func(p passage) bool { return !p.flow.Untimed || p.Hold != nil }
	if slices.ContainsFunc(c.plan.Gates[link], isShut) || slices.ContainsFunc(c.passages[link], isTimed) ||
		c.background[link] != 0 {
		c.report(HoldRule, link, flow.StatedFlow, "is untimed, so it can share this port only with its like, and no gate")
		return 0
	}

	var burst time.Duration
	for _, p := range c.passages[link] {
		if isInFirstPeriod := p.flow.Part == nil || p.flow.Part.Index < p.flow.Stated().FramesPerPeriod(); isInFirstPeriod {
			burst += c.net.Occupancy(link, p.flow.Size)
		}
	}
	return burst - c.net.Occupancy(link, leastSize(flow.Flow))
}

// checkQueues checks each queue of a port in which flows wait.
func (c *holdChecker) checkQueues(link topo.LinkID) {
	for queue := range topo.Queue(topo.Queues) {
		var users []passage
		for _, p := range c.passages[link] {
			if p.Queue == queue && isFirstFrame(p.flow) {
				users = append(users, p)
			}
		}
		at := slices.IndexFunc(users, func(p passage) bool { return p.waitsInQueue() })
		if at >= 0 && c.checkIsolation(users[at], users) {
			c.checkGateIsShut(users)
		}
	}
}

func (c *holdChecker) reportPassage(p passage, format string, args ...any) {
	c.report(IsolationRule, p.Link, topo.StatedFlow{Flow: p.flow.Stated(), First: p.id}, format, args...)
}

// checkIsolation checks that no two of a queue's users, of which one waits, can be in it at once.
func (c *holdChecker) checkIsolation(waiting passage, users []passage) bool {
	if c.background[waiting.Link].Open(waiting.Queue) {
		c.reportPassage(waiting, "waits in queue %d, which background traffic takes too", waiting.Queue)
		return false
	}
	for i, a := range users {
		for _, b := range users[:i] {
			if (a.waitsInQueue() || b.waitsInQueue()) && !c.keepApart(a, b) {
				c.reportPassage(a, "may be in queue %d while flow %s is, so that a lost frame of one moves the other",
					a.Queue, b.flow.Stated().Name)
				return false
			}
		}
	}
	return true
}

// keepApart reports whether two flows are sure to be in a queue at different times.
func (c *holdChecker) keepApart(a, b passage) bool {
	aFrom, aUntil, aIsKnown := c.stay(a)
	bFrom, bUntil, bIsKnown := c.stay(b)
	step := cyclic.GCD(a.flow.Period, b.flow.Period)
	apart := cyclic.Mod(bFrom-aFrom, step)
	return aIsKnown && bIsKnown && aUntil-aFrom <= apart && apart <= step-(bUntil-bFrom)
}

// stay returns from when a flow's frame 0 can be in a queue until its gate shuts. That is known only for a timed flow
// that waits at a switch for a single slot in each period.
func (c *holdChecker) stay(p passage) (from, until time.Duration, isKnown bool) {
	uplinks := uplinksOf(c.plan.Hops[p.id])
	if !p.waitsInQueue() || len(uplinks) == 0 || p.flow.Untimed || p.flow.Part != nil {
		return 0, 0, false
	}
	from = uplinks[0].Start + c.net.Forwarding(uplinks[0].Link, p.Link, smallest(p.flow, p.flow.Size)) - c.net.Margin
	until = p.Start + c.net.Transmission(p.Link, p.flow.Size) + p.Hold.Spread
	return from, until, p.Hold.Cycle == p.flow.Period && len(p.Hold.Slots) == 1
}

// checkGateIsShut checks that the gate of a queue whose users all wait opens only as one of their slots begins, and
// shuts before a frame could start later than the spread.
func (c *holdChecker) checkGateIsShut(users []passage) {
	link, queue := users[0].Link, users[0].Queue
	gates := newGateClock(c.plan.Gates[link])
	cycle := max(c.plan.Gates[link].Cycle(), time.Nanosecond)
	for _, p := range users {
		cycle, _ = cyclic.LCM(cycle, p.Hold.Cycle, topo.MaxTime) // it divides the port's cycle, which has been checked
	}

	for now := time.Duration(0); now < cycle; {
		open, until := gates.at(now)
		isSlot := func(p passage) bool {
			inCycle := now % p.Hold.Cycle
			next, _ := slices.BinarySearch(p.Hold.Slots, inCycle+1)
			slot := now - inCycle + p.Hold.slot(next-1)
			before, _ := gates.at(slot - time.Nanosecond)
			return !before.Open(queue) && until <= slot+c.net.Transmission(link, p.flow.Size)+p.Hold.Spread
		}
		if open.Open(queue) && !slices.ContainsFunc(users, isSlot) {
			c.reportPassage(users[0], "waits in queue %d, whose gate is open outside its slots between %v and %v",
				queue, now, until)
			return
		}
		now = until
	}
}
