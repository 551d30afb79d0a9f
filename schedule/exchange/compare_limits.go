package exchange

import (
	"fmt"
	"math"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

const fcsBytes topo.Bytes = 4

// findLosses reports the flows that the port drops or starves, whatever its gates do. It warns where it cannot tell.
// Losses that the plan has too are left to the plan's check.
func (p *portComparison) findLosses() {
	p.checkLink()
	p.compareMaxSDU()
	for _, limit := range p.shown.Limits {
		p.checkLimit(limit)
	}
	for _, shaper := range p.shapers() {
		if !p.planStarves(shaper) {
			p.checkStarvation(shaper)
		}
	}
}

// checkLimit reports the flows that a limit other than a credit-based shaper harms.
func (p *portComparison) checkLimit(limit formatkit.Limit) {
	passing := p.load.crossingsOf(limit.Priorities)
	tooLarge := p.load.crossingsWhere(func(c crossing) bool {
		return limit.Priorities.Open(c.priority) && limit.MaxFrame > 0 && c.flow.Size-fcsBytes > limit.MaxFrame
	})
	needed := rateOf(passing, -fcsBytes)

	switch {
	case limit.Harm != "" && len(passing) > 0:
		p.report(passing, fmt.Sprintf("its %s %s %s", limit.Name, limit.Harm, nameFlows(passing)))
	case len(tooLarge) > 0:
		p.report(tooLarge, fmt.Sprintf("its %s drops frames over %d bytes, and so those of %s",
			limit.Name, limit.MaxFrame, nameFlows(tooLarge)))
	case limit.Rate > 0 && needed > limit.Rate:
		p.report(passing, fmt.Sprintf("its %s of %s starves %s, with a need of %s",
			limit.Name, inMbps(limit.Rate), nameFlows(passing), inMbps(needed)))
	case limit.Rate > 0 && len(passing) > 0:
		p.warn("not compared: how long the %s of %s holds frames back", limit.Name, inMbps(limit.Rate))
	case limit.Rate > 0 || limit.Harm != "":
		p.warn("not compared: the %s on priorities without flows", limit.Name)
	case p.mayOverflow(limit, passing):
		p.warn("not compared: the %s, which is too short for a frame of each flow at once", limit.Name)
	}
}

// mayOverflow reports whether frames can gather in a queue that does not hold one of each flow.
func (p *portComparison) mayOverflow(limit formatkit.Limit, passing []crossing) bool {
	var bytes topo.Bytes
	for _, c := range passing {
		bytes += c.flow.Size - fcsBytes
	}
	isShort := limit.QueueFrames > 0 && len(passing) > limit.QueueFrames || limit.QueueBytes > 0 && bytes > limit.QueueBytes
	return isShort && (p.load.hasWaits || p.load.background != 0)
}

// rateOf returns the rate of some flows together, to the nearest bit per second, with extra bytes for each frame.
func rateOf(crossings []crossing, extra topo.Bytes) topo.Rate {
	var bitsPerSecond float64
	for _, c := range crossings {
		bitsPerSecond += 8 * float64(c.flow.Size+extra) / c.flow.Period.Seconds()
	}
	return topo.Rate(math.Round(bitsPerSecond))
}

func inMbps(rate topo.Rate) string { return fmt.Sprintf("%.9g Mb/s", float64(rate)/float64(topo.Mbps)) }

// A shaper is the credit-based shaper of one traffic class of a device.
type shaper struct {
	priorities           topo.Gates
	idleSlope, sendSlope topo.Rate
	passing              []crossing
	// needed is the rate of the passing flows on the wire.
	needed topo.Rate
}

func (s shaper) starves() bool { return s.needed > s.idleSlope }

// shapers returns the shapers that the dump shows.
func (p *portComparison) shapers() []shaper {
	net := p.plan.Network
	var shapers []shaper
	var seen topo.Gates
	for priority, slope := range p.shown.IdleSlopes {
		if slope == 0 || seen.Open(topo.Queue(priority)) {
			continue
		}
		priorities := p.runningClasses.PrioritiesOf(p.runningClasses[priority])
		seen |= priorities
		passing := p.load.crossingsWhere(func(c crossing) bool {
			return priorities.Open(c.priority) && !exceedsMaxSDU(p.shown.MaxSDU, c.priority, c.flow.Size)
		})
		shapers = append(shapers, shaper{
			priorities: priorities,
			idleSlope:  slope,
			sendSlope:  p.shown.SendSlopes[priority],
			passing:    passing,
			needed:     rateOf(passing, net.Preamble+net.Gap),
		})
	}
	return shapers
}

// planStarves reports whether the plan has a shaper for the same priorities, which starves the flows as well.
func (p *portComparison) planStarves(s shaper) bool {
	priority := formatkit.OpenQueues(s.priorities)[0]
	planned := valuesByPriority(p.plan.Network.PortOf(p.port).IdleSlopes, p.plannedClasses)[priority]
	hasSamePriorities := p.plannedClasses.PrioritiesOf(p.plannedClasses[priority]) == s.priorities
	return hasSamePriorities && planned > 0 && s.needed > planned
}

// checkStarvation reports the flows whose shaper lets less through than they send (IEEE 802.1Q 8.6.8.2).
func (p *portComparison) checkStarvation(s shaper) {
	if s.starves() {
		p.report(s.passing, fmt.Sprintf("its credit-based shaper of %s starves %s, with a need of %s",
			inMbps(s.idleSlope), nameFlows(s.passing), inMbps(s.needed)))
		return
	}

	// 802.1Q scales the idle slope by the share of the cycle for which the gate is open. Not every device does.
	openShare := shareOpen(p.shown.List, s.priorities)
	if float64(s.needed) > float64(s.idleSlope)*openShare && openShare > 0 {
		p.warn("the credit-based shaper of %s starves %s if it gains no credit while its gate is shut",
			inMbps(s.idleSlope), nameFlows(s.passing))
	}

	const tolerance = 0.01 // This allows for rounding by hand.
	linkRate := p.plan.Network.Links[p.port].Rate
	shaperRate := s.idleSlope - s.sendSlope
	if s.sendSlope != 0 && math.Abs(float64(shaperRate-linkRate)) > tolerance*float64(linkRate) {
		p.warn("not compared: a send slope that is meant for a link of %s, where the scenario has %s",
			inMbps(shaperRate), inMbps(linkRate))
	}
}

// shareOpen returns for what part of its cycle a list opens some of the gates.
func shareOpen(list topo.GateList, gates topo.Gates) float64 {
	if len(list) == 0 {
		return 1
	}
	var open time.Duration
	for _, entry := range list {
		if entry.Gates&gates != 0 {
			open += entry.Duration
		}
	}
	return float64(open) / float64(list.Cycle())
}

// flowsHeldBack returns the flows with a frame that is planned to start before a shaper has regained the credit that an
// earlier frame has spent. Frames that wait gain credit ahead, so it finds none at a port where they do.
func (p *portComparison) flowsHeldBack(s shaper) []crossing {
	const maxFlows = 2000 // The cost grows with the square of the flows. The value is arbitrary.
	if p.load.hasWaits || len(s.passing) > maxFlows {
		return nil
	}

	net := p.plan.Network
	var held []crossing
	for _, later := range s.passing {
		for _, earlier := range s.passing {
			if earlier.id == later.id || !earlier.isPeriodic() || !later.isPeriodic() {
				continue
			}
			// The frames of two flows come as close as their offsets do, modulo the gcd of their periods.
			closest := cyclic.Mod(later.Start-earlier.Start, cyclic.GCD(earlier.flow.Period, later.flow.Period))
			if closest < s.idleSlope.Time(earlier.flow.Size+net.Preamble+net.Gap) && s.idleSlope < net.Links[p.port].Rate {
				held = append(held, later)
				break
			}
		}
	}
	return held
}

// isPeriodic reports whether a flow's frames cross the port at one known time in each period.
func (c *crossing) isPeriodic() bool { return len(c.Skews) == 0 && c.Hold == nil && !c.flow.Untimed }
