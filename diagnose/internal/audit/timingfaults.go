package audit

import (
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A lag is how much later a frame came in at a node than the sender's timestamp allows, or for a talker the plan. A
// comparison sums up the lags at a point, which is one flow at one node: firstOff is the first reading beyond the
// tolerance, and agrees says that the last is within it. A Fit is a fault that would give these lags, and is Passing if
// it is over. SentOffPlan is a finding against a talker, and ClockDisagrees one against a node's clock.

// The drifts that a faulty clock is assumed to have, as shares of the time that passes.
const (
	minDrift = 50e-6
	maxDrift = 0.01 // a lag that changes faster is a talker's, and no clock's
)

// A lagTrend is how the lag between the ends of a link has developed since it first went beyond the tolerance.
type lagTrend struct {
	comparison
	// elapsed is the time from the first reading beyond the tolerance to the last reading.
	elapsed time.Duration
	// slope is by how much the lag has grown in each unit of that time.
	slope float64
	// steady says that the lag has changed by no more than noise.
	steady bool
	// wholeNode is false if another flow of the same talker is on time, which clears the talker's clock.
	wholeNode bool
}

// explainTiming returns the faults of a talker or a clock that fit a finding of SentOffPlan or ClockDisagrees. It tells
// a constant lag from one that grows, and the lag of one flow from that of all the node's flows.
func (a *Auditor) explainTiming(r *Record, finding Finding) []Fit {
	trend := a.lagTrendOf(r, finding)
	var fits []Fit
	if finding.Breach == SentOffPlan {
		fits = a.talkerFits(trend)
	}
	if trend.wholeNode {
		fits = append(fits, a.clockFits(trend, finding.Node)...)
	}
	return fits
}

// lagTrendOf returns the trend at the point where a finding was first seen.
func (a *Auditor) lagTrendOf(r *Record, finding Finding) lagTrend {
	c, _ := a.compareClocks(r, finding.Point)
	change := c.last.lag - c.firstOff.lag
	elapsed := max(c.last.at-c.firstOff.at, time.Nanosecond) // never a division by zero
	trend := lagTrend{
		comparison: c,
		elapsed:    elapsed,
		slope:      float64(change) / float64(elapsed),
		steady:     change.Abs() <= 4*a.Noise, // two readings have four timestamps
		wholeNode:  true,
	}

	if finding.Breach == SentOffPlan {
		sendsOnTime := func(other comparison) bool {
			return other.sender == finding.Node && other.agrees && other.last.at >= c.firstOff.at
		}
		trend.wholeNode = !slices.ContainsFunc(a.compareAllClocks(r), sendsOnTime)
	}
	return trend
}

// talkerFits returns the fault of one flow at its talker that fits a trend, if there is one: Early, Late or Babble.
func (a *Auditor) talkerFits(trend lagTrend) []Fit {
	point := &a.table.Points[trend.Point]
	fault := sim.Fault{Port: point.In, Flow: point.Flow}

	isNoDrift := trend.slope > maxDrift || !trend.wholeNode && trend.slope > -maxDrift
	if trend.steady || trend.agrees || isNoDrift {
		fault.Kind = sim.Early
		if trend.firstOff.lag > 0 {
			fault.Kind = sim.Late
		}
		fault.Size = trend.firstOff.lag.Abs()
		fit := exactFit(fault)
		fit.Passing = trend.agrees
		return []Fit{fit}
	}

	// A talker that sends in every s instead of every period p gains p - s on the plan in each s: slope = 1 - p/s.
	sendsTooOften := trend.slope < -maxDrift
	if sendsTooOften {
		fault.Kind = sim.Babble
		fault.Size = time.Duration(float64(a.net.Flows[point.Flow].Stated().Period) / (1 - trend.slope))
		return []Fit{exactFit(fault)}
	}
	return nil
}

// clockFits returns the faults of a node's clock that fit a trend: Offset, Drift, both or none.
func (a *Auditor) clockFits(trend lagTrend, node topo.NodeID) []Fit {
	const (
		ppmInOne = 1e6
		ppbInPPM = 1000
	)

	// A fault names its node by a port. A clock that is ahead adds to the lag at a receiver, and takes from it
	// at a sender.
	port := a.table.Points[trend.Point].In
	sign := time.Duration(-1)
	if node != trend.sender {
		sign = 1
		own := slices.IndexFunc(a.net.Links, func(link topo.Link) bool { return link.From == node })
		if own >= 0 {
			port = topo.LinkID(own)
		}
	}

	var fits []Fit
	if trend.steady {
		fits = append(fits, exactFit(sim.Fault{Kind: sim.Offset, Port: port, Size: sign * trend.last.lag}))
	}

	// A steady lag may still be a drift that has only just passed the tolerance, if it was watched too briefly to grow.
	tooBrief := minDrift*float64(trend.elapsed) < float64(2*a.Noise)
	stillSmall := trend.last.lag.Abs() < 4*a.PlanTolerance()
	mayDrift := !trend.steady || tooBrief && stillSmall
	if mayDrift && !trend.agrees && math.Abs(trend.slope) <= maxDrift {
		wholePPM := topo.Drift(float64(sign) * trend.slope * ppmInOne)
		fits = append(fits, exactFit(sim.Fault{Kind: sim.Drift, Port: port, Drift: wholePPM * ppbInPPM}))
	}
	return fits
}
