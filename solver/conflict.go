package solver

import (
	"context"
	"slices"
)

// mostOptions is how many of a job's options are listed for the sake of a proof.
const mostOptions = 256

// misfit finds a job that cannot be placed even on its own.
func misfit(p *Problem) *Conflict {
	for id := range JobID(len(p.Jobs)) {
		job := &p.Jobs[id]
		fits := func(option Option) bool { return option.fits(job.Period) }
		if slices.ContainsFunc(job.Options, fits) {
			continue
		}
		if p.widen(id, mostOptions); !job.Unlisted && !slices.ContainsFunc(job.Options, fits) {
			return &Conflict{Jobs: []JobID{id}, Minimal: true}
		}
	}
	return nil
}

// minimize leaves out one job after another, and keeps it out if the rest is still refuted. The SAT solver is asked
// only about small sets: with one job less, a full resource is a packing problem that it would not finish.
func minimize(ctx context.Context, p *Problem, conflict *Conflict, seed int64) *Conflict {
	const smallSet, mostDoubts = 6, 3
	needed, doubts := map[JobID]bool{}, 0
	for doubts < mostDoubts && ctx.Err() == nil {
		at := slices.IndexFunc(conflict.Jobs, func(id JobID) bool { return !needed[id] })
		if at < 0 {
			conflict.Minimal = doubts == 0
			break
		}
		rest := slices.Delete(slices.Clone(conflict.Jobs), at, at+1)
		a := attempt{problem: p.only(rest), options: Options{Seed: seed}}
		result := a.briefly(ctx)
		if result.Status == Undecided && len(rest) <= smallSet {
			result = solveExactly(ctx, a.problem, a.best())
		}
		if needed[conflict.Jobs[at]] = true; result.Status == Undecided {
			doubts++
		} else if result.Status == Infeasible {
			for i, id := range result.Conflict.Jobs {
				result.Conflict.Jobs[i] = rest[id]
			}
			if conflict = result.Conflict; doubts > 0 { // in a smaller set they may be settled
				needed, doubts = map[JobID]bool{}, 0
			}
		}
	}
	return conflict
}
