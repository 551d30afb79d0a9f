package audit

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// Span is the time from From until before To.
type Span struct{ From, To time.Duration }

func everything() Span { return Span{math.MinInt64 / 2, math.MaxInt64/2 + 4*topo.MaxTime} }

func (s Span) holds(t time.Duration) bool { return s.From <= t && t < s.To }

func merged(spans []Span) (all []Span) {
	slices.SortFunc(spans, func(a, b Span) int { return cmp.Compare(a.From, b.From) })
	for _, span := range spans {
		if last := len(all) - 1; last >= 0 && span.From <= all[last].To {
			all[last].To = max(all[last].To, span.To)
		} else {
			all = append(all, span)
		}
	}
	return all
}

func spanAt(spans []Span, t time.Duration) (Span, bool) {
	at, _ := slices.BinarySearchFunc(spans, t+1, func(span Span, t time.Duration) int { return cmp.Compare(span.To, t) })
	if at == len(spans) {
		return Span{}, false
	}
	return spans[at], spans[at].holds(t)
}
