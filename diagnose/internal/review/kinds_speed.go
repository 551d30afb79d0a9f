package review

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// slowerBy is the factor between neighbouring speeds of Ethernet, to which a cable falls back.
const slowerBy = 10

// wrongSpeed returns the fault of a cable at a tenth of its rate, if one of the node's would explain the frames of both
// its directions.
func (s suspicion) wrongSpeed() []sim.Fault {
	for _, cable := range s.place.cables {
		hops := slices.Concat(s.onLink[cable], s.onLink[s.reverse[cable]])
		if !s.touches(cable, s.node) || !s.showsSlowness(hops) {
			continue
		}
		if s.fitsSlowLink(cable) && s.fitsSlowLink(s.reverse[cable]) {
			fault := sim.Fault{Rate: s.net.Links[cable].Rate / slowerBy}
			fault.Unaware = s.hasSentTooLong(cable) || s.hasSentTooLong(s.reverse[cable])
			return []sim.Fault{s.withKind(fault, sim.Speed, cable)}
		}
	}
	return nil
}

// showsSlowness reports whether the hops of a cable can show a wrong speed at all: a lost one no longer fits its
// windows, or the stay of late ones in the next switch is known.
func (s suspicion) showsSlowness(hops []*hop) bool {
	if s.loss != nil {
		return slices.ContainsFunc(hops, s.isTooLongWhenSlow)
	}
	isTimed := func(h *hop) bool { return len(h.children) > 0 && len(s.track(h, postcard.Ingress).stamps) > 0 }
	return len(hops) > 1 && slices.ContainsFunc(hops, isTimed)
}

func (s suspicion) isTooLongWhenSlow(h *hop) bool {
	return !s.gate(h.Link, h.Queue).Fits(slowerBy * h.transmission)
}

// fitsSlowLink reports whether a link's frames, since the fault began, are what they would be at a tenth of its rate:
// further apart, and slower to get through the next switch. They may stop at a frame that no longer fits any window.
func (s suspicion) fitsSlowLink(link topo.LinkID) bool {
	side := s.bestSide(link)
	tolerance := 2 * s.stampError(link, side)
	frames := during(s.framesOn(link, side), span{from: s.from, to: never}, sighted.start)
	for i := 1; i < len(frames); i++ {
		if frames[i].at-frames[i-1].at < slowerBy*frames[i-1].hop.occupancy-tolerance {
			return false
		}
	}

	isBlocked := false
	for _, h := range s.onLink[link] {
		isBlocked = isBlocked || s.isTooLongWhenSlow(h)
		for _, next := range h.children {
			for _, left := range s.track(next, postcard.Egress).from(next.firstFrom(s.from)) {
				slowReception := slowerBy * (next.reception - s.net.Links[link].Propagation)
				if stay, known := s.stayOf(next, left); known && stay < slowReception-tolerance {
					return false
				}
			}
		}
	}
	goesOn := s.hasCarried(link, span{from: (s.from + s.last) / 2, to: never})
	if goesOn && isBlocked && s.loss != nil { // a frame that fits no window stops its whole queue
		return s.hasSeveralQueues(link)
	}
	return goesOn || isBlocked || len(s.onLink[link]) == 0
}

func (r *Reviewer) hasSeveralQueues(link topo.LinkID) bool {
	return slices.ContainsFunc(r.onLink[link], func(h *hop) bool { return h.Queue != r.onLink[link][0].Queue })
}

// hasSentTooLong reports whether a port has sent a frame that at a tenth of its rate fits none of its windows.
func (s suspicion) hasSentTooLong(link topo.LinkID) bool {
	return slices.ContainsFunc(s.onLink[link], func(h *hop) bool {
		return s.isTooLongWhenSlow(h) && s.passes(h, postcard.Egress, span{from: s.from, to: never})
	})
}

// hasCrossedSlowly reports whether a frame was timed through the switch after a cable that was wrong from the start.
// None crosses a cut one.
func (s suspicion) hasCrossedSlowly(cable topo.LinkID) bool {
	isTimedThrough := func(h *hop) bool { return len(h.children) > 0 && len(s.track(h, postcard.Ingress).stamps) > 0 }
	hops := slices.Concat(s.onLink[cable], s.onLink[s.reverse[cable]])
	return s.isAtStart(s.from) && slices.ContainsFunc(hops, isTimedThrough)
}
