package solver

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// Clash is the argument that two jobs need a resource for longer, together, than the gcd of their periods.
type Clash struct {
	Resource Resource
	// Lengths is the least that each of the conflict's two jobs needs, whichever option it takes.
	Lengths [2]time.Duration
}

// Overload is the argument that some resources hold fewer slots than the jobs need, whichever options they take.
// A use needs as many slots as fit into it whole.
type Overload struct {
	// Slot is the unit of the count, which spans Horizon.
	Slot, Horizon time.Duration
	Shares        []Share
	// Demands has the least weighted number of slots for each of the conflict's jobs.
	Demands []int64
}

// Share is one resource's part in an [Overload].
type Share struct {
	Resource Resource
	Weight   int64
	// Slots is how many the resource holds. A job that is sure to use it cuts its time into pieces of that job's
	// period, and each Piece holds only whole slots.
	Slots int64
	Piece time.Duration
}

// A counter looks for pigeonhole arguments, which would take a SAT solver exponential time.
type counter struct {
	*Problem
	ctx     context.Context // once it ends, every bound is 0 and nothing is proven
	horizon time.Duration
	slots   []time.Duration // the units to try
	// thorough lets the counter list more options where the catalogue's bound is too weak, which takes time.
	thorough bool
}

func newCounter(ctx context.Context, p *Problem) *counter {
	const longestHorizon, mostSlots = 1 << 36, 4 // keeps weighted sums within 64 bits
	c, frequency := &counter{Problem: p, ctx: ctx, horizon: 1}, map[time.Duration]int{}
	for _, job := range p.Jobs {
		var fits bool
		if c.horizon, fits = cyclic.LCM(c.horizon, job.Period, longestHorizon); !fits {
			c.horizon = longestHorizon
		}
		for _, use := range job.preferred() {
			frequency[use.Length]++
		}
	}
	lengths := slices.SortedFunc(maps.Keys(frequency), func(a, b time.Duration) int { return cmp.Or(frequency[b]-frequency[a], cmp.Compare(a, b)) })
	c.slots = append([]time.Duration{1}, lengths[:min(len(lengths), mostSlots)]...)
	return c
}

// demand returns the slots that a use needs within the horizon.
func (c *counter) demand(use Use, period, slot time.Duration) int64 {
	times := int64(c.horizon / period)
	if c.horizon%period != 0 {
		times = max(times-1, 0) // only those that are sure to lie inside
	}
	return times * int64(min(use.Length, period)/slot)
}

func (c *counter) supply(piece, slot time.Duration) int64 {
	return int64(c.horizon/piece) * int64(piece/slot)
}

// least bounds from below what a job costs by any option.
func (c *counter) least(id JobID, cost func(Use) int64) int64 {
	job := &c.Jobs[id]
	_, listed := job.cheapestOption(cost)
	if !job.Unlisted || listed == 0 {
		return listed
	}
	if c.ctx.Err() != nil {
		return 0
	}
	bound := c.Catalogue.LeastCost(id, cost) // it may rest on something that is no option
	for limit := fewOptions; c.thorough && bound < listed && limit <= mostOptions && c.ctx.Err() == nil; limit *= 4 {
		c.widen(id, limit)
		_, listed = job.cheapestOption(cost)
		if !job.Unlisted {
			return listed
		}
	}
	return bound
}

func (j *Job) cheapestOption(cost func(Use) int64) (best Option, least int64) {
	for i, option := range j.Options {
		sum := int64(0)
		for _, use := range option {
			sum += cost(use)
		}
		if i == 0 || sum < least {
			best, least = option, sum
		}
	}
	return best, least
}

// needs returns how long a job is sure to use a resource in each period.
func (c *counter) needs(id JobID, resource Resource) time.Duration {
	return time.Duration(c.least(id, func(use Use) int64 {
		if use.Resource != resource {
			return 0
		}
		return int64(use.Length)
	}))
}

// onOneResource examines the resources that the jobs' preferred options would overfill.
func (c *counter) onOneResource() *Conflict {
	wanted := newLayout(c.Problem)
	for id, job := range c.Jobs {
		wanted.add(JobID(id), Placement{Option: job.preferred()})
	}
	for resource, bookings := range wanted.booked {
		if c.ctx.Err() != nil {
			return nil
		}
		if conflict := c.clash(Resource(resource), bookings); conflict != nil {
			return conflict
		}
		for _, slot := range c.slots {
			demand, piece := int64(0), c.horizon
			for _, b := range bookings {
				demand, piece = demand+c.demand(Use{Length: b.length}, b.period, slot), min(piece, b.period)
			}
			if demand > c.supply(piece, slot) {
				if conflict := c.overload([]Share{{Resource: Resource(resource), Weight: 1}}, slot); conflict != nil {
					return conflict
				}
			}
		}
		if conflict := c.packing(Resource(resource), bookings); conflict != nil {
			return conflict
		}
	}
	return c.crowding()
}

// unavoidable cuts bookings down to what their jobs need of the resource by any option.
func (c *counter) unavoidable(resource Resource, bookings []booking) (needed []booking) {
	for _, b := range bookings {
		if b.length = c.needs(b.job, resource); b.length > 0 {
			needed = append(needed, b)
		}
	}
	return needed
}

// clash compares the longest use of each period, first as preferred and then as unavoidable.
func (c *counter) clash(resource Resource, bookings []booking) *Conflict {
	pair := func() (a, b booking, found bool) {
		longest := slices.SortedStableFunc(slices.Values(bookings), func(a, b booking) int {
			return cmp.Or(cmp.Compare(a.period, b.period), cmp.Compare(b.length, a.length))
		})
		longest = slices.CompactFunc(longest, func(a, b booking) bool { return a.period == b.period })
		for i, a := range longest {
			for _, b := range longest[:i] {
				if a.length+b.length > cyclic.GCD(a.period, b.period) {
					return a, b, true
				}
			}
		}
		return a, b, false
	}
	if _, _, suspected := pair(); !suspected {
		return nil
	}
	bookings = c.unavoidable(resource, bookings)
	a, b, found := pair()
	if !found {
		return nil
	}
	if a.job > b.job {
		a, b = b, a
	}
	return &Conflict{Jobs: []JobID{a.job, b.job}, Clash: &Clash{resource, [2]time.Duration{a.length, b.length}}}
}
