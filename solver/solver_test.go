package solver_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/solver"
)

// solve has no time limit, so that an answer never comes from a time-out.
func solve(t *testing.T, problem solver.Problem, options solver.Options) solver.Result {
	t.Helper()
	result, err := solver.Solve(t.Context(), problem, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// kindOf names a result by its status, or by the argument of its conflict.
func kindOf(result solver.Result) string {
	conflict := result.Conflict
	switch {
	case conflict == nil:
		return string(result.Status)
	case conflict.Clash != nil:
		return "clash"
	case conflict.Overload != nil:
		return "overload"
	case conflict.Packing != nil:
		return "packing"
	case conflict.Crowding != nil:
		return "crowding"
	default:
		return "exhaustion"
	}
}

func TestAgreesWithBruteForce(t *testing.T) {
	methods := []solver.Method{solver.Auto, solver.SAT, solver.SAT}
	kinds := map[string]int{}
	for number := range testnet.Effort(200, 80) {
		problem := randomProblem(number)
		given := problem
		if number%5 < 2 {
			given = withCatalogue(problem)
		}
		method := methods[number%len(methods)]

		result := solve(t, given, solver.Options{Method: method})
		feasible := canPlace(problem.Jobs, problem.NoWrap)
		if feasible != (result.Status == solver.Scheduled) {
			t.Fatalf("problem %d by %s: %s, but brute force says feasible = %v\n%+v",
				number, method, result.Status, feasible, problem)
		}
		if flaw := flawInResult(problem, result); flaw != "" {
			t.Fatalf("problem %d by %s: %s: %+v, %+v", number, method, flaw, result.Placements, result.Conflict)
		}
		kinds[kindOf(result)]++
	}

	for _, kind := range []string{"scheduled", "exhaustion", "clash", "overload"} {
		if kinds[kind] < testnet.Effort(8, 2) {
			t.Errorf("too few answers of the kind %q to mean much: %v", kind, kinds)
		}
	}
}

func TestPartialPlacesAsManyAsBruteForce(t *testing.T) {
	for i := range testnet.Effort(24, 6) {
		number := 2*i + 1 // the odd problems are short of room
		problem := randomProblem(number)
		result := solve(t, problem, solver.Options{Partial: true, Method: solver.SAT})

		got := validPlacements(problem, result.Placements)
		want := maxPlaceable(problem)
		if got != want {
			t.Errorf("problem %d: placed %d, want %d", number, got, want)
		}
	}
}

// Under Search, no SAT solver can step in.
func TestSearchFindsPlantedPlacements(t *testing.T) {
	for number := range 10 {
		problem := plantedProblem(number)
		for _, method := range []solver.Method{solver.Auto, solver.Search} {
			result := solve(t, problem, solver.Options{Method: method})
			if validPlacements(problem, result.Placements) != len(problem.Jobs) {
				t.Errorf("problem %d by %s: %s", number, method, result.Status)
			}
		}
	}
}

// The jobs of one resource with harmonic periods are placed, or refuted without the SAT solver.
func TestPackingAgreesWithBruteForce(t *testing.T) {
	kinds := map[string]int{}
	for number := range 300 {
		problem := harmonicProblem(number)
		result := solve(t, problem, solver.Options{})
		if flaw := flawInResult(problem, result); flaw != "" {
			t.Fatalf("problem %d: %s: %+v", number, flaw, result.Conflict)
		}
		kinds[kindOf(result)]++
	}

	if kinds["packing"] < 10 || kinds["exhaustion"]+kinds["crowding"] > 0 {
		t.Errorf("want many arguments by packing, and none but by clash or overload beside them: %v", kinds)
	}
}

func TestCrowdingAgreesWithBruteForce(t *testing.T) {
	kinds := map[string]int{}
	for number := range testnet.Effort(200, 60) {
		problem := confinedProblem(number)
		result := solve(t, withCatalogue(problem), solver.Options{})
		if flaw := flawInResult(problem, result); flaw != "" {
			t.Fatalf("problem %d: %s: %+v", number, flaw, result.Conflict)
		}
		kinds[kindOf(result)]++
	}

	if kinds["crowding"] < testnet.Effort(10, 3) {
		t.Errorf("too few arguments by crowding: %v", kinds)
	}
}

// Each of two resources holds ten jobs, so 21 do not fit, though they need less than all of the time.
func TestCountingSpansResourcesAndRoundsDown(t *testing.T) {
	onEither := solver.Job{
		Period:  1099,
		Options: []solver.Option{{{Resource: 0, Length: 100}}, {{Resource: 1, Length: 100}}},
	}
	problem := solver.Problem{Resources: 2, Jobs: slices.Repeat([]solver.Job{onEither}, 25)}

	result := solve(t, problem, solver.Options{})
	if kindOf(result) != "overload" {
		t.Fatalf("%s: %+v", result.Status, result.Conflict)
	}
	conflict := result.Conflict
	if len(conflict.Jobs) != 21 || !conflict.Minimal || len(conflict.Overload.Shares) != 2 {
		t.Errorf("%+v by %+v", conflict, conflict.Overload)
	}
}

func TestAFullResourceIsNotOverloaded(t *testing.T) {
	for count, want := range map[int]solver.Status{49: solver.Scheduled, 50: solver.Infeasible} {
		result := solve(t, identicalJobs(count, 4900, 100), solver.Options{})
		if result.Status != want {
			t.Errorf("%d jobs of 1/49 each: %s, want %s", count, result.Status, want)
		}
	}
}

func TestOffsetsKeepToTheGridOfTheProblem(t *testing.T) {
	offGrid := func(p solver.Placement) bool { return p.Offset%100 != 0 }
	for _, method := range []solver.Method{solver.Search, solver.SAT} {
		result := solve(t, identicalJobs(5, 10_000, 700), solver.Options{Method: method})
		if len(result.Placements) != 5 || slices.ContainsFunc(result.Placements, offGrid) {
			t.Errorf("%s: %v", method, result.Placements)
		}
	}
}

func TestAnEndedContextLeavesEvenAnEasyProblemUndecided(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, method := range []solver.Method{solver.Auto, solver.Search, solver.SAT} {
		result, err := solver.Solve(ctx, identicalJobs(2, 100, 10), solver.Options{Method: method})
		if err != nil || result.Status != solver.Undecided {
			t.Errorf("%s: %s, %v", method, result.Status, err)
		}
	}
}

func TestAHardProblemIsWorkedOnUntilTheContextEnds(t *testing.T) {
	// One job cuts the time of the other 16 into stretches that hold 15, which neither search nor counting can see.
	problem := identicalJobs(17, 2000, 100)
	for i := range problem.Jobs {
		problem.Jobs[i].Release = &solver.Release{Latest: 1600}
	}
	problem.Jobs[0].Release = &solver.Release{Earliest: 750, Latest: 750}

	for _, method := range []solver.Method{solver.Auto, solver.Search, solver.SAT} {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		result, err := solver.Solve(ctx, problem, solver.Options{Method: method})
		timedOut := result.Status == solver.Undecided && ctx.Err() != nil
		cancel()

		refutedBySAT := result.Status == solver.Infeasible && method != solver.Search
		if err != nil || !timedOut && !refutedBySAT {
			t.Errorf("%s: %s, %v", method, result.Status, err)
		}
	}
}

func TestMalformedProblemsAreRefused(t *testing.T) {
	twice := identicalJobs(1, 9, 1)
	twice.Jobs[0].Options = []solver.Option{{{Length: 1}, {Shift: 8, Length: 2}}}
	for want, problem := range map[string]solver.Problem{
		"its period or its release is out of range":         identicalJobs(1, 0, 1),
		"the use {Resource:0 Shift:0s Length:0s} is out of": identicalJobs(1, 5, 0),
		"uses of one resource overlap":                      twice,
	} {
		_, err := solver.Solve(t.Context(), problem, solver.Options{})
		testnet.WantError(t, err, "job 0", want)
	}
}
