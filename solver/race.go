package solver

import (
	"context"
	"math"
)

// The repair and the SAT solver run side by side, but which is faster must not decide the result. So a solution of the
// SAT solver counts as found after a fixed amount of the repair's work, its handicap. The amounts are a matter of tuning.
const (
	// workPerJobCubed, times the cube of the number of jobs, is the handicap beyond briefWork.
	workPerJobCubed = 2000
	// maxNarrowJobs is how many jobs the SAT solver may move at once and still be likely to finish. Once it moves more,
	// its handicap grows by wideHandicap, about a minute, so that a solution of the repair need not wait for it.
	maxNarrowJobs = 8
	wideHandicap  = 1200 * briefWork
	// workBetweenLooks is how often the repair looks whether the SAT solver is done.
	workBetweenLooks = briefWork / 20
)

// An exactRun is the SAT solver at work in a goroutine.
type exactRun struct {
	wide   chan struct{} // closed once it moves more than maxNarrowJobs
	done   chan struct{} // closed once there is a result
	result Result
	// narrowHandicap holds unless it has gone wide.
	narrowHandicap int64
}

// startExactSolver starts the SAT solver from the repair's best placements. Under the method Search, it is done at once.
func (a *attempt) startExactSolver(ctx context.Context) *exactRun {
	jobsCubed := math.Pow(float64(len(a.problem.Jobs)), 3)
	run := &exactRun{
		wide:           make(chan struct{}),
		done:           make(chan struct{}),
		result:         Result{Status: Undecided},
		narrowHandicap: briefWork + int64(min(workPerJobCubed*jobsCubed, maxWork)),
	}
	if a.options.Method == Search {
		close(run.done)
		return run
	}

	// The goroutine gets copies, since the repair goes on changing both.
	problem := a.problem.clone()
	start := a.bestPlacements()
	go func() {
		defer close(run.done)
		run.result = solveExactly(ctx, problem, start, func(moving int) {
			if moving > maxNarrowJobs && !isClosed(run.wide) {
				close(run.wide)
			}
		})
	}()
	return run
}

func isClosed(channel <-chan struct{}) bool {
	select {
	case <-channel:
		return true
	default:
		return false
	}
}

// resultSoFar returns the SAT solver's result, or Undecided if it has none yet. Nothing waits for gini to notice the end
// of a context, which may take a while; the goroutine then ends by itself.
func (e *exactRun) resultSoFar() Result {
	if !isClosed(e.done) {
		return Result{Status: Undecided}
	}
	return e.result
}

// beats reports whether the SAT solver has a result that stands, whatever the repair finds after some work.
func (e *exactRun) beats(work int64) bool {
	status := e.resultSoFar().Status
	handicap := e.narrowHandicap
	if isClosed(e.wide) {
		handicap += wideHandicap
	}
	return status == Infeasible || status == Scheduled && work >= handicap
}

// await waits until it is certain whether the SAT solver beats a solution found after some work, or ctx ends.
func (e *exactRun) await(ctx context.Context, work int64) {
	if work < e.narrowHandicap {
		return
	}
	wide := e.wide
	if work >= e.narrowHandicap+wideHandicap {
		wide = nil // never ready
	}
	select {
	case <-e.done:
	case <-wide:
	case <-ctx.Done():
	}
}

// solveUnbounded lets the repair go on until ctx ends, while the SAT solver works outward from the repair's best
// placements on another core.
func (a *attempt) solveUnbounded(ctx context.Context) Result {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	exact := a.startExactSolver(ctx)

	if a.repair == nil { // the method is SAT
		exact.await(ctx, math.MaxInt64)
		_, hasDeadline := ctx.Deadline()
		if result := exact.resultSoFar(); result.Status != Undecided || !hasDeadline || ctx.Err() != nil {
			return result
		}
		if a.startRepair(ctx) { // the SAT solver has given up, and there is time left
			return scheduled(a.repair.placements)
		}
	}

	for ctx.Err() == nil && !exact.beats(a.repair.work) {
		work := a.repair.work
		if a.repair.runWithRestarts(ctx, a.problem, work+workBetweenLooks) {
			exact.await(ctx, work)
			if !exact.beats(work) {
				return scheduled(a.repair.placements)
			}
			break
		}
	}
	return exact.resultSoFar()
}
