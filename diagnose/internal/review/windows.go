package review

import (
	"fmt"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// clearly is how many times its tolerance an error must be to stand out from all steady offsets.
const clearly = 3

// checkWindows finds the ports that send while their gates should be shut (IEEE 802.1Q 8.6.8.4). No frame that comes to
// a port can make it do that, so this holds whatever else is wrong, and for any few frames.
func (v *review) checkWindows() {
	for link := range topo.LinkID(len(v.net.Links)) {
		if v.auditor.Disturbed(link) {
			continue
		}
		side := v.bestSide(link)
		s := &symptom{breach: audit.OutsideWindow, suspects: onlyNode(v.sender(link))}
		for _, f := range v.framesOn(link, side) {
			isTalker := f.hop.parent == nil // judged by the plan, since it need not have gates
			if !isTalker && !v.fitsWindow(f, v.gate(link, f.hop.Queue)) {
				s.count(f, f.at, v.shortestPeriod(link))
			}
		}
		if s.periods == 0 {
			continue
		}

		first := s.frames[0]
		v.doubtObserver(s, first)
		s.seen = fmt.Sprintf("frames were on %s outside their windows in %d periods, first %s, %s",
			v.net.PortName(link), s.periods, v.frameText(first), latenessText(first.lateness()))
		v.add(s)
	}
}

// fitsWindow reports whether a gate may have been open for the whole of a frame.
func (v *review) fitsWindow(f sighted, gate *timeline.Gate) bool {
	tolerance := v.gateTolerance(f.hop.Link, f.side)
	start, opens := gate.Earliest(f.at-tolerance, f.hop.shortest)
	return opens && start <= f.at+tolerance
}

// doubtObserver widens a symptom of timing by what else could have given a frame its stamp: the receiver's own clock,
// or a tap's clock that was fitted to the wrong frames.
func (v *review) doubtObserver(s *symptom, f sighted) {
	link := f.hop.Link
	if f.side == postcard.Ingress {
		s.twoClocks = true
		s.trusts = append(s.trusts, v.receiver(link))
		// A clock that drifts is only just off at first, so a small error must be ruled out at the end too.
		isSmall := f.lateness().Abs() < clearly*v.planTolerance(link, f.side)
		mayDrift := isSmall && s.periods > 1 && !v.isConfirmed(s.lastFrame, s.lastFrame.lateness())
		if mayDrift || !v.isConfirmed(f, f.lateness()) {
			s.suspects.addNode(v.receiver(link))
		}
	}
	s.suspects.addAll(v.rivalsOnFittedClock(link, f.side))
}

// rivalsOnFittedClock returns who else may be at fault if one end of a link has a tap whose clock was fitted to the
// plan. The frames that it was fitted to may be the wrong ones, unless they come from several other nodes.
func (v *review) rivalsOnFittedClock(link topo.LinkID, side postcard.Side) suspects {
	const enoughSenders = 2

	taps := v.taps[link][side]
	if len(taps) == 0 || taps[0].FittedClock == 0 {
		return suspects{}
	}
	var rivals, agreeing suspects
	for _, tap := range v.log.Taps() {
		if tap.FittedClock != taps[0].FittedClock || !v.hasStamps(tap.Link, tap.Side) {
			continue
		}
		rivals.addAll(v.allUpstreamOf(tap.Link))
		if v.troubles[tap.Link] == nil && tap.Link != link {
			agreeing.addNode(v.sender(tap.Link))
		}
	}
	if len(agreeing.nodes) >= enoughSenders {
		return suspects{}
	}
	return rivals
}
