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
	holding, barring [][]window
	openRows         []int
	// allowance is the oracle's work up to which it gets to answer exactly whether a row can take something in.
	allowance int64
	// visitsLeft is how often a row may still be looked up in a group, before the first rows are filled blindly.
	visitsLeft int64

	links       []int32 // the groups that end in the factor at hand, and still lack combinations
	values      []int64
	gains, used []int
	reached     []reach // in the groups where the row could gain
}

// Grow completes the drafts and adds rows, until each wanted combination is held or is shown to be impossible. It is
// Lei's in-parameter-order strategy, and costs rows × groups steps at most. It is best with the largest factors first.
func Grow(space *Space, oracle *rule.Oracle, wanted Set, start []rule.Draft, rng *rand.Rand) ([]rule.Row, error) {
	const visits = 60_000_000
	return grow(space, oracle, wanted, start, visits, rng)
}

func grow(space *Space, oracle *rule.Oracle, wanted Set, start []rule.Draft, visits int64, rng *rand.Rand) ([]rule.Row, error) {
	g := &growth{Space: space, oracle: oracle, rng: rng, open: make([]Set, len(space.Levels)), openRows: make([]int, len(space.Levels))}
	for _, levels := range space.Levels {
		g.holding, g.barring = append(g.holding, make([]window, levels)), append(g.barring, make([]window, levels))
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
	g.allowance, g.visitsLeft = oracle.Work, visits
	for factor, groups := range endingIn {
		g.allowance += exactWork * int64(len(groups)) / int64(space.Groups())
		g.widen(factor, groups)
		g.lengthen(groups)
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
		g.openRows[factor]++
		g.open[factor].Add(r)
		if value != rule.Open {
			g.index(r, rule.Cell{Factor: factor, Value: value})
		}
	}
}

func (g *growth) index(r int, cell rule.Cell) {
	if g.open[cell.Factor].has(r) {
		g.holding[cell.Factor][cell.Value].add(r)
		g.open[cell.Factor].remove(r)
		g.openRows[cell.Factor]--
	}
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
		g.barring[refused.Factor][refused.Value].add(r)
	}
	return false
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
	first := &g.holding[cells[0].Factor][cells[0].Value]
	for at, rows := range first.words {
		for i := 1; i < len(cells) && rows != 0; i++ {
			rows &= g.holding[cells[i].Factor][cells[i].Value].word(first.from + at)
		}
		if rows != 0 {
			return true
		}
	}
	return false
}

func (g *growth) fit(cells []rule.Cell) bool {
	from, to := 0, len(g.open[0])
	for _, cell := range cells {
		if rows := &g.holding[cell.Factor][cell.Value]; g.openRows[cell.Factor] == 0 {
			from, to = max(from, rows.from), min(to, rows.end())
		}
	}
	for word := from; word < to; word++ {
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
