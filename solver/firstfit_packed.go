package solver

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// A use in the middle of free time adds two stretches to a resource's cycle: its own, and the rest of the free time
// after it. On a port, each stretch is an entry of the gate control list. These are the savings against that.
const (
	savedByTouching    = 2  // the use only lengthens the stretch of another
	savedAtPeriodStart = 1  // no free time comes before the use
	savedByWrapping    = -1 // the end of the period cuts the use in two
)

// maxSpansToTouch is how many spans of one circle are tried as neighbours. It is arbitrary, and bounds the effort.
const maxSpansToTouch = 64

// bestPackedOffset returns the free offset at which an option breaks the time of packed resources into the fewest
// stretches. Of equal ones it returns the earliest. firstFree is the least free offset, and f.obstacles must be those
// of the option.
func (f *fitter) bestPackedOffset(job *Job, option Option, firstFree time.Duration) time.Duration {
	if len(option) > maxUsesToPack && option.hasRepeats() {
		return firstFree
	}
	packedUses := slices.DeleteFunc(slices.Clone(option), func(use Use) bool { return !f.packed[use.Resource] })
	savings := f.savingsByOffset(job, packedUses, firstFree)
	_, last := job.offsetRange()

	best := firstFree
	maxSaved := math.MinInt
	for _, offset := range slices.Sorted(maps.Keys(savings)) {
		saved := savings[offset]
		for _, use := range packedUses {
			if wrappingOffsets(use, job.Period).contains(offset) {
				saved += savedByWrapping
			}
		}
		if saved <= maxSaved || offset < firstFree || offset > last {
			continue
		}

		_, isFree := f.firstFreeOffset(offset, offset)
		if isFree {
			best, maxSaved = offset, saved
		}
	}
	return best
}

// savingsByOffset returns the offsets that are worth trying, each with the stretches that it saves: firstFree, and
// those at which a packed use starts with the period or touches a busy span. The offsets need not be free.
func (f *fitter) savingsByOffset(job *Job, packedUses []Use, firstFree time.Duration) map[time.Duration]int {
	savings := map[time.Duration]int{firstFree: 0}
	for _, use := range packedUses {
		savings[cyclic.Mod(-use.Shift, job.Period)] += savedAtPeriodStart
	}

	touch := func(at, offset time.Duration) {
		// At a multiple of the shortest period, the end of a cycle may lie between the two uses.
		if at%f.minPeriod != 0 {
			savings[cyclic.Mod(offset, job.Period)] += savedByTouching
		}
	}
	for _, o := range f.obstacles {
		if !f.packed[o.Resource] {
			continue
		}
		for _, busy := range o.spans[:min(len(o.spans), maxSpansToTouch)] {
			touch(busy.to, busy.to-o.Shift)              // the use starts as the span ends
			touch(busy.from, busy.from-o.Length-o.Shift) // the use ends as the span starts
		}
	}
	return savings
}
