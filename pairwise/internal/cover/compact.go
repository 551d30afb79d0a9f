package cover

import (
	"slices"

	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// A compaction leaves out the values that no row can hold, and puts the largest factors first, as the constructions
// and the greedy search want them. Rules that only strike out values vanish.
type compaction struct {
	factors []int   // the old number of each
	place   []int   // the new number of each old factor
	values  [][]int // by old factor, the old number of each value that is left
}

func compactionOf(p *Problem, oracle *rule.Oracle) compaction {
	c := compaction{place: make([]int, len(p.Levels)), values: make([][]int, len(p.Levels))}
	for factor, levels := range p.Levels {
		c.factors = append(c.factors, factor)
		for value := range levels {
			if !oracle.Binds(factor) || oracle.Possible([]rule.Cell{{Factor: factor, Value: value}}) {
				c.values[factor] = append(c.values[factor], value)
			}
		}
	}
	slices.SortStableFunc(c.factors, func(a, b int) int { return len(c.values[b]) - len(c.values[a]) })
	for i, factor := range c.factors {
		c.place[factor] = i
	}
	return c
}

func (c compaction) apply(p *Problem) *Problem {
	compact := &Problem{Given: c.rows(p.Given), Owed: c.rows(p.Owed), Elsewhere: c.rows(p.Elsewhere)}
	for _, factor := range c.factors {
		compact.Levels = append(compact.Levels, len(c.values[factor]))
		if p.Weights != nil {
			compact.Weights = append(compact.Weights, Pick(p.Weights[factor], c.values[factor]))
		}
	}
	for _, d := range p.Demands {
		units := make([][]int, len(d.Units))
		for u, unit := range d.Units {
			units[u] = Pick(c.place, unit)
		}
		compact.Demands = append(compact.Demands, Demand{units, d.Strength})
	}
	compact.Rules = rule.Rewrite(p.Rules, func(factor int, values []bool) rule.Formula {
		return rule.In(c.place[factor], Pick(values, c.values[factor]))
	})
	for _, cell := range p.Exclusive {
		if value, ok := slices.BinarySearch(c.values[cell.Factor], cell.Value); ok {
			compact.Exclusive = append(compact.Exclusive, rule.Cell{Factor: c.place[cell.Factor], Value: value})
		}
	}
	return compact
}

// Pick returns the items at some places, or nil if there are no items.
func Pick[T any](items []T, places []int) (picked []T) {
	for i := 0; items != nil && i < len(places); i++ {
		picked = append(picked, items[places[i]])
	}
	return picked
}

func (c compaction) rows(rows []rule.Row) (compact []rule.Row) {
	for _, row := range rows {
		cells := rule.OpenRow(len(row))
		for i, factor := range c.factors {
			if value, ok := slices.BinarySearch(c.values[factor], row[factor]); ok {
				cells[i] = value
			}
		}
		compact = append(compact, cells)
	}
	return compact
}

func (c compaction) restore(compact []rule.Row) (rows []rule.Row) {
	for _, cells := range compact {
		row := make(rule.Row, len(cells))
		for i, factor := range c.factors {
			row[factor] = c.values[factor][cells[i]]
		}
		rows = append(rows, row)
	}
	return rows
}
