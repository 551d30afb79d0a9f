package tap

import (
	"cmp"
	"slices"
	"time"
)

// A span is the time [from, to).
type span struct{ from, to time.Duration }

func (s span) length() time.Duration { return s.to - s.from }

func (s span) isEmpty() bool { return s.to <= s.from }

func (s span) including(at time.Duration) span { return span{from: min(s.from, at), to: max(s.to, at)} }

func (s span) within(other span) span {
	return span{from: max(s.from, other.from), to: min(s.to, other.to)}
}

func (s span) widened(by time.Duration) span { return span{from: s.from - by, to: s.to + by} }

// maxSpans bounds a list of times that are not covered.
const maxSpans = 1 << 12

// appendSpan adds to a list of times that are not covered. It stretches the last if the two meet or the list is full.
func appendSpan(list []span, added span) []span {
	if len(list) == 0 {
		return append(list, added)
	}
	last := &list[len(list)-1]
	if len(list) < maxSpans && (added.from > last.to || added.to < last.from) {
		return append(list, added)
	}
	*last = last.including(added.from).including(added.to)
	return list
}

// without returns what is left of a span when others are taken out, in order.
func (s span) without(cuts []span) (left []span) {
	cuts = slices.SortedFunc(slices.Values(cuts), func(a, b span) int { return cmp.Compare(a.from, b.from) })
	for _, cut := range cuts {
		if before := (span{from: s.from, to: min(cut.from, s.to)}); !before.isEmpty() {
			left = append(left, before)
		}
		s.from = max(s.from, cut.to)
	}
	if !s.isEmpty() {
		left = append(left, s)
	}
	return left
}

// spanAt returns the one of some sorted, disjoint spans that holds a time.
func spanAt(spans []span, at time.Duration) (span, bool) {
	i, _ := slices.BinarySearchFunc(spans, at, func(s span, at time.Duration) int { return cmp.Compare(s.to, at+1) })
	if i < len(spans) && spans[i].from <= at {
		return spans[i], true
	}
	return span{}, false
}
