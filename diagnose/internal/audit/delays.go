package audit

import (
	"slices"
	"sort"
	"time"
)

// A trace is the frames that one port was seen to send, and a fitter tries faults on it. A delay has a flow's frames
// join their queue later. A longer delay can only excuse more idle times and more frames that have overtaken the flow's,
// and can only make more frames wrong in other ways. So the delays that fit form a range, whose ends a bisection finds.

// tryDelays adds those of some delays of one flow that fit, as [fitter.try] would one by one.
func (f *fitter) tryDelays(delays []candidate) {
	if f.seen.forgivableBreaches() > 0 { // both kinds of breach draw on that allowance, so there may be no one range
		for _, fault := range delays {
			f.try(fault)
		}
		return
	}
	if !f.explainsSilence(&f.seen.gates, delays[0].Fault) {
		return
	}

	var sizes []time.Duration
	for _, fault := range delays {
		sizes = append(sizes, fault.Size)
	}
	slices.Sort(sizes)
	victim := f.passageOf(delays[0].Flow)
	fitting := f.seen.fittingDelays(victim, sizes)
	var harmless []time.Duration
	if !f.anyLost {
		harmless = f.planned.fittingDelays(victim, fitting)
	}

	for _, fault := range delays {
		if slices.Contains(fitting, fault.Size) {
			f.add(fault, slices.Contains(harmless, fault.Size))
		}
	}
}

// fittingDelays returns those of some sizes, which are in ascending order, by which a flow may have been delayed at a
// port with the planned gates.
func (t *trace) fittingDelays(victim *passage, sizes []time.Duration) []time.Duration {
	delayed := *t
	delayed.frames = slices.Clone(t.frames)
	var applied time.Duration
	delayBy := func(size time.Duration) {
		delay(delayed.frames, victim, size-applied)
		applied = size
	}

	// A frame of the flow that has let a later one pass is the one wrong frame that a longer delay excuses.
	hasWrongFrame := func(wantOvertaken bool) bool {
		return !delayed.checkFrames(&t.gates, func(breach Breach, f, _ *frame) bool {
			wasOvertaken := breach == Reordered && f.Point == victim.point
			return wasOvertaken != wantOvertaken
		})
	}
	isLongEnough := func(size time.Duration) bool {
		delayBy(size)
		delayed.findBacklogs()
		return delayed.checkGaps(&t.gates, delayed.mayHideFrame) && !hasWrongFrame(true)
	}
	isTooLong := func(size time.Duration) bool {
		delayBy(size)
		return hasWrongFrame(false)
	}

	sizes = sizes[:firstThat(sizes, isTooLong)]
	return sizes[firstThat(sizes, isLongEnough):]
}

// firstThat returns the index of the first size that passes a test, which all later ones pass too. It tries the ends
// first, since mostly all sizes pass or none does.
func firstThat(sizes []time.Duration, passes func(time.Duration) bool) int {
	if len(sizes) == 0 || !passes(sizes[len(sizes)-1]) {
		return len(sizes)
	}
	if passes(sizes[0]) {
		return 0
	}
	return sort.Search(len(sizes)-1, func(i int) bool { return passes(sizes[i]) })
}
