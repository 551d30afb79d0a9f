package solver

import (
	"cmp"
	"context"
	"math/bits"
	"slices"
)

// A repair that has not succeeded early is often stuck for good, while another from a new start succeeds at once. So it
// is restarted, after spells that follow the sequence of Luby, Sinclair and Zuckerman. The amounts are a matter
// of tuning.
const (
	// firstPatience is the least work without a gain after which the first repair is given up.
	firstPatience = 10 * briefWork
	// patiencePerJobSquared, times the square of the number of jobs, is the unit of the later spells, and minPatience
	// the least unit.
	patiencePerJobSquared = 400
	minPatience           = briefWork / 10
	// maxRestartOptions is the most options that a restart gives each job at first.
	maxRestartOptions = 4 * maxOptions
)

// luby returns the term with an index, from 1, of the sequence 1, 1, 2, 1, 1, 2, 4, 1, …
func luby(index int) int {
	half := 1 << (bits.Len(uint(index)) - 1)
	if index == 2*half-1 {
		return half
	}
	return luby(index - half + 1)
}

// runWithRestarts is run, but starts afresh from the problem whenever the repair has gone for a spell without a gain.
// The longer a spell is, the more options the jobs get.
func (r *repair) runWithRestarts(ctx context.Context, problem *Problem, workLimit int64) bool {
	jobs := int64(len(problem.Jobs))
	unit := max(patiencePerJobSquared*jobs*jobs, minPatience)
	for len(r.pool) > 0 && r.work < workLimit && ctx.Err() == nil {
		patience := max(unit, firstPatience)
		if r.restarts > 0 {
			patience = unit * int64(luby(r.restarts))
		}
		if r.work < r.workAtGain+patience {
			r.run(ctx, min(r.workAtGain+patience, workLimit))
		} else {
			r.restart(ctx, problem.clone())
		}
	}
	return len(r.pool) == 0
}

// restart begins anew with first fit in another order, and forgets the prices.
func (r *repair) restart(ctx context.Context, problem *Problem) {
	order := hardestFirst(problem)
	r.rng.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	slices.SortStableFunc(order, func(a, b JobID) int {
		return cmp.Compare(problem.Jobs[a].freedom(), problem.Jobs[b].freedom())
	})
	placed, unplaced := firstFit(ctx, problem, order, maxFirstFitFailures)

	r.restarts++
	spell := luby(r.restarts)
	fresh := newSweep(placed, r.rng)
	fresh.work = r.work
	fresh.optionLimit = min(searchOptions*spell*spell, maxRestartOptions)
	r.sweep = fresh
	r.pool = unplaced
	r.minPool = len(problem.Jobs) + 1
	r.noteGain()
}
