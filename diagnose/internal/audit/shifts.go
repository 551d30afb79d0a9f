package audit

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// A trace is the frames that one port was seen to send, and a fitter tries faults on it. A breach is a frame or an idle
// time that a healthy port would not have had.
//
// A long list is mostly one fast flow's windows over and over. Every shift by a whole number of its periods then fits
// but for the few entries that stand out, and a pass over the trace finds those late. So once a shift has failed at some
// place in the list, the others are tried there first.

const (
	// shortTrace is the number of frames up to which each shift simply gets its pass. It is arbitrary.
	shortTrace = 2000
	// maxPassesOfLongTrace is how many shifts get a pass over a longer trace. It is arbitrary.
	maxPassesOfLongTrace = 8
	// framesAround is how many frames to either side of a place are looked at.
	framesAround = 8
)

// tryShifts tries shifts of the whole list, which come likeliest first.
func (f *fitter) tryShifts(shifts []candidate) {
	if len(f.seen.frames) <= shortTrace {
		f.tryAll(shifts)
		return
	}

	var places []time.Duration // in the planned list, at which a shift has failed
	passes := 0
	for _, shift := range shifts {
		shifted := *f.seen
		shifted.listShift = shift.Size
		if passes == maxPassesOfLongTrace || shifted.failsAtAny(places) {
			continue
		}
		passes++
		f.try(shift)
		if at, found := shifted.firstBreach(); found {
			places = append(places, at-shift.Size)
		}
	}
}

// firstBreach returns the time of a trace's first wrong frame, or else of its first idle time.
func (t *trace) firstBreach() (at time.Duration, found bool) {
	if wrong := t.firstWrongFrame(); wrong != nil {
		return wrong.Tx, true
	}
	noGap := t.checkGaps(&t.gates, func(idle gap) bool {
		at = idle.From
		return t.mayHideFrame(idle)
	})
	return at, !noGap
}

// failsAtAny reports whether a trace has a breach when the port first comes to one of some places in its planned list.
// A trace that may be forgiven a breach never fails by one.
func (t *trace) failsAtAny(places []time.Duration) bool {
	if t.forgivableBreaches() > 0 {
		return false
	}
	begins := t.frames[0].Tx
	for _, place := range places {
		moment := begins + cyclic.Mod(place+t.listShift-begins, t.cycle)
		if _, found := t.around(moment).firstBreach(); found {
			return true
		}
	}
	return false
}

// around returns the part of a trace with the few frames around a time.
func (t *trace) around(moment time.Duration) *trace {
	middle := t.firstFrom(moment)
	part := *t
	part.frames = t.frames[max(middle-framesAround, 0):min(middle+framesAround, len(t.frames))]
	covered := Span{From: part.frames[0].Tx, To: part.frames[len(part.frames)-1].Tx + time.Nanosecond}
	part.fullyWatched = intersection(t.fullyWatched, []Span{covered})
	return &part
}
