package pairwise

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/pairwise/internal/cover"
	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// A unit is some factors that the upper level treats as one, whose values are their configurations.
type unit struct {
	factors        []int
	configurations []rule.Row
}

// solveNested gives sub-models PICT's meaning. Each is covered on its own, and its rows become the values of one factor.
// So a table has few configurations of it, and combines each with all else. Constraints may keep those few from
// holding some possible combination, and then rows with other configurations are added.
func (m *Model) solveNested(engine cover.Engine, p part, strength int) (cover.Solution, error) {
	var given []rule.Row // in full, so that the levels agree on them
	for _, row := range p.Given {
		if draft, ok := p.oracle.Start(rule.CellsOf(row)); ok {
			given = append(given, draft.Completion)
		}
	}
	var units []unit
	for i, factors := range slices.Concat(m.units(), slices.Collect(slices.Chunk(m.factorsWhere(true), 1))) {
		own := 1
		if i < len(m.source.SubModels) {
			own = p.Demands[i].Strength
		}
		u, err := p.configure(engine.Scaled(0.4/float64(len(m.source.SubModels))), factors, own, given)
		if err != nil {
			return cover.Solution{}, err
		}
		units = append(units, u)
	}
	upper := p.upperLevel(units, given)
	upper.Demands = []cover.Demand{cover.Among(cover.Factors(len(m.units())), strength)}
	solution, err := engine.Scaled(0.5).Solve(upper)
	if err != nil && !errors.Is(err, rule.ErrContradiction) {
		return solution, err
	}
	flat := *p.Problem
	flat.Given = nil
	for _, choices := range solution.Rows {
		row := make(rule.Row, len(p.Levels))
		for i, u := range units {
			for at, factor := range u.factors {
				row[factor] = u.configurations[choices[i]][at]
			}
		}
		flat.Given = append(flat.Given, row)
	}
	return engine.Scaled(0.1).Solve(&flat)
}

// configure covers some factors on their own. Those that rules link to them come along, so that each row has a completion.
func (p part) configure(engine cover.Engine, factors []int, strength int, given []rule.Row) (unit, error) {
	u := unit{factors: factors}
	if len(factors) == 1 {
		u.configurations = slices.Collect(slices.Chunk(cover.Factors(p.Levels[factors[0]]), 1))
		return u, nil
	}
	involved := slices.Clone(factors)
	for _, factor := range factors {
		for _, linked := range p.oracle.Island(factor) {
			if !slices.Contains(involved, linked) {
				involved = append(involved, linked)
			}
		}
	}
	lower := &cover.Problem{Levels: cover.Pick(p.Levels, involved), Weights: cover.Pick(p.Weights, involved)}
	lower.Demands = []cover.Demand{cover.Among(cover.Factors(len(factors)), strength)}
	lower.Rules = rule.Rewrite(p.Rules, func(factor int, values []bool) rule.Formula {
		if at := slices.Index(involved, factor); at >= 0 {
			return rule.In(at, values)
		}
		return rule.All()
	})
	for _, row := range given {
		lower.Given = append(lower.Given, cover.Pick(row, involved))
	}
	lower.Given = distinct(lower.Given, len(factors))
	solution, err := engine.Solve(lower)
	u.configurations = distinct(solution.Rows, len(factors))
	return u, err
}

// distinct returns the rows that differ from all earlier ones in their first cells.
func distinct(rows []rule.Row, cells int) []rule.Row {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(rows), func(row rule.Row) bool {
		key := fmt.Sprint(row[:cells])
		repeated := seen[key]
		seen[key] = true
		return repeated
	})
}

// upperLevel restates the part with a factor for each unit. Units that share a factor must agree on it.
func (p part) upperLevel(units []unit, given []rule.Row) *cover.Problem {
	upper := &cover.Problem{Weights: make([][]int, len(units))}
	where := func(i, factor int, test func(value int) bool) rule.Formula {
		u, at := units[i], slices.Index(units[i].factors, factor)
		return rule.Where(i, len(u.configurations), func(c int) bool { return test(u.configurations[c][at]) })
	}
	home := map[int]int{} // the first unit of each factor
	for i, u := range units {
		upper.Levels = append(upper.Levels, len(u.configurations))
		if len(u.factors) == 1 {
			upper.Weights[i] = p.Weights[u.factors[0]]
		}
		for _, factor := range u.factors {
			first, shared := home[factor]
			for value := 0; shared && value < p.Levels[factor]; value++ {
				is := func(v int) bool { return v == value }
				upper.Rules = append(upper.Rules, rule.Implies(where(first, factor, is), where(i, factor, is)))
			}
			if !shared {
				home[factor] = i
			}
		}
	}
	upper.Rules = append(upper.Rules, rule.Rewrite(p.Rules, func(factor int, values []bool) rule.Formula {
		return where(home[factor], factor, func(value int) bool { return values[value] })
	})...)
	for _, row := range given {
		choices := make(rule.Row, len(units))
		for i, u := range units {
			cells := cover.Pick(row, u.factors)
			choices[i] = slices.IndexFunc(u.configurations, func(c rule.Row) bool { return slices.Equal(c[:len(cells)], cells) })
		}
		upper.Given = append(upper.Given, choices)
	}
	return upper
}
