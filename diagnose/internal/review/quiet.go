package review

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// judgeQuietLog is for a log without a lasting symptom. It is healthy unless frames keep missing their deadlines, it is
// too short to show every flow, or it ends with a stray frame.
func (v *review) judgeQuietLog() Outcome {
	outcome := Outcome{Strays: v.strays()}
	unsettled, remark := v.unsettled()
	if remark == "" {
		outcome.Healthy = true
		v.noteUnobserved()
		return outcome
	}

	outcome.Remark = remark
	var doubted suspects
	for _, h := range unsettled {
		doubted.addAll(v.allUpstreamOf(h.Link))
		doubted.addNode(v.receiver(h.Link))
		outcome.Deciding = append(outcome.Deciding, h.receivedBy)
	}
	outcome.Suspects = doubted.nodes
	return outcome
}

// noteUnobserved says how much of the network a healthy verdict does not speak for.
func (v *review) noteUnobserved() {
	var unobserved []topo.LinkID
	used := 0
	for link := range topo.LinkID(len(v.net.Links)) {
		if len(v.onLink[link]) == 0 {
			continue
		}
		used++
		if !v.hasStamps(link, v.bestSide(link)) {
			unobserved = append(unobserved, link)
		}
	}
	if len(unobserved) > 0 {
		v.note("no frame was timed on %d of the %d links in use, such as %s",
			len(unobserved), used, v.net.PortName(unobserved[0]))
	}
}

// unsettled returns the hops that keep a quiet log from being healthy, and why. The remark is "" if nothing does.
func (v *review) unsettled() ([]*hop, string) {
	if !slices.ContainsFunc(v.hops, v.wasSeen) {
		return nil, "the log has no frame of the plan's flows"
	}
	if late := v.missingDeadlines(); len(late) > 0 {
		return late, fmt.Sprintf("frames of flow %s keep missing their deadline, though no node was seen to break a rule",
			v.flowName(late[0].flow))
	}
	if unshown := v.unshownHops(); len(unshown) > 0 {
		return unshown, "the log is too short to show flow " + v.flowName(unshown[0].flow)
	}

	var straying []*hop
	for _, trouble := range v.troubles {
		if trouble == nil || len(trouble.lasting) > 0 {
			continue
		}
		last := trouble.frames[len(trouble.frames)-1]
		isLastOfFlow := len(v.track(last.hop, last.side).from(last.seq+1)) == 0
		if isLastOfFlow && last.lateness().Abs() > v.planTolerance(last.hop.Link, last.side)+v.controlTime(last.hop.Link) {
			straying = append(straying, last.hop)
		}
	}
	if len(straying) > 0 {
		return straying, "the log ends with frames that are off the plan, which may be the beginning of a fault"
	}
	return nil, ""
}

func (v *review) wasSeen(h *hop) bool { return len(v.track(h, postcard.Egress).passed) > 0 }

// unshownHops returns the hops that are observed, and that none of their flow's few frames in the log has reached.
func (v *review) unshownHops() []*hop {
	var unshown []*hop
	for _, h := range v.hops {
		due := run{first: h.firstFrom(v.first), end: h.firstFrom(v.last)}
		if due.length() >= 2*postcard.LossCycles || v.tapped && due.length() <= 1 {
			continue
		}
		isObserved := v.canWitness(station{hop: h, side: postcard.Egress}) || v.listenersReport() && h.toListener && !v.tapped
		if isObserved && !v.wasSeen(h) {
			unshown = append(unshown, h)
		}
	}
	return unshown
}

// missingDeadlines returns the last hops of the flows that have missed their deadline three times or more, by more than
// their stamps can be off.
func (v *review) missingDeadlines() []*hop {
	var late []*hop
	for _, h := range v.hops {
		if h.toListener && v.missedDeadlines(h) >= postcard.LossCycles {
			late = append(late, h)
		}
	}
	return late
}

func (v *review) missedDeadlines(last *hop) (missed int) {
	side := postcard.Ingress
	if len(v.track(last, side).stamps) == 0 {
		side = postcard.Egress
	}
	delivery := v.net.Delivery(last.Link, v.sizeOf(last.flow))
	for _, s := range v.track(last, side).stamps {
		if s.at+delivery > v.table.Due(last.receivedBy, s.seq)+v.planTolerance(last.Link, side) {
			missed++
		}
	}
	return missed
}

// strays returns the postcards of the frames that were off the plan too seldom for a fault, in order.
func (v *review) strays() []postcard.Postcard {
	var cards []postcard.Postcard
	for _, trouble := range v.troubles {
		if trouble == nil || len(trouble.lasting) > 0 {
			continue
		}
		for _, f := range trouble.frames[:min(len(trouble.frames), maxStraysOfLink)] {
			if card, whole := v.postcardOf(f); whole {
				cards = append(cards, card)
			}
		}
	}
	sortByTime(cards, func(card postcard.Postcard) time.Duration { return card.Rx })
	return cards
}

// maxStraysOfLink bounds the list of strays, which control frames can make long.
const maxStraysOfLink = 100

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

// wasOvertakenInRange reports whether a frame is late because one that was planned after it has taken its place, and can
// have been queued first in a healthy network. Switches that are faster than declared can do that.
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
