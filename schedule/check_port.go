package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/device"
	"github.com/tsnforge/tsnforge/topo"
)

// A passage is one flow's hop over the port's link, and its Start is when frame 0 is planned to start on that link. An
// arrival is a passage with the time queuedAt at which that frame joins the port's queue. A flow with a broken route
// has passages but no arrivals. The grid is the tick to which gate edges must keep.

// checkPort checks a port's gate list and the frames that it sends. cycle is the time after which both repeat.
func (c *checker) checkPort(link topo.LinkID, passages []passage, cycle time.Duration) {
	c.checkGateList(link)

	violationsBefore := len(c.violations)
	gates := newGateClock(c.plan.Gates[link])
	c.checkOverlap(link, passages, cycle)
	for _, a := range c.arrivals[link] {
		c.checkNoWrap(a)
		c.checkGateIsOpen(a, gates, cycle)
	}
	if len(c.violations) > violationsBefore {
		return // a replay would only repeat what has been found at this port
	}

	// Frames that keep apart and find their gates open may still leave off the plan: one that waits goes early if its
	// gate opens sooner, or is stuck behind another in its queue. Running transmission selection shows that.
	stray, found := replay(c.net, c.arrivals[link], gates, cycle)
	if found {
		const format = "is planned to start at %v but would start at %v"
		c.reportFlow(ReplayRule, link, stray.id, format, stray.planned, stray.sent)
		return
	}
	c.replaySmallestFrames(link, gates, cycle)
}

// checkGateList checks that a port's list keeps to the grid and to the port's limit on entries.
func (c *checker) checkGateList(link topo.LinkID) {
	list := c.plan.Gates[link]
	for i, entry := range list {
		if c.offGrid(entry.Duration) {
			c.report(GridRule, link, nil, "entry %d lasts %v, off the grid of %v", i+1, entry.Duration, c.net.Grid)
			break
		}
	}

	limit := c.net.Links[link].MaxGateEntries
	if limit > 0 && len(list) > limit {
		c.report(EntriesRule, link, nil, "its list has %d entries, over its limit of %d", len(list), limit)
	}
}

// An occupancy is the time in which one frame of a flow has a link, at any of its sizes and with the gap after it.
type occupancy struct {
	id         topo.FlowID
	start, end time.Duration
}

// checkOverlap reports each frame that starts while the link is taken, once for each pair of flows. It pairs the frame
// only with the earlier one that ends last, so where three frames meet, a pair may go unnamed.
func (c *checker) checkOverlap(link topo.LinkID, passages []passage, cycle time.Duration) {
	reported := map[[2]topo.FlowID]bool{}
	var latest occupancy // of the frames so far, the one that ends last
	for _, frame := range c.occupancies(link, passages, cycle) {
		pair := [2]topo.FlowID{min(latest.id, frame.id), max(latest.id, frame.id)}
		originals := [2]topo.FlowID{c.originals[pair[0]], c.originals[pair[1]]}
		if frame.start < latest.end && !reported[originals] {
			reported[originals] = true
			c.report(OverlapRule, link, pair[:], "flow %s starts at %v, while flow %s has the link until %v",
				c.net.Flows[frame.id].Name, frame.start, c.net.Flows[latest.id].Name, latest.end)
		}
		if frame.end > latest.end {
			latest = frame
		}
	}
}

// occupancies returns the frames on a link in two cycles, by their start. The second cycle shows what runs across the
// end of the first.
func (c *checker) occupancies(link topo.LinkID, passages []passage, cycle time.Duration) []occupancy {
	var frames []occupancy
	for _, p := range passages {
		lead := c.leadOf(p)
		length := lead + p.spread() + c.net.Occupancy(link, p.flow.Size)
		for start := (p.Start - lead) % p.flow.Period; start < 2*cycle; start += p.flow.Period {
			frames = append(frames, occupancy{id: p.id, start: start, end: start + length})
		}
	}
	slices.SortStableFunc(frames, func(a, b occupancy) int { return cmp.Compare(a.start, b.start) })
	return frames
}

// checkNoWrap checks that a flow's frame ends within the period in which it starts, if the network demands that. The
// cycle is a multiple of the period, so a flow that runs across the end of its period also runs across the cycle's.
func (c *checker) checkNoWrap(a arrival) {
	if !c.net.NoWrap {
		return
	}
	lead := c.leadOf(a.passage)
	end := (a.Start-lead)%a.flow.Period + lead + c.net.Transmission(a.Link, a.flow.Size)
	if end > a.flow.Period {
		c.reportFlow(GridRule, a.Link, a.id, "is on the link at the end of the cycle, which no_wrap forbids")
	}
}

// checkGateIsOpen checks, for each frame of a flow in one cycle, that its gate is open from a margin before it until a
// margin after it, and for as long as the port's device demands. The margin is the greatest difference between two
// clocks, by which a frame may come early or late.
func (c *checker) checkGateIsOpen(a arrival, gates gateClock, cycle time.Duration) {
	before := c.leadOf(a.passage) + c.net.Margin
	waitsInQueue := a.queuedAt < a.Start
	if waitsInQueue {
		before = 0 // a frame that waits is timed by this port's own clock
	}
	after := c.net.Transmission(a.Link, a.flow.Size) + c.net.Margin
	guardBand := c.deviceGuardBand(a.Link, a.flow.Size)
	if !waitsInQueue { // a frame that has left late in its slot is as late here
		after += a.spread()
		guardBand += a.spread()
	}

	for start := a.Start; start < a.Start+cycle; start += a.flow.Period {
		from, to := start-before, start+after
		if !gates.staysOpen(a.Queue, from, to) {
			frameTime := c.net.Transmission(a.Link, a.flow.Size)
			if longest := gates.longestWindow(a.Queue); longest < frameTime {
				const format = "cannot pass: the frame, of %v, fits no window of queue %d, whose longest lasts %v"
				c.reportFlow(GateRule, a.Link, a.id, format, frameTime, a.Queue, longest)
				return
			}
			const format = "needs the gate of queue %d open from %v to %v, margin included"
			c.reportFlow(GateRule, a.Link, a.id, format, a.Queue, from, to)
			return
		}
		if !gates.staysOpen(a.Queue, start, start+guardBand) {
			const format = "starts at %v, and its gate stays open for less than the device's limit of %v"
			c.reportFlow(DeviceRule, a.Link, a.id, format, start, guardBand)
			return
		}
	}
}

// deviceGuardBand returns for how long a gate must stay open for the port's device to start a frame of some size: the
// time of the guard band, or of the frame with preamble and gap if that is longer, and then a fixed time. It is 0
// unless the node's profile, which describes its hardware, has a guard band.
func (c *checker) deviceGuardBand(id topo.LinkID, size topo.Bytes) time.Duration {
	link := &c.net.Links[id]
	profile := device.Named(string(c.net.Nodes[link.From].Profile))
	hasGuardBand := profile.GuardBand > 0
	if !hasGuardBand {
		return 0
	}
	guardBandOrFrame := topo.Bytes(profile.GuardBandFor(int64(size)))
	fixedTime := profile.GuardTime
	return link.Rate.Time(guardBandOrFrame) + fixedTime
}
