package solver

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

const (
	// immovable is the price of a job that cannot be displaced. It exceeds any sum of other prices.
	immovable = 1 << 42
	// overheadWork is the work that is charged for each job and each option looked at, beside one unit for each edge.
	overheadWork = 32
)

// A sweep finds the placement at which a job would displace the cheapest set of placed jobs.
//
// Each placed job blocks arcs of the new job's offsets. The sweep writes these arcs out, sorts their edges, and passes
// over the edges once while it keeps the sum of the prices of the jobs in the way. That takes time linear in the edges.
type sweep struct {
	*layout
	rng *rand.Rand
	// price is, by job, the cost of displacing it. One more entry, after the last job's, stands for the end of the
	// period, which no use may run across under NoWrap.
	price []int64
	// failures counts, by job, how often it found no free room.
	failures []int
	// work is the effort spent so far.
	work int64
	// optionLimit is how many options a job gets until it has failed often.
	optionLimit int

	// The rest is scratch space for one option.
	arcs      []jobArc
	latestArc []int32 // by job: the index of its newest arc; stale unless that arc is still the job's
	depth     []int32 // by job: how many of its arcs contain the sweep's offset
	edges     []edge
	spare     []edge // the buffer for sorting the edges
}

// A jobArc is offsets that one placed job blocks.
type jobArc struct {
	arc
	job JobID
}

func newSweep(l *layout, rng *rand.Rand) *sweep {
	entries := len(l.Jobs) + 1 // with the end of the period
	s := &sweep{
		layout:      l,
		rng:         rng,
		price:       slices.Repeat([]int64{immovable}, entries),
		failures:    make([]int, entries),
		latestArc:   make([]int32, entries),
		depth:       make([]int32, entries),
		optionLimit: searchOptions,
	}
	for id := range JobID(len(s.Jobs)) {
		s.price[id] = s.firstPrice(id)
	}
	return s
}

// firstPrice is 1, unless the job can be placed in one way only.
func (s *sweep) firstPrice(id JobID) int64 {
	if s.Jobs[id].isFixed() {
		return immovable
	}
	return 1
}

// cheapestPlacement returns the placement that displaces the least, by the earliest of equal options, and its cost.
// The cost is 0 for a free placement, and immovable if there is none at all.
func (s *sweep) cheapestPlacement(id JobID) (Placement, int64) {
	const manyFailures = 50 // arbitrary: a job that has failed so often gets more options
	optionLimit := s.optionLimit
	if s.failures[id] >= manyFailures {
		optionLimit *= optionGrowth
	}
	s.work += overheadWork

	job := &s.Jobs[id]
	var best Placement
	minCost := int64(immovable)
	for i := 0; minCost > 0 && s.hasOption(id, i, optionLimit); i++ {
		option := job.Options[i]
		if !job.mayTake(option) {
			continue
		}
		offset, cost := s.cheapestOffset(job, option)
		if cost < minCost {
			best, minCost = Placement{Option: option, Offset: offset}, cost
		}
	}

	if minCost > 0 {
		s.failures[id]++
	}
	return best, minCost
}

// cheapestOffset returns an offset at which an option displaces the least, and the cost there.
func (s *sweep) cheapestOffset(job *Job, option Option) (time.Duration, int64) {
	if s.hasTooManyPairs(option) {
		s.work += int64(len(option))
		return 0, immovable
	}
	s.collectArcs(job, option)
	first, last := s.offsetsToScan(job, option)
	width := last - first + 1

	costAtFirst := s.collectEdges(first, width)
	s.edges, s.spare = sortEdges(s.edges, s.spare, bits.Len64(uint64(width)))
	offset, cost := s.scanEdges(costAtFirst, width)

	for _, a := range s.arcs {
		s.depth[a.job] = 0
	}
	s.work += int64(len(s.edges)) + overheadWork
	return first + offset, cost
}

// collectArcs sets s.arcs to the offsets at which an option would overlap each placed job. Two jobs that share several
// resources in a row block overlapping arcs, which are merged.
func (s *sweep) collectArcs(job *Job, option Option) {
	periodEnd := JobID(len(s.Jobs))
	s.arcs = s.arcs[:0]
	for _, use := range option {
		if s.forbidsWrap(use) {
			s.arcs = append(s.arcs, jobArc{arc: wrappingOffsets(use, job.Period), job: periodEnd})
		}
		for _, other := range s.booked[use.Resource] {
			blocked := other.blockedOffsets(use, job.Period)
			latest := int(s.latestArc[other.job])
			hasArc := latest < len(s.arcs) && s.arcs[latest].job == other.job
			if hasArc && s.arcs[latest].merge(blocked) {
				continue
			}
			s.latestArc[other.job] = int32(len(s.arcs))
			s.arcs = append(s.arcs, jobArc{arc: blocked, job: other.job})
		}
	}
}

// merge extends an arc over another of the same modulus if the two overlap or touch, and reports whether they do.
func (a *arc) merge(other arc) bool {
	from := min(a.from, other.from)
	to := max(a.from+a.length, other.from+other.length)
	if to-from > a.length+other.length {
		return false
	}
	a.from, a.length = from, to-from
	return true
}

// offsetsToScan returns the range of the job's offsets to look at. It is no longer than it takes for all arcs to
// repeat, and it is a random part of that if writing the arcs out would take too long.
func (s *sweep) offsetsToScan(job *Job, option Option) (first, last time.Duration) {
	const (
		usualRepeats = 128     // of the most frequent arc; arbitrary
		maxWritten   = 1 << 21 // arcs in all their repeats, which bounds the memory
	)
	maxRepeats := int64(max(min(usualRepeats, maxWritten/(len(s.arcs)+1)), 1))

	commonModulus := time.Duration(1)
	minModulus := job.Period
	for _, a := range s.arcs {
		if commonModulus%a.modulus != 0 {
			commonModulus, _ = cyclic.LCM(commonModulus, a.modulus, job.Period) // each modulus divides the period
		}
		minModulus = min(minModulus, a.modulus)
	}

	first, last = job.offsetRangeBy(option)
	last = min(last, first+commonModulus-1)
	excessRepeats := int64((last-first)/minModulus) - maxRepeats
	if excessRepeats > 0 {
		// Up to one more than the excess is skipped, so that the incomplete last repeat is reached too.
		skipped := s.rng.Int64N(excessRepeats + 2)
		first += time.Duration(skipped) * minModulus
		last = min(last, first+time.Duration(maxRepeats)*minModulus-1)
	}
	return first, last
}

// collectEdges sets s.edges to those edges of the arcs that lie after first and before first + width, counted from
// first. It enters the arcs that contain first, and returns the cost there.
func (s *sweep) collectEdges(first, width time.Duration) int64 {
	var cost int64
	edges := s.edges[:0]
	for _, a := range s.arcs {
		if a.length >= a.modulus { // the job is in the way at every offset
			cost += s.enter(a.job)
			continue
		}

		from := cyclic.Mod(a.from-first, a.modulus)
		if from+a.length > a.modulus { // the repeat before this one reaches past first
			from -= a.modulus
		}
		for ; from < width; from += a.modulus {
			if from <= 0 {
				cost += s.enter(a.job)
			} else {
				edges = append(edges, startEdge(from, a.job))
			}
			to := from + a.length
			if to < width {
				edges = append(edges, endEdge(to, a.job))
			}
		}
	}
	s.edges = edges
	return cost
}

// scanEdges passes over the sorted edges, given the cost at offset 0. Of the stretches of constant cost in [0, width)
// it picks one of the cheapest at random, and returns one end of it and its cost. At an end the job touches another, so
// the offset is a sum of the problem's own times and keeps to their grid.
func (s *sweep) scanEdges(cost int64, width time.Duration) (time.Duration, int64) {
	var best time.Duration
	minCost := int64(math.MaxInt64)
	ties := 0

	edges := s.edges
	next := 0
	for from := time.Duration(0); from < width; {
		// The stretch ends at the first offset whose edges, taken together, change the cost.
		stretchCost := cost
		var to time.Duration
		for cost == stretchCost && next < len(edges) {
			to = edges[next].offset()
			for ; next < len(edges) && edges[next].offset() == to; next++ {
				cost += s.cross(edges[next])
			}
		}
		if cost == stretchCost {
			to = width
		}

		if stretchCost < minCost {
			minCost = stretchCost
			ties = 0
		}
		if stretchCost == minCost {
			ties++
			if s.rng.IntN(ties) == 0 { // each of the tied stretches ends up with the same chance
				best = s.randomEnd(span{from: from, to: to}, width)
			}
		}
		from = to
	}
	return best, minCost
}

// randomEnd returns the first or the last offset of a stretch. The end of the scan is not where two jobs touch, so a
// stretch that reaches width gives its first offset.
func (s *sweep) randomEnd(stretch span, width time.Duration) time.Duration {
	if stretch.to < width && s.rng.IntN(2) == 0 {
		return stretch.to - 1
	}
	return stretch.from
}

// cross passes an edge, and returns by how much the cost changes.
func (s *sweep) cross(e edge) int64 {
	if e.isStart() {
		return s.enter(e.job())
	}
	return s.leave(e.job())
}

// enter steps into one of a job's arcs, and returns by how much the cost changes. A job's price counts once, however
// many of its arcs contain the offset.
func (s *sweep) enter(id JobID) int64 {
	s.depth[id]++
	if s.depth[id] == 1 {
		return s.price[id]
	}
	return 0
}

// leave steps out of one of a job's arcs, and returns by how much the cost changes.
func (s *sweep) leave(id JobID) int64 {
	s.depth[id]--
	if s.depth[id] == 0 {
		return -s.price[id]
	}
	return 0
}
