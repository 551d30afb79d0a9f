package solver

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
)

// A search places jobs one by one at their first free offset. Jobs that find none go earlier in the next pass.
type search struct {
	problem    Problem
	rng        *rand.Rand
	order      []JobID
	booked     [][]booking // by resource
	placements []Placement
	arcs       []arc
}

func newSearch(problem Problem, seed int64) *search {
	s := &search{
		problem: problem, rng: seeded.Stream(seed, "search", 0),
		booked: make([][]booking, problem.resources()), placements: make([]Placement, len(problem.Jobs)),
	}
	demand := make([]time.Duration, len(problem.Jobs))
	for id, job := range problem.Jobs {
		s.order = append(s.order, JobID(id))
		for _, use := range job.Options[0] {
			demand[id] += use.Length
		}
	}
	// Frequent jobs have the fewest offsets to choose from, and large ones the fewest gaps that fit.
	slices.SortStableFunc(s.order, func(a, b JobID) int {
		return cmp.Or(cmp.Compare(problem.Jobs[a].Period, problem.Jobs[b].Period), cmp.Compare(demand[b], demand[a]))
	})
	return s
}

// pass reports whether it placed every job.
func (s *search) pass(ctx context.Context) bool {
	for resource := range s.booked {
		s.booked[resource] = s.booked[resource][:0]
	}
	complete := true
	for at, id := range s.order {
		if ctx.Err() != nil {
			return false
		}
		if !s.place(id) {
			complete = false
			earlier := s.rng.IntN(at + 1)
			copy(s.order[earlier+1:at+1], s.order[earlier:at])
			s.order[earlier] = id
		}
	}
	return complete
}

func (s *search) place(id JobID) bool {
	job := s.problem.Jobs[id]
	for choice, option := range job.Options {
		if !option.fits(job.Period) {
			continue
		}
		s.arcs = s.arcs[:0]
		for _, use := range option {
			if s.problem.NoWrap {
				s.arcs = append(s.arcs, wrapping(use, job.Period))
			}
			for _, other := range s.booked[use.Resource] {
				s.arcs = append(s.arcs, other.blocked(use, job.Period))
			}
		}
		if offset, ok := firstFree(s.arcs, job.Period); ok {
			s.placements[id] = Placement{choice, offset}
			for _, use := range option {
				s.booked[use.Resource] = append(s.booked[use.Resource], booking{id, offset + use.Shift, use.Length, job.Period})
			}
			return true
		}
	}
	return false
}
