package solver

import (
	"context"
	"slices"
	"time"
)

// A timedProblem is a problem whose options have durations. It is what [TotalDuration] and [Makespan] share.
type timedProblem struct {
	*Problem
	objective Objective
	known     map[optionKey]time.Duration // the durations that have been asked for
}

// An optionKey identifies a job's option by where its uses are stored.
type optionKey struct {
	job   JobID
	first *Use
}

func (t *timedProblem) duration(id JobID, option Option) time.Duration {
	key := optionKey{job: id, first: &option[0]}
	duration, isKnown := t.known[key]
	if !isKnown {
		duration = t.objective.Duration(id, option)
		t.known[key] = duration
	}
	return duration
}

// listForProofs lists more options of each job, since counting can say most about a job whose options are all listed.
func (t *timedProblem) listForProofs(ctx context.Context) {
	const fewJobs = 100 // arbitrary
	limit := searchOptions
	if len(t.Jobs) <= fewJobs {
		limit = maxOptions
	}
	for id := 0; id < len(t.Jobs) && ctx.Err() == nil; id++ {
		t.widen(JobID(id), limit)
	}
}

// limitOffsets makes latest the greatest offset that a job may have by each option, listed or not.
func (p *Problem) limitOffsets(latest func(JobID, Option) time.Duration) {
	for id := range JobID(len(p.Jobs)) {
		p.Jobs[id].latestBy = func(option Option) time.Duration { return latest(id, option) }
	}
}

// dropBarredOptions removes the options that limitOffsets has left no offset, from each job that lists all of its own.
func (p *Problem) dropBarredOptions() {
	for id := range p.Jobs {
		job := &p.Jobs[id]
		isBarred := func(option Option) bool { return !job.mayTake(option) }
		if !job.Unlisted {
			job.Options = slices.DeleteFunc(slices.Clone(job.Options), isBarred)
		}
	}
}

// decide tries the bounded means on a problem, and then the SAT solver unless the method forbids it.
func decide(ctx context.Context, p *Problem, options Options) Result {
	a := attempt{problem: p, options: options}
	result := a.solveBounded(ctx, briefWork)
	if result.Status == Undecided && options.Method != Search {
		return solveExactly(ctx, p, a.bestPlacements(), nil)
	}
	return result
}
