package pairwise

import (
	"context"
	"fmt"

	"github.com/tsnforge/tsnforge/pairwise/internal/cover"
	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// mostListed bounds [Coverage.Missing].
const mostListed = 10_000

// Coverage is how well a table covers a model.
type Coverage struct {
	// Possible counts the combinations that a row can hold without breaking a constraint, and Covered those that one does.
	Possible, Covered int
	// Missing lists the others, up to 10,000.
	Missing [][]Choice
	// Broken are the rows that count for nothing.
	Broken []BrokenRow
}

// BrokenRow is a row, counted from 0, that the model does not allow.
type BrokenRow struct {
	Row    int
	Reason string
}

// Complete reports whether nothing is missing and no row is broken.
func (c Coverage) Complete() bool { return c.Covered == c.Possible && len(c.Broken) == 0 }

// Verify measures rows at a strength, where zero means 2. An open cell covers nothing. It fails if ctx ends, or with a
// [ContradictionError].
func (m *Model) Verify(ctx context.Context, rows []Row, strength int) (coverage Coverage, err error) {
	if strength, err = checkStrength(strength); err != nil {
		return Coverage{}, err
	}
	if err := m.checkRows(rows); err != nil {
		return Coverage{}, err
	}
	parts, err := m.parts(cover.Engine{Abort: ctx, Enough: ctx, NewSolver: newSATSolver}, m.demands(strength))
	if err != nil {
		return Coverage{}, err
	}
	sound := make([][]rule.Row, len(parts))
	for r, row := range rows {
		if at := partOf(parts, row); at >= 0 {
			sound[at] = append(sound[at], row)
		} else {
			coverage.Broken = append(coverage.Broken, BrokenRow{r, m.objection(row)})
		}
	}
	var audit cover.Audit
	for i, p := range parts {
		if err := audit.Add(p.Problem, p.oracle, sound[i], mostListed); err != nil {
			return Coverage{}, err
		}
	}
	coverage.Possible, coverage.Covered = audit.Covered+audit.Missing, audit.Covered
	for _, cells := range audit.Listed {
		choices := make([]Choice, len(cells))
		for i, cell := range cells {
			choices[i] = Choice(cell)
		}
		coverage.Missing = append(coverage.Missing, choices)
	}
	return coverage, nil
}

// objection says why a row has no completion.
func (m *Model) objection(row Row) string {
	for _, constraint := range m.source.Constraints {
		if !constraint.Holds(row) {
			return fmt.Sprintf("breaks the constraint on line %d of the model", constraint.Line)
		}
	}
	negatives := 0
	for _, cell := range rule.CellsOf(row) {
		if m.source.Factors[cell.Factor].Values[cell.Value].Negative {
			negatives++
		}
	}
	if negatives > 1 {
		return "has more than one negative value"
	}
	return "breaks a constraint however its empty cells are filled"
}
