package solver

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// A spot is an offset at which a job cannot slide freely: one of its uses touches another or the start of the cycle, or
// the offset is at an end of its release.
type spot struct {
	offset time.Duration
	// saved is how many fewer stretches there are than if the job touched nothing, each with its resource's weight.
	saved int64
}

// maxSpotsPerTouch bounds the spots for one way to touch one booking, which repeats with the gcd of the periods.
const maxSpotsPerTouch = 64

// spotsOf returns an option's spots in a layout, in order and within the job's range of offsets. They need not be free.
// It reuses the memory of buffer.
func (s *stretchImprover) spotsOf(buffer []spot, l *layout, id JobID, option Option, weight func(Resource) int64) []spot {
	job := &l.Jobs[id]
	first, last := job.offsetRange()
	spots := buffer[:0]
	spots = append(spots, spot{offset: first})
	if job.Release != nil {
		spots = append(spots, spot{offset: last})
	}
	addRepeats := func(offset, modulus time.Duration, saved int64) {
		offset = first + cyclic.Mod(offset-first, modulus)
		for i := 0; i < maxSpotsPerTouch && offset <= last; i++ {
			spots = append(spots, spot{offset: offset, saved: saved})
			offset += modulus
		}
	}

	for _, use := range option {
		each := weight(use.Resource)
		kind := s.kind(id, use.Resource)
		if kind < 0 {
			each = 0
		}
		addRepeats(-use.Shift, job.Period, each)
		addRepeats(-use.Shift-use.Length, job.Period, each)

		cycle, fits := cycleOf(l.booked[use.Resource], job.Period)
		for _, other := range l.booked[use.Resource] {
			modulus := cyclic.GCD(job.Period, other.period)
			saved := each
			if fits { // the two touch once in each common multiple of their periods
				saved *= int64(cycle / job.Period / (other.period / modulus))
			}
			if s.kind(other.job, use.Resource) == kind {
				saved *= savedByTouching
			}
			addRepeats(other.start+other.length-use.Shift, modulus, saved)
			addRepeats(other.start-use.Length-use.Shift, modulus, saved)
		}
	}
	return mergeSpots(spots)
}

// mergeSpots sorts spots, and adds up the savings of those at one offset.
func mergeSpots(spots []spot) []spot {
	slices.SortFunc(spots, func(a, b spot) int { return cmp.Compare(a.offset, b.offset) })
	merged := spots[:1]
	for _, each := range spots[1:] {
		if last := &merged[len(merged)-1]; last.offset == each.offset {
			last.saved += each.saved
		} else {
			merged = append(merged, each)
		}
	}
	return merged
}

// isFree reports whether a job that is not placed could take a placement.
func (l *layout) isFree(id JobID, placement Placement) bool {
	period := l.Jobs[id].Period
	for _, use := range placement.Option {
		if l.forbidsWrap(use) && wrappingOffsets(use, period).contains(placement.Offset) {
			return false
		}
		for _, other := range l.booked[use.Resource] {
			if other.blockedOffsets(use, period).contains(placement.Offset) {
				return false
			}
		}
	}
	return true
}

// The limits within which all spots are tried. They are arbitrary, and bound the memory.
const (
	maxJobsToExhaust    = 6
	maxLayoutsToExhaust = 1 << 19
)

// prove tries all layouts of a small problem that can be built by placing the jobs, in any order, each at a spot. One
// of these is optimal: jobs that touch only one another can slide together until one reaches a spot, and that adds
// no stretch.
func (s *stretchImprover) prove(ctx context.Context, _ Options) {
	if len(s.Jobs) > maxJobsToExhaust {
		return
	}
	for id := range JobID(len(s.Jobs)) {
		s.widen(id, maxOptions)
		hasTooManySpots := func(other Job) bool {
			return s.Jobs[id].Period/cyclic.GCD(s.Jobs[id].Period, other.Period) > maxSpotsPerTouch
		}
		if s.Jobs[id].Unlisted || slices.ContainsFunc(s.Jobs, hasTooManySpots) {
			return
		}
	}

	e := exhaustion{improver: s, layout: newLayout(s.Problem), seen: map[string]bool{}}
	e.taken = make([]choice, len(s.Jobs))
	if e.extend(ctx) && e.best.placements != nil {
		s.board.offerSpare(e.best.placements, e.best.score)
		s.board.raiseBound(e.best.score)
	}
}

// An exhaustion is a depth-first search over all layouts of jobs at spots.
type exhaustion struct {
	improver *stretchImprover
	layout   *layout
	taken    []choice        // by job
	seen     map[string]bool // each value of taken that has been extended
	best     scored
}

// A choice is a placement in short. Its option counts from 1, and is 0 for a job that is not placed.
type choice struct {
	option int
	offset int64
}

// extend completes the layout in every way, and reports whether it got through them all.
func (e *exhaustion) extend(ctx context.Context) bool {
	key := fmt.Sprint(e.taken)
	if e.seen[key] {
		return true
	}
	if len(e.seen) == maxLayoutsToExhaust || ctx.Err() != nil {
		return false
	}
	e.seen[key] = true

	if !slices.Contains(e.taken, choice{}) {
		e.best.keepBetter(e.layout.placements, scoreOfCounts(e.improver.counts(e.layout)))
	}
	for id := range JobID(len(e.taken)) {
		if e.taken[id] == (choice{}) && !e.extendBy(ctx, id) {
			return false
		}
	}
	return true
}

// extendBy is extend for the layouts in which one job is placed next.
func (e *exhaustion) extendBy(ctx context.Context, id JobID) bool {
	job := &e.layout.Jobs[id]
	unweighted := func(Resource) int64 { return 1 }
	for i, option := range job.Options {
		if !option.fits(job.Period) {
			continue
		}
		for _, each := range e.improver.spotsOf(nil, e.layout, id, option, unweighted) {
			placement := Placement{Option: option, Offset: each.offset}
			if !e.layout.isFree(id, placement) {
				continue
			}
			e.layout.add(id, placement)
			e.taken[id] = choice{option: i + 1, offset: int64(each.offset)}
			finished := e.extend(ctx)
			e.taken[id] = choice{}
			e.layout.remove(id)
			if !finished {
				return false
			}
		}
	}
	return true
}
