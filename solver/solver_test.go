package solver_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/solver"
)

// hyperperiod is a multiple of every period in randomProblem.
const hyperperiod = 72

func randomProblem(number int) solver.Problem {
	rng := seeded.Stream(1, "test", number)
	problem := solver.Problem{NoWrap: rng.IntN(3) == 0}
	for range 2 + rng.IntN(4) {
		job := solver.Job{Period: seeded.Pick(rng, []time.Duration{6, 8, 9, 12, 12, 12, 18, 24})}
		for range 1 + rng.IntN(2) {
			var option solver.Option
			for _, resource := range rng.Perm(3)[:1+rng.IntN(3)] {
				option = append(option, solver.Use{
					Resource: solver.Resource(resource), Shift: seeded.Between[time.Duration](rng, -5, 30), Length: seeded.Between[time.Duration](rng, 1, 3),
				})
			}
			job.Options = append(job.Options, option)
		}
		problem.Jobs = append(problem.Jobs, job)
	}
	return problem
}

// calendar marks each nanosecond of each resource, and knows nothing of gcds.
type calendar [3][hyperperiod]bool

func (c *calendar) book(job solver.Job, at solver.Placement, noWrap bool) bool {
	for _, use := range job.Options[at.Option] {
		for start := at.Offset + use.Shift + hyperperiod; start < at.Offset+use.Shift+2*hyperperiod; start += job.Period {
			if noWrap && start%job.Period+use.Length > job.Period {
				return false
			}
			for t := start; t < start+use.Length; t++ {
				if c[use.Resource][t%hyperperiod] {
					return false
				}
				c[use.Resource][t%hyperperiod] = true
			}
		}
	}
	return true
}

func bruteForce(c calendar, jobs []solver.Job, noWrap bool) bool {
	if len(jobs) == 0 {
		return true
	}
	for option := range jobs[0].Options {
		for offset := range jobs[0].Period {
			if next := c; next.book(jobs[0], solver.Placement{Option: option, Offset: offset}, noWrap) && bruteForce(next, jobs[1:], noWrap) {
				return true
			}
		}
	}
	return false
}

func TestAgreesWithBruteForce(t *testing.T) {
	answers := map[string]int{}
	for number := range 250 {
		problem := randomProblem(number)
		feasible := bruteForce(calendar{}, problem.Jobs, problem.NoWrap)
		for _, method := range []solver.Method{solver.Auto, solver.SAT} {
			result, err := solver.Solve(t.Context(), problem, solver.Options{Method: method})
			if err != nil || result.Status == solver.Undecided || feasible != (result.Status == solver.Scheduled) {
				t.Fatalf("problem %d by %s: %s (%v), but brute force says feasible = %v\n%+v", number, method, result.Status, err, feasible, problem)
			}
			var booked calendar
			for id, at := range result.Placements {
				if job := problem.Jobs[id]; at.Offset < 0 || at.Offset >= job.Period || !booked.book(job, at, problem.NoWrap) {
					t.Fatalf("problem %d by %s: job %d is misplaced at %+v", number, method, id, at)
				}
			}
			var conflict []solver.Job
			for _, id := range result.Conflict {
				conflict = append(conflict, problem.Jobs[id])
			}
			if !feasible && bruteForce(calendar{}, conflict, problem.NoWrap) {
				t.Fatalf("problem %d by %s: the conflict %v can be placed", number, method, result.Conflict)
			}
			answers[fmt.Sprint(result.Status, " by counting ", result.Bottleneck != solver.NoResource)]++
		}
	}
	for _, kind := range []string{"scheduled by counting false", "infeasible by counting false", "infeasible by counting true"} {
		if answers[kind] < 20 {
			t.Errorf("too few answers %q to mean much: %v", kind, answers)
		}
	}
}

func identicalJobs(count int, period, length time.Duration) solver.Problem {
	return solver.Problem{Jobs: slices.Repeat([]solver.Job{{Period: period, Options: []solver.Option{{{Length: length}}}}}, count)}
}

func TestAFullResourceIsNotOverloaded(t *testing.T) {
	for count, want := range map[int]solver.Status{49: solver.Scheduled, 50: solver.Infeasible} {
		if result, _ := solver.Solve(t.Context(), identicalJobs(count, 4900, 100), solver.Options{}); result.Status != want {
			t.Errorf("%d jobs of 1/49 each: %s, want %s", count, result.Status, want)
		}
	}
}

func TestOffsetsKeepToTheGridOfTheProblem(t *testing.T) {
	for _, method := range []solver.Method{solver.Search, solver.SAT} {
		result, _ := solver.Solve(t.Context(), identicalJobs(5, 10_000, 700), solver.Options{Method: method})
		if len(result.Placements) != 5 || slices.ContainsFunc(result.Placements, func(p solver.Placement) bool { return p.Offset%100 != 0 }) {
			t.Errorf("%s: %v", method, result.Placements)
		}
	}
}

func TestAnEndedContextLeavesItUndecided(t *testing.T) {
	// 21 jobs cannot share two resources that hold ten each, which neither search nor counting can see.
	problem := solver.Problem{Jobs: slices.Repeat([]solver.Job{{
		Period: 1099, Options: []solver.Option{{{Resource: 0, Length: 100}}, {{Resource: 1, Length: 100}}},
	}}, 21)}
	for _, method := range []solver.Method{solver.Auto, solver.Search, solver.SAT} {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		result, err := solver.Solve(ctx, problem, solver.Options{Method: method})
		cancel()
		if err != nil || result.Status == solver.Scheduled || method == solver.Search && result.Status != solver.Undecided {
			t.Errorf("%s: %s, %v", method, result.Status, err)
		}
	}
}

func TestMalformedProblemsAreRefused(t *testing.T) {
	twice := solver.Problem{Jobs: []solver.Job{{Period: 9, Options: []solver.Option{{{Length: 1}, {Shift: 2, Length: 1}}}}}}
	for _, problem := range []solver.Problem{identicalJobs(1, 0, 1), identicalJobs(1, 5, 0), twice} {
		if _, err := solver.Solve(t.Context(), problem, solver.Options{}); err == nil {
			t.Errorf("no error for %+v", problem)
		}
	}
}

func ExampleSolve() {
	press := func(period, length time.Duration) solver.Job {
		return solver.Job{Period: period, Options: []solver.Option{{{Resource: 0, Length: length}}}}
	}
	problem := solver.Problem{Jobs: []solver.Job{press(2*time.Second, 400*time.Millisecond), press(3*time.Second, 600*time.Millisecond)}}
	result, _ := solver.Solve(context.Background(), problem, solver.Options{})
	fmt.Println(result.Status, result.Placements[0].Offset, result.Placements[1].Offset)
	// Output: scheduled 0s 400ms
}
