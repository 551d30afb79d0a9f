package review

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A trouble is the frames of one link that were off the plan.
type trouble struct {
	// frames are in the order of their onsets.
	frames []sighted
	// lasting are those from where the trouble lasts on, and none if all are strays.
	lasting []sighted
	// worst is how far off the plan any frame was.
	worst time.Duration
}

// onset returns when a frame went wrong: as it started, or as it should have and did not. A cause has an earlier onset
// than its effect, however long either frame then waits.
func (f sighted) onset() time.Duration { return min(f.at, f.hop.planned(f.seq)) }

func (v *review) findTroubles() {
	v.troubles = make([]*trouble, len(v.net.Links))
	for link := range topo.LinkID(len(v.net.Links)) {
		var frames []sighted
		for _, h := range v.onLink[link] {
			frames = append(frames, v.offPlanFrames(h)...)
		}
		if len(frames) == 0 {
			continue
		}
		sortByTime(frames, sighted.onset)
		t := &trouble{frames: frames, lasting: v.lastingPart(link, frames)}
		for _, f := range frames {
			t.worst = max(t.worst, f.lateness().Abs())
		}
		v.troubles[link] = t
	}
}

// offPlanFrames returns a hop's frames that are off the plan by the sender's stamp, or by the receiver's if the sender
// has none. Where the two disagree, that is a symptom of their clocks.
func (v *review) offPlanFrames(h *hop) []sighted {
	var frames []sighted
	for _, side := range bothSides {
		for _, s := range v.track(h, side).stamps {
			f := sighted{hop: h, side: side, stamp: s}
			if v.isOffPlan(f) && (side == postcard.Egress || len(v.track(h, postcard.Egress).of(s.seq)) == 0) {
				frames = append(frames, f)
			}
		}
	}
	return frames
}

// lastingPart returns some frames that are off the plan from where that goes on for three periods with no pause of two
// cycles. Failing that, frames that are too far off for a control frame to explain count even with pauses between them.
func (v *review) lastingPart(link topo.LinkID, frames []sighted) []sighted {
	period := v.shortestPeriod(link)
	var streak, farOff symptom
	first, firstFarOff := 0, 0
	for i, f := range frames {
		if f.onset()-streak.to > 2*v.cycle {
			streak = symptom{}
			first = i
		}
		streak.count(f, f.onset(), period)
		if streak.weight == lasting {
			return frames[first:]
		}

		if v.isFarOff(f) {
			if farOff.periods == 0 {
				firstFarOff = i
			}
			farOff.count(f, f.onset(), period)
		}
	}
	if farOff.weight == lasting {
		return frames[firstFarOff:]
	}
	return nil
}

// checkLateness makes a symptom of each trouble, whose suspects are the ports at which it can have begun.
func (v *review) checkLateness() {
	const maxTraced = 200 // links; it bounds the work, and the earliest troubles tell the most

	var symptoms []*symptom
	for link, trouble := range v.troubles {
		if trouble == nil {
			continue
		}
		frames := trouble.lasting
		if len(frames) == 0 {
			frames = trouble.frames
		}
		s := &symptom{breach: audit.Backlog, twoClocks: true}
		for _, f := range frames {
			s.count(f, f.onset(), v.shortestPeriod(topo.LinkID(link)))
		}
		if len(trouble.lasting) == 0 {
			s.weight = passing
		}
		symptoms = append(symptoms, s)
	}

	sortByTime(symptoms, func(s *symptom) time.Duration { return s.from })
	slices.SortStableFunc(symptoms, func(a, b *symptom) int { return int(b.weight) - int(a.weight) })
	origins := v.newOriginSearch()
	for _, s := range symptoms[:min(len(symptoms), maxTraced)] {
		first := s.frames[0]
		if first.hop.parent == nil {
			s.breach = audit.SentOffPlan
		}
		s.suspects = origins.of(first)
		v.doubtObserver(s, first)
		s.seen = fmt.Sprintf("frames on %s were off the plan in %d periods from %s on, first %s, %s",
			v.net.PortName(first.hop.Link), s.periods, clockText(s.from), v.frameText(first),
			latenessText(first.lateness()))
		v.add(s)
	}
}
