package solver

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// An edge is where a job starts or stops being in the way. Its bits are the offset, the job, and 1 for a start.
type edge uint64

const jobBits = 20

func (e edge) offset() time.Duration { return time.Duration(e >> (jobBits + 1)) }
func (e edge) job() JobID            { return JobID(e >> 1 & (1<<jobBits - 1)) }

// immovable is the price of what cannot be pushed aside. It exceeds any sum of other prices.
const immovable = 1 << 42

type jobArc struct {
	arc
	job JobID
}

// A sweep finds the offset at which a job would push aside the cheapest set of others.
type sweep struct {
	*layout
	rng      *rand.Rand
	price    []int64 // by job; the entry after the last stands for the cycle's end
	failures []int   // by job: how often it found no free room
	arcs     []jobArc
	latest   []int32 // by job: its newest arc, if that index is still its own
	depth    []int32 // by job: how many of its arcs hold the offset
	edges    []edge
	spare    []edge
	work     int64
}

func newSweep(l *layout, rng *rand.Rand) *sweep {
	n := len(l.Jobs) + 1
	s := &sweep{layout: l, rng: rng, price: slices.Repeat([]int64{immovable}, n), latest: make([]int32, n), depth: make([]int32, n), failures: make([]int, n)}
	for id := range s.Jobs {
		if !s.Jobs[id].fixed() {
			s.price[id] = 1
		}
	}
	return s
}

// gather lists the arcs on which the job meets another. Those of two jobs that travel together overlap, and are merged.
func (s *sweep) gather(job *Job, option Option) {
	s.arcs = s.arcs[:0]
	for _, use := range option {
		if s.NoWrap {
			s.arcs = append(s.arcs, jobArc{wrapping(use, job.Period), JobID(len(s.Jobs))})
		}
		for _, other := range s.booked[use.Resource] {
			next := jobArc{other.blocked(use, job.Period), other.job}
			if at := int(s.latest[other.job]); at < len(s.arcs) && s.arcs[at].job == other.job {
				known := &s.arcs[at]
				if from, to := min(known.from, next.from), max(known.from+known.length, next.from+next.length); to-from <= known.length+next.length {
					known.from, known.length = from, to-from
					continue
				}
			}
			s.latest[other.job], s.arcs = int32(len(s.arcs)), append(s.arcs, next)
		}
	}
}

// stretch returns the offsets to look at: no more than it takes for the arcs to repeat, and a random part of
// those if writing the arcs out would take too long.
func (s *sweep) stretch(job *Job) (first, last time.Duration) {
	const mostRepeats = 128
	first, last = job.offsets()
	repeat, least := time.Duration(1), job.Period
	for _, a := range s.arcs {
		if repeat%a.modulus != 0 {
			repeat, _ = cyclic.LCM(repeat, a.modulus, job.Period)
		}
		least = min(least, a.modulus)
	}
	last = min(last, first+repeat-1)
	if spare := int64((last-first)/least) - mostRepeats; spare > 0 {
		first += time.Duration(s.rng.Int64N(spare+2)) * least
		last = min(last, first+mostRepeats*least-1)
	}
	return first, last
}

// cheapest returns an end of one of the cheapest stretches, chosen at random. There the job touches another, and the
// offset is a sum of the problem's own times.
func (s *sweep) cheapest(id JobID, option Option) (offset time.Duration, least int64) {
	job := &s.Jobs[id]
	s.gather(job, option)
	first, last := s.stretch(job)
	cost, end := s.unroll(first, last), last-first+1
	least, ties, from := int64(1<<62), 0, time.Duration(0)
	for i := 0; from < end; {
		to, before := end, cost
		for cost == before && i < len(s.edges) {
			for to = s.edges[i].offset(); i < len(s.edges) && s.edges[i].offset() == to; i++ {
				cost += s.cross(s.edges[i].job(), s.edges[i]&1 == 1)
			}
		}
		if cost == before {
			to = end
		}
		if before < least {
			least, ties = before, 0
		}
		if before == least {
			if ties++; s.rng.IntN(ties) == 0 {
				offset = from
				if to < end && s.rng.IntN(2) == 0 {
					offset = to - 1
				}
			}
		}
		from = to
	}
	for _, a := range s.arcs {
		s.depth[a.job] = 0
	}
	s.work += int64(len(s.edges)) + 32
	return first + offset, least
}

// cross enters or leaves one of a job's arcs, and returns by how much the cost changes.
func (s *sweep) cross(id JobID, entering bool) int64 {
	if entering {
		if s.depth[id]++; s.depth[id] == 1 {
			return s.price[id]
		}
	} else if s.depth[id]--; s.depth[id] == 0 {
		return -s.price[id]
	}
	return 0
}

// unroll sorts the edges of the arcs after first and up to last, and returns the cost at first.
func (s *sweep) unroll(first, last time.Duration) (cost int64) {
	s.edges = s.edges[:0]
	end := last - first + 1
	for _, a := range s.arcs {
		if a.length >= a.modulus {
			cost += s.cross(a.job, true)
			continue
		}
		from, tag := cyclic.Mod(a.from-first, a.modulus), edge(a.job)<<1
		if from+a.length > a.modulus {
			from -= a.modulus
		}
		for ; from < end; from += a.modulus {
			if from <= 0 {
				cost += s.cross(a.job, true)
			} else {
				s.edges = append(s.edges, edge(from)<<(jobBits+1)|tag|1)
			}
			if to := from + a.length; to < end {
				s.edges = append(s.edges, edge(to)<<(jobBits+1)|tag)
			}
		}
	}
	s.sortEdges(bits.Len64(uint64(end)))
	return cost
}

// sortEdges is a radix sort by offset, which BenchmarkSortEdges shows to beat the library's sort at these sizes.
func (s *sweep) sortEdges(offsetBits int) {
	const digitBits = 7
	s.spare = slices.Grow(s.spare[:0], len(s.edges))[:len(s.edges)]
	for shift := jobBits + 1; shift < jobBits+1+offsetBits; shift += digitBits {
		var starts [1 << digitBits]int32
		for _, e := range s.edges {
			starts[e>>shift%(1<<digitBits)]++
		}
		total := int32(0)
		for digit, count := range starts {
			starts[digit], total = total, total+count
		}
		for _, e := range s.edges {
			digit := e >> shift % (1 << digitBits)
			s.spare[starts[digit]] = e
			starts[digit]++
		}
		s.edges, s.spare = s.spare, s.edges
	}
}
