package pairwise

import (
	"context"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/pairwise/internal/cover"
	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// Generate returns rows that break no constraint, and hold every combination that such a row can. It searches for fewer
// until they meet the lower bound, the effort is spent, or ctx ends. So the array depends only on the model and the options,
// unless ctx ends first.
//
// It fails with a [ContradictionError] if there is no such row. It fails with the error of ctx if that ends before there
// is any array, though after a deadline it works on for up to two seconds to have one.
func (m *Model) Generate(ctx context.Context, options Options) (Array, error) {
	strength, err := checkStrength(options.Strength)
	if err != nil {
		return Array{}, err
	}
	if !(options.Effort >= 0 && options.Effort <= 1e6) {
		return Array{}, fmt.Errorf("the effort must be from 0 to 1e6, not %v", options.Effort)
	}
	if err := m.checkRows(options.Include); err != nil {
		return Array{}, err
	}
	engine, release := newEngine(ctx, options)
	defer release()
	array, err := m.generate(engine, strength, options.Include)
	if err != nil && engine.Abort.Err() != nil {
		err = ctx.Err()
	}
	return array, err
}

func (m *Model) generate(engine cover.Engine, strength int, include []Row) (array Array, err error) {
	demands := m.demands(strength)
	if results := m.factorsWhere(true); len(results) > 0 {
		demands = append(demands, cover.Among(results, 1))
	}
	parts, err := m.parts(engine, demands)
	if err != nil {
		return Array{}, err
	}
	for i, row := range include {
		if at := partOf(parts, row); at < 0 {
			array.Skipped = append(array.Skipped, i)
		} else {
			parts[at].Owed = append(parts[at].Owed, parts[at].widened(row))
		}
	}
	var given, others []Row
	for _, p := range parts {
		for _, row := range slices.Concat(given, others) {
			p.Elsewhere = append(p.Elsewhere, p.widened(row))
		}
		p.Given = p.packed(len(m.source.Factors))
		solution, err := m.solve(engine.Scaled(1/float64(len(parts))), p, strength)
		if err != nil {
			return Array{}, err
		}
		for r, row := range solution.Rows {
			row = row[:len(m.source.Factors)]
			if r < len(p.Given) {
				given = append(given, row)
			} else {
				others = append(others, row)
			}
		}
		array.LowerBound, array.Orthogonal = array.LowerBound+solution.LowerBound, solution.Orthogonal && len(parts) == 1
	}
	array.Rows = slices.Concat(given, others)
	array.Impossible = m.unused(array.Rows)
	return array, m.openResults(parts, array.Rows)
}

func (m *Model) solve(engine cover.Engine, p part, strength int) (cover.Solution, error) {
	if err := p.oracle.Err(); err != nil && !p.oracle.Empty() {
		return cover.Solution{}, err
	}
	if len(m.source.SubModels) > 0 && len(p.Exclusive) == 0 {
		return m.solveNested(engine, p, strength)
	}
	return engine.Solve(p.Problem)
}

// packed returns the owed rows without repeats. A partial one shares a row that it fits into, once there
// are as many rows as the table needs anyway.
func (p part) packed(factors int) (rows []rule.Row) {
	const mostTried = 200 // so that the time does not grow with the square of the rows
	var drafts []rule.Draft
	room, seen := p.Crowd(), map[string]bool{}
	for _, row := range p.Owed {
		key, cells := fmt.Sprint(row), rule.CellsOf(row)
		if seen[key] {
			continue
		}
		seen[key] = true
		sharing := len(drafts) >= room && len(cells) < factors && p.oracle.Err() == nil &&
			slices.ContainsFunc(drafts[max(0, len(drafts)-mostTried):], func(draft rule.Draft) bool { return p.oracle.Extend(draft, cells) })
		if draft, ok := p.oracle.Start(cells); ok && !sharing {
			drafts, rows = append(drafts, draft), append(rows, draft.Cells)
		}
	}
	return rows
}

// unused lists the values that no row has. In a covering array those are the impossible ones.
func (m *Model) unused(rows []Row) (choices []Choice) {
	for factor, levels := range m.Levels() {
		used := make([]bool, levels)
		for _, row := range rows {
			used[row[factor]] = true
		}
		for value := range levels {
			if !used[value] {
				choices = append(choices, Choice{factor, value})
			}
		}
	}
	return choices
}

// openResults takes each result out of the rows whose other factors leave it a choice.
func (m *Model) openResults(parts []part, rows []Row) error {
	results := m.factorsWhere(true)
	for r := 0; r < len(rows) && len(results) > 0; r++ {
		inputs := slices.Clone(rows[r])
		for _, factor := range results {
			inputs[factor] = Open
		}
		for _, factor := range results {
			for value := 0; value < len(m.source.Factors[factor].Values) && rows[r][factor] != Open; value++ {
				inputs[factor] = value
				if value != rows[r][factor] && partOf(parts, inputs) >= 0 {
					rows[r][factor] = Open
				}
			}
			inputs[factor] = Open
		}
		if err := parts[0].oracle.Err(); err != nil {
			return err
		}
	}
	return nil
}
