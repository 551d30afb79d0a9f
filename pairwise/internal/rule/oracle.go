package rule

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
)

// Solver decides the rules among some factors exactly.
type Solver interface {
	// Solve gives all its factors values in row, among them the wanted ones. Or it leaves the row alone, and returns
	// some of the wanted cells that no row can hold together.
	Solve(ctx context.Context, wanted []Cell, row Row) (conflict []Cell, ok bool, err error)
}

// NewSolver makes a [Solver] for rules that mention only these factors.
type NewSolver func(levels, factors []int, rules []Formula) Solver

// ErrContradiction says that no row obeys all the rules.
var ErrContradiction = errors.New("no row obeys the constraints")

// An island is a set of factors that rules link to one another, and to no others.
type island struct {
	factors []int
	solver  Solver
	cost    int64 // of asking it, in rules evaluated
}

// Oracle tells exactly whether a partial row can be completed. It asks a solver only if the rules do not refuse the row
// at sight, no earlier conflict does, and mending a known completion fails.
type Oracle struct {
	*System
	ctx       context.Context
	islandOf  []*island
	conflicts map[Cell][][]Cell
	blank     Draft
	err       error
}

// Draft is a partial row, with a completion that obeys the rules.
type Draft struct{ Cells, Completion Row }

// NewOracle fails with [ErrContradiction], or if ctx ends.
func NewOracle(ctx context.Context, levels []int, rules []Formula, newSolver NewSolver, rng *rand.Rand) (*Oracle, error) {
	o := &Oracle{
		System: NewSystem(levels, rules, rng), ctx: ctx, islandOf: make([]*island, len(levels)), conflicts: map[Cell][][]Cell{},
		blank: Draft{OpenRow(len(levels)), make(Row, len(levels))},
	}
	if !o.Empty() && o.rules[0].Constant() {
		return nil, ErrContradiction
	}
	for factor := range levels {
		if o.islandOf[factor] != nil || !o.Binds(factor) {
			continue
		}
		found, itsRules := o.explore(factor)
		found.solver, found.cost = newSolver(levels, found.factors, itsRules), int64(200+4*len(found.factors)+len(itsRules))
		if _, ok, err := found.solver.Solve(ctx, nil, o.blank.Completion); err != nil {
			return nil, err
		} else if !ok {
			return nil, ErrContradiction
		}
	}
	return o, nil
}

func (o *Oracle) explore(start int) (found *island, rules []Formula) {
	found, seen := &island{factors: []int{start}}, map[*Formula]bool{}
	o.islandOf[start] = found
	for next := 0; next < len(found.factors); next++ {
		for _, f := range o.rulesOf[found.factors[next]] {
			if seen[f] {
				continue
			}
			seen[f], rules = true, append(rules, *f)
			for _, factor := range f.mentions(nil) {
				if o.islandOf[factor] == nil {
					o.islandOf[factor], found.factors = found, append(found.factors, factor)
				}
			}
		}
	}
	return found, rules
}

// Err is set once the context has ended. From then on a refusal means nothing.
func (o *Oracle) Err() error {
	if o.err == nil {
		o.err = o.ctx.Err()
	}
	return o.err
}

// Island returns the factors that rules link to this one, itself included.
func (o *Oracle) Island(factor int) []int {
	if o.islandOf[factor] == nil {
		return []int{factor}
	}
	return o.islandOf[factor].factors
}

// Start returns a draft with just these cells, if a row can hold them.
func (o *Oracle) Start(cells []Cell) (Draft, bool) {
	if !o.Possible(cells) {
		return Draft{}, false
	}
	draft := Draft{OpenRow(len(o.levels)), slices.Clone(o.blank.Completion)}
	Restore(draft.Cells, cells)
	return draft, true
}

// Possible reports whether some row holds the cells.
func (o *Oracle) Possible(cells []Cell) bool {
	ok := o.Extend(o.blank, cells)
	for _, cell := range cells {
		o.blank.Cells[cell.Factor] = Open
	}
	return ok
}

// Extend adds the cells to the draft, if it can still be completed then.
func (o *Oracle) Extend(draft Draft, cells []Cell) bool { return o.extend(draft, cells, true) }

// Attempt is [Oracle.Extend] with little effort, so a refusal proves nothing.
func (o *Oracle) Attempt(draft Draft, cells []Cell) bool { return o.extend(draft, cells, false) }

func (o *Oracle) extend(draft Draft, cells []Cell, exact bool) bool {
	var few [8]Cell
	added := few[:0]
	for _, cell := range cells {
		if value := draft.Cells[cell.Factor]; value == Open {
			added = append(added, cell)
		} else if value != cell.Value {
			return false
		}
	}
	Restore(draft.Cells, added)
	if o.complete(draft, added, exact) {
		return true
	}
	for _, cell := range added {
		draft.Cells[cell.Factor] = Open
	}
	return false
}

func (o *Oracle) complete(draft Draft, added []Cell, exact bool) bool {
	for _, cell := range added {
		if draft.Completion[cell.Factor] != cell.Value && o.Binds(cell.Factor) && o.refuses(draft.Cells, cell) {
			return false
		}
	}
	if _, ok := o.Write(draft.Completion, draft.Cells, added); ok || !exact {
		return ok
	}
	for _, cell := range added {
		if draft.Completion[cell.Factor] != cell.Value && o.Binds(cell.Factor) && !o.solve(draft, o.islandOf[cell.Factor]) {
			return false
		}
	}
	Restore(draft.Completion, added)
	return true
}

func (o *Oracle) refuses(row Row, added Cell) bool {
	for _, conflict := range o.conflicts[added] {
		if row[conflict[0].Factor] == conflict[0].Value && Holding(row, conflict) {
			return true
		}
	}
	o.Work += int64(len(o.conflicts[added]) / 4)
	return !o.Allows(row, added.Factor)
}

func (o *Oracle) solve(draft Draft, within *island) bool {
	if o.Err() != nil {
		return false
	}
	var wanted []Cell
	for _, factor := range within.factors {
		if value := draft.Cells[factor]; value != Open {
			wanted = append(wanted, Cell{factor, value})
		}
	}
	o.Work += within.cost
	conflict, ok, err := within.solver.Solve(o.ctx, wanted, draft.Completion)
	const longestUseful = 4 // longer ones seldom come up again
	o.err = err
	if len(conflict) <= longestUseful {
		for _, cell := range conflict {
			o.conflicts[cell] = append(o.conflicts[cell], conflict)
		}
	}
	return ok
}
