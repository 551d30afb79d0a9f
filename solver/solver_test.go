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
	problem := solver.Problem{Resources: 3, NoWrap: rng.IntN(3) == 0, Packed: []solver.Resource{0}}
	for range 2 + rng.IntN(4) {
		job := solver.Job{Period: seeded.Pick(rng, []time.Duration{6, 8, 9, 12, 12, 12, 18, 24})}
		if number%2 == 1 { // these are short of room more than of common divisors
			job.Period = seeded.Pick(rng, []time.Duration{4, 4, 8})
		}
		if earliest := seeded.Between(rng, 0, job.Period-1); rng.IntN(4) == 0 {
			job.Release = &solver.Release{Earliest: earliest, Latest: seeded.Between(rng, earliest, job.Period-1)}
		}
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

// listing is a catalogue of the options that some jobs have.
type listing []solver.Job

func (l listing) Options(id solver.JobID, limit int) ([]solver.Option, bool) {
	return l[id].Options[:min(limit, len(l[id].Options))], limit >= len(l[id].Options)
}

func (l listing) LeastCost(solver.JobID, func(solver.Use) int64) int64 { return 0 }

func (l listing) Common(id solver.JobID) solver.Option {
	return slices.DeleteFunc(slices.Clone(l[id].Options[0]), func(use solver.Use) bool {
		return slices.ContainsFunc(l[id].Options, func(o solver.Option) bool { return !slices.Contains(o, use) })
	})
}

// unlisted shows only each job's first option, and leaves the others to a catalogue.
func unlisted(problem solver.Problem) solver.Problem {
	problem.Catalogue, problem.Jobs = listing(problem.Jobs), slices.Clone(problem.Jobs)
	for i := range problem.Jobs {
		problem.Jobs[i].Options, problem.Jobs[i].Unlisted = problem.Jobs[i].Options[:1], true
	}
	return problem
}

// calendar marks each nanosecond of each resource, and knows nothing of gcds.
type calendar [3][hyperperiod]bool

func (c *calendar) book(job solver.Job, at solver.Placement, noWrap bool) bool {
	if at.Offset < 0 || at.Offset >= job.Period || job.Release != nil && (at.Offset < job.Release.Earliest || at.Offset > job.Release.Latest) {
		return false
	}
	for _, use := range at.Option {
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
	for _, option := range jobs[0].Options {
		for offset := range jobs[0].Period {
			if next := c; next.book(jobs[0], solver.Placement{Option: option, Offset: offset}, noWrap) && bruteForce(next, jobs[1:], noWrap) {
				return true
			}
		}
	}
	return false
}

// placed returns how many jobs have a placement, or -1 if one is not allowed.
func placed(problem solver.Problem, placements []solver.Placement) (count int) {
	var booked calendar
	for id, at := range placements {
		if at.Option == nil {
			continue
		}
		job := problem.Jobs[id]
		if !slices.ContainsFunc(job.Options, func(o solver.Option) bool { return slices.Equal(o, at.Option) }) || !booked.book(job, at, problem.NoWrap) {
			return -1
		}
		count++
	}
	return count
}

// conflictFlaw says why a conflict is not a minimal one, or returns "".
func conflictFlaw(problem solver.Problem, conflict *solver.Conflict) string {
	var jobs []solver.Job
	for _, id := range conflict.Jobs {
		jobs = append(jobs, problem.Jobs[id])
	}
	if bruteForce(calendar{}, jobs, problem.NoWrap) {
		return "it can be placed"
	}
	for i := range jobs {
		if !conflict.Minimal || !bruteForce(calendar{}, slices.Delete(slices.Clone(jobs), i, i+1), problem.NoWrap) {
			return "it is not minimal"
		}
	}
	return ""
}

func TestAgreesWithBruteForce(t *testing.T) {
	answers := map[string]int{}
	for number := range 200 {
		problem := randomProblem(number)
		feasible := bruteForce(calendar{}, problem.Jobs, problem.NoWrap)
		method, given := []solver.Method{solver.Auto, solver.SAT, solver.SAT}[number%3], problem
		if number%5 < 2 {
			given = unlisted(problem)
		}
		result, err := solver.Solve(t.Context(), given, solver.Options{Method: method})
		switch conflict := result.Conflict; {
		case err != nil || result.Status == solver.Undecided || feasible != (result.Status == solver.Scheduled):
			t.Fatalf("problem %d by %s: %s (%v), but brute force says feasible = %v\n%+v", number, method, result.Status, err, feasible, problem)
		case feasible && placed(problem, result.Placements) != len(problem.Jobs):
			t.Fatalf("problem %d by %s is misplaced: %+v", number, method, result.Placements)
		case feasible:
			answers["placed"]++
		case conflictFlaw(problem, conflict) != "":
			t.Fatalf("problem %d by %s: the conflict is %+v, but %s", number, method, conflict, conflictFlaw(problem, conflict))
		default:
			answers[fmt.Sprint("clash ", conflict.Clash != nil, ", overload ", conflict.Overload != nil)]++
		}
	}
	for _, kind := range []string{"placed", "clash false, overload false", "clash true, overload false", "clash false, overload true"} {
		if answers[kind] < 8 {
			t.Errorf("too few answers %q to mean much: %v", kind, answers)
		}
	}
}

func TestPartialPlacesAsManyAsBruteForce(t *testing.T) {
	for number := range 24 {
		problem, most := randomProblem(2*number+1), 0
		for subset := range 1 << len(problem.Jobs) {
			var jobs []solver.Job
			for i, job := range problem.Jobs {
				if subset>>i&1 == 1 {
					jobs = append(jobs, job)
				}
			}
			if len(jobs) > most && bruteForce(calendar{}, jobs, problem.NoWrap) {
				most = len(jobs)
			}
		}
		result, _ := solver.Solve(t.Context(), problem, solver.Options{Partial: true, Method: solver.SAT})
		if got := placed(problem, result.Placements); got != most {
			t.Errorf("problem %d: placed %d, want %d", 2*number+1, got, most)
		}
	}
}

// A placement is planted first, and the jobs fill their resources to 70%.
func TestSearchFindsPlantedPlacements(t *testing.T) {
	for number := range 10 {
		rng, problem, booked, used := seeded.Stream(2, "test", number), solver.Problem{Resources: 3}, calendar{}, time.Duration(0)
		for tries := 0; used < 3*hyperperiod*7/10 && tries < 10_000; tries++ {
			job := solver.Job{Period: seeded.Pick(rng, []time.Duration{18, 36, 72}), Options: make([]solver.Option, 1)}
			length := seeded.Between[time.Duration](rng, 2, 5)
			for _, resource := range rng.Perm(3)[:2] {
				job.Options[0] = append(job.Options[0], solver.Use{Resource: solver.Resource(resource), Shift: seeded.Between[time.Duration](rng, 0, 9), Length: length})
			}
			if next := booked; next.book(job, solver.Placement{Option: job.Options[0], Offset: seeded.Between(rng, 0, job.Period-1)}, false) {
				problem.Jobs, booked, used = append(problem.Jobs, job), next, used+2*length*hyperperiod/job.Period
			}
		}
		if result, _ := solver.Solve(t.Context(), problem, solver.Options{}); placed(problem, result.Placements) != len(problem.Jobs) {
			t.Errorf("problem %d: %s", number, result.Status)
		}
	}
}

// The jobs of one resource with harmonic periods are placed, or refuted without the SAT solver.
func TestPackingAgreesWithBruteForce(t *testing.T) {
	packings := 0
	for number := range 300 {
		rng, problem := seeded.Stream(3, "test", number), solver.Problem{Resources: 1}
		for range 3 + rng.IntN(3) {
			period := seeded.Pick(rng, []time.Duration{6, 12, 12, 24})
			problem.Jobs = append(problem.Jobs, identicalJobs(1, period, seeded.Between(rng, 1, min(period/2, 5))).Jobs...)
		}
		result, _ := solver.Solve(t.Context(), problem, solver.Options{})
		if c := result.Conflict; c == nil && placed(problem, result.Placements) != len(problem.Jobs) {
			t.Fatalf("problem %d: %s", number, result.Status)
		} else if c != nil && (conflictFlaw(problem, c) != "" || c.Clash == nil && c.Overload == nil && c.Packing == nil) {
			t.Fatalf("problem %d: %+v: %s", number, c, conflictFlaw(problem, c))
		} else if c != nil && c.Packing != nil {
			packings++
		}
	}
	if packings < 10 {
		t.Errorf("only %d arguments by packing", packings)
	}
}

func TestCrowdingAgreesWithBruteForce(t *testing.T) {
	crowdings := 0
	for number := range 200 {
		rng, problem := seeded.Stream(4, "test", number), solver.Problem{Resources: 1}
		for range 2 + rng.IntN(4) {
			job, earliest := identicalJobs(1, seeded.Pick(rng, []time.Duration{12, 24}), seeded.Between[time.Duration](rng, 1, 3)).Jobs[0], seeded.Between[time.Duration](rng, 0, 5)
			job.Release = &solver.Release{Earliest: earliest, Latest: earliest + seeded.Between[time.Duration](rng, 0, 3)}
			job.Options[0][0].Shift = seeded.Pick(rng, []time.Duration{0, -1, 12, 25})
			problem.Jobs = append(problem.Jobs, job)
		}
		result, _ := solver.Solve(t.Context(), unlisted(problem), solver.Options{})
		if c := result.Conflict; c == nil && placed(problem, result.Placements) != len(problem.Jobs) || c != nil && conflictFlaw(problem, c) != "" {
			t.Fatalf("problem %d: %s, %+v", number, result.Status, c)
		} else if c != nil && c.Crowding != nil {
			crowdings++
		}
	}
	if crowdings < 10 {
		t.Errorf("only %d arguments by crowding", crowdings)
	}
}

// Each of two resources holds ten jobs, so 21 do not fit, though they need less than all of the time.
func TestCountingSpansResourcesAndRoundsDown(t *testing.T) {
	problem := solver.Problem{Resources: 2, Jobs: slices.Repeat([]solver.Job{{
		Period: 1099, Options: []solver.Option{{{Resource: 0, Length: 100}}, {{Resource: 1, Length: 100}}},
	}}, 25)}
	result, _ := solver.Solve(t.Context(), problem, solver.Options{})
	if c := result.Conflict; c == nil || len(c.Jobs) != 21 || !c.Minimal || c.Overload == nil || len(c.Overload.Shares) != 2 {
		t.Errorf("%s: %+v", result.Status, c)
	}
}

func identicalJobs(count int, period, length time.Duration) solver.Problem {
	return solver.Problem{Jobs: slices.Repeat([]solver.Job{{Period: period, Options: []solver.Option{{{Length: length}}}}}, count), Resources: 1}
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
	// One job cuts the time of the other 16 into stretches that hold 15, which neither search nor counting can see.
	problem := identicalJobs(17, 2000, 100)
	for i := range problem.Jobs {
		problem.Jobs[i].Release = &solver.Release{Latest: 1600}
	}
	problem.Jobs[0].Release = &solver.Release{Earliest: 750, Latest: 750}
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
	twice := solver.Problem{Resources: 1, Jobs: []solver.Job{{Period: 9, Options: []solver.Option{{{Length: 1}, {Shift: 2, Length: 1}}}}}}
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
	problem := solver.Problem{Resources: 1, Jobs: []solver.Job{press(2*time.Second, 400*time.Millisecond), press(3*time.Second, 600*time.Millisecond)}}
	result, _ := solver.Solve(context.Background(), problem, solver.Options{})
	fmt.Println(result.Status, result.Placements[0].Offset, result.Placements[1].Offset)
	// Output: scheduled 0s 400ms
}
