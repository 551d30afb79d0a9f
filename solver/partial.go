package solver

import (
	"cmp"
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/internal/seeded"
)

// In a partial search, displacing a job costs jobPrice less a discount for its load. So the number of displaced jobs
// counts first, and of two jobs the heavier one makes way.
const (
	jobPrice        = 1 << 20
	maxLoadDiscount = 1 << 10
)

// The settings of the partial search are a matter of tuning. Each chance is one in so many steps.
const (
	// maxWorkWithoutGain is the work after which the search gives up unless it has placed one more job.
	maxWorkWithoutGain = 5 * briefWork
	// evictionOdds is for taking a random job out, so that it comes back, perhaps elsewhere.
	evictionOdds = 50
	// oneForOneOdds is for placing a job at the cost of a lighter one.
	oneForOneOdds = 4
	// twoForOneOdds is for placing a job at the cost of two.
	twoForOneOdds = 200
)

// A partialSearch is a local search for the placements of as many jobs as possible.
type partialSearch struct {
	*sweep
	unplaced []JobID
	// minUnplaced is the fewest jobs that have been unplaced at any moment.
	minUnplaced int
}

// placeMost places as many jobs as it can. It starts from a first fit of the lightest jobs, or from start if that
// places more. Then it keeps trading one job for another, in the hope of opening room. hasConflict says that there is a
// proof that not all jobs fit, so that the search can stop at all but one.
func placeMost(ctx context.Context, p *Problem, seed int64, start []Placement, hasConflict bool) []Placement {
	loads := jobLoads(p)
	placed, unplaced := initialLayout(ctx, p, loads, start)
	s := partialSearch{
		sweep:       newSweep(placed, seeded.Stream(seed, "partial", 0)),
		unplaced:    unplaced,
		minUnplaced: len(unplaced),
	}
	s.setPrices(loads)

	goal := 0
	if hasConflict {
		goal = 1
	}
	best := slices.Clone(s.placements)
	workLimit := int64(maxWorkWithoutGain)
	for s.minUnplaced > goal && s.work < workLimit && ctx.Err() == nil {
		s.maybeEvict()
		s.tryToPlaceOne()
		if len(s.unplaced) < s.minUnplaced {
			s.minUnplaced = len(s.unplaced)
			workLimit = s.work + maxWorkWithoutGain
			copy(best, s.placements)
		}
	}
	return best
}

// jobLoads returns, by job, the time that its preferred option takes on all resources as a share of its period.
// An essential job gets 0, so that it is placed among the first.
func jobLoads(p *Problem) []float64 {
	loads := make([]float64, len(p.Jobs))
	for id, job := range p.Jobs {
		if !job.Essential {
			loads[id] = float64(job.preferred().totalLength()) / float64(job.Period)
		}
	}
	return loads
}

// initialLayout returns a first fit of the lightest jobs first, or start if that is not nil and places more jobs. It
// also returns the jobs that are unplaced.
func initialLayout(ctx context.Context, p *Problem, loads []float64, start []Placement) (*layout, []JobID) {
	order := hardestFirst(p)
	slices.SortStableFunc(order, func(a, b JobID) int { return cmp.Compare(loads[a], loads[b]) })
	fitted, unplaced := firstFit(ctx, p, order, len(order))
	if start == nil || len(start)-countPlaced(start) >= len(unplaced) {
		return fitted, unplaced
	}

	unplaced = nil
	for id := range JobID(len(start)) {
		if start[id].Option == nil {
			unplaced = append(unplaced, id)
		}
	}
	return layoutOf(p, start), unplaced
}

func (s *partialSearch) setPrices(loads []float64) {
	const minDivisor = 1e-12 // all loads may be 0
	maxLoad := max(slices.Max(loads), minDivisor)
	for id, load := range loads {
		s.price[id] = jobPrice - int64(maxLoadDiscount*load/maxLoad)
		if s.Jobs[id].Essential {
			s.price[id] = immovable
		}
	}
}

// maybeEvict now and then takes a random placed job out, unless it is essential.
func (s *partialSearch) maybeEvict() {
	id := JobID(s.rng.IntN(len(s.Jobs)))
	if s.oneIn(evictionOdds) && s.placements[id].Option != nil && !s.Jobs[id].Essential {
		s.remove(id)
		s.unplaced = append(s.unplaced, id)
	}
}

// tryToPlaceOne gives a random unplaced job its cheapest placement, if what that displaces is acceptable.
func (s *partialSearch) tryToPlaceOne() {
	at := s.rng.IntN(len(s.unplaced))
	id := s.unplaced[at]
	placement, cost := s.cheapestPlacement(id)
	if !s.accepts(id, cost) {
		return
	}

	s.unplaced = slices.Delete(s.unplaced, at, at+1)
	s.unplaced = append(s.unplaced, s.displace(id, placement)...)
	s.add(id, placement)
}

// accepts decides whether to place a job at a cost. It always does if that displaces nothing, or one job that is at
// least as heavy. It takes a worse trade only by chance, and gives up two jobs only while the search is at its best.
func (s *partialSearch) accepts(id JobID, cost int64) bool {
	if cost >= immovable {
		return false
	}
	if cost <= s.price[id] {
		return true
	}
	if cost <= jobPrice && s.oneIn(oneForOneOdds) {
		return true
	}
	atBest := len(s.unplaced) == s.minUnplaced
	return cost <= 2*jobPrice && atBest && s.oneIn(twoForOneOdds)
}

func (s *partialSearch) oneIn(odds int) bool {
	return s.rng.IntN(odds) == 0
}
