package solver

import (
	"cmp"
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/internal/seeded"
)

// placeMost places as many jobs as it can, and reports whether that is all. It starts from the lightest jobs first, or
// from the given placements if they are more, and then keeps trading one job for another in the hope of opening room.
func placeMost(ctx context.Context, p *Problem, seed int64, start []Placement, refuted bool) (best []Placement, all bool) {
	// A price is one job, less a little for its load: of two jobs, the heavier should make way.
	const oneJob, loadShare, staleWork = 1 << 20, 1 << 10, 5 * briefWork
	loads := make([]float64, len(p.Jobs))
	for id, job := range p.Jobs {
		if len(job.Options) > 0 && !job.Essential {
			loads[id] = float64(job.Options[0].total()) / float64(job.Period)
		}
	}
	order := hardestFirst(p)
	slices.SortStableFunc(order, func(a, b JobID) int { return cmp.Compare(loads[a], loads[b]) })
	l, left := firstFit(ctx, p, order, len(order))
	if other, otherLeft := restore(p, start); start != nil && len(otherLeft) < len(left) {
		l, left = other, otherLeft
	}

	s, heaviest := newSweep(l, seeded.Stream(seed, "partial", 0)), max(slices.Max(loads), 1e-12)
	for id, load := range loads {
		s.price[id] = oneJob - int64(loadShare*load/heaviest)
		if p.Jobs[id].Essential {
			s.price[id] = immovable
		}
	}
	best, fewest, goal := slices.Clone(l.placements), len(left), 0
	if refuted {
		goal = 1
	}
	for giveUp := int64(staleWork); fewest > goal && s.work < giveUp && ctx.Err() == nil; {
		if other := JobID(s.rng.IntN(len(p.Jobs))); s.rng.IntN(50) == 0 && s.placements[other].Option != nil && !p.Jobs[other].Essential {
			s.remove(other) // it will come back, but perhaps elsewhere
			left = append(left, other)
		}
		at := s.rng.IntN(len(left))
		id := left[at]
		placement, cost := s.choose(id)
		lighter, oneForOne, twoForOne := cost <= s.price[id], cost <= oneJob, cost <= 2*oneJob && len(left) == fewest
		if cost >= immovable || !lighter && (!oneForOne || s.rng.IntN(4) > 0) && (!twoForOne || s.rng.IntN(200) > 0) {
			continue
		}
		left = append(slices.Delete(left, at, at+1), s.displace(id, placement)...)
		s.add(id, placement)
		if len(left) < fewest {
			fewest, giveUp = len(left), s.work+staleWork
			copy(best, s.placements)
		}
	}
	return best, fewest == 0
}

// restore books placements that fit together, and returns the jobs that have none.
func restore(p *Problem, placements []Placement) (l *layout, left []JobID) {
	l = newLayout(p)
	for id, placement := range placements {
		l.add(JobID(id), placement)
		if placement.Option == nil {
			left = append(left, JobID(id))
		}
	}
	return l, left
}
