package solver

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"
)

// A totalImprover lowers the [TotalDuration]. A job's excess is how much longer it takes than its least duration.
type totalImprover struct {
	*timedProblem
	board *scoreboard
	// slack is the excess that the jobs which the search has yet to place may have in all.
	slack time.Duration
}

func (t *totalImprover) score(placements []Placement) Score {
	var total time.Duration
	for id := range JobID(len(placements)) {
		total += t.duration(id, placements[id].Option)
	}
	return Score{Value: int64(total)}
}

func (t *totalImprover) simpleBound() Score {
	var total time.Duration
	for id := range JobID(len(t.Jobs)) {
		total += t.objective.LeastDuration(id)
	}
	return Score{Value: int64(total)}
}

func (t *totalImprover) excess(id JobID, option Option) time.Duration {
	return t.duration(id, option) - t.objective.LeastDuration(id)
}

// latestIf is a limit on offsets that allows an option all of them or none.
func latestIf(allowed bool) time.Duration {
	if allowed {
		return forever
	}
	return -1
}

// search goes round the jobs that have an excess, and tries to shorten each. A round that gains nothing doubles the
// number of jobs that a try may move.
func (t *totalImprover) search(ctx context.Context, start []Placement, rng *rand.Rand) {
	const firstSteps, maxSteps = 4, 1 << 14 // arbitrary
	t.limitOffsets(func(id JobID, option Option) time.Duration { return latestIf(t.excess(id, option) <= t.slack) })
	best := slices.Clone(start)
	s := newSweep(layoutOf(t.Problem, best), rng)
	score := t.score(best)

	for steps := firstSteps; ctx.Err() == nil; {
		before := score
		for _, id := range rng.Perm(len(best)) {
			if ctx.Err() != nil || t.excess(JobID(id), best[id].Option) <= 0 {
				continue
			}
			if gain := t.shorten(ctx, s, best, JobID(id), steps); gain > 0 {
				score.Value -= int64(gain)
				t.board.offer(best, score)
			}
		}
		if score == before {
			steps = min(2*steps, maxSteps)
		}
	}
}

// shorten takes a job out and places it again as the repair would, but so that the total falls. best holds the sweep's
// placements before and after. It returns the gain, which is 0 if it gave up after so many steps.
func (t *totalImprover) shorten(ctx context.Context, s *sweep, best []Placement, id JobID, steps int) time.Duration {
	t.slack = t.excess(id, best[id].Option) - time.Nanosecond
	s.remove(id)
	pool := []JobID{id}
	moved := []JobID{id}
	excesses := map[JobID]time.Duration{} // of the jobs that have been placed anew

	for ; len(pool) > 0 && steps > 0 && ctx.Err() == nil; steps-- {
		next := pool[len(pool)-1]
		placement, cost := s.cheapestPlacement(next)
		if cost >= immovable {
			break
		}
		pool = pool[:len(pool)-1]
		excesses[next] = t.excess(next, placement.Option)
		t.slack -= excesses[next]
		if cost > 0 {
			s.price[next]++
		}

		for _, other := range s.displace(next, placement) {
			excess, wasMoved := excesses[other]
			if !wasMoved {
				excess = t.excess(other, best[other].Option)
				moved = append(moved, other)
			}
			t.slack += excess
			pool = append(pool, other)
		}
		s.add(next, placement)
	}

	succeeded := len(pool) == 0
	for _, each := range moved {
		s.price[each] = s.firstPrice(each)
		if succeeded {
			best[each] = s.placements[each]
		} else {
			s.remove(each)
			s.add(each, best[each])
		}
	}
	if !succeeded {
		return 0
	}
	return t.slack + time.Nanosecond
}

// prove is a best-first search over caps on the jobs' durations, which start at the least ones. If the jobs cannot be
// placed within some caps, one job of the conflict must take longer, so each of these gives a branch. Every solution
// thus takes at least as long as the caps of one open branch, and the lowest sum of these is a bound.
func (t *totalImprover) prove(ctx context.Context, options Options) {
	const maxCapsStored = 1 << 22 // 32 MB
	t.listForProofs(ctx)
	root := make(caps, len(t.Jobs))
	for id := range JobID(len(root)) {
		root[id] = t.objective.LeastDuration(id)
	}

	open := []caps{root} // the lowest sum first
	for len(open) > 0 && len(open)*len(root) < maxCapsStored && ctx.Err() == nil {
		lowest := open[0]
		open = open[1:]
		t.board.raiseBound(Score{Value: int64(lowest.sum())})

		result := decide(ctx, t.within(lowest), options)
		if result.Status == Scheduled {
			t.board.offerSpare(result.Placements, t.score(result.Placements))
		}
		if result.Status != Infeasible {
			return
		}

		for _, id := range result.Conflict.Jobs {
			branch := slices.Clone(lowest)
			branch[id] = t.nextDuration(id, lowest[id])
			at, isOpen := slices.BinarySearchFunc(open, branch, caps.compare)
			if !isOpen && branch[id] < forever {
				open = slices.Insert(open, at, branch)
			}
		}
	}
}

// caps holds, by job, the longest that it may take.
type caps []time.Duration

func (c caps) sum() (sum time.Duration) {
	for _, each := range c {
		sum += each
	}
	return sum
}

// compare orders caps by their sums, and is 0 only for equal ones.
func (c caps) compare(other caps) int {
	if difference := c.sum() - other.sum(); difference != 0 {
		return int(difference / difference.Abs())
	}
	return slices.Compare(c, other)
}

// within returns the problem in which no job may take longer than its cap.
func (t *totalImprover) within(longest caps) *Problem {
	p := t.clone()
	p.limitOffsets(func(id JobID, option Option) time.Duration { return latestIf(t.duration(id, option) <= longest[id]) })
	p.dropBarredOptions()
	return p
}

// nextDuration bounds from below the least duration above a cap that a job can have. It is forever if there is none.
func (t *totalImprover) nextDuration(id JobID, longest time.Duration) time.Duration {
	if t.Jobs[id].Unlisted {
		return longest + time.Nanosecond
	}
	next := forever
	for _, option := range t.Jobs[id].Options {
		if duration := t.duration(id, option); duration > longest {
			next = min(next, duration)
		}
	}
	return next
}
