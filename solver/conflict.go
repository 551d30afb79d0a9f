package solver

import (
	"context"
	"slices"
)

// mostOptions is how many of a job's options are listed for the sake of a proof.
const mostOptions = 256

// misfit finds a job that cannot be placed even on its own.
func misfit(ctx context.Context, p *Problem) *Conflict {
	for id := range JobID(len(p.Jobs)) {
		job := &p.Jobs[id]
		fits := func(option Option) bool { return option.fits(job.Period) }
		if slices.ContainsFunc(job.Options, fits) || ctx.Err() != nil {
			continue
		}
		excess := func(use Use) int64 { return int64(max(use.Length-job.Period, 0)) }
		if job.Unlisted && p.Catalogue.LeastCost(id, excess) > 0 {
			return &Conflict{Jobs: []JobID{id}, Minimal: true}
		}
		p.widen(id, mostOptions)
		if !job.Unlisted && !slices.ContainsFunc(job.Options, fits) {
			return &Conflict{Jobs: []JobID{id}, Minimal: true}
		}
	}
	return nil
}

// among renumbers a conflict that was found in [Problem.only] these jobs.
func (c *Conflict) among(jobs []JobID) *Conflict {
	for i, id := range c.Jobs {
		c.Jobs[i] = jobs[id]
	}
	return c
}

// minimize leaves out one job after another, and keeps it out if the rest is still refuted. The first pass takes little
// time over each. A second one goes over the jobs that this left in doubt, up to the first that it cannot settle.
func minimize(ctx context.Context, p *Problem, conflict *Conflict, seed int64) *Conflict {
	const fewDoubts = 3
	glance, brief, earnest := effort{briefWork / 20, 0}, effort{briefWork, 6}, effort{10 * briefWork, 9}
	needed, doubtful := map[JobID]bool{}, map[JobID]bool{}
	for ctx.Err() == nil {
		at, effort := slices.IndexFunc(conflict.Jobs, func(id JobID) bool { return !needed[id] && !doubtful[id] }), brief
		if at < 0 {
			at, effort = slices.IndexFunc(conflict.Jobs, func(id JobID) bool { return doubtful[id] }), earnest
		} else if len(doubtful) >= fewDoubts {
			effort = glance
		}
		if conflict.Minimal = at < 0; conflict.Minimal {
			break
		}
		id, rest := conflict.Jobs[at], slices.Delete(slices.Clone(conflict.Jobs), at, at+1)
		switch result := settle(ctx, p.only(rest), effort, seed); {
		case result.Status == Scheduled:
			needed[id] = true
			delete(doubtful, id)
		case result.Status == Infeasible:
			conflict = result.Conflict.among(rest)
			clear(doubtful) // in a smaller set they may be settled
		case effort == earnest:
			return conflict
		default:
			doubtful[id] = true
		}
	}
	return conflict
}

// An effort is the work that a search may do, and the most jobs that the SAT solver is asked about. With one job less
// than it can hold, a resource is a packing problem that the SAT solver would not finish.
type effort struct {
	work int64
	jobs int
}

func settle(ctx context.Context, p *Problem, e effort, seed int64) Result {
	a := attempt{problem: p, options: Options{Seed: seed}}
	result := a.briefly(ctx, e.work)
	if result.Status == Undecided && len(p.Jobs) <= e.jobs {
		return solveExactly(ctx, p, a.best())
	}
	return result
}
