package search

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// A growth is a table that takes in one factor after another.
type growth struct {
	*Space
	oracle  *rule.Oracle
	rng     *rand.Rand
	missing Set
	drafts  []rule.Draft
	// These index the rows: by factor those that are open, and by value those that hold it and those that refused it.
	open             []Set
	holding, barring [][]Set
	// allowance is the oracle's work up to which it gets to answer exactly whether a row can take something in.
	allowance int64

	gains, used []int
	reached     []int // the first of the combinations that a row could hold in each group, if any of them is missing
}

// Grow completes the drafts and adds rows, until each wanted combination is held or is shown to be impossible. It is
// Lei's in-parameter-order strategy, and costs rows × groups steps at most. It is best with the largest factors first.
func Grow(space *Space, oracle *rule.Oracle, wanted Set, start []rule.Draft, rng *rand.Rand) ([]rule.Row, error) {
	g := &growth{Space: space, oracle: oracle, rng: rng, open: make([]Set, len(space.Levels))}
	for _, levels := range space.Levels {
		g.holding, g.barring = append(g.holding, make([]Set, levels)), append(g.barring, make([]Set, levels))
	}
	var given []rule.Row
	for _, draft := range start {
		g.addRow(rule.Draft{Cells: slices.Clone(draft.Cells), Completion: slices.Clone(draft.Completion)})
		given = append(given, draft.Cells)
	}
	g.missing = wanted.Without(space.Held(given))
	endingIn := make([][]int32, len(space.Levels))
	for group := range space.Groups() {
		last := space.members[space.starts[group+1]-1]
		endingIn[last] = append(endingIn[last], int32(group))
	}
	const exactWork = 15_000_000
	g.allowance = oracle.Work
	for factor, groups := range endingIn {
		g.allowance += exactWork * int64(len(groups)) / int64(space.Groups())
		g.lengthen(g.widen(factor, groups))
		if err := oracle.Err(); err != nil {
			return nil, err
		}
	}
	return g.fill(), nil
}

func (g *growth) addRow(draft rule.Draft) {
	r := len(g.drafts)
	g.drafts = append(g.drafts, draft)
	for factor, value := range draft.Cells {
		if r%64 == 0 {
			g.open[factor] = append(g.open[factor], 0)
		}
		if g.open[factor].Add(r); value != rule.Open {
			g.index(r, rule.Cell{Factor: factor, Value: value})
		}
	}
}

func (g *growth) index(r int, cell rule.Cell) {
	g.holding[cell.Factor][cell.Value].grow(r)
	g.open[cell.Factor].remove(r)
}

// extend puts cells into a row if it can. A row only gets tighter, so one value that it refuses is not offered again.
func (g *growth) extend(r int, cells []rule.Cell) bool {
	draft := g.drafts[r]
	if g.oracle.Work < g.allowance && g.oracle.Extend(draft, cells) || g.oracle.Work >= g.allowance && g.oracle.Attempt(draft, cells) {
		return true
	}
	refused, count := cells[0], 0
	for _, cell := range cells {
		if draft.Completion[cell.Factor] != cell.Value {
			refused, count = cell, count+1
		}
	}
	if count == 1 {
		g.barring[refused.Factor][refused.Value].grow(r)
	}
	return false
}

// widen gives each row the value of the factor that covers the most. It returns the groups that may still lack some.
func (g *growth) widen(factor int, groups []int32) []int32 {
	const tidyEvery = 8
	g.gains, g.used = make([]int, g.Levels[factor]), make([]int, g.Levels[factor])
	for r := 0; r < len(g.drafts) && len(groups) > 0 && g.oracle.Err() == nil; r++ {
		draft := g.drafts[r]
		g.countGains(draft.Cells, groups)
		if draft.Cells[factor] == rule.Open && !g.choose(r, factor) {
			continue
		}
		value := draft.Cells[factor]
		g.index(r, rule.Cell{Factor: factor, Value: value})
		g.used[value]++
		for _, first := range g.reached {
			g.missing.remove(first + value)
		}
		if r%tidyEvery == tidyEvery-1 {
			groups = slices.DeleteFunc(groups, func(group int32) bool {
				from, to := g.span(int(group))
				return g.missing.next(from, to) == to
			})
		}
	}
	return groups
}

func (g *growth) countGains(row rule.Row, groups []int32) {
	clear(g.gains)
	g.reached = g.reached[:0]
	for _, group := range groups {
		n := g.offset(g.members[g.starts[group]:g.starts[group+1]-1], row)
		if n < 0 {
			continue
		}
		first := int(g.firsts[group]) + n*len(g.gains)
		end := first + len(g.gains)
		if n = g.missing.next(first, end); n < end {
			g.reached = append(g.reached, first)
		}
		for ; n < end; n = g.missing.next(n+1, end) {
			g.gains[n-first]++
		}
	}
}

// choose prefers the rarest among equally good values, and leaves the cell open if none gains anything.
func (g *growth) choose(r, factor int) bool {
	for from := g.rng.IntN(len(g.gains)); ; {
		best := from
		for i := range g.gains {
			value := (from + i) % len(g.gains)
			if g.gains[value] > g.gains[best] || g.gains[value] == g.gains[best] && g.used[value] < g.used[best] {
				best = value
			}
		}
		if g.gains[best] == 0 {
			return false
		}
		if g.extend(r, []rule.Cell{{Factor: factor, Value: best}}) {
			return true
		}
		g.gains[best] = 0
	}
}

// lengthen puts each missing combination of the groups into open cells, or else into a new row.
func (g *growth) lengthen(groups []int32) {
	scratch := make([]rule.Cell, g.widest)
	for _, group := range groups {
		for _, cells := range g.Members(int(group), g.missing, scratch) {
			if g.oracle.Err() != nil {
				return
			}
			if g.isHeld(cells) || !g.oracle.Possible(cells) || g.fit(cells) {
				continue
			}
			if draft, ok := g.oracle.Start(cells); ok {
				g.addRow(draft)
			}
		}
	}
}

// isHeld finds what a row has come to hold by the way, as other combinations were fitted into it.
func (g *growth) isHeld(cells []rule.Cell) bool {
	for word, rows := range g.holding[cells[0].Factor][cells[0].Value] {
		for i := 1; i < len(cells) && rows != 0; i++ {
			rows &= g.holding[cells[i].Factor][cells[i].Value].word(word)
		}
		if rows != 0 {
			return true
		}
	}
	return false
}

func (g *growth) fit(cells []rule.Cell) bool {
	for word := range g.open[0] {
		rows := ^uint64(0)
		for i := 0; i < len(cells) && rows != 0; i++ {
			factor, value := cells[i].Factor, cells[i].Value
			rows &= g.holding[factor][value].word(word) | g.open[factor][word]&^g.barring[factor][value].word(word)
		}
		for ; rows != 0; rows &= rows - 1 {
			if r := word*64 + bits.TrailingZeros64(rows); g.extend(r, cells) {
				for _, cell := range cells {
					g.index(r, cell)
				}
				return true
			}
		}
	}
	return false
}

// fill gives the open cells random values, which hold more by chance than equal ones would.
func (g *growth) fill() (rows []rule.Row) {
	for _, draft := range g.drafts {
		for factor, value := range draft.Cells {
			if value == rule.Open {
				g.oracle.Write(draft.Completion, draft.Cells, []rule.Cell{{Factor: factor, Value: g.rng.IntN(g.Levels[factor])}})
			}
		}
		rows = append(rows, draft.Completion)
	}
	return rows
}
