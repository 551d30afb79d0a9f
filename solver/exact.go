package solver

import (
	"context"
	"slices"
)

// maxLogicGates bounds the circuit, and so keeps the SAT solver within a few hundred megabytes.
const maxLogicGates = 1 << 20

// solveExactly solves a problem with the SAT solver. It starts from the given placements, if any, and moves only the
// jobs that refutations point to. So it re-places ever wider neighbourhoods of the unplaced jobs, up to the
// whole problem.
//
// A refutation covers only the listed options, so the jobs in it get more options until it covers all. If they have too
// many, the result is Undecided with the conflict for those that were listed.
//
// onRound, unless nil, is told before each call of the SAT solver how many jobs are free to move.
func solveExactly(ctx context.Context, p *Problem, start []Placement, onRound func(moving int)) Result {
	for id := 0; id < len(p.Jobs) && ctx.Err() == nil; id++ {
		p.widen(JobID(id), fewOptions)
	}

	for {
		result := solveListed(ctx, p, start, onRound)
		if result.Status != Infeasible {
			return result
		}
		jobs := result.Conflict.Jobs
		if !p.anyUnlisted(jobs) {
			return result
		}

		// What all options of each job have in common may be refuted already.
		relaxed := solveListed(ctx, p.only(jobs).relaxed(), nil, onRound)
		if relaxed.Status == Infeasible {
			return infeasible(relaxed.Conflict.renumber(jobs))
		}

		if p.widenEach(ctx, jobs) {
			continue
		}
		if p.anyUnlisted(jobs) {
			result.Status = Undecided
		}
		return result
	}
}

// anyUnlisted reports whether one of the jobs may have options that are not listed.
func (p *Problem) anyUnlisted(jobs []JobID) bool {
	return slices.ContainsFunc(jobs, func(id JobID) bool { return p.Jobs[id].Unlisted })
}

// widenEach lists more options for each of the jobs, up to maxOptions, and reports whether any is new.
func (p *Problem) widenEach(ctx context.Context, jobs []JobID) bool {
	widened := false
	for _, id := range jobs {
		if ctx.Err() != nil {
			break
		}
		listed := max(len(p.Jobs[id].Options), 1)
		if p.widen(id, min(optionGrowth*listed, maxOptions)) {
			widened = true
		}
	}
	return widened
}

// solveListed solves a problem as if its listed options were all. It is Undecided if ctx ends or the circuit grows too
// large.
//
// Two jobs are kept apart only once a model has made them overlap, since most pairs never do. A refutation of some of
// the constraints refutes them all.
func solveListed(ctx context.Context, problem *Problem, start []Placement, onRound func(moving int)) Result {
	if problem.hasTooManyRepeats() {
		return Result{Status: Undecided}
	}
	e := newEncoding(problem)
	mayGoOn := func() bool { return ctx.Err() == nil && e.Len() < maxLogicGates }
	for id := 0; id < len(problem.Jobs) && mayGoOn(); id++ {
		e.addJob(problem.Jobs[id])
		if start != nil && start[id].Option != nil {
			e.hintAt(JobID(id), start[id])
		}
	}

	for mayGoOn() {
		if onRound != nil {
			onRound(e.movingJobs())
		}
		switch e.solve(ctx, e.assumptions()) {
		case unsatisfiable:
			jobs, proven := e.dropRefutedHints()
			if proven {
				return infeasible(&Conflict{Jobs: jobs})
			}
		case satisfiable:
			placements := e.placements()
			overlaps := problem.overlaps(placements)
			if len(overlaps) == 0 {
				return scheduled(placements)
			}
			e.hintToStay(placements, overlaps)
			for i := 0; i < len(overlaps) && mayGoOn(); i++ {
				e.keepApart(overlaps[i], placements)
			}
		}
	}
	return Result{Status: Undecided}
}

// An overlap is two jobs that use a resource at the same time. Job a has the lower id.
type overlap struct {
	a, b     JobID
	resource Resource
}

// overlaps returns all that keeps some placements, one for each job, from being a solution.
func (p *Problem) overlaps(placements []Placement) []overlap {
	var found []overlap
	placed := newLayout(p)
	for id := range JobID(len(placements)) {
		known := map[overlap]bool{} // jobs that repeat a resource may meet there many times
		placed.visitOverlaps(id, placements[id], func(other JobID, on Resource) {
			met := overlap{a: other, b: id, resource: on}
			if !known[met] {
				known[met] = true
				found = append(found, met)
			}
		})
		placed.add(id, placements[id])
	}
	return found
}
