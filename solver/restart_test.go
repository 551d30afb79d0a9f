package solver

import (
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
)

func TestLuby(t *testing.T) {
	for i, want := range []int{1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8, 1} {
		if got := luby(i + 1); got != want {
			t.Errorf("term %d is %d, want %d", i+1, got, want)
		}
	}
}

// crowdedLine returns jobs with periods that do not divide one another on a line of resources, the fullest at 90%.
func crowdedLine(number, resources int) *Problem {
	rng := seeded.Stream(7, "test", number)
	problem := &Problem{Resources: resources}
	loads := make([]float64, resources)
	for slices.Max(loads) < 0.88 {
		period := seeded.Pick(rng, []time.Duration{200, 300, 500, 1000}) * time.Microsecond
		length := seeded.Between(rng, 2*time.Microsecond, 24*time.Microsecond)
		a, b := rng.IntN(resources), rng.IntN(resources)
		first, last := min(a, b), max(a, b)
		load := float64(length) / float64(period)
		if slices.Max(loads[first:last+1])+load > 0.91 {
			continue
		}

		var option Option
		for resource := first; resource <= last; resource++ {
			loads[resource] += load
			shift := time.Duration(resource-first) * (length + 2*time.Microsecond)
			option = append(option, Use{Resource: Resource(resource), Shift: shift, Length: length})
		}
		problem.Jobs = append(problem.Jobs, Job{Period: period, Options: []Option{option}})
	}
	return problem
}

// A repair that has used up its patience starts afresh, and what it then finds is a solution.
func TestARestartedRepairFindsSolutions(t *testing.T) {
	solved := 0
	for number := range 12 {
		a := attempt{problem: crowdedLine(number, 2)}
		if a.startRepair(t.Context()) {
			continue
		}
		a.repair.work = firstPatience
		if !a.repair.runWithRestarts(t.Context(), a.problem, firstPatience+briefWork/2) {
			continue
		}
		solved++
		placements := a.repair.placements
		if a.repair.restarts == 0 || countPlaced(placements) < len(placements) || a.problem.overlaps(placements) != nil {
			t.Errorf("problem %d after %d restarts: %v", number, a.repair.restarts, placements)
		}
	}
	if solved < 3 {
		t.Errorf("only %d problems were solved", solved)
	}
}

// Whether the SAT solver's solution stands depends on the repair's work, and not on which of the two was faster.
func TestTheHandicapDecidesTheRace(t *testing.T) {
	const handicap = 100
	run := &exactRun{wide: make(chan struct{}), done: make(chan struct{}), narrowHandicap: handicap}
	run.await(t.Context(), handicap-1) // an early solution does not wait
	close(run.wide)
	run.await(t.Context(), handicap) // nor does a later one, once the SAT solver has gone wide

	run.result = scheduled(nil)
	close(run.done)
	if run.beats(handicap) || !run.beats(handicap+wideHandicap) {
		t.Error("a wide solution must stand from the greater handicap on")
	}
	run.wide = make(chan struct{})
	if run.beats(handicap-1) || !run.beats(handicap) {
		t.Error("a narrow solution must stand from the handicap on")
	}
}
