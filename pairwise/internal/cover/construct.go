package cover

import (
	"slices"

	"github.com/tsnforge/tsnforge/pairwise/internal/algebra"
	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
	"github.com/tsnforge/tsnforge/pairwise/internal/search"
)

// construct tries the arrays that algebra offers with fewer than limit rows.
func (j *job) construct(strength, limit int) {
	limit = j.adopt(algebra.Direct(j.Levels, strength, limit), limit)
	if !j.finished() {
		limit = j.adopt(algebra.Layered(j.Enough, j.Levels, strength, limit, j.steps(300e6, 1e4), j.stream("layers")), limit)
	}
	const mostDoubled = 1 << 21 // beyond that the halves take too long
	if !j.finished() && j.unbound() && j.space.Size() <= mostDoubled {
		limit = j.adopt(algebra.Doubled(j.Levels, strength, limit, j.uniformArray), limit)
	}
	if !j.finished() && j.unbound() {
		j.adopt(algebra.Symmetric(j.Enough, j.Levels, strength, limit, j.uniformArray, j.steps(350e6, 7e4), j.stream("starters")), limit)
	}
}

// uniformArray solves a smaller problem that a construction is made of. It returns nil if that is aborted.
func (j *job) uniformArray(factors, values, strength int) []rule.Row {
	solution, _ := j.Scaled(0.1).Solve(&Problem{Levels: slices.Repeat([]int{values}, factors), Demands: []Demand{Among(Factors(factors), strength)}})
	return solution.Rows
}

// adopt takes an array that knows nothing of the rules and the given rows, if it is below the limit even when fitted
// to them. It returns the limit for the next.
func (j *job) adopt(rows []rule.Row, limit int) int {
	if rows != nil && len(rows) < limit && !j.unbound() {
		rows, _ = search.Grow(j.space, j.oracle, j.wanted, j.fitted(rows), j.stream("grow")) // none if it was aborted
	}
	if rows != nil && len(rows) < limit {
		j.rows, limit = rows, len(rows)
	}
	return limit
}

// fitted returns the given rows and the array's, less the cells that break rules. Values are renamed so that the first
// given row is the array's first too.
func (j *job) fitted(rows []rule.Row) []rule.Draft {
	drafts := slices.Clone(j.given)
	if len(drafts) > 0 {
		from, to := rows[0], drafts[0].Completion
		drafts[0], rows = rule.Draft{Cells: to, Completion: to}, rows[1:]
		for _, row := range rows {
			for factor, levels := range j.Levels {
				row[factor] = (row[factor] + to[factor] - from[factor] + levels) % levels
			}
		}
	}
	for _, row := range rows {
		draft, _ := j.oracle.Start(nil) // the rules have a solution
		for _, cell := range rule.CellsOf(row) {
			j.oracle.Attempt(draft, []rule.Cell{cell})
		}
		drafts = append(drafts, draft)
	}
	return drafts
}
