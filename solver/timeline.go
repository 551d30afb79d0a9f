package solver

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

type span struct{ from, to time.Duration }

// A circle is busy spans that repeat, sorted and apart, within [0, modulus).
type circle struct {
	modulus time.Duration
	spans   []span
}

// after returns the index of the first span that ends after t.
func (c *circle) after(t time.Duration) int {
	low, high := 0, len(c.spans)
	for low < high {
		if middle := (low + high) / 2; c.spans[middle].to <= t {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// occupy marks a span as busy, and with it the gaps beside it that are shorter than useful.
func (c *circle) occupy(from, length, useful time.Duration) {
	from = cyclic.Mod(from, c.modulus)
	if over := min(length, c.modulus) - (c.modulus - from); over > 0 {
		c.occupy(0, over, useful)
	}
	merged := span{from, min(from+length, c.modulus)}
	first := c.after(from - useful)
	last := first
	for ; last < len(c.spans) && c.spans[last].from < merged.to+useful; last++ {
		merged = span{min(merged.from, c.spans[last].from), max(merged.to, c.spans[last].to)}
	}
	c.spans = slices.Replace(c.spans, first, last, merged)
}

// wait returns how long after t the first gap of a length starts, or false if there is no such gap.
func (c *circle) wait(t, length time.Duration) (time.Duration, bool) {
	start := cyclic.Mod(t, c.modulus)
	free, turn := start, time.Duration(0)
	for i := c.after(start); free-start < c.modulus; i++ {
		if i == len(c.spans) {
			i, turn = 0, turn+c.modulus
		}
		if free+length <= turn+c.spans[i].from {
			return free - start, true
		}
		free = turn + c.spans[i].to
	}
	return 0, false
}

// A timeline is a resource's bookings as the jobs of one period see them.
type timeline struct {
	period  time.Duration
	seen    int // bookings
	circles []circle
}

// update takes in the bookings that it has not seen. One that repeats only a few times in the period is written out
// on the period's own circle, so that a single scan passes over nearly all.
func (t *timeline) update(bookings []booking, period, useful time.Duration) {
	const fewRepeats = 64
	if t.period != period {
		*t = timeline{period: period}
	}
	for _, b := range bookings[t.seen:] {
		step := cyclic.GCD(period, b.period)
		modulus := step
		if period/step <= fewRepeats {
			modulus = period
		}
		at := slices.IndexFunc(t.circles, func(c circle) bool { return c.modulus == modulus })
		if at < 0 {
			at, t.circles = len(t.circles), append(t.circles, circle{modulus: modulus})
		}
		for repeat := time.Duration(0); repeat < modulus; repeat += step {
			t.circles[at].occupy(b.start+repeat, b.length, useful)
		}
	}
	t.seen = len(bookings)
}
