package stada

import "time"

// timing is what the frames of a port, whatever their class, show of their timestamps.
type timing struct {
	frames int64
	// origin is when the file's first frame starts. Times in samples count from it.
	origin time.Duration
	// earliest and latest are taken over the starts of all frames, which need not be in order.
	earliest, latest time.Duration
	// previousEnd is that of the frame before.
	previousEnd time.Duration

	// overlaps counts the frames that seem to start before the one ahead has ended, by more than the slack.
	overlaps int64
	// worstOverlap is the most by which one does.
	worstOverlap time.Duration
}

// add takes in the next frame, whose timestamp may be off by the slack. It reports whether the frame has waited for the
// one before it, that is, starts no later than the gap between frames requires.
func (t *timing) add(start, length, gap, slack time.Duration) (follows bool) {
	t.frames++
	if t.frames == 1 {
		t.origin = start
		t.earliest, t.latest = start, start
	} else {
		t.compareWithPrevious(start, slack)
		follows = start < t.previousEnd+gap+slack
	}
	t.earliest, t.latest = min(t.earliest, start), max(t.latest, start)
	t.previousEnd = start + length
	return follows
}

// duration returns the time from the earliest start to the latest.
func (t *timing) duration() time.Duration { return t.latest - t.earliest }

func (t *timing) compareWithPrevious(start, slack time.Duration) {
	overlap := t.previousEnd - start
	if overlap > slack {
		t.overlaps++
		t.worstOverlap = max(t.worstOverlap, overlap)
	}
}
