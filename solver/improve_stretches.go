package solver

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/seeded"
)

// A stretchImprover lowers the [Stretches].
type stretchImprover struct {
	*Problem
	kind  func(JobID, Resource) int
	board *scoreboard
	runs  []run // scratch space of count
}

// A run is a part of a cycle in which a resource is used by one kind.
type run struct {
	span
	kind int
}

// maxUsesInCycle bounds how far a cycle is written out. A fuller one counts as tooManyStretches.
const (
	maxUsesInCycle   = 1 << 17
	tooManyStretches = 4 * maxUsesInCycle
)

// cycleOf returns the least common multiple of a period and those of the bookings, or false if that is too long.
func cycleOf(bookings []booking, period time.Duration) (time.Duration, bool) {
	cycle, fits := period, true
	for i := 0; i < len(bookings) && fits; i++ {
		if cycle%bookings[i].period != 0 {
			cycle, fits = cyclic.LCM(cycle, bookings[i].period, maxPeriod)
		}
	}
	return cycle, fits
}

// count returns the number of stretches in a resource's cycle.
func (s *stretchImprover) count(resource Resource, bookings []booking) int64 {
	isIgnored := func(b booking) bool { return s.kind(b.job, resource) < 0 }
	if slices.ContainsFunc(bookings, isIgnored) {
		bookings = slices.DeleteFunc(slices.Clone(bookings), isIgnored)
	}
	if len(bookings) == 0 {
		return 0
	}
	cycle, fits := cycleOf(bookings, time.Nanosecond)
	if !fits {
		return tooManyStretches
	}
	s.runs = s.runs[:0]
	for _, b := range bookings {
		if len(s.runs)+int(cycle/b.period) > maxUsesInCycle {
			return tooManyStretches
		}
		kind := s.kind(b.job, resource)
		for from := cyclic.Mod(b.start, b.period); from < cycle; from += b.period {
			to := from + b.length
			s.runs = append(s.runs, run{span: span{from: from, to: min(to, cycle)}, kind: kind})
			if to > cycle {
				s.runs = append(s.runs, run{span: span{from: 0, to: to - cycle}, kind: kind})
			}
		}
	}
	slices.SortFunc(s.runs, func(a, b run) int { return cmp.Compare(a.from, b.from) })

	var stretches int64
	var before run
	for i, each := range s.runs {
		if each.from > before.to {
			stretches += 2 // the free time, and the run
		} else if i == 0 || each.kind != before.kind {
			stretches++
		}
		before = each
	}
	if before.to < cycle {
		stretches++
	}
	return stretches
}

// counts returns, by resource, the number of stretches in a layout.
func (s *stretchImprover) counts(l *layout) []int64 {
	counts := make([]int64, s.Resources)
	for resource := range Resource(s.Resources) {
		counts[resource] = s.count(resource, l.booked[resource])
	}
	return counts
}

func scoreOfCounts(counts []int64) (score Score) {
	for _, count := range counts {
		score.Value = max(score.Value, count)
		score.Tiebreak += count
	}
	return score
}

func (s *stretchImprover) score(placements []Placement) Score {
	return scoreOfCounts(s.counts(layoutOf(s.Problem, placements)))
}

func (s *stretchImprover) simpleBound() Score {
	return Score{}
}

// The settings of the search for fewer stretches are a matter of tuning.
const (
	// overGoalWeight is what a stretch costs, beside 1, on a resource that has more than the goal.
	overGoalWeight = 8
	// maxJobsInMove is the most jobs that one move takes out.
	maxJobsInMove = 4
	// movesPerJobInPhase, times the number of jobs, is how many moves are made towards one goal.
	movesPerJobInPhase = 4
	// otherOptionOdds is for trying another option, one in so many times.
	otherOptionOdds = 4
)

// A stretchSearch takes a few jobs out and puts each back where it touches the most. It keeps the change unless that
// raises the cost: the sum of all stretches, in which those above a goal weigh more.
type stretchSearch struct {
	*layout
	improver *stretchImprover
	rng      *rand.Rand
	counts   []int64 // by resource
	goal     int64
	spots    []spot // scratch space of bestOffset
}

// search aims in turn at a lower greatest count, and at a lower sum with the best greatest count so far.
func (s *stretchImprover) search(ctx context.Context, start []Placement, rng *rand.Rand) {
	best := s.score(start)
	if packed := s.packedFit(ctx); packed != nil && s.score(packed).Less(best) {
		start, best = packed, s.score(packed)
		s.board.offer(start, best)
	}
	search := stretchSearch{layout: layoutOf(s.Problem, start), improver: s, rng: rng}
	search.counts = s.counts(search.layout)

	for moves := 0; ctx.Err() == nil; moves++ {
		search.goal = best.Value
		if phase := moves / (movesPerJobInPhase * len(start)); phase%2 == 0 {
			search.goal--
		}
		if !search.move() {
			continue
		}
		if score := scoreOfCounts(search.counts); score.Less(best) {
			best = score
			s.board.offer(search.placements, best)
		}
	}
}

// packedFit returns the placements of a first fit that packs all resources, or nil if that leaves a job out.
func (s *stretchImprover) packedFit(ctx context.Context) []Placement {
	packed := s.clone()
	for resource := range Resource(s.Resources) {
		packed.Packed = append(packed.Packed, resource)
	}
	fitted, unplaced := firstFit(ctx, packed, hardestFirst(packed), 0)
	if len(unplaced) > 0 {
		return nil
	}
	return fitted.placements
}

// move makes one move, and reports whether it is kept.
func (s *stretchSearch) move() bool {
	jobs := s.pickJobs()
	before := make([]Placement, len(jobs))
	for i, id := range jobs {
		before[i] = s.placements[id]
		s.remove(id)
	}

	allPlaced := true
	var touched []Resource
	for i := 0; i < len(jobs) && allPlaced; i++ {
		placement := Placement{Option: s.pickOption(jobs[i], before[i].Option)}
		placement.Offset, allPlaced = s.bestOffset(jobs[i], placement.Option)
		if allPlaced {
			s.add(jobs[i], placement)
		}
		for _, use := range slices.Concat(before[i].Option, placement.Option) {
			touched = append(touched, use.Resource)
		}
	}
	if allPlaced && s.recount(touched) {
		return true
	}

	for i, id := range jobs {
		s.remove(id)
		s.add(id, before[i])
	}
	return false
}

// pickJobs returns a job, often one of a resource above the goal, and a few that share a resource with it.
func (s *stretchSearch) pickJobs() []JobID {
	first := JobID(s.rng.IntN(len(s.Jobs)))
	if s.rng.IntN(2) == 0 {
		from := s.rng.IntN(s.Resources)
		for i := range s.Resources {
			resource := (from + i) % s.Resources
			if s.counts[resource] > s.goal && len(s.booked[resource]) > 0 {
				first = seeded.Pick(s.rng, s.booked[resource]).job
				break
			}
		}
	}

	jobs := []JobID{first}
	for len(jobs) < maxJobsInMove && s.rng.IntN(2) == 0 {
		use := seeded.Pick(s.rng, s.placements[seeded.Pick(s.rng, jobs)].Option)
		if other := seeded.Pick(s.rng, s.booked[use.Resource]).job; !slices.Contains(jobs, other) {
			jobs = append(jobs, other)
		}
	}
	return jobs
}

// pickOption mostly returns the option that the job has.
func (s *stretchSearch) pickOption(id JobID, current Option) Option {
	if s.rng.IntN(otherOptionOdds) != 0 {
		return current
	}
	s.widen(id, searchOptions)
	options := s.Jobs[id].Options
	preferred := options[:1+s.rng.IntN(len(options))]
	if option := seeded.Pick(s.rng, preferred); option.fits(s.Jobs[id].Period) {
		return option
	}
	return current
}

// weight returns what one more stretch costs on a resource.
func (s *stretchSearch) weight(resource Resource) int64 {
	if s.counts[resource] >= s.goal {
		return 1 + overGoalWeight
	}
	return 1
}

// bestOffset returns a free offset at which an option saves the most, or now and then any at which it saves something.
func (s *stretchSearch) bestOffset(id JobID, option Option) (time.Duration, bool) {
	const anySpotOdds = 16
	s.spots = s.improver.spotsOf(s.spots, s.layout, id, option, s.weight)
	s.rng.Shuffle(len(s.spots), func(i, j int) { s.spots[i], s.spots[j] = s.spots[j], s.spots[i] })
	takeAny := s.rng.IntN(anySpotOdds) == 0

	best := spot{saved: math.MinInt64}
	found := false
	for _, each := range s.spots {
		if each.saved > best.saved && s.isFree(id, Placement{Option: option, Offset: each.offset}) {
			best, found = each, true
			if takeAny {
				break
			}
		}
	}
	return best.offset, found
}

// recount decides whether to keep a change to some resources, and if so takes in their new counts. A change for the
// worse is kept about once in each phase, to leave a local minimum.
func (s *stretchSearch) recount(touched []Resource) bool {
	slices.Sort(touched)
	touched = slices.Compact(touched)
	cost := func(count int64) int64 { return count + overGoalWeight*max(count-s.goal, 0) }

	var rise int64
	counts := make([]int64, len(touched))
	for i, resource := range touched {
		counts[i] = s.improver.count(resource, s.booked[resource])
		rise += cost(counts[i]) - cost(s.counts[resource])
	}
	if rise > 0 && s.rng.IntN(movesPerJobInPhase*len(s.Jobs)) != 0 {
		return false
	}
	for i, resource := range touched {
		s.counts[resource] = counts[i]
	}
	return true
}
