package pairwise

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/pairwise/internal/cover"
	"github.com/tsnforge/tsnforge/pairwise/internal/pict"
	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// A part is one kind of rows: those without a negative value, or those with exactly one. An error stops a program at
// the first negative value, so a combination counts in such a row only if no other row can hold it.
type part struct {
	*cover.Problem
	oracle *rule.Oracle
}

// ContradictionError says that no row obeys all the constraints of a model.
type ContradictionError struct {
	// Lines are where some constraints start that leave no row even without the others.
	Lines []int
}

func (e *ContradictionError) Error() string {
	lines := strings.ReplaceAll(strings.Trim(fmt.Sprint(e.Lines), "[]"), " ", ", ")
	if len(e.Lines) == 1 {
		return "no row obeys the constraint on line " + lines
	}
	return "no row obeys the constraints on lines " + lines + " together"
}

// parts returns those that have any rows, the positive one first, or else a [ContradictionError].
func (m *Model) parts(engine cover.Engine, demands []cover.Demand) ([]part, error) {
	if err := (&cover.Problem{Levels: m.Levels(), Demands: demands}).Check(); err != nil {
		return nil, err
	}
	parts, err := m.partsUnder(engine, m.source.Constraints)
	if len(parts) == 0 && err == nil {
		return nil, m.contradiction(engine)
	}
	for _, p := range parts {
		p.Demands = demands
	}
	return parts, err
}

func (m *Model) partsUnder(engine cover.Engine, constraints []pict.Constraint) (parts []part, err error) {
	positive := &cover.Problem{Levels: m.Levels()}
	for _, constraint := range constraints {
		positive.Rules = append(positive.Rules, constraint.Formula)
	}
	negative := &cover.Problem{Rules: slices.Clone(positive.Rules)}
	var fallible []int
	for factor, f := range m.source.Factors {
		positive.Weights = append(positive.Weights, weightsOf(f))
		if slices.ContainsFunc(f.Values, func(v pict.Value) bool { return v.Negative }) {
			fallible = append(fallible, factor)
		}
	}
	problems := []*cover.Problem{positive}
	if len(fallible) > 0 {
		// One more factor says which of them is negative. That takes a rule for each, and not for each pair.
		negative.Levels, negative.Weights = append(m.Levels(), len(fallible)), append(slices.Clone(positive.Weights), nil)
		problems = append(problems, negative)
	}
	for i, factor := range fallible {
		is, chosen := m.source.Negative(factor), rule.Is(len(positive.Levels), len(fallible), i)
		positive.Rules = append(positive.Rules, rule.Not(is))
		negative.Rules = append(negative.Rules, rule.Implies(chosen, is), rule.Implies(is, chosen))
		for value, marked := range is.Values {
			if marked {
				negative.Exclusive = append(negative.Exclusive, rule.Cell{Factor: factor, Value: value})
			}
		}
	}
	for _, p := range problems {
		if oracle, err := engine.Oracle(p); err == nil {
			parts = append(parts, part{p, oracle})
		} else if !errors.Is(err, rule.ErrContradiction) {
			return nil, err
		}
	}
	return parts, nil
}

// weightsOf returns nil if all are the same.
func weightsOf(f pict.Factor) (weights []int) {
	for _, value := range f.Values {
		weights = append(weights, value.Weight)
	}
	if slices.Min(weights) == slices.Max(weights) {
		return nil
	}
	return weights
}

// contradiction leaves out ever smaller runs of constraints, as long as the rest still have no row and there is time.
func (m *Model) contradiction(engine cover.Engine) error {
	core := m.source.Constraints
	engine.Abort = engine.Enough
	for run := len(core); run > 1; {
		run = (run + 1) / 2
		for from := 0; from < len(core) && engine.Abort.Err() == nil; {
			rest := slices.Concat(core[:from], core[min(from+run, len(core)):])
			if parts, err := m.partsUnder(engine, rest); len(parts) == 0 && err == nil {
				core = rest
			} else {
				from += run
			}
		}
	}
	var lines []int
	for _, constraint := range core {
		lines = append(lines, constraint.Line)
	}
	return &ContradictionError{slices.Compact(lines)}
}

// partOf returns the first that can complete a row, or -1.
func partOf(parts []part, row Row) int {
	return slices.IndexFunc(parts, func(p part) bool { return p.oracle.Possible(rule.CellsOf(row)) })
}

// widened returns a copy of the row with all of the part's factors.
func (p part) widened(row []int) rule.Row {
	return slices.Concat(row, rule.OpenRow(len(p.Levels)-len(row)))
}

// factorsWhere lists the results, or the other factors.
func (m *Model) factorsWhere(result bool) []int {
	return slices.DeleteFunc(cover.Factors(len(m.source.Factors)), func(factor int) bool { return m.source.Factors[factor].Result != result })
}

// units are the sub-models, and then each factor that is in none.
func (m *Model) units() (units [][]int) {
	grouped := map[int]bool{}
	for _, sub := range m.source.SubModels {
		for _, factor := range sub.Factors {
			grouped[factor] = true
		}
		units = append(units, sub.Factors)
	}
	for _, factor := range m.factorsWhere(false) {
		if !grouped[factor] {
			units = append(units, []int{factor})
		}
	}
	return units
}

// demands says which combinations a table owes. Those of the sub-models come first, in their order.
func (m *Model) demands(strength int) (demands []cover.Demand) {
	if units := m.units(); len(m.source.SubModels) > 0 {
		for _, sub := range m.source.SubModels {
			demands = append(demands, cover.Among(sub.Factors, cmp.Or(sub.Strength, strength)))
		}
		return append(demands, cover.Demand{Units: units, Strength: min(strength, len(units))})
	}
	// A factor with a strength of its own takes part in the combinations of that size and below.
	own := func(factor int) int { return cmp.Or(m.source.Factors[factor].Strength, strength) }
	strengths := map[int]bool{}
	for _, factor := range m.factorsWhere(false) {
		strengths[own(factor)] = true
	}
	for _, size := range slices.Sorted(maps.Keys(strengths)) {
		demands = append(demands, cover.Among(slices.DeleteFunc(m.factorsWhere(false), func(factor int) bool { return own(factor) < size }), size))
	}
	return demands
}
