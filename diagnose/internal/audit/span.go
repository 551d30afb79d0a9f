package audit

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// never is later than any time.
const never = time.Duration(math.MaxInt64)

// The ends of all time. They lie about halfway to the limits of a Duration, so that adding to them cannot overflow.
const (
	distantPast   time.Duration = math.MinInt64 / 2
	distantFuture time.Duration = math.MaxInt64/2 + 4*topo.MaxTime
)

// Span is the time from From until before To.
type Span struct{ From, To time.Duration }

func allTime() Span { return Span{From: distantPast, To: distantFuture} }

func (s Span) holds(t time.Duration) bool { return s.From <= t && t < s.To }

func (s Span) isEmpty() bool { return s.From >= s.To }

// intersect returns the time that two spans have in common, which may be empty.
func (s Span) intersect(other Span) Span {
	return Span{From: max(s.From, other.From), To: min(s.To, other.To)}
}

func totalLength(spans []Span) time.Duration {
	var total time.Duration
	for _, span := range spans {
		total += span.To - span.From
	}
	return total
}

// union sorts spans in place, and returns them with those joined that overlap or touch.
func union(spans []Span) []Span {
	slices.SortFunc(spans, func(a, b Span) int { return cmp.Compare(a.From, b.From) })

	var joined []Span
	for _, span := range spans {
		last := len(joined) - 1
		if last >= 0 && span.From <= joined[last].To {
			joined[last].To = max(joined[last].To, span.To)
		} else {
			joined = append(joined, span)
		}
	}
	return joined
}

// withSpan adds a span to some that are in order, and joins it to those that it touches.
func withSpan(spans []Span, span Span) []Span {
	if span.isEmpty() {
		return spans
	}
	apart := firstEndingFrom(spans, span.From)
	return append(spans[:apart], union(append(spans[apart:], span))...)
}

// intersection returns the times that lie in both lists. Each list must be in order and free of overlaps.
func intersection(a, b []Span) []Span {
	var common []Span
	for len(a) > 0 && len(b) > 0 {
		both := a[0].intersect(b[0])
		if !both.isEmpty() {
			common = append(common, both)
		}
		if a[0].To < b[0].To {
			a = a[1:]
		} else {
			b = b[1:]
		}
	}
	return common
}

// firstEndingFrom returns the index of the first of some ordered spans that ends at t or later.
func firstEndingFrom(spans []Span, t time.Duration) int {
	at, _ := slices.BinarySearchFunc(spans, t, func(span Span, t time.Duration) int { return cmp.Compare(span.To, t) })
	return at
}

// spanAt returns the one of some ordered spans that holds t, or false if none does.
func spanAt(spans []Span, t time.Duration) (Span, bool) {
	at := firstEndingFrom(spans, t+1)
	if at == len(spans) {
		return Span{}, false
	}
	return spans[at], spans[at].holds(t)
}

// anyHolds reports whether one of some ordered spans holds t.
func anyHolds(spans []Span, t time.Duration) bool {
	_, held := spanAt(spans, t)
	return held
}
