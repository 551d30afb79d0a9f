// Package solver places periodic jobs on shared resources so that no two ever overlap.
//
// A job has one free variable for each of its options, its offset. Two uses of a resource that start at s₁ and s₂
// and last l₁ and l₂ never meet iff l₁ ≤ (s₂ − s₁) mod g ≤ g − l₂, where g is the gcd of their periods.
// So nothing is unrolled to the hyperperiod.
package solver

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// Resource identifies something that serves one job at a time. Resources are numbered from 0.
type Resource int32

// NoResource stands where no single resource is meant.
const NoResource Resource = -1

// JobID is an index into [Problem.Jobs].
type JobID int32

// Use holds a resource for Length, starting Shift after the job's offset, in every period.
type Use struct {
	Resource      Resource
	Shift, Length time.Duration
}

// Option is one way to run a job. It uses no resource twice.
type Option []Use

// Job runs by one of its options, of which earlier ones are preferred.
type Job struct {
	Period  time.Duration
	Options []Option
}

// Problem is a set of jobs to place.
type Problem struct {
	Jobs []Job
	// NoWrap forbids a use to run across a multiple of its job's period.
	NoWrap bool
}

// Method selects the engine.
type Method string

// The methods.
const (
	// Auto searches, and hands over to the SAT solver if that fails. The zero Method means Auto.
	Auto Method = "auto"
	// Search runs first fit with restarts until the context ends.
	Search Method = "search"
	// SAT runs the SAT solver alone.
	SAT Method = "sat"
)

// Options steer [Solve].
type Options struct {
	Method Method
	Seed   int64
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
// all periods, shifts and lengths: a problem that is stated on a grid is solved on it.
type Placement struct {
	Option int
	Offset time.Duration
}

// Result is the answer to a problem.
type Result struct {
	Status Status
	// Placements has one entry for each job if the status is Scheduled.
	Placements []Placement
	// Conflict lists jobs that cannot all be placed if the status is Infeasible.
	Conflict []JobID
	// Bottleneck, unless NoResource, is used by every option of the jobs in conflict and cannot hold them all.
	Bottleneck Resource
}

// searchPasses is how long Auto searches. It is a count and not a time, so that results do not depend on the machine.
const searchPasses = 2000

// Solve places all jobs, proves that this cannot be done, or gives up when ctx ends.
func Solve(ctx context.Context, problem Problem, options Options) (Result, error) {
	if err := problem.validate(); err != nil {
		return Result{}, err
	}
	if !slices.Contains([]Method{"", Auto, Search, SAT}, options.Method) {
		return Result{}, fmt.Errorf("unknown solver %q; choose from %s, %s, %s", options.Method, Auto, Search, SAT)
	}
	if conflict, bottleneck := countingProof(problem); conflict != nil {
		return Result{Status: Infeasible, Conflict: conflict, Bottleneck: bottleneck}, nil
	}
	if options.Method != SAT {
		s := newSearch(problem, options.Seed)
		for pass := 0; ctx.Err() == nil && (pass < searchPasses || options.Method == Search); pass++ {
			if s.pass(ctx) {
				return Result{Status: Scheduled, Placements: s.placements, Bottleneck: NoResource}, nil
			}
		}
	}
	return solveExactly(ctx, problem), nil
}

func (p Problem) validate() error {
	const longest = 1 << 60
	for id, job := range p.Jobs {
		if job.Period <= 0 || job.Period > longest {
			return fmt.Errorf("job %d: the period %v is out of range", id, job.Period)
		}
		for _, option := range job.Options {
			for i, use := range option {
				repeated := slices.ContainsFunc(option[:i], func(u Use) bool { return u.Resource == use.Resource })
				if use.Resource < 0 || use.Length <= 0 || max(use.Length, use.Shift, -use.Shift) > longest || repeated {
					return fmt.Errorf("job %d: the use %+v is out of range, or its option has that resource twice", id, use)
				}
			}
		}
	}
	return nil
}

// resources returns one more than the highest resource in use.
func (p Problem) resources() int {
	count := 0
	for _, job := range p.Jobs {
		for _, option := range job.Options {
			for _, use := range option {
				count = max(count, int(use.Resource)+1)
			}
		}
	}
	return count
}

// fits reports whether the option is done with each resource before its next period needs it.
func (o Option) fits(period time.Duration) bool {
	return !slices.ContainsFunc(o, func(use Use) bool { return use.Length > period })
}
