package solver

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// Packing is the argument that jobs whose periods divide one another cannot share a resource: those of the shortest
// period leave a gap in each of their periods, and every way to deal the other jobs out to these gaps has been tried.
type Packing struct {
	Resource Resource
	// Lengths is the least that each of the conflict's jobs needs, whichever option it takes.
	Lengths []time.Duration
}

// packing tries the jobs first as they prefer to use the resource, and then as they must.
func (c *counter) packing(resource Resource, bookings []booking) *Conflict {
	if _, refuted := unpackable(bookings); !refuted {
		return nil
	}
	used, refuted := unpackable(c.unavoidable(resource, bookings))
	if !refuted {
		return nil
	}
	slices.SortFunc(used, func(a, b booking) int { return cmp.Compare(a.job, b.job) })
	conflict := &Conflict{Packing: &Packing{Resource: resource}}
	for _, b := range used {
		conflict.Jobs, conflict.Packing.Lengths = append(conflict.Jobs, b.job), append(conflict.Packing.Lengths, b.length)
	}
	return conflict
}

// gaps is how many free stretches of one length there are in a period.
type gaps struct {
	length time.Duration
	count  int64
}

// A packer searches with a bounded effort. With harmonic periods nothing is lost by placing jobs in order of period,
// each at the start of a gap, so that only the gaps' lengths matter.
type packer struct {
	bookings []booking
	deepest  int
	effort   int
	failed   map[string]bool
}

// unpackable returns, by period, bookings that cannot be packed. It says nothing of periods that are not harmonic.
func unpackable(bookings []booking) (used []booking, refuted bool) {
	const effort = 20_000
	p := packer{effort: effort + len(bookings), bookings: slices.SortedStableFunc(slices.Values(bookings), func(a, b booking) int {
		return cmp.Or(cmp.Compare(a.period, b.period), cmp.Compare(b.length, a.length))
	})}
	for i := 1; i < len(bookings); i++ {
		if p.bookings[i].period%p.bookings[i-1].period != 0 {
			return nil, false
		}
	}
	if len(bookings) == 0 || p.mayFit(0, []gaps{{p.bookings[0].period, 1}}) {
		return nil, false
	}
	return p.bookings[:p.deepest+1], true
}

// mayFit deals out the bookings from next on. It takes over free, which is sorted by length.
func (p *packer) mayFit(next int, free []gaps) bool {
	if p.effort--; next == len(p.bookings) || p.effort < 0 {
		return true
	}
	b := p.bookings[next]
	for i := 0; next > 0 && i < len(free); i++ {
		free[i].count *= int64(b.period / p.bookings[next-1].period)
	}
	p.deepest = max(p.deepest, next)
	if len(p.failed) > 0 && p.failed[fmt.Sprint(next, free)] {
		return false
	}
	for i, gap := range free {
		if gap.length >= b.length && p.mayFit(next+1, shortened(free, i, b.length)) {
			return true
		}
	}
	if p.failed == nil {
		p.failed = map[string]bool{}
	}
	p.failed[fmt.Sprint(next, free)] = true
	return false
}

// shortened returns a copy of free in which one of the gaps at i has lost some of its length.
func shortened(free []gaps, i int, by time.Duration) []gaps {
	rest, free := free[i].length-by, slices.Clone(free)
	if free[i].count--; free[i].count == 0 {
		free = slices.Delete(free, i, i+1)
	}
	at, found := slices.BinarySearchFunc(free, rest, func(g gaps, length time.Duration) int { return cmp.Compare(g.length, length) })
	if !found {
		free = slices.Insert(free, at, gaps{length: rest})
	}
	free[at].count++
	return free
}
