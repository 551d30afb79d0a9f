package search

import "github.com/tsnforge/tsnforge/pairwise/internal/rule"

// fillBlindly gives the first rows random values of a factor, and strikes off what they hold, 64 rows at a time. With very
// many groups all values gain about the same in those rows, and to count it would take most of the time.
func (g *growth) fillBlindly(factor int, groups []int32, rows int) {
	for r := range rows {
		if draft := g.drafts[r]; draft.Cells[factor] == rule.Open {
			if cell := (rule.Cell{Factor: factor, Value: g.rng.IntN(g.Levels[factor])}); g.oracle.Attempt(draft, []rule.Cell{cell}) {
				g.index(r, cell)
			}
		}
	}
	words := (rows + 63) / 64
	s := striker{missing: g.missing, within: make([]Set, g.widest), holding: make([][]Set, factor+1)}
	for depth := range s.within {
		s.within[depth] = make(Set, words)
	}
	for word := range words {
		s.within[0][word] = ^uint64(0)
	}
	for f := range s.holding {
		for _, held := range g.holding[f] {
			set := make(Set, words)
			for word := range set {
				set[word] = held.word(word)
			}
			s.holding[f] = append(s.holding[f], set)
		}
	}
	for _, group := range groups {
		s.strike(g.factors(int(group)), 0, int(g.firsts[group]))
	}
}

// A striker walks through the combinations of a group, with the rows that hold the values so far.
type striker struct {
	missing Set
	within  []Set   // by depth
	holding [][]Set // by factor and value
}

// strike takes the number of the first combination below this depth, and returns that of the next beyond it.
func (s *striker) strike(factors []int32, depth, n int) int {
	rows := s.within[depth]
	for _, held := range s.holding[factors[depth]] {
		held = held[:len(rows)]
		if depth+1 < len(factors) {
			deeper := s.within[depth+1][:len(rows)]
			for word := range rows {
				deeper[word] = rows[word] & held[word]
			}
			n = s.strike(factors, depth+1, n)
			continue
		}
		var common uint64
		for word := range rows {
			common |= rows[word] & held[word]
		}
		if common != 0 {
			s.missing.remove(n)
		}
		n++
	}
	return n
}
