package solver

import (
	"context"
	"math/rand/v2"
	"slices"
)

// A repair places the jobs that first fit left over by displacing others, which must then be placed in turn. Each job
// goes where the jobs that it displaces have the least price in sum. A job's price rises each time that it finds no
// free room, so in the long run the easy jobs give way to the hard ones. This is the ejection pool of
// Nagata and Bräysy.
type repair struct {
	*sweep
	// pool is the stack of unplaced jobs. The last one is placed next.
	pool []JobID
	// best is the placements at the moment when the pool was smallest, and minUnplaced is that size.
	best        []Placement
	minUnplaced int
	// minPool is the smallest pool since the last restart, and workAtGain the work at which it was reached.
	minPool    int
	workAtGain int64
	restarts   int
}

func newRepair(start *layout, unplaced []JobID, rng *rand.Rand) *repair {
	return &repair{
		sweep:       newSweep(start, rng),
		pool:        unplaced,
		best:        slices.Clone(start.placements),
		minUnplaced: len(unplaced),
		minPool:     len(unplaced),
	}
}

// run reports whether it has placed all jobs. It stops early when ctx ends, or when its work, that of earlier calls
// included, reaches workLimit.
func (r *repair) run(ctx context.Context, workLimit int64) bool {
	for len(r.pool) > 0 && r.work < workLimit && ctx.Err() == nil {
		r.step()
		r.noteGain()
	}
	return len(r.pool) == 0
}

// noteGain records it if the pool is smaller than it has been.
func (r *repair) noteGain() {
	if len(r.pool) < r.minPool {
		r.minPool = len(r.pool)
		r.workAtGain = r.work
	}
	if len(r.pool) < r.minUnplaced {
		r.minUnplaced = len(r.pool)
		copy(r.best, r.placements)
	}
}

// step places the job on top of the pool, and puts the jobs that it displaces there.
func (r *repair) step() {
	top := len(r.pool) - 1
	id := r.pool[top]
	r.pool = r.pool[:top]

	placement, cost := r.cheapestPlacement(id)
	if cost >= immovable { // no placement is allowed, so the other jobs go first
		r.pool = slices.Insert(r.pool, 0, id)
		return
	}
	if cost > 0 {
		r.price[id]++
		r.pool = append(r.pool, r.displace(id, placement)...)
	}
	r.add(id, placement)
}
