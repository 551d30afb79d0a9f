package review

import (
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
)

// isHarmlessBacklog reports whether the only thing wrong is lateness that healthy ports have caused, and that costs no
// deadline. A no-wait port that has lost one window runs a frame behind for good, so that is worth a note.
func (v *review) isHarmlessBacklog() bool {
	var began []*symptom
	for _, s := range v.symptoms {
		switch {
		case s.breach != audit.Backlog:
			if s.weight > passing || s.breach == audit.Idle {
				return false
			}
		case s.weight == lasting && !v.wasFedLate(s.frames[0]):
			if !v.wasOvertakenInRange(s.frames[0]) && !v.mayHaveMetControlFrame(s) {
				return false
			}
			began = append(began, s)
		}
	}
	if len(began) == 0 || len(v.missingDeadlines()) > 0 {
		return false
	}
	for _, s := range began {
		v.note("%s has run behind since %s, with no deadline missed; a control frame or a fast switch can cause that",
			v.net.PortName(s.hop().Link), clockText(s.from))
	}
	return true
}

// wasFedLate reports whether a frame that was off the plan had come to its port before another went wrong there.
func (v *review) wasFedLate(f sighted) bool {
	return slices.ContainsFunc(v.onLink[f.hop.Link], func(h *hop) bool {
		if h.parent == nil || v.troubles[h.parent.Link] == nil {
			return false
		}
		recent := span{from: f.onset() - v.cycle, to: f.onset()}
		isOfFlow := func(late sighted) bool { return late.hop == h.parent }
		return slices.ContainsFunc(during(v.troubles[h.parent.Link].frames, recent, sighted.onset), isOfFlow)
	})
}

// wasOvertakenInRange reports whether a frame is late because one that was planned after it has taken its place, and
// can have been queued first in a healthy network. Switches that are faster than declared can do that.
func (v *review) wasOvertakenInRange(late sighted) bool {
	if late.hop.parent == nil {
		return false
	}
	planned := late.hop.planned(late.seq)
	queuedBy := v.departureOf(late).queuedBy
	return slices.ContainsFunc(v.onLink[late.hop.Link], func(h *hop) bool {
		next := v.track(h, late.side).of(h.firstFrom(planned + 1))
		if h == late.hop || h.parent == nil || len(next) == 0 {
			return false
		}
		rival := sighted{hop: h, side: late.side, stamp: next[0]}
		tookItsPlace := rival.at < planned+late.hop.occupancy/2
		return tookItsPlace && !v.isTooEarly(rival) && v.departureOf(rival).queuedFrom <= queuedBy
	})
}

// mayHaveMetControlFrame reports whether a backlog has begun with one frame that a control frame may have cost its
// window: all before it was seen to come on time, and the flow's last frame had passed well.
func (v *review) mayHaveMetControlFrame(s *symptom) bool {
	f := s.frames[0]
	link := f.hop.Link
	if f.hop.parent == nil || f.side != postcard.Egress || !v.isLate(f) {
		return false
	}
	earlier := v.track(f.hop, f.side).between(0, f.seq)
	hasPassedWell := slices.ContainsFunc(earlier, func(s stamp) bool { return !v.isLate(sighted{f.hop, f.side, s}) })
	planned := f.hop.planned(f.seq)
	delayed := v.auditor.CertainStart(link, f.hop.Queue, planned+v.controlTime(link), f.hop.transmission)
	return hasPassedWell && f.at <= min(delayed, never)+v.planTolerance(link, f.side)
}
