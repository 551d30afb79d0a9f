package stada

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// resolutionOf returns the step in which the timestamps of some frames count. That is the file's own tick, unless its
// times were rounded before they were written. Frames of a simulation may all be whole periods apart, so a step other
// than the common microsecond counts only if two frames of one source have the same time.
func resolutionOf(frames []sighting, tick time.Duration) time.Duration {
	const minFrames = 20 // arbitrary; fewer may share a divisor by chance

	var step time.Duration
	tied := false
	for i := 1; i < len(frames) && step != time.Nanosecond; i++ {
		gap := frames[i].stamp - frames[i-1].stamp
		step = cyclic.GCD(step, gap)
		tied = tied || gap == 0 && frames[i].header.From == frames[i-1].header.From
	}
	if len(frames) >= minFrames && (tied || step == time.Microsecond) {
		return max(tick, step)
	}
	return tick
}

// mayBeRounded reports whether some frames' timestamps are all whole microseconds, as they are in a file that was
// converted from pcap. Few frames, or strictly periodic ones, do not show whether that is chance.
func mayBeRounded(frames []sighting, delay time.Duration) bool {
	return !slices.ContainsFunc(frames, func(frame sighting) bool { return (frame.stamp+delay)%time.Microsecond != 0 })
}

// Some taps stamp a frame at its last bit. Read as first bits, such stamps make each frame late by its own length.

// verdict judges the frames as stamped at their first bit, unless they fit the wire or the list only by their last.
func (a *analysis) verdict() *judgement {
	if len(a.checkers) == 1 {
		return a.judge(a.checkers[0])
	}
	first, last := a.checkers[0], a.checkers[1]
	if last.fitsWireBetter(first) {
		j := a.judge(last)
		j.doubtf("the timestamps are taken to be of each frame's last bit, since frames would overlap otherwise")
		return j
	}

	byFirst := a.judge(first)
	bothFit := first.outside() == 0 && last.outside() == 0
	if byFirst.report.Status == Conforms || !bothFit && !last.fitsListBetter(first) {
		return byFirst
	}

	byLast := a.judge(last)
	acquits := byFirst.report.Status == Deviates && byLast.report.Status != Deviates
	if !acquits && !last.fitsListBetter(first) {
		return byFirst
	}
	if !byFirst.mayBeOneDelay() {
		byLast.doubtf("the timestamps are taken to be of each frame's last bit, since only then do the frames fit")
		return byLast
	}
	byLast.doubtf("the frames fit if their timestamps are of the last bit, but a port that is late would look " +
		"the same; say which with --stamps")
	if byLast.report.Status == Conforms {
		byLast.report.Status = Inconclusive
	}
	return byLast
}

// mayBeOneDelay reports whether the frames that are outside their slots may all be late by the same time. Without a
// plan, so may those of a port that keeps no guard band.
func (j *judgement) mayBeOneDelay() bool {
	equallyLong := j.checked.longest-j.checked.shortest <= 2*j.slack
	isShifted := j.found.Shift.Value != 0
	return equallyLong || j.found.Same && (isShifted || j.intended.plan == nil)
}

// fitsListBetter reports whether next to none of the frames that another reading has outside their slots are so in this
// one. If neither has any, it goes by the frames that miss the times of their flows.
func (c *checker) fitsListBetter(other *checker) bool {
	const rareOneIn = 100
	if c.flows != nil && c.outside() == 0 && other.outside() == 0 {
		return rareOneIn*c.flows.misfits() < other.flows.misfits()
	}
	return rareOneIn*c.outside() < other.outside()
}

// fitsWireBetter reports whether frames overlap, which on one link they cannot, far less often than in another reading.
func (c *checker) fitsWireBetter(other *checker) bool {
	const factor = 10 // arbitrary
	return other.timing.overlaps >= factor*(c.timing.overlaps+1)
}
