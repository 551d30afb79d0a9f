package solver

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

const (
	// maxHorizon, about 69 s, keeps weighted sums of slots within 64 bits.
	maxHorizon time.Duration = 1 << 36
	// maxSlotLengths is how many of the most frequent lengths of use are tried as the unit of a count. It is arbitrary.
	maxSlotLengths = 4
)

// A counter looks for pigeonhole arguments, which would take a SAT solver exponential time. Each argument is first
// tried on the jobs' preferred options, which is cheap, and then proven from lower bounds that hold for all options.
type counter struct {
	*Problem
	// Once ctx ends, every lower bound is 0 and nothing is proven.
	ctx context.Context
	// horizon is the time over which demand and supply are counted: the hyperperiod, or maxHorizon if that is less.
	horizon time.Duration
	// slotLengths are the units to count in: 1 ns, and the most frequent lengths of use.
	slotLengths []time.Duration
	// thorough lets the counter list more options where the catalogue's bound is too weak, which takes time.
	thorough bool
}

func newCounter(ctx context.Context, p *Problem) *counter {
	return &counter{
		Problem:     p,
		ctx:         ctx,
		horizon:     horizonOf(p.Jobs),
		slotLengths: append([]time.Duration{1}, frequentLengths(p.Jobs)...),
	}
}

// horizonOf returns the least common multiple of the jobs' periods, or maxHorizon if that is less.
func horizonOf(jobs []Job) time.Duration {
	horizon := time.Duration(1)
	for _, job := range jobs {
		multiple, fits := cyclic.LCM(horizon, job.Period, maxHorizon)
		if !fits {
			return maxHorizon
		}
		horizon = multiple
	}
	return horizon
}

// frequentLengths returns the most frequent lengths of use in the jobs' preferred options, most frequent first.
func frequentLengths(jobs []Job) []time.Duration {
	frequency := map[time.Duration]int{}
	for _, job := range jobs {
		for _, use := range job.preferred() {
			frequency[use.Length]++
		}
	}

	lengths := slices.SortedFunc(maps.Keys(frequency), func(a, b time.Duration) int {
		return cmp.Or(cmp.Compare(frequency[b], frequency[a]), cmp.Compare(a, b))
	})
	return lengths[:min(len(lengths), maxSlotLengths)]
}

// onOneResource returns a conflict that a single resource proves, or nil. It examines the resources that the jobs'
// preferred options would overfill.
func (c *counter) onOneResource() *Conflict {
	preferred := newLayout(c.Problem)
	for id, job := range c.Jobs {
		preferred.add(JobID(id), Placement{Option: job.preferred()})
	}

	for resource := range Resource(c.Resources) {
		if c.ctx.Err() != nil {
			return nil
		}
		bookings := preferred.booked[resource]
		if conflict := c.findClash(resource, bookings); conflict != nil {
			return conflict
		}
		if conflict := c.findOverloadOf(resource, bookings); conflict != nil {
			return conflict
		}
		if conflict := c.findPacking(resource, bookings); conflict != nil {
			return conflict
		}
	}
	return c.findCrowding()
}

// minCost bounds from below what a job costs by any option, listed or not.
func (c *counter) minCost(id JobID, cost func(Use) int64) int64 {
	job := &c.Jobs[id]
	_, listed := job.cheapestOption(cost)
	if !job.Unlisted || listed == 0 {
		return listed
	}
	if c.ctx.Err() != nil {
		return 0
	}

	bound := c.Catalogue.LeastCost(id, cost)
	if !c.thorough {
		return bound
	}

	// The catalogue's bound may rest on something that is no option. If all options can be listed, the cost is exact.
	for limit := fewOptions; bound < listed && limit <= maxOptions && c.ctx.Err() == nil; limit *= optionGrowth {
		c.widen(id, limit)
		_, listed = job.cheapestOption(cost)
		if !job.Unlisted {
			return listed
		}
	}
	return bound
}

// lengthOn returns the cost that is the length of a use of one resource.
func lengthOn(resource Resource) func(Use) int64 {
	return func(use Use) int64 {
		if use.Resource != resource {
			return 0
		}
		return int64(use.Length)
	}
}

// minUse returns how long a job is sure to use a resource in each period, whichever option it takes.
func (c *counter) minUse(id JobID, resource Resource) time.Duration {
	return time.Duration(c.minCost(id, lengthOn(resource)))
}

// minUnbrokenUse returns how long a job is sure to use a resource without a break, whichever option it takes.
func (c *counter) minUnbrokenUse(id JobID, resource Resource) time.Duration {
	unbroken := c.minUse(id, resource) // this may list more options
	job := &c.Jobs[id]
	for _, option := range job.Options {
		unbroken = min(unbroken, option.longestUseOf(resource))
	}
	if job.Unlisted && unbroken > 0 {
		unbroken = min(unbroken, longestUseIn(c.Catalogue, id, resource))
	}
	return unbroken
}

// unavoidable cuts the bookings of a resource down to one for each job: what it needs without a break by any option.
func (c *counter) unavoidable(resource Resource, bookings []booking) []booking {
	sameJob := func(a, b booking) bool { return a.job == b.job }
	var needed []booking
	for _, b := range slices.CompactFunc(slices.Clone(bookings), sameJob) { // a job's bookings lie side by side
		b.length = c.minUnbrokenUse(b.job, resource)
		if b.length > 0 {
			needed = append(needed, b)
		}
	}
	return needed
}

// sortedByPeriod returns a copy of the bookings with the shortest period first, and within a period the longest use.
func sortedByPeriod(bookings []booking) []booking {
	sorted := slices.Clone(bookings)
	slices.SortStableFunc(sorted, func(a, b booking) int {
		return cmp.Or(cmp.Compare(a.period, b.period), cmp.Compare(b.length, a.length))
	})
	return sorted
}
