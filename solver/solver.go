// Package solver places periodic jobs on shared resources so that no two ever overlap.
//
// A job has one free variable for each of its options, its offset. Two uses of a resource that start at s₁ and s₂
// and last l₁ and l₂ never meet iff l₁ ≤ (s₂ − s₁) mod g ≤ g − l₂, where g is the gcd of their periods.
// So nothing is unrolled to the hyperperiod.
package solver

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
)

// Method selects the engine.
type Method string

// The methods. All of them use counting arguments too.
const (
	// Auto searches, and runs the SAT solver beside the search if that takes long. The zero Method means Auto.
	Auto Method = "auto"
	// Search runs first fit, and then repairs its result until the context ends.
	Search Method = "search"
	// SAT runs the SAT solver alone.
	SAT Method = "sat"
)

// Options steer [Solve].
type Options struct {
	Method Method
	Seed   int64
	// Partial asks for as many placements as can be found if not all jobs get one.
	Partial bool
}

// Status is the kind of answer.
type Status string

// The three answers.
const (
	Scheduled  Status = "scheduled"
	Infeasible Status = "infeasible"
	Undecided  Status = "undecided"
)

// Placement says how and when a job runs. The offset lies below the job's period, and is a multiple of the gcd of
// all times in the problem: one that is stated on a grid is solved on it.
type Placement struct {
	// Option is nil for a job that is not placed.
	Option Option
	Offset time.Duration
}

// Result is the answer to a problem.
type Result struct {
	Status Status
	// Placements has one entry for each job if the status is Scheduled, or if [Options.Partial] was set.
	Placements []Placement
	// Conflict is nil unless the status is Infeasible, or Undecided with a proof for the options tried only.
	Conflict *Conflict
}

// Conflict is jobs that cannot all be placed.
type Conflict struct {
	Jobs []JobID
	// Minimal says that the rest has been placed without each one of the jobs.
	Minimal bool
	// At most one of these is set. With none, there is one job that fits nowhere, or the SAT solver has tried all.
	Clash    *Clash
	Overload *Overload
	Packing  *Packing
	Crowding *Crowding
}

// Effort is counted in units of work, about 25 ns each, and never in time: results must not depend on the machine.
const (
	briefWork = 2_000_000
	// patience is how many jobs first fit may fail on before it is worth asking whether all can be placed at all.
	patience = 200
)

// Solve places all jobs, proves that this cannot be done, or gives up when ctx ends.
func Solve(ctx context.Context, problem Problem, options Options) (Result, error) {
	if err := problem.validate(); err != nil {
		return Result{}, err
	}
	if !slices.Contains([]Method{"", Auto, Search, SAT}, options.Method) {
		return Result{}, fmt.Errorf("unknown solver %q; choose from %s, %s, %s", options.Method, Auto, Search, SAT)
	}
	a := attempt{problem: problem.own(), options: options}
	result := a.briefly(ctx, briefWork)
	var most []Placement
	if result.Status != Scheduled && options.Partial {
		var all bool
		if most, all = placeMost(ctx, a.problem.own(), options.Seed, a.best(), result.Conflict != nil); all {
			return Result{Status: Scheduled, Placements: most}, nil
		}
	}
	if result.Status == Undecided {
		result = a.atLength(ctx)
	}
	if result.Status == Infeasible {
		result.Conflict = minimize(ctx, a.problem, result.Conflict, options.Seed)
	}
	if result.Status != Scheduled {
		result.Placements = most
		if most != nil && ctx.Err() != nil && countPlaced(a.best()) > countPlaced(most) {
			result.Placements = a.best() // how far the search got depends on time, but so does this result already
		}
	}
	return result, nil
}

// An attempt is the work on one problem, from the cheapest means to the dearest.
type attempt struct {
	problem *Problem
	options Options
	repair  *repair // nil until a search has begun
}

func (a *attempt) best() []Placement {
	if a.repair == nil {
		return nil
	}
	return slices.Clone(a.repair.best)
}

func countPlaced(placements []Placement) int {
	return len(slices.DeleteFunc(slices.Clone(placements), func(p Placement) bool { return p.Option == nil }))
}

func refuted(conflict *Conflict) Result { return Result{Status: Infeasible, Conflict: conflict} }

// briefly tries all that takes a bounded effort.
func (a *attempt) briefly(ctx context.Context, work int64) Result {
	if conflict := misfit(ctx, a.problem); conflict != nil {
		return refuted(conflict)
	}
	if a.options.Method != SAT {
		placed, left := firstFit(ctx, a.problem, hardestFirst(a.problem), patience)
		if len(left) == 0 {
			return Result{Status: Scheduled, Placements: placed.placements}
		}
		a.repair = newRepair(placed, left, seeded.Stream(a.options.Seed, "search", 0))
	}
	counter := newCounter(ctx, a.problem.own())
	if conflict := counter.onOneResource(); conflict != nil {
		return refuted(conflict)
	}
	if a.repair != nil && a.repair.run(ctx, work) {
		return Result{Status: Scheduled, Placements: a.repair.placements}
	}
	if counter.thorough = work >= briefWork; counter.thorough {
		for _, argue := range []func() *Conflict{counter.onOneResource, counter.onSeveralResources} {
			if conflict := argue(); conflict != nil {
				return refuted(conflict)
			}
		}
	}
	return Result{Status: Undecided}
}

// atLength lets the search go on, while the SAT solver works outward from the search's best placements on another
// core. So that no race decides the result, the SAT solver's placements count only once the search has had its share.
func (a *attempt) atLength(ctx context.Context) Result {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	searching, stopSearch := context.WithCancel(ctx)
	defer stopSearch()

	exact, answer := make(chan Result, 1), Result{Status: Undecided}
	if problem, start := a.problem.own(), a.best(); a.options.Method == Search {
		exact <- answer
	} else {
		go func() {
			result := solveExactly(ctx, problem, start)
			exact <- result
			if result.Status == Infeasible {
				stopSearch()
			}
		}()
	}
	share := briefWork + int64(min(2000*math.Pow(float64(len(a.problem.Jobs)), 3), 1e18))
	if a.repair != nil && a.repair.run(searching, share) {
		return Result{Status: Scheduled, Placements: a.repair.placements}
	}
	select {
	case answer = <-exact:
	case <-ctx.Done(): // gini may take a while to notice, and ends by itself
		if len(exact) > 0 {
			answer = <-exact
		}
	}
	if answer.Status == Undecided && a.repair != nil && a.repair.run(ctx, math.MaxInt64) {
		return Result{Status: Scheduled, Placements: a.repair.placements}
	}
	return answer
}
