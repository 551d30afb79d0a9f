package review

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// The ends of all time. They lie halfway to the limits of a Duration, so that adding to them cannot overflow.
const (
	longAgo time.Duration = math.MinInt64 / 2
	never   time.Duration = math.MaxInt64 / 2
)

// A span is the time from from until before to.
type span struct{ from, to time.Duration }

func (s span) holds(t time.Duration) bool { return s.from <= t && t < s.to }

func (s span) widenedBy(margin time.Duration) span {
	return span{from: s.from - margin, to: s.to + margin}
}

// sortByTime sorts a list, and keeps the order of elements that have the same time.
func sortByTime[Item any](items []Item, timeOf func(Item) time.Duration) {
	slices.SortStableFunc(items, func(a, b Item) int { return cmp.Compare(timeOf(a), timeOf(b)) })
}

// during returns the elements of a list in order of time that lie in a span.
func during[Item any](items []Item, within span, timeOf func(Item) time.Duration) []Item {
	compare := func(item Item, t time.Duration) int { return cmp.Compare(timeOf(item), t) }
	first, _ := slices.BinarySearchFunc(items, within.from, compare)
	end, _ := slices.BinarySearchFunc(items, within.to, compare)
	return items[first:max(first, end)]
}

func itself(t time.Duration) time.Duration { return t }

// quantile sorts some times, and returns the one that a share of them lie below, or 0 if there is none.
func quantile(times []time.Duration, share float64) time.Duration {
	if len(times) == 0 {
		return 0
	}
	slices.Sort(times)
	return times[int(share*float64(len(times)-1)+0.5)]
}

func median(times []time.Duration) time.Duration { return quantile(times, 0.5) }
