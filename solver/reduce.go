package solver

import (
	"context"
	"slices"
)

// An effort bounds one trial of whether some jobs can be placed.
type effort struct {
	// work is what the repair may do.
	work int64
	// maxExactJobs is the most jobs that the SAT solver is asked about. With one job less than overfills it, a resource
	// is a packing problem that the SAT solver would not finish.
	maxExactJobs int
}

// The three efforts. Their sizes are a matter of tuning, and decide only whether a conflict is shown to be minimal.
func lowEffort() effort    { return effort{work: briefWork / 20, maxExactJobs: 0} }
func normalEffort() effort { return effort{work: briefWork, maxExactJobs: 6} }
func highEffort() effort   { return effort{work: 10 * briefWork, maxExactJobs: 9} }

// manyInDoubt is how many jobs must be in doubt for the first pass to go on with low effort. It is arbitrary.
const manyInDoubt = 3

// reduce makes a conflict smaller. It leaves out one job after another, and keeps the job out if the rest is still refuted.
// The first pass takes little time over each job. A second one goes over the jobs that the first left in doubt, and
// gives up at the first that it cannot settle; the conflict is then not marked as minimal.
func reduce(ctx context.Context, p *Problem, conflict *Conflict, seed int64) *Conflict {
	needed := map[JobID]bool{}  // without such a job, the rest has been placed
	inDoubt := map[JobID]bool{} // without such a job, the rest was neither placed nor refuted
	for ctx.Err() == nil {
		at, limit := nextTrial(conflict.Jobs, needed, inDoubt)
		conflict.Minimal = at < 0
		if conflict.Minimal {
			break
		}

		id := conflict.Jobs[at]
		rest := without(conflict.Jobs, at)
		result := solveWithEffort(ctx, p.only(rest), limit, seed)
		switch {
		case result.Status == Scheduled:
			needed[id] = true
			delete(inDoubt, id)
		case result.Status == Infeasible:
			conflict = result.Conflict.renumber(rest)
			clear(inDoubt) // in a smaller set they may be settled
		case limit == highEffort():
			return conflict
		default:
			inDoubt[id] = true
		}
	}
	return conflict
}

// nextTrial returns the index of the job to leave out next, or -1 if all are needed, and the effort to spend on it.
func nextTrial(jobs []JobID, needed, inDoubt map[JobID]bool) (int, effort) {
	untried := slices.IndexFunc(jobs, func(id JobID) bool { return !needed[id] && !inDoubt[id] })
	switch {
	case untried < 0:
		return slices.IndexFunc(jobs, func(id JobID) bool { return inDoubt[id] }), highEffort()
	case len(inDoubt) >= manyInDoubt:
		return untried, lowEffort()
	default:
		return untried, normalEffort()
	}
}

// solveWithEffort tries the bounded means, and then the SAT solver if the problem is small enough.
func solveWithEffort(ctx context.Context, p *Problem, limit effort, seed int64) Result {
	a := attempt{problem: p, options: Options{Seed: seed}}
	result := a.solveBounded(ctx, limit.work)
	if result.Status == Undecided && len(p.Jobs) <= limit.maxExactJobs {
		return solveExactly(ctx, p, a.bestPlacements(), nil)
	}
	return result
}

// without returns a copy of items that lacks the one at index i.
func without[T any](items []T, i int) []T {
	return slices.Delete(slices.Clone(items), i, i+1)
}
