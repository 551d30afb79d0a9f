package tap

import (
	"fmt"
	"math"
	"time"
)

// This file has what is done to each clock alone: before it is compared with others, and after.

// tickOf returns the step of a file's coarsest timestamps, or 0 if they count nanoseconds.
func tickOf(s *source) (tick time.Duration) {
	for _, p := range s.ports {
		if p.packets > 0 && p.Tick > time.Nanosecond {
			tick = max(tick, p.Tick)
		}
	}
	return tick
}

// measure finds a file's drift, and the error of its stamps.
func (f *fitter) measure(s *source) {
	steady := &clock{origin: s.span.from}
	f.steady[s] = steady
	s.stampError = tickOf(s)
	measured := rateOf(calmest(s.tracks, s.stampError), steady, s.stampError)
	if measured.exceeds(stampNoise/2) && math.Abs(measured.drift) <= maxDrift {
		steady.drift = measured.drift
	}
	if f.isSimulated(s) {
		return
	}

	// Two frames of a healthy flow may be apart by both their errors. A few outliers are no jitter.
	const outlierRatio = 12
	typical, most := jitterOf(s.tracks, steady)
	if most > 2*(f.net.Margin+stampNoise)+s.stampError && outlierRatio*(typical+s.stampError) > most {
		s.stampError += 2 * most // the sample is small, and software has a long tail
		s.assume("its stamps jitter, as those of software do, so errors below %v go unseen", roughly(s.stampError))
	}
}

// roughly rounds a time to about three digits.
func roughly(t time.Duration) time.Duration {
	unit := time.Nanosecond
	for t.Abs() >= 1000*unit && unit < time.Second {
		unit *= 10
	}
	return t.Round(unit)
}

// adjust sees to what a file's clock may have beyond its group's. isShared says that it was not fitted to this file.
func (f *fitter) adjust(s *source, isShared bool) {
	whole, exists := f.placedSpan()
	if isShared && exists && (s.clock.toPlan(s.span.from)-whole.from).Abs() > sameEpoch+whole.length() {
		f.beginNear(s, whole.from)
		s.assume(takenTogether)
	}
	f.matchEvents(s, isShared)

	if s.fitted != 0 {
		f.followWander(s)
		f.explainFit(s)
	}

	// An offset at the edge of the healthy range may be a clock's, and would leave no room for the network's own.
	own := centred(f.marksOf(s, &s.clock, s.stamps), 0, f.markRange(s))
	excess := max(own.shift, -own.shift-f.headStart(s)) - f.net.Margin - s.stampError
	if own.share >= nearlyAll && excess > phyError {
		s.stampError += excess
		s.assume("all its frames are %v off the plan, which is put down to its clock", roughly(own.shift))
	}
}

// allowForMisfits widens the error of files by how far they disagree with the plan as a whole, or with their neighbours
// on the same frames. Where most have a clock of their own, two may be nearly alike by chance, and what is left
// between them is the fit's doing.
func (f *fitter) allowForMisfits() {
	misfits := make([]time.Duration, len(f.sources))
	for i, s := range f.sources {
		misfits[i] = centred(f.marksOf(s, &s.clock, s.stamps), 0, f.markRange(s)).shift.Abs() - s.stampError
		for _, other := range f.near[s] {
			gap := f.tieTo(s.asRead(), other.asRead()).reach() - s.stampError - other.stampError
			if gap <= 2*f.healthyRange(s) { // more is a fault, such as a cable at the wrong speed
				misfits[i] = max(misfits[i], gap)
			}
		}
	}
	for i, s := range f.sources {
		if misfits[i] > phyError {
			s.stampError += misfits[i]
			s.assume("its times may be %v off, which is what the fit leaves", roughly(misfits[i]))
		}
	}
}

// followWander adds its wander to a file's clock, and keeps the early frames where they were.
func (f *fitter) followWander(s *source) {
	if s.clock.wander != nil { // it has come with the group's clock
		return
	}
	wander := wanderOf(s, stampNoise+s.stampError)
	if wander == nil {
		return
	}
	before := f.marksOf(s, &s.clock, s.stamps)
	s.clock.wander = wander
	var moves []time.Duration
	for i, m := range f.marksOf(s, &s.clock, s.stamps) {
		moves = append(moves, m.at-before[i].at)
	}
	s.clock.offset += median(moves)
	s.assume("the rate of its clock changes slowly, which is followed")
}

func (f *fitter) explainFit(s *source) {
	if len(s.tracks) == 0 {
		return
	}
	offset := roughly(wrap(s.span.from-f.baseTime-s.clock.toPlan(s.span.from), repeatOf(s.tracks)))
	found := fmt.Sprintf("%v ahead", offset)
	if offset < 0 {
		found = fmt.Sprintf("%v behind", -offset)
	}
	if s.clock.drift != 0 {
		found += fmt.Sprintf(" and %+.1f ppm", s.clock.drift*1e6)
	}
	s.assume("its clock is fitted (%s, but for whole cycles), so a lateness that all its frames share goes unseen", found)
}
