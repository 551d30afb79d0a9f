package solver

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// A span is the times in [from, to).
type span struct{ from, to time.Duration }

// A circle is busy time that repeats with a modulus. Its spans are sorted, lie apart, and lie within [0, modulus).
type circle struct {
	modulus time.Duration
	spans   []span
	// tooLong, unless 0, is a length that no gap holds. Gaps only shrink, so a full circle need not be scanned again.
	tooLong time.Duration
}

// firstEndingAfter returns the index of the first span that ends after t, or the number of spans if none does.
func (c *circle) firstEndingAfter(t time.Duration) int {
	low, high := 0, len(c.spans)
	for low < high {
		middle := (low + high) / 2
		if c.spans[middle].to <= t {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// occupy marks a stretch as busy. A gap beside it that is shorter than minGap becomes busy too, since no
// use fits there.
func (c *circle) occupy(from, length, minGap time.Duration) {
	from = cyclic.Mod(from, c.modulus)
	overhang := min(length, c.modulus) - (c.modulus - from)
	if overhang > 0 {
		c.occupy(0, overhang, minGap)
	}

	merged := span{from: from, to: min(from+length, c.modulus)}
	first := c.firstEndingAfter(from - minGap)
	end := first
	for end < len(c.spans) && c.spans[end].from < merged.to+minGap {
		merged.from = min(merged.from, c.spans[end].from)
		merged.to = max(merged.to, c.spans[end].to)
		end++
	}
	c.spans = slices.Replace(c.spans, first, end, merged)
}

// waitForGap returns how long after t the circle is first free for a length of time, or false if it never is.
func (c *circle) waitForGap(t, length time.Duration) (time.Duration, bool) {
	if c.tooLong > 0 && length >= c.tooLong {
		return 0, false
	}
	start := cyclic.Mod(t, c.modulus)
	freeFrom := start
	turn := time.Duration(0) // what to add to a span's times once the scan has passed the end of the circle
	for i := c.firstEndingAfter(start); freeFrom-start < c.modulus; i++ {
		if i == len(c.spans) {
			i = 0
			turn += c.modulus
		}
		if freeFrom+length <= turn+c.spans[i].from {
			return freeFrom - start, true
		}
		freeFrom = turn + c.spans[i].to
	}
	c.tooLong = length
	return 0, false
}

// maxUnrolledRepeats is how often a booking may repeat within a period and still be written out there. The value is
// a matter of speed only.
const maxUnrolledRepeats = 64

// A timeline is the busy time of one resource as the jobs of one period see it. To such a job, a booking repeats with
// the gcd of the two periods, so there is a circle for each modulus that occurs.
type timeline struct {
	period  time.Duration
	seen    int // how many of the resource's bookings are in the circles
	circles []circle
}

// timelines holds one resource's timelines for the periods that have looked at it last, the latest first.
type timelines []*timeline

// of returns the timeline for a period, which is empty if it is not among the latest.
func (t *timelines) of(period time.Duration) *timeline {
	const maxKept = 12 // arbitrary; it bounds the memory
	at := slices.IndexFunc(*t, func(line *timeline) bool { return line.period == period })
	if at < 0 {
		at = min(len(*t), maxKept-1)
		*t = append((*t)[:at], &timeline{period: period})
	}
	line := (*t)[at]
	copy((*t)[1:], (*t)[:at])
	(*t)[0] = line
	return line
}

// update takes in the bookings that were appended since the last call.
// A booking that repeats only a few times in the period is written out on the period's own circle, so that a single
// scan passes over nearly all bookings.
func (t *timeline) update(bookings []booking, minGap time.Duration) {
	period := t.period
	for _, b := range bookings[t.seen:] {
		step := cyclic.GCD(period, b.period)
		modulus := step
		if period/step <= maxUnrolledRepeats {
			modulus = period
		}

		target := t.circleOf(modulus)
		for repeat := time.Duration(0); repeat < modulus; repeat += step {
			target.occupy(b.start+repeat, b.length, minGap)
		}
	}
	t.seen = len(bookings)
}

// circleOf returns the timeline's circle with a modulus, and adds it if there is none yet.
func (t *timeline) circleOf(modulus time.Duration) *circle {
	for i := range t.circles {
		if t.circles[i].modulus == modulus {
			return &t.circles[i]
		}
	}
	t.circles = append(t.circles, circle{modulus: modulus})
	return &t.circles[len(t.circles)-1]
}
