package review

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A reading compares the two ends of a link on one frame.
type reading struct {
	// received is the frame as the receiver has stamped it, and lag is how much later that is than the sender's stamp.
	received sighted
	lag      time.Duration
}

// plannedAt orders readings by a time that no wrong clock can move.
func (r reading) plannedAt() time.Duration { return r.received.hop.planned(r.received.seq) }

func (r reading) sentAt() time.Duration { return r.received.at - r.lag }

// at returns the frame as one end has stamped it.
func (r reading) at(side postcard.Side) sighted {
	if side == postcard.Ingress {
		return r.received
	}
	return sighted{hop: r.received.hop, side: postcard.Egress, stamp: stamp{seq: r.received.seq, at: r.sentAt()}}
}

// compareLinkEnds takes a reading of each frame that both ends of a link have timed.
func (v *review) compareLinkEnds() {
	v.lags = make([][]reading, len(v.net.Links))
	for _, h := range v.hops {
		sent, arrived := v.track(h, postcard.Egress), v.track(h, postcard.Ingress)
		if sent.hasCopies() || arrived.hasCopies() { // the stamps of two copies cannot be paired
			continue
		}
		for _, came := range arrived.stamps {
			if copies := sent.of(came.seq); len(copies) == 1 && len(arrived.of(came.seq)) == 1 {
				received := sighted{hop: h, side: postcard.Ingress, stamp: came}
				v.lags[h.Link] = append(v.lags[h.Link], reading{received: received, lag: came.at - copies[0].at})
			}
		}
	}
	for _, readings := range v.lags {
		sortByTime(readings, reading.plannedAt)
	}
}

// checkClocks finds the links whose ends disagree on when frames passed, and suspects each end that no other neighbour
// agrees with.
func (v *review) checkClocks() {
	for link := range topo.LinkID(len(v.net.Links)) {
		disputed, inRow := v.disputedReadings(link)
		if len(disputed) == 0 {
			continue
		}
		s := &symptom{breach: audit.ClockDisagrees, twoClocks: true}
		for _, r := range disputed {
			s.count(r.received, min(r.sentAt(), r.received.at), 0)
		}
		if !inRow {
			s.weight = passing
		}

		first, plainest := disputed[0], v.plainestOf(disputed)
		ends := []topo.NodeID{v.sender(link), v.receiver(link)}
		for i, side := range bothSides {
			f := plainest.at(side)
			if v.isContradicted(f) && v.isMostlyContradicted(disputed, side) {
				s.suspects = onlyNode(ends[i])
				break
			}
			if !v.isConfirmedFrom(max(plainest.sentAt(), plainest.received.at), f, plainest.lag) {
				s.suspects.addNode(ends[i])
			}
		}
		if s.suspects.isEmpty() { // one of the two stamps this link alone wrongly, or the cable is far too long
			s.suspects.addNode(ends[0])
			s.suspects.addNode(ends[1])
		}
		v.doubtFit(s, link)
		s.trusts = ends
		s.seen = fmt.Sprintf("from %s on, %s stamped %d frames on %s at other times than %s, the first %s",
			clockText(s.from), v.nodeName(ends[1]), len(disputed), v.net.PortName(link), v.nodeName(ends[0]),
			latenessText(first.lag))
		v.add(s)
	}
}

// plainestOf returns the first of some readings that is clearly beyond the healthy range, or else the last.
func (v *review) plainestOf(disputed []reading) reading {
	for _, r := range disputed {
		if r.lag.Abs() >= clearly*v.lagTolerance(r.received.hop.Link) {
			return r
		}
	}
	return disputed[len(disputed)-1]
}

// disputedReadings returns those of a link that are beyond the healthy range. If some come in a row, it leaves out
// those that stand alone among good ones, which are single wrong stamps.
func (v *review) disputedReadings(link topo.LinkID) (disputed []reading, inRow bool) {
	readings := v.lags[link]
	isOff := func(i int) bool { return i >= 0 && i < len(readings) && readings[i].lag.Abs() > v.lagTolerance(link) }
	var alone []reading
	for i, r := range readings {
		switch {
		case !isOff(i):
		case isOff(i-1) || isOff(i+1):
			disputed = append(disputed, r)
		default:
			alone = append(alone, r)
		}
	}
	if len(disputed) == 0 {
		return alone, false
	}
	return disputed, true
}

// isConfirmed reports whether the node that has stamped a frame was not off by as much as a suspected error, in the
// cycle from then on. Another of its cables must show that: its ends agree, or its frames come in on time, to within
// half of the error. A node may stamp only arrivals wrongly, or only departures. So that cable must be stamped on the
// same side, unless the stamp in question keeps to the plan or the frame has left off the plan too.
func (v *review) isConfirmed(f sighted, suspected time.Duration) bool {
	return !v.isContradicted(f) && v.isConfirmedFrom(max(f.at, f.hop.planned(f.seq)), f, suspected)
}

// isContradicted reports whether a stamp must be wrong, since it is off the plan and the frame was on time right after:
// at the other end of the link, or, if it is late, as it left the switch.
func (v *review) isContradicted(f sighted) bool {
	isOnTimeAt := func(h *hop, side postcard.Side) bool {
		stamps := v.track(h, side).of(f.seq)
		tolerance := min(v.planTolerance(h.Link, side), f.lateness().Abs()/2)
		return len(stamps) == 1 && h.lateness(stamps[0]).Abs() <= tolerance
	}
	if f.side == postcard.Egress {
		return v.isOffPlan(f) && isOnTimeAt(f.hop, postcard.Ingress)
	}
	leftOnTime := func(out *hop) bool { return isOnTimeAt(out, postcard.Egress) }
	isTooLate := f.lateness() > f.hop.lead+2*v.planTolerance(f.hop.Link, f.side)
	return isTooLate && slices.ContainsFunc(f.hop.children, func(out *hop) bool {
		return leftOnTime(out) && f.at+out.reception > out.planned(f.seq)+v.lagTolerance(out.Link)
	})
}

// isMostlyContradicted reports whether that holds for one end of most of some readings. It can hold for a few by
// chance, while a drifting clock is behind by just as much as the frames are late.
func (v *review) isMostlyContradicted(readings []reading, side postcard.Side) bool {
	contradicted := 0
	for _, r := range readings {
		if v.isContradicted(r.at(side)) {
			contradicted++
		}
	}
	return 2*contradicted > len(readings)
}

// isConfirmedFrom is [review.isConfirmed] from a time that is after the frame by any of the clocks in doubt.
func (v *review) isConfirmedFrom(from time.Duration, f sighted, suspected time.Duration) bool {
	node := v.observer(f.hop.Link, f.side)
	from = max(from, v.first)
	within := span{from: from, to: from + v.cycle + 1}
	onTime := min(v.planTolerance(f.hop.Link, f.side), suspected.Abs()/2)
	keepsToPlan := f.lateness().Abs() <= onTime
	if f.side == postcard.Ingress && !keepsToPlan && v.hasPunctualCompany(f, within, onTime) {
		return true
	}

	isBorneOut := keepsToPlan || f.side == postcard.Ingress && v.leftOffPlan(f)
	// A cable's steady offsets can cancel a small error in one direction, but then they add to it in the other.
	isSmall := suspected.Abs() < clearly*v.planTolerance(f.hop.Link, f.side)
	for _, link := range slices.Concat(v.into[node], v.outOf[node]) {
		isSameSide := v.observer(link, f.side) == node
		if v.cableOf(link) == v.cableOf(f.hop.Link) || !isSameSide && !isBorneOut {
			continue
		}
		tolerance := min(v.lagTolerance(link), suspected.Abs()/2)
		if isSmall && v.endsDisagree(v.reverse[link], within, tolerance) {
			continue
		}
		if v.endsAgree(link, within, tolerance) || v.receiver(link) == node && v.comesOnTime(link, within, tolerance) {
			return true
		}
	}
	return false
}

// hasPunctualCompany reports whether another flow came in by a frame's link on time, in a span and for as long after it
// as that frame's flow stayed off. No error of the receiver does that. A drifting clock can make a late flow look
// punctual, but only for a while.
func (v *review) hasPunctualCompany(f sighted, within span, tolerance time.Duration) bool {
	isOnTime := func(h *hop, s stamp) bool { return h.lateness(s).Abs() <= tolerance }
	offUntil := longAgo
	for _, next := range v.track(f.hop, postcard.Ingress).from(f.hop.firstFrom(within.to)) {
		if isOnTime(f.hop, next) {
			break
		}
		offUntil = f.hop.planned(next.seq)
	}

	isPunctual := func(h *hop) bool {
		arrivalsUntil := func(t time.Duration) []stamp {
			return v.track(h, postcard.Ingress).between(h.firstFrom(within.from), h.firstFrom(t))
		}
		isOff := func(s stamp) bool { return !isOnTime(h, s) }
		return len(arrivalsUntil(within.to)) > 0 && !slices.ContainsFunc(arrivalsUntil(offUntil), isOff)
	}
	return offUntil >= within.to && slices.ContainsFunc(v.onLink[f.hop.Link], isPunctual)
}

// leftOffPlan reports whether a frame that has come in was off the plan as it left, too.
func (v *review) leftOffPlan(came sighted) bool {
	return slices.ContainsFunc(came.hop.children, func(out *hop) bool {
		left := v.track(out, postcard.Egress).of(came.seq)
		return len(left) > 0 && v.isOffPlan(sighted{hop: out, side: postcard.Egress, stamp: left[0]})
	})
}

// endsAgree reports whether a link has readings in a span, and all of them are within a tolerance.
func (v *review) endsAgree(link topo.LinkID, within span, tolerance time.Duration) bool {
	agrees := false
	for _, r := range v.lags[link] {
		if !within.holds(r.received.at) && !within.holds(r.sentAt()) {
			continue
		}
		if r.lag.Abs() > tolerance {
			return false
		}
		agrees = true
	}
	return agrees
}

// endsDisagree reports whether a link has a reading in a span that is beyond a tolerance.
func (v *review) endsDisagree(link topo.LinkID, within span, tolerance time.Duration) bool {
	return v.endsAgree(link, within, never) && !v.endsAgree(link, within, tolerance)
}

// comesOnTime reports whether frames came in by a link in a span, and each was within a tolerance of the plan.
func (v *review) comesOnTime(link topo.LinkID, within span, tolerance time.Duration) bool {
	onTime := false
	for _, h := range v.onLink[link] {
		for _, came := range v.track(h, postcard.Ingress).between(h.firstFrom(within.from), h.firstFrom(within.to)) {
			if h.lateness(came).Abs() > min(tolerance, v.planTolerance(link, postcard.Ingress)) {
				return false
			}
			onTime = true
		}
	}
	return onTime
}
