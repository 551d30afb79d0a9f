package tap

import (
	"math"
	"slices"
	"time"
)

// A file whose frames are all off the plan has a clock of its own, or has seen a fault. This file weighs the two.

// mayShare reports whether a file that is off the plan by a group's clock has the marks of that clock all the same:
// it reads about the same time, and it either does not drift, or drifts away from just the right time.
func (f *fitter) mayShare(s *source, g *group) bool {
	own := s.planSpan(&g.clock)
	overlaps := func(other *source) bool { return !own.within(other.planSpan(&other.clock)).isEmpty() }
	if f.hasSteadyOffsets || len(s.tracks) == 0 || own.to <= 0 {
		return false
	}
	if len(g.members) > 0 && !slices.ContainsFunc(g.members, overlaps) {
		return false
	}
	return f.isOwnClock(s, &g.clock) || f.hasRateOf(s, g)
}

// hasRateOf reports whether a file's frames keep pace with a group's clock, or run away faster than a clock would.
func (f *fitter) hasRateOf(s *source, g *group) bool {
	measured := rateOf(s.tracks, &g.clock, tickOf(s))
	return !measured.exceeds(stampNoise/2+tickOf(s)/2) || math.Abs(measured.drift) > maxDrift
}

// isDisturbed reports whether the network explains a file better than a clock of its own. The file must be able to
// have a group's clock, and its frames be in disorder, off the plan at other taps too, or only as early as fast
// switches make them.
func (f *fitter) isDisturbed(s *source, g *group) bool {
	if f.needsNoWitness(s) || !f.mayShare(s, g) {
		return false
	}
	shift := f.shiftFrom(s, &g.clock)
	isEarly := shift < 0 && -shift <= f.headStart(s)+f.markRange(s)
	return f.hasRateOf(s, g) && (f.own[s].share < nearlyAll || isEarly || f.hasTroubleAround(s, g))
}

// headStart returns how early all frames of a file can be if switches take less than their declared processing time.
func (f *fitter) headStart(s *source) (least time.Duration) {
	for i, t := range s.tracks {
		if lead := f.leadOf(t.passage); i == 0 || lead < least {
			least = lead
		}
	}
	return least
}

// hasTroubleAround reports whether files of a group have flows of some file off the plan, before it or after it.
func (f *fitter) hasTroubleAround(s *source, g *group) bool {
	leadsTo := func(first, last *passage) bool {
		for last != nil && last != first {
			last = last.upstream
		}
		return last != nil
	}
	for _, member := range g.members {
		for _, m := range f.marksOf(member, &member.clock, member.stamps) {
			isOnSameWay := func(t *track) bool { return leadsTo(m.passage, t.passage) || leadsTo(t.passage, m.passage) }
			if m.lag(0).Abs() > f.markRange(member) && slices.ContainsFunc(s.tracks, isOnSameWay) {
				return true
			}
		}
	}
	return false
}

// findSteadyOffsets reports whether no single fault explains the files that are off a group's clock without
// drifting. That is so if the frames of one have come different ways and agree. It is also so if those of several have,
// and no file is in disorder, as some would be where one error leads to the next.
func (f *fitter) findSteadyOffsets(g *group) bool {
	var shifted []*track
	isAllRegular := true
	for _, s := range f.sources {
		if len(s.tracks) == 0 {
			continue
		}
		own := f.own[s]
		isAllRegular = isAllRegular && own.share >= nearlyAll
		if own.share < nearlyAll || f.isOwnClock(s, &g.clock) || !f.hasRateOf(s, g) {
			continue
		}
		if f.needsNoWitness(s) {
			return true
		}
		shifted = append(shifted, s.tracks...)
	}
	_, hasSender := f.commonSender(shifted)
	return isAllRegular && len(shifted) > 0 && !hasSender
}

// doubtJitter notes that jitter is put down to a file's stamps where most other files have none, and a fault of one
// sender would look the same.
func (f *fitter) doubtJitter(s *source) {
	jitters := func(other *source) bool { return other.stampError > tickOf(other) }
	sender, hasSender := f.commonSender(s.tracks)
	isProcessing := s.stampError <= 2*(f.headStart(s)+f.net.Margin)+tickOf(s) // which may vary in a healthy switch
	if !jitters(s) || isProcessing || !hasSender || len(f.near[s]) > 0 {
		return
	}
	calm := slices.DeleteFunc(slices.Clone(f.sources), jitters)
	if 2*len(calm) > len(f.sources) {
		const format = "either the stamps of %s jitter, or its frames do since %s"
		f.doubt(f.sendersOf(s.tracks), format, s.path, f.net.Nodes[sender].Name)
	}
}

// doubtDrift widens the error of a file that has only two ends, if those run at different rates. Either may be the
// right one.
func (f *fitter) doubtDrift(s *source) {
	if len(s.tracks) == 0 {
		return
	}
	first := s.tracks[0].end
	one := slices.DeleteFunc(slices.Clone(s.tracks), func(t *track) bool { return t.end != first })
	other := slices.DeleteFunc(slices.Clone(s.tracks), func(t *track) bool { return t.end == first })
	if len(other) == 0 || slices.ContainsFunc(other, func(t *track) bool { return t.end != other[0].end }) {
		return
	}
	a, b := rateOf(one, &s.clock, tickOf(s)), rateOf(other, &s.clock, tickOf(s))
	apart := rate{gain: a.gain - b.gain, uncertainty: a.uncertainty + b.uncertainty}
	if apart.exceeds(f.net.Margin+s.stampError) && math.Abs(a.drift-b.drift) <= 2*maxDrift {
		s.stampError += apart.gain.Abs()
		const format = "in %s the frames on %s and on %s drift apart, and no other capture says which keep time"
		f.doubt(f.sendersOf(s.tracks), format, s.path, f.net.PortName(first.link), f.net.PortName(other[0].end.link))
	}
}

// doubtClock notes that a clock is fitted where a fault of one sender would look the same.
func (f *fitter) doubtClock(s *source) {
	const format = "either %s has a clock of its own, or all its frames are off the plan since %s; " +
		"a capture of both directions would tell, and so would knowing that the captures are synchronized"
	if sender, hasSender := f.commonSender(s.tracks); hasSender {
		f.doubt(f.sendersOf(s.tracks), format, s.path, f.net.Nodes[sender].Name)
	}
}
