package solver

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// Method selects the engine.
type Method string

// The methods. All of them use counting arguments too.
const (
	// Auto searches, and runs the SAT solver beside the search if that takes long. The zero Method means Auto.
	Auto Method = "auto"
	// Search runs first fit, and then repairs its result until the context ends.
	Search Method = "search"
	// SAT runs the SAT solver alone. If that gives up before the context's deadline, the search gets the time left.
	SAT Method = "sat"
)

// Options steer [Solve]. The zero value is the default.
type Options struct {
	Method Method
	// Seed fixes the random choices of the search.
	Seed int64
	// Partial asks for as many placements as can be found if not all jobs get one.
	Partial bool
	// Brief stops after a fixed small effort, with no partial solution and no attempt to make a conflict minimal.
	Brief bool
}

// Status is the kind of answer.
type Status string

// The three answers.
const (
	// Scheduled says that every job is placed.
	Scheduled Status = "scheduled"
	// Infeasible says that there is a proof, over all options, that not every job can be placed.
	Infeasible Status = "infeasible"
	// Undecided says that neither a solution nor such a proof was found.
	Undecided Status = "undecided"
)

// Placement says how and when a job runs. The offset lies below the job's period, and is a multiple of the gcd of
// all times in the problem: a problem that is stated on a grid is solved on that grid.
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

func scheduled(placements []Placement) Result {
	return Result{Status: Scheduled, Placements: placements}
}

func infeasible(conflict *Conflict) Result {
	return Result{Status: Infeasible, Conflict: conflict}
}

// Solve places all jobs, proves that this cannot be done, or gives up when ctx ends. An error means that the problem
// or the options are malformed.
func Solve(ctx context.Context, problem Problem, options Options) (Result, error) {
	if err := problem.validate(); err != nil {
		return Result{}, err
	}
	if !slices.Contains([]Method{"", Auto, Search, SAT}, options.Method) {
		return Result{}, fmt.Errorf("unknown solver %q; choose from %s, %s, %s", options.Method, Auto, Search, SAT)
	}

	a := attempt{problem: problem.clone(), options: options}
	result := a.solveBounded(ctx, briefWork)
	if result.Status == Scheduled || options.Brief {
		return result, nil
	}

	// The partial solution comes first, since the unbounded steps may take all the time that there is.
	var partial []Placement
	if options.Partial {
		hasConflict := result.Conflict != nil
		start := a.bestPlacements()
		if countPlaced(a.admitted) > countPlaced(start) {
			start = a.admitted
		}
		partial = placeMost(ctx, a.problem.clone(), options.Seed, start, hasConflict)
		if countPlaced(partial) == len(partial) {
			return scheduled(partial), nil
		}
	}

	if result.Status == Undecided {
		result = a.solveUnbounded(ctx)
	}
	switch result.Status {
	case Scheduled:
		return result, nil
	case Infeasible:
		result.Conflict = reduce(ctx, a.problem, result.Conflict, options.Seed)
	}

	result.Placements = partial
	if partial != nil && ctx.Err() != nil {
		// How far the search got depends on time, but so does any result once ctx has ended.
		searched := a.bestPlacements()
		if countPlaced(searched) > countPlaced(partial) {
			result.Placements = searched
		}
	}
	return result, nil
}

func countPlaced(placements []Placement) int {
	count := 0
	for _, placement := range placements {
		if placement.Option != nil {
			count++
		}
	}
	return count
}
