package solver

import (
	"context"
	"math/rand/v2"
	"slices"
)

// A repair places the jobs that are left by pushing others aside, which must then be placed in turn. A job's price
// rises each time that it finds no free room, so the easy ones learn to give way. This is the ejection pool of
// Nagata and Bräysy.
type repair struct {
	*sweep
	pool []JobID
	// best is the placements at the moment when the fewest jobs were left.
	best   []Placement
	fewest int
}

func newRepair(l *layout, left []JobID, rng *rand.Rand) *repair {
	return &repair{sweep: newSweep(l, rng), pool: left, best: slices.Clone(l.placements), fewest: len(left)}
}

// run goes on until all jobs are placed, which it reports, or until it has done the given work in all.
func (r *repair) run(ctx context.Context, work int64) bool {
	for len(r.pool) > 0 && r.work < work && ctx.Err() == nil {
		r.step()
		if len(r.pool) < r.fewest {
			r.fewest = len(r.pool)
			copy(r.best, r.placements)
		}
	}
	return len(r.pool) == 0
}

func (r *repair) step() {
	id := r.pool[len(r.pool)-1]
	r.pool = r.pool[:len(r.pool)-1]
	placement, cost := r.choose(id)
	if cost >= immovable {
		r.pool = slices.Insert(r.pool, 0, id)
		return
	}
	if cost > 0 {
		r.price[id]++
		r.pool = append(r.pool, r.displace(id, placement)...)
	}
	r.add(id, placement)
}

// choose returns the cheapest placement, by the earliest of equal options. A job that has often failed gets more options.
func (s *sweep) choose(id JobID) (best Placement, least int64) {
	const stubborn = 50
	job, limit := &s.Jobs[id], 4*fewOptions
	if s.failures[id] >= stubborn {
		limit *= 4
	}
	least, s.work = immovable, s.work+32
	for i := 0; least > 0 && s.hasOption(id, i, limit); i++ {
		if option := job.Options[i]; option.fits(job.Period) {
			if offset, cost := s.cheapest(id, option); cost < least {
				best, least = Placement{option, offset}, cost
			}
		}
	}
	if least > 0 {
		s.failures[id]++
	}
	return best, least
}

// displace removes the jobs that are in the way of a placement, and returns them.
func (l *layout) displace(id JobID, placement Placement) (displaced []JobID) {
	l.meetings(id, placement, func(other JobID, _ Resource) {
		if !slices.Contains(displaced, other) {
			displaced = append(displaced, other)
		}
	})
	for _, other := range displaced {
		l.remove(other)
	}
	return displaced
}
