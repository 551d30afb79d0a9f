package solver_test

import (
	"context"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/solver"
)

// durationOf makes up a duration that differs between options, and is not the least for the first.
func durationOf(_ solver.JobID, option solver.Option) time.Duration {
	return 1 + (option[0].Shift+5)%7
}

func kindOfJob(id solver.JobID, _ solver.Resource) int { return int(id) / 2 }

func objectiveOf(problem solver.Problem, measure solver.Measure) solver.Objective {
	least := func(id solver.JobID) time.Duration {
		least := time.Duration(math.MaxInt64)
		for _, option := range problem.Jobs[id].Options {
			least = min(least, durationOf(id, option))
		}
		return least
	}
	return solver.Objective{Measure: measure, Duration: durationOf, LeastDuration: least, Kind: kindOfJob}
}

// naiveScore works a measure out from its definition. For stretches it paints each nanosecond.
func naiveScore(problem solver.Problem, measure solver.Measure, placements []solver.Placement) (score solver.Score) {
	if measure == solver.Stretches {
		for resource := range solver.Resource(problem.Resources) {
			count := naiveStretches(problem, placements, resource)
			score = solver.Score{Value: max(score.Value, count), Tiebreak: score.Tiebreak + count}
		}
		return score
	}
	for _, at := range placements {
		if measure == solver.Makespan {
			score.Value = max(score.Value, int64(at.Offset+durationOf(0, at.Option)))
		} else {
			score.Value += int64(durationOf(0, at.Option))
		}
	}
	return score
}

func naiveStretches(problem solver.Problem, placements []solver.Placement, resource solver.Resource) int64 {
	var painted [hyperperiod]int
	var periods []time.Duration
	for id, at := range placements {
		period := problem.Jobs[id].Period
		for _, use := range at.Option {
			if use.Resource != resource {
				continue
			}
			periods = append(periods, period)
			for start := at.Offset + use.Shift; start < at.Offset+use.Shift+hyperperiod; start += period {
				for t := start; t < start+use.Length; t++ {
					painted[(t+hyperperiod)%hyperperiod] = 1 + kindOfJob(solver.JobID(id), resource)
				}
			}
		}
	}
	if len(periods) == 0 {
		return 0
	}
	cycle := periods[0]
	for slices.ContainsFunc(periods, func(period time.Duration) bool { return cycle%period != 0 }) {
		cycle += periods[0]
	}
	return int64(len(slices.Compact(painted[:cycle])))
}

// bestScore tries every option and offset of the jobs that follow those already placed.
func bestScore(problem solver.Problem, measure solver.Measure, booked calendar, placed []solver.Placement) solver.Score {
	if len(placed) == len(problem.Jobs) {
		return naiveScore(problem, measure, placed)
	}
	best := solver.Score{Value: math.MaxInt64}
	job := problem.Jobs[len(placed)]
	for _, option := range job.Options {
		for offset := range job.Period {
			next := booked
			at := solver.Placement{Option: option, Offset: offset}
			if !next.book(job, at, problem.NoWrap) {
				continue
			}
			if score := bestScore(problem, measure, next, append(placed, at)); score.Less(best) {
				best = score
			}
		}
	}
	return best
}

func TestImproveFindsAndProvesTheOptimumOfBruteForce(t *testing.T) {
	for _, measure := range []solver.Measure{solver.TotalDuration, solver.Makespan, solver.Stretches} {
		bettered := 0
		for number := range testnet.Effort(300, 100) {
			problem := randomProblem(number)
			problem.Jobs = problem.Jobs[:min(len(problem.Jobs), 3+number%2)]
			given := problem
			if number%5 < 2 {
				given = withCatalogue(problem)
			}
			start := solve(t, given, solver.Options{})
			if start.Status != solver.Scheduled {
				continue
			}

			ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second) // only against a hang
			objective := objectiveOf(problem, measure)
			got := testnet.Must(solver.Improve(ctx, given, start.Placements, objective, solver.Options{}))
			again := testnet.Must(solver.Improve(ctx, given, start.Placements, objective, solver.Options{}))
			timedOut := ctx.Err() != nil
			cancel()

			want := bestScore(problem, measure, calendar{}, nil)
			isValid := validPlacements(problem, got.Placements) == len(problem.Jobs)
			if !isValid || timedOut || got.Score != want || got.Bound != want {
				t.Fatalf("measure %d, problem %d: %+v (valid %v, timed out %v), want %v\n%+v",
					measure, number, got, isValid, timedOut, want, problem)
			}
			if naiveScore(problem, measure, got.Placements) != want || !reflect.DeepEqual(got, again) {
				t.Fatalf("measure %d, problem %d: %+v is scored wrongly, or differs from %+v", measure, number, got, again)
			}
			if want.Less(naiveScore(problem, measure, start.Placements)) {
				bettered++
			}
		}
		if bettered < 10 {
			t.Errorf("measure %d: only %d problems had room to improve", measure, bettered)
		}
	}
}

func TestImproveLeavesUnplacedJobsOut(t *testing.T) {
	problem := identicalJobs(3, 12, 5)
	start := []solver.Placement{{Option: problem.Jobs[0].Options[0], Offset: 5}, {}, {}}
	objective := objectiveOf(problem, solver.Makespan)
	got := testnet.Must(solver.Improve(t.Context(), problem, start, objective, solver.Options{}))
	if validPlacements(problem, got.Placements) != 1 || got.Placements[0].Offset != 0 {
		t.Errorf("%+v", got)
	}

	_, err := solver.Improve(t.Context(), problem, start, solver.Objective{}, solver.Options{})
	testnet.WantError(t, err, "needs a known measure")
	_, err = solver.Improve(t.Context(), problem, nil, objective, solver.Options{})
	testnet.WantError(t, err, "one entry for each job")
}
