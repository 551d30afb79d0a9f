package solver_test

import (
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/solver"
)

// repeatingProblem returns two to four jobs whose options use each of their resources up to three times.
func repeatingProblem(number int) solver.Problem {
	rng := seeded.Stream(5, "test", number)
	problem := solver.Problem{Resources: 2, NoWrap: rng.IntN(4) == 0, Packed: []solver.Resource{0}}
	for range 2 + rng.IntN(3) {
		job := solver.Job{Period: seeded.Pick(rng, []time.Duration{8, 12, 12, 18, 24, 24})}
		if rng.IntN(3) == 0 {
			earliest := drawTime(rng, 0, 3)
			job.Release = &solver.Release{Earliest: earliest, Latest: earliest + drawTime(rng, 0, 2)}
		}
		for range 1 + rng.IntN(2) {
			var option solver.Option
			for _, resource := range rng.Perm(2)[:1+rng.IntN(2)] {
				shift := drawTime(rng, -2, 4)
				end := shift + job.Period
				for range 1 + rng.IntN(3) {
					length := drawTime(rng, 1, 2)
					if shift+length <= end {
						option = append(option, solver.Use{Resource: solver.Resource(resource), Shift: shift, Length: length})
					}
					shift += length + drawTime(rng, 0, 4)
				}
			}
			job.Options = append(job.Options, option)
		}
		if rng.IntN(4) == 0 { // an option may be listed twice
			job.Options = append(job.Options, job.Options[0])
		}
		problem.Jobs = append(problem.Jobs, job)
	}
	return problem
}

// An exactCatalogue has bounds that are as strong as can be.
type exactCatalogue struct{ jobCatalogue }

func (c exactCatalogue) LeastCost(id solver.JobID, cost func(solver.Use) int64) int64 {
	var sums []int64
	for _, option := range c.jobCatalogue[id].Options {
		sums = append(sums, 0)
		for _, use := range option {
			sums[len(sums)-1] += cost(use)
		}
	}
	return slices.Min(sums)
}

func (c exactCatalogue) LongestUse(id solver.JobID, resource solver.Resource) time.Duration {
	var lengths []time.Duration
	for _, option := range c.jobCatalogue[id].Options {
		var longest time.Duration
		for _, use := range option {
			if use.Resource == resource {
				longest = max(longest, use.Length)
			}
		}
		lengths = append(lengths, longest)
	}
	return slices.Min(lengths)
}

func TestOptionsThatRepeatAResourceAgreeWithBruteForce(t *testing.T) {
	kinds := map[string]int{}
	for number := range testnet.Effort(400, 100) {
		problem := repeatingProblem(number)
		given := problem
		if number%3 == 0 {
			given = withCatalogue(problem)
			given.Catalogue = exactCatalogue{problem.Jobs}
		}
		method := solver.SAT
		if number%2 == 0 && canPlace(problem.Jobs, problem.NoWrap) {
			method = solver.Auto
		}

		result := solve(t, given, solver.Options{Method: method})
		if flaw := flawInResult(problem, result); flaw != "" {
			t.Fatalf("problem %d by %s: %s: %+v, %+v", number, method, flaw, result.Placements, result.Conflict)
		}
		kinds[kindOf(result)]++
	}

	for _, kind := range []string{"scheduled", "exhaustion", "clash", "crowding"} {
		if kinds[kind] < testnet.Effort(3, 1) {
			t.Errorf("too few answers of the kind %q to mean much: %v", kind, kinds)
		}
	}
}
