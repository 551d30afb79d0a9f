// Package search builds covering arrays greedily, and shrinks them by local search.
package search

import (
	"iter"
	"slices"

	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// Space numbers the combinations to be covered. A group is a set of factors, and its combinations have consecutive
// numbers, in which its last factor changes fastest.
type Space struct {
	Levels  []int
	members []int32
	starts  []int32 // of each group in members, and the end
	firsts  []int32 // each group's first combination, and the end
	widest  int
}

// NewSpace takes groups whose factors are in rising order. They must have fewer than 2³¹ combinations.
func NewSpace(levels []int, groups iter.Seq[[]int]) *Space {
	s := &Space{Levels: levels, starts: []int32{0}, firsts: []int32{0}}
	for group := range groups {
		size := 1
		for _, factor := range group {
			s.members, size = append(s.members, int32(factor)), size*levels[factor]
		}
		s.starts, s.firsts = append(s.starts, int32(len(s.members))), append(s.firsts, int32(s.Size()+size))
		s.widest = max(s.widest, len(group))
	}
	return s
}

// Size counts the combinations.
func (s *Space) Size() int { return int(s.firsts[len(s.firsts)-1]) }

// Groups counts the groups.
func (s *Space) Groups() int { return len(s.firsts) - 1 }

func (s *Space) factors(group int) []int32 { return s.members[s.starts[group]:s.starts[group+1]] }

func (s *Space) span(group int) (from, to int) { return int(s.firsts[group]), int(s.firsts[group+1]) }

// Members visits the combinations of a group that are in the set. The cells are valid until the next is visited.
func (s *Space) Members(group int, set Set, cells []rule.Cell) iter.Seq2[int, []rule.Cell] {
	return func(yield func(int, []rule.Cell) bool) {
		factors := s.factors(group)
		cells = slices.Grow(cells[:0], len(factors))[:len(factors)]
		from, to := s.span(group)
		for n := set.next(from, to); n < to; n = set.next(n+1, to) {
			for i, rest := len(factors)-1, n-from; i >= 0; i-- {
				levels := s.Levels[factors[i]]
				cells[i], rest = rule.Cell{Factor: int(factors[i]), Value: rest % levels}, rest/levels
			}
			if !yield(n, cells) {
				return
			}
		}
	}
}

// offset returns the place of a row's values among the combinations of some factors, or -1 if one is open.
func (s *Space) offset(factors []int32, row rule.Row) (n int) {
	for _, factor := range factors {
		value := row[factor]
		if value == rule.Open {
			return -1
		}
		n = n*s.Levels[factor] + value
	}
	return n
}

// Held returns the combinations that the rows hold.
func (s *Space) Held(rows []rule.Row) Set {
	held := newSet(s.Size())
	// Rows are taken with a stride, because sorted ones would fill a group only at their end.
	const stride = 7
	var mixed []rule.Row
	for from := range stride {
		for r := from; r < len(rows); r += stride {
			mixed = append(mixed, rows[r])
		}
	}
	for group := range s.Groups() {
		factors := s.factors(group)
		from, to := s.span(group)
		for r, left := 0, to-from; r < len(mixed) && left > 0; r++ {
			if n := s.offset(factors, mixed[r]); n >= 0 && !held.has(from+n) {
				held.Add(from + n)
				left--
			}
		}
	}
	return held
}

// Lacking returns the combinations that are not in the set.
func (s *Space) Lacking(set Set) Set {
	rest := newSet(s.Size())
	for i, word := range set[:len(set)-1] {
		rest[i] = ^word
	}
	rest[s.Size()/64] &= 1<<(s.Size()%64) - 1
	return rest
}

// Even reports whether the combinations within each group are equally frequent in full rows.
func (s *Space) Even(rows []rule.Row) bool {
	var counts []int
	for group := range s.Groups() {
		from, to := s.span(group)
		counts = append(counts[:0], make([]int, to-from)...)
		for _, row := range rows {
			counts[s.offset(s.factors(group), row)]++
		}
		if slices.Min(counts) != slices.Max(counts) {
			return false
		}
	}
	return true
}

// MostByValue returns, by factor and value, the most combinations with that value that the set has in any one group.
func (s *Space) MostByValue(set Set) [][]int {
	most, counts := make([][]int, len(s.Levels)), make([][]int, len(s.Levels))
	for factor, levels := range s.Levels {
		most[factor], counts[factor] = make([]int, levels), make([]int, levels)
	}
	scratch := make([]rule.Cell, s.widest)
	for group := range s.Groups() {
		from, to := s.span(group)
		// Most groups are too small to matter.
		if !slices.ContainsFunc(s.factors(group), func(factor int32) bool { return slices.Min(most[factor])*s.Levels[factor] < to-from }) {
			continue
		}
		for _, cells := range s.Members(group, set, scratch) {
			for _, cell := range cells {
				count := &counts[cell.Factor][cell.Value]
				*count++
				most[cell.Factor][cell.Value] = max(most[cell.Factor][cell.Value], *count)
			}
		}
		for _, factor := range s.factors(group) {
			clear(counts[factor])
		}
	}
	return most
}
