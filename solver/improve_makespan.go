package solver

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/seeded"
)

// A makespanImprover lowers the [Makespan]. Both its search and its proof ask whether all jobs can end by a due time.
type makespanImprover struct {
	*timedProblem
	board *scoreboard

	// The rest belongs to the search.
	due      time.Duration
	best     []Placement
	makespan time.Duration // of best
}

func (m *makespanImprover) end(id JobID, placement Placement) time.Duration {
	return placement.Offset + m.duration(id, placement.Option)
}

func (m *makespanImprover) score(placements []Placement) Score {
	var latest time.Duration
	for id := range JobID(len(placements)) {
		latest = max(latest, m.end(id, placements[id]))
	}
	return Score{Value: int64(latest)}
}

func (m *makespanImprover) simpleBound() Score {
	latest := time.Duration(m.objective.Bound.Value)
	for id := range JobID(len(m.Jobs)) {
		first, _ := m.Jobs[id].offsetRange()
		latest = max(latest, first+m.objective.LeastDuration(id))
	}
	return Score{Value: int64(latest)}
}

// search works in rounds. Each starts with first fit in a new order. Then it sets due times before the best makespan,
// by a step that shrinks whenever the repair fails to meet one, and last it tries orders close to the best. A round that
// gains nothing doubles the work.
func (m *makespanImprover) search(ctx context.Context, start []Placement, rng *rand.Rand) {
	const ( // a matter of tuning
		firstWorkPerJob = 2000
		refitWorkPerJob = 100
		maxShaken       = 6
		stepShrinkage   = 8
	)
	m.best = start
	m.makespan = time.Duration(m.score(start).Value)
	m.limitOffsets(func(id JobID, option Option) time.Duration { return m.due - m.duration(id, option) })
	bound := time.Duration(m.simpleBound().Value)

	for work := int64(firstWorkPerJob * len(start)); ctx.Err() == nil; {
		before := m.makespan
		m.due = m.makespan - time.Nanosecond
		fitted, unplaced := firstFit(ctx, m.Problem, m.longestFirst(rng), len(start))
		m.repairAndKeep(ctx, newRepair(fitted, unplaced, rng), work)

		for step := m.makespan - bound; step > 0 && ctx.Err() == nil; {
			m.due = max(m.makespan-step, bound)
			onTime, late := m.withoutLateJobs()
			if !m.repairAndKeep(ctx, newRepair(onTime, late, rng), work) {
				step = cyclic.Ceil(step-1, stepShrinkage) / stepShrinkage // the last step is 1 ns
			}
		}
		for refits := work / int64(refitWorkPerJob*len(start)); refits > 0 && ctx.Err() == nil; refits-- {
			m.refit(ctx, 1+rng.IntN(maxShaken), rng)
		}
		if m.makespan == before {
			work = min(2*work, maxWork)
		}
	}
}

// longestFirst orders the jobs for first fit. Those with a release come first, and the others roughly by falling
// duration, since a job that takes long must start early.
func (m *makespanImprover) longestFirst(rng *rand.Rand) []JobID {
	noise := rng.Float64()
	weights := make([]float64, len(m.Jobs))
	for id := range JobID(len(weights)) {
		weights[id] = float64(m.objective.LeastDuration(id)) * (1 + noise*rng.Float64())
	}

	order := hardestFirst(m.Problem)
	free := slices.IndexFunc(order, func(id JobID) bool { return m.Jobs[id].Release == nil })
	if free >= 0 {
		slices.SortStableFunc(order[free:], func(a, b JobID) int { return cmp.Compare(weights[b], weights[a]) })
	}
	return order
}

// withoutLateJobs returns the best layout less the jobs that end after the due time, and these jobs.
func (m *makespanImprover) withoutLateJobs() (*layout, []JobID) {
	onTime := newLayout(m.Problem)
	var late []JobID
	for id := range JobID(len(m.best)) {
		if m.end(id, m.best[id]) > m.due {
			late = append(late, id)
		} else {
			onTime.add(id, m.best[id])
		}
	}
	return onTime, late
}

// repairAndKeep runs a repair, and reports whether it has met the due time and so given a better makespan.
func (m *makespanImprover) repairAndKeep(ctx context.Context, r *repair, work int64) bool {
	if !r.run(ctx, work) || !m.keepIfBetter(r.placements) {
		return false
	}
	m.refit(ctx, 0, r.rng)
	return true
}

func (m *makespanImprover) keepIfBetter(placements []Placement) bool {
	score := m.score(placements)
	if time.Duration(score.Value) >= m.makespan {
		return false
	}
	m.best, m.makespan = placements, time.Duration(score.Value)
	m.board.offer(placements, score)
	return true
}

// refit places the jobs again by first fit, by the same options and in the order of their offsets. That closes the gaps
// which the repair leaves. First it gives some jobs a random place in that order, and a random option.
func (m *makespanImprover) refit(ctx context.Context, shaken int, rng *rand.Rand) {
	p := m.clone()
	order := make([]JobID, len(m.best))
	for id := range JobID(len(order)) {
		order[id] = id
		p.Jobs[id].Options = []Option{m.best[id].Option}
		p.Jobs[id].Unlisted = false
	}
	slices.SortStableFunc(order, func(a, b JobID) int { return cmp.Compare(m.best[a].Offset, m.best[b].Offset) })

	for range shaken {
		from := rng.IntN(len(order))
		id := order[from]
		order = slices.Insert(slices.Delete(order, from, from+1), rng.IntN(len(order)), id)
		p.Jobs[id].Options = []Option{seeded.Pick(rng, m.Jobs[id].Options), m.best[id].Option}
	}

	m.due = m.makespan - time.Nanosecond
	if fitted, unplaced := firstFit(ctx, p, order, 0); len(unplaced) == 0 {
		m.keepIfBetter(fitted.placements)
	}
}

// prove bisects the due times twice: by counting, which is quick, and then by all means.
func (m *makespanImprover) prove(ctx context.Context, options Options) {
	m.listForProofs(ctx)
	m.bisect(ctx, func(p *Problem) Result {
		counter := newCounter(ctx, p)
		if conflict := cmp.Or(findUnplaceableJob(ctx, p), counter.findCrowding()); conflict != nil {
			return infeasible(conflict)
		}
		return Result{Status: Undecided}
	})
	m.bisect(ctx, func(p *Problem) Result { return decide(ctx, p, options) })
}

// bisect raises the bound to the least due time that a test does not refute.
func (m *makespanImprover) bisect(ctx context.Context, test func(*Problem) Result) {
	for unrefuted := forever; ctx.Err() == nil; {
		known := m.board.outcome()
		bound := time.Duration(known.Bound.Value)
		unrefuted = min(unrefuted, time.Duration(known.Score.Value))
		if bound >= unrefuted {
			return
		}

		due := bound + (unrefuted-bound)/2
		result := test(m.endingBy(due))
		if result.Status == Infeasible {
			m.board.raiseBound(Score{Value: int64(due) + 1})
			continue
		}
		unrefuted = due
		if result.Status == Scheduled {
			m.board.offerSpare(result.Placements, m.score(result.Placements))
		}
	}
}

// endingBy returns the problem in which all jobs must end by a due time, which is no less than the simple bound.
func (m *makespanImprover) endingBy(due time.Duration) *Problem {
	p := m.clone()
	p.limitOffsets(func(id JobID, option Option) time.Duration { return due - m.duration(id, option) })
	p.dropBarredOptions()
	for id := range JobID(len(p.Jobs)) { // counting knows only releases
		first, last := p.Jobs[id].offsetRange()
		last = min(last, due-m.objective.LeastDuration(id))
		p.Jobs[id].Release = &Release{Earliest: first, Latest: cyclic.Floor(last, m.objective.Grid)}
	}
	return p
}
