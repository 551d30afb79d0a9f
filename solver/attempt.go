package solver

import (
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/internal/seeded"
)

// Effort is counted in units of work, about 25 ns each, and never in time: results must not depend on the machine.
// The amounts are a matter of tuning, and no proof rests on them.
const (
	// briefWork, about 50 ms, is what the repair may do before the slower means are tried.
	briefWork = 2_000_000
	// maxWork keeps an amount of work within 64 bits.
	maxWork = 1e18
	// maxFirstFitFailures is how many jobs first fit may fail on before it is worth asking whether all can be placed.
	maxFirstFitFailures = 200
)

// An attempt is the work on one problem, from the cheapest means to the most costly.
type attempt struct {
	problem *Problem
	options Options
	repair  *repair // nil until first fit has run
	// admitted is what [admitMost] placed, if a partial solution is wanted and first fit failed on very many jobs.
	admitted []Placement
}

// bestPlacements returns a copy of the fullest partial solution that the search has had, or nil if there is no search.
func (a *attempt) bestPlacements() []Placement {
	if a.repair == nil {
		return nil
	}
	return slices.Clone(a.repair.best)
}

// startRepair runs first fit, and reports whether that has placed all jobs.
func (a *attempt) startRepair(ctx context.Context) bool {
	placed, unplaced := firstFit(ctx, a.problem, hardestFirst(a.problem), maxFirstFitFailures)
	a.repair = newRepair(placed, unplaced, seeded.Stream(a.options.Seed, "search", 0))
	return len(unplaced) == 0
}

// runRepair continues the repair, if there is one, up to a total amount of work. It reports whether all
// jobs are placed.
func (a *attempt) runRepair(ctx context.Context, work int64) bool {
	return a.repair != nil && a.repair.run(ctx, work)
}

// solveBounded tries the means that take a bounded effort: first fit, counting, and some work of the repair.
func (a *attempt) solveBounded(ctx context.Context, work int64) Result {
	if conflict := findUnplaceableJob(ctx, a.problem); conflict != nil {
		return infeasible(conflict)
	}

	if a.options.Method != SAT && a.startRepair(ctx) {
		return scheduled(a.repair.placements)
	}
	if a.options.Partial && a.repair != nil && len(a.repair.pool) > maxFirstFitFailures {
		a.admitted = admitMost(ctx, a.problem.clone()) // before counting, which takes seconds on so many jobs
	}

	counter := newCounter(ctx, a.problem.clone())
	if conflict := counter.onOneResource(); conflict != nil {
		return infeasible(conflict)
	}
	if a.runRepair(ctx, work) {
		return scheduled(a.repair.placements)
	}
	if work < briefWork { // thorough counting would take longer than all that came before
		return Result{Status: Undecided}
	}

	counter.thorough = true
	if conflict := counter.onOneResource(); conflict != nil {
		return infeasible(conflict)
	}
	if conflict := counter.onSeveralResources(); conflict != nil {
		return infeasible(conflict)
	}
	return Result{Status: Undecided}
}
