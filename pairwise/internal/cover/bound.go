package cover

import (
	"slices"

	"github.com/tsnforge/tsnforge/pairwise/internal/algebra"
	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
	"github.com/tsnforge/tsnforge/pairwise/internal/search"
)

// freeBound is the bound of the factors that no rule mentions, which the table must cover as if there were no others.
func (j *job) freeBound() (bound int) {
	for _, d := range j.Demands {
		var levels []int
		for _, unit := range d.Units {
			if len(unit) == 1 && !j.oracle.Binds(unit[0]) {
				levels = append(levels, j.Levels[unit[0]])
			}
		}
		if len(levels) > 0 && len(j.Elsewhere) == 0 && !d.overlaps() {
			slices.SortFunc(levels, func(a, b int) int { return b - a })
			bound = max(bound, algebra.LowerBound(levels, min(d.Strength, len(levels))))
		}
	}
	return bound
}

func (d Demand) overlaps() bool {
	factors := slices.Concat(d.Units...)
	slices.Sort(factors)
	return len(slices.Compact(factors)) < len(factors)
}

// countedBound takes the combinations that are possible from a table that covers them. Beside the owed rows that are
// full, each value needs as many rows as any one group has combinations with it. Those rows add up over values that
// cannot share one: the values of a factor, or the exclusive ones.
func (j *job) countedBound(rows []rule.Row) int {
	full := slices.DeleteFunc(slices.Clone(j.Owed), func(row rule.Row) bool { return slices.Contains(row, rule.Open) })
	slices.SortFunc(full, slices.Compare)
	full = slices.CompactFunc(full, slices.Equal)
	needs := j.space.MostByValue(j.space.Held(rows).Without(j.space.Held(slices.Concat(full, j.Elsewhere))))
	bound := 0
	for _, cell := range j.Exclusive {
		bound += needs[cell.Factor][cell.Value]
	}
	for _, byValue := range needs {
		sum := 0
		for _, need := range byValue {
			sum += need
		}
		bound = max(bound, sum)
	}
	return len(full) + bound
}

// wanted returns the combinations that no other table holds.
func (p *Problem) wanted(space *search.Space) search.Set {
	return space.Lacking(space.Held(p.Elsewhere))
}
