package review

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

const (
	// maxNoise is the most noise that is learned from a log. More must be given as the tolerance.
	maxNoise = time.Microsecond
	// controlFrame is the size of the longest frame that a switch sends in a flow's queue, such as PTP's Announce.
	controlFrame topo.Bytes = 128
)

// bounds are how far the stamps of one log may stray in a healthy network.
type bounds struct {
	// noise is the greatest error of one stamp, beyond a steady offset.
	noise time.Duration
	// measuredNoise is what the log shows of that, and may be 0.
	measuredNoise time.Duration
	// clocks is the greatest difference between the clocks of two nodes.
	clocks time.Duration
	// baseError is the greatest error of the log's base time.
	baseError time.Duration
	// tapError has, by link, what the taps at each end add to the noise.
	tapError [][len(bothSides)]time.Duration
}

func (v *review) setBounds() {
	v.clocks = v.auditor.Clocks
	v.measuredNoise = max(v.noiseOfLags(), v.resolution())
	v.noise = max(v.auditor.Noise, min(v.measuredNoise, maxNoise))

	// A base time that is not round was worked out from the arrivals of the talkers' frames, and has their errors.
	if v.log.BaseTime()%time.Millisecond != 0 {
		v.baseError = v.clocks + v.cableError + v.stampOffset
	}

	v.tapError = make([][len(bothSides)]time.Duration, len(v.net.Links))
	for _, tap := range v.log.Taps() {
		v.tapError[tap.Link][tap.Side] = max(v.tapError[tap.Link][tap.Side], tap.Error)
	}
}

// noiseOfLags estimates the noise from how much the lag of a link changes from one frame to the next. Four stamps go
// into each change, so half of a change that is seldom exceeded is about the error of one.
func (v *review) noiseOfLags() time.Duration {
	const seldom = 0.9
	var changes []time.Duration
	for _, readings := range v.lags {
		for i := 1; i < len(readings); i++ {
			changes = append(changes, (readings[i].lag - readings[i-1].lag).Abs())
		}
	}
	return quantile(changes, seldom) / 2
}

// resolution returns a microsecond if the log counts in whole ones and the plan does not, and else 0.
func (v *review) resolution() time.Duration {
	base := v.log.BaseTime()
	isFine := func(card postcard.Postcard) bool { return (card.Rx+base)%time.Microsecond != 0 }
	planIsFine := false
	for id, point := range v.table.Points {
		cards := v.log.At(postcard.PointID(id))
		if v.tapped || slices.ContainsFunc(cards, isFine) {
			return 0
		}
		planIsFine = planIsFine || len(cards) > 0 && point.Rx%time.Microsecond != 0
	}
	if planIsFine {
		return time.Microsecond
	}
	return 0
}

// stampError returns how far a stamp may be from when the frame passed that end of the link, by the clock there.
func (v *review) stampError(link topo.LinkID, side postcard.Side) time.Duration {
	return v.noise + v.stampOffset + v.tapError[link][side]
}

// gateTolerance returns how far a stamp may be from when the frame started, by the clock that drives the sender's
// gates.
func (v *review) gateTolerance(link topo.LinkID, side postcard.Side) time.Duration {
	tolerance := v.stampError(link, side) + v.baseError
	if side == postcard.Ingress {
		tolerance += v.cableError + v.clocks
	}
	return tolerance
}

// planTolerance returns how much later than planned a stamp may be.
func (v *review) planTolerance(link topo.LinkID, side postcard.Side) time.Duration {
	if side == postcard.Egress {
		return v.gateTolerance(link, side) + v.clocks
	}
	return v.gateTolerance(link, side)
}

// lagTolerance returns by how much the two ends of a link may disagree on one frame.
func (v *review) lagTolerance(link topo.LinkID) time.Duration {
	return v.stampError(link, postcard.Egress) + v.stampError(link, postcard.Ingress) + v.cableError + v.clocks
}

func (v *review) isLate(f sighted) bool { return f.lateness() > v.planTolerance(f.hop.Link, f.side) }

// isTooEarly reports whether a frame is earlier than even the fastest switches could have made it.
func (v *review) isTooEarly(f sighted) bool {
	tolerance := v.planTolerance(f.hop.Link, f.side)
	if f.side == postcard.Ingress { // no cable takes less than no time
		tolerance -= max(v.cableError-v.net.Links[f.hop.Link].Propagation, 0)
	}
	return f.lateness() < -f.hop.lead-tolerance
}

// isOffPlan reports whether a frame is beyond the healthy range. One that other traffic may delay never is.
func (v *review) isOffPlan(f sighted) bool {
	return !f.hop.delayable && (v.isLate(f) || v.isTooEarly(f))
}

// isFarOff reports whether a frame is further off the plan than one control frame ahead of it would explain.
func (v *review) isFarOff(f sighted) bool {
	return f.lateness().Abs() > v.planTolerance(f.hop.Link, f.side)+v.controlTime(f.hop.Link)
}

// controlTime returns for how long a control frame holds a link.
func (r *Reviewer) controlTime(link topo.LinkID) time.Duration {
	return r.net.Occupancy(link, controlFrame)
}
