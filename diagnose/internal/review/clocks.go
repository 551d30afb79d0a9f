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

// compareLinkEnds takes a reading of each frame that both ends of a link have timed.
func (v *review) compareLinkEnds() {
	v.lags = make([][]reading, len(v.net.Links))
	for _, h := range v.hops {
		sent := v.track(h, postcard.Egress)
		for _, came := range v.track(h, postcard.Ingress).stamps {
			copies := sent.of(came.seq)
			// Of a frame that has passed more than once, the copies cannot be paired.
			if len(copies) == 1 && len(v.track(h, postcard.Ingress).of(came.seq)) == 1 {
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
		disputed := v.disputedReadings(link)
		if len(disputed) == 0 {
			continue
		}
		s := &symptom{breach: audit.ClockDisagrees, twoClocks: true}
		for _, r := range disputed {
			s.count(r.received, min(r.sentAt(), r.received.at), 0)
		}

		first := disputed[0]
		ends := []topo.NodeID{v.sender(link), v.receiver(link)}
		stamps := []time.Duration{first.sentAt(), first.received.at}
		for i, end := range ends {
			if !v.isClockConfirmed(end, link, stamps[i], first.lag) {
				s.suspects.addNode(end)
			}
		}
		if s.suspects.isEmpty() { // one of the two stamps this link alone wrongly, or the cable is far too long
			s.suspects.addNode(ends[0])
			s.suspects.addNode(ends[1])
		}
		s.trusts = ends
		s.seen = fmt.Sprintf("from %s on, %s stamped %d frames on %s at other times than %s, the first %s",
			clockText(s.from), v.nodeName(ends[1]), len(disputed), v.net.PortName(link), v.nodeName(ends[0]),
			latenessText(first.lag))
		v.add(s)
	}
}

// disputedReadings returns those of a link that are beyond the healthy range. One that stands alone among good ones is
// a wrong stamp, or two copies of a frame that each lack a stamp, and is left out.
func (v *review) disputedReadings(link topo.LinkID) []reading {
	readings := v.lags[link]
	isOff := func(i int) bool { return i >= 0 && i < len(readings) && readings[i].lag.Abs() > v.lagTolerance(link) }
	var disputed []reading
	for i, r := range readings {
		if isOff(i) && (isOff(i-1) || isOff(i+1)) {
			disputed = append(disputed, r)
		}
	}
	return disputed
}

// isClockConfirmed reports whether a node's clock was not off by as much as a suspected error, in the cycle from a time
// on. Another of its cables must show that: its ends agree, or its frames come in on time. A clock that drifts agrees
// with some neighbours for a little longer than with others, so they must agree to within half of the error.
func (v *review) isClockConfirmed(node topo.NodeID, disputed topo.LinkID, from, suspected time.Duration) bool {
	from = max(from, v.first)
	within := span{from: from, to: from + v.cycle + 1}
	for _, link := range slices.Concat(v.into[node], v.outOf[node]) {
		if v.cableOf(link) == v.cableOf(disputed) {
			continue
		}
		tolerance := min(v.lagTolerance(link), suspected.Abs()/2)
		if v.endsAgree(link, within, tolerance) || v.receiver(link) == node && v.comesOnTime(link, within, tolerance) {
			return true
		}
	}
	return false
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
