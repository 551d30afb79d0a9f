package posterior

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener. A hypothesis is a fault with the alarms that it raises. A large
// plan has too many faults to simulate, but few of them can have raised the first alarm: that frame was either struck
// itself, or has lost its window to a frame that was planned just ahead of it. This file finds those few.

const (
	// framesAhead is how many frames that leave a port ahead of the alarmed one may have taken its window.
	framesAhead = 3
	// framesAheadOfSuspect is the same for a port that has come under suspicion.
	framesAheadOfSuspect = 16
)

// A site is a place in the plan whose faults are simulated together, when they are first needed.
type site struct {
	part  part
	point postcard.PointID
	port  topo.LinkID
	// entry counts from 0 in the port's gate control list.
	entry int
	// horizon, unless 0, is the time by which a fault must raise an alarm, in place of the catalogue's.
	horizon time.Duration
}

// A part says which faults a site has, and which of its fields say where.
type part int

const (
	flowAtPoint   part = iota // one flow at one port
	delaysAtPoint             // the same flow, delayed past each of the frames that follow it
	wholePort                 // a port's queues and list; on a large plan without its single windows
	shiftsAtPort              // its list, shifted by many sizes
	finerAtPort               // more sizes of delay and more faulty lists
	windowAtEntry             // one window
	orderAtEntry              // the entries from one on, rearranged as they were in training
	alarmAtPoint              // those with which a posterior begins if this listener's alarm is first
)

func pointSite(id postcard.PointID) site { return site{part: flowAtPoint, point: id} }
func portSite(port topo.LinkID) site     { return site{part: wholePort, port: port} }
func alarmSite(id postcard.PointID) site { return site{part: alarmAtPoint, point: id} }

// hypothesesAt returns the hypotheses of a site, or nil if ctx is cancelled before they are ready.
func (c *Catalogue) hypothesesAt(ctx context.Context, at site) []*hypothesis {
	c.setsLock.Lock()
	set := c.sets[at]
	if set == nil {
		set = newLazySet(func(ctx context.Context) []*hypothesis { return c.simulateSite(ctx, at) })
		c.sets[at] = set
	}
	c.setsLock.Unlock()
	return set.get(ctx)
}

func (c *Catalogue) simulateSite(ctx context.Context, at site) []*hypothesis {
	if at.part == alarmAtPoint {
		return c.raisingAlarmAt(ctx, at.point)
	}
	return c.simulateAll(ctx, cmp.Or(at.horizon, c.horizon), c.faultsAt(at))
}

func (c *Catalogue) faultsAt(at site) []sim.Fault {
	var faults []sim.Fault
	switch at.part {
	case flowAtPoint:
		faults = c.faultsOfPoint(at.point)
	case delaysAtPoint:
		faults = c.delaysPastNextFrames(at.point)
	case wholePort:
		faults = c.faultsOfPort(at.port)
	case shiftsAtPort:
		faults = c.fineShifts(at.port)
	case finerAtPort:
		faults = append(c.gateFaults(at.port), c.fineDelays(at.port)...)
	case windowAtEntry:
		faults = c.faultsOfWindow(at.port, at.entry)
	case orderAtEntry:
		faults = c.learnedRearrangements(at.port, at.entry)
	}
	return faults
}

// A departure is when the plan has a frame leave a port.
type departure struct {
	point postcard.PointID
	seq   postcard.Seq
	at    time.Duration
}

func (c *Catalogue) departureOf(id postcard.PointID, seq postcard.Seq) departure {
	return departure{point: id, seq: seq, at: c.table.Points[id].Reports(seq)}
}

// departuresUntil returns the last frame of each flow that is planned to leave a port by some time, the latest first,
// for up to count flows.
func (c *Catalogue) departuresUntil(port topo.LinkID, until time.Duration, count int) []departure {
	var all []departure
	for _, id := range c.table.AtPort(port) {
		frames := c.model.PlannedPostcards(id, until+time.Nanosecond)
		if frames > 0 {
			all = append(all, c.departureOf(id, frames-1))
		}
	}
	slices.SortStableFunc(all, func(a, b departure) int { return cmp.Compare(b.at, a.at) })
	return all[:min(len(all), count)]
}

// sitesBehind returns the sites that can have raised an alarm, the commoner causes first.
func (c *Catalogue) sitesBehind(alarm postcard.Alarm) []site {
	var onRoute []departure // the alarmed frame at each switch, and the frames just ahead of it there
	for _, id := range c.table.Path(alarm.Point) {
		point := &c.table.Points[id]
		if !point.IsListener() {
			onRoute = append(onRoute, c.departuresUntil(point.Out, point.Reports(alarm.Seq), 1+framesAhead)...)
		}
	}

	var earlier []departure // the same frames at the switches before, where they may have been held up
	for _, frame := range onRoute {
		for id := c.table.Points[frame.point].Upstream; id != postcard.NoPoint; id = c.table.Points[id].Upstream {
			earlier = append(earlier, c.departureOf(id, frame.seq))
		}
	}
	return slices.Concat(
		sitesOfFlows(onRoute), c.sitesOfGates(onRoute),
		sitesOfFlows(earlier), c.sitesOfOrders(onRoute),
		c.sitesOfGates(earlier), c.sitesOfOrders(earlier),
	)
}

// sitesAtSuspect returns the sites of one port that can have raised an alarm, the commoner causes first.
func (c *Catalogue) sitesAtSuspect(port topo.LinkID, alarm postcard.Alarm) []site {
	var sites []site
	until := c.table.Raised(alarm)
	for _, id := range c.table.Path(alarm.Point) {
		if point := &c.table.Points[id]; point.Out == port {
			until = point.Reports(alarm.Seq)
			sites = append(sites, site{part: delaysAtPoint, point: id})
		}
	}
	frames := c.departuresUntil(port, until, framesAheadOfSuspect)
	nearest := frames[:min(len(frames), 1+framesAhead)]
	return slices.Concat(
		sites, c.sitesOfGates(nearest), sitesOfFlows(frames), c.sitesOfOrders(nearest), c.sitesOfGates(frames),
	)
}

// sitesOfFlows returns the points of some frames.
func sitesOfFlows(departures []departure) []site {
	var sites []site
	for _, frame := range departures {
		sites = append(sites, pointSite(frame.point))
	}
	return sites
}

// sitesOfGates returns the ports of some frames and their windows.
func (c *Catalogue) sitesOfGates(departures []departure) []site {
	var sites []site
	for _, frame := range departures {
		port := c.table.Points[frame.point].Out
		sites = append(sites, portSite(port))
		if entry, found := c.entryAt(port, frame.at); found {
			sites = append(sites, site{part: windowAtEntry, port: port, entry: entry})
		}
	}
	return sites
}

// sitesOfOrders returns the entries from which a rearrangement of training would reach the windows of some frames.
func (c *Catalogue) sitesOfOrders(departures []departure) []site {
	var sites []site
	for _, frame := range departures {
		port := c.table.Points[frame.point].Out
		entry, found := c.entryAt(port, frame.at)
		for first := entry; found && first >= 0 && first > entry-c.lessons.mostRearranged; first-- {
			sites = append(sites, site{part: orderAtEntry, port: port, entry: first})
		}
	}
	return sites
}

// entryAt returns the entry of a port's list that is in force at a time, or false if the port has no list.
func (c *Catalogue) entryAt(port topo.LinkID, moment time.Duration) (int, bool) {
	list := c.table.Plan.Gates[port]
	if len(list) == 0 {
		return 0, false
	}
	phase := cyclic.Mod(moment, list.Cycle())
	entry := 0
	for phase >= list[entry].Duration {
		phase -= list[entry].Duration
		entry++
	}
	return entry, true
}
