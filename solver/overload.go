package solver

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// overload returns the fewest jobs that need more weighted slots than the shares hold, or nil.
func (c *counter) overload(shares []Share, slot time.Duration) *Conflict {
	if c.ctx.Err() != nil {
		return nil
	}
	weights := make([]int64, c.Resources)
	for _, share := range shares {
		weights[share.Resource] = share.Weight
	}
	cost := func(id JobID) func(Use) int64 {
		return func(use Use) int64 { return weights[use.Resource] * c.demand(use, c.Jobs[id].Period, slot) }
	}
	// The listed options give an upper bound on each demand, which is cheap, and is made exact while there is hope.
	var jobs []JobID
	demands, total := make([]int64, len(c.Jobs)), int64(0)
	for id := range JobID(len(c.Jobs)) {
		if _, demands[id] = c.Jobs[id].cheapestOption(cost(id)); demands[id] > 0 {
			jobs, total = append(jobs, id), min(total+demands[id], 1<<62)
		}
	}
	slices.SortStableFunc(jobs, func(a, b JobID) int { return cmp.Compare(c.Jobs[a].Period, c.Jobs[b].Period) })
	hoped := int64(0)
	for i := 0; i < len(shares) && len(jobs) > 0; i++ {
		hoped += shares[i].Weight * min(c.supply(c.horizon, slot), c.supply(min(c.Jobs[jobs[0]].Period, c.horizon), slot))
	}
	for _, id := range jobs {
		if total <= hoped || c.ctx.Err() != nil {
			return nil
		}
		exact := c.least(id, cost(id))
		total, demands[id] = total-demands[id]+exact, exact
	}

	chosen, supply := c.cut(shares, slot, jobs)
	slices.SortStableFunc(jobs, func(a, b JobID) int { return cmp.Compare(demands[b], demands[a]) })
	total = 0
	for _, id := range chosen {
		total += demands[id]
	}
	for i, cutters := 0, chosen; i < len(jobs) && total <= supply; i++ {
		if !slices.Contains(cutters, jobs[i]) {
			chosen, total = append(chosen, jobs[i]), total+demands[jobs[i]]
		}
	}
	if total <= supply {
		return nil
	}
	slices.Sort(chosen)
	proof := &Overload{Slot: slot, Horizon: c.horizon, Shares: shares}
	for _, id := range chosen {
		proof.Demands = append(proof.Demands, demands[id])
	}
	return &Conflict{Jobs: chosen, Overload: proof}
}

// cut fills in each share's slots, and returns their weighted sum and the jobs on which the pieces rest.
func (c *counter) cut(shares []Share, slot time.Duration, jobs []JobID) (cutters []JobID, supply int64) {
	for i := range shares {
		share, cutter := &shares[i], JobID(-1)
		share.Piece, share.Slots = c.horizon, c.supply(c.horizon, slot)
		for _, id := range jobs {
			if period := c.Jobs[id].Period; c.horizon%period == 0 && c.supply(period, slot) < share.Slots && c.needs(id, share.Resource) > 0 {
				share.Piece, share.Slots, cutter = period, c.supply(period, slot), id
			}
		}
		if cutter >= 0 && !slices.Contains(cutters, cutter) {
			cutters = append(cutters, cutter)
		}
		supply += share.Weight * share.Slots
	}
	return cutters, supply
}

// onSeveralResources looks for resources that the jobs overfill however they share them out, such as a cut in a graph.
func (c *counter) onSeveralResources() *Conflict {
	const mostShares, greatestWeight = 24, 8
	for id := 0; id < len(c.Jobs) && c.ctx.Err() == nil; id++ {
		c.widen(JobID(id), 4*fewOptions)
	}
	for _, slot := range c.slots {
		scarcity := c.scarcity(slot)
		order := make([]Resource, c.Resources)
		for i := range order {
			order[i] = Resource(i)
		}
		slices.SortStableFunc(order, func(a, b Resource) int { return cmp.Compare(scarcity[b], scarcity[a]) })
		var plain, weighted []Share
		for _, resource := range order[:min(len(order), mostShares)] {
			plain = append(plain, Share{Resource: resource, Weight: 1})
			if conflict := c.overload(slices.Clone(plain), slot); conflict != nil {
				return c.pruned(conflict)
			}
			if weight := int64(math.Round(greatestWeight * scarcity[resource] / scarcity[order[0]])); weight > 0 {
				weighted = append(weighted, Share{Resource: resource, Weight: weight})
			}
		}
		if conflict := c.overload(weighted, slot); conflict != nil {
			return c.pruned(conflict)
		}
	}
	return nil
}

// pruned drops the shares that an argument can do without.
func (c *counter) pruned(conflict *Conflict) *Conflict {
	for i := len(conflict.Overload.Shares) - 1; i >= 0; i-- {
		shares := conflict.Overload.Shares
		for j := i; j >= 0 && i < len(shares); j-- { // two at a time as well, since a detour has several links
			fewer := slices.Delete(slices.Clone(shares), i, i+1)
			if j < i {
				fewer = slices.Delete(fewer, j, j+1)
			}
			if shorter := c.overload(fewer, conflict.Overload.Slot); shorter != nil {
				conflict = shorter
				break
			}
		}
	}
	return conflict
}

// scarcity estimates the dual of the fractional load balancing problem by multiplicative weights: the jobs take their
// cheapest options, and a resource gets dearer the fuller that makes it. The estimate only suggests what to count.
func (c *counter) scarcity(slot time.Duration) []float64 {
	const rounds, pace, precision = 200, 0.25, 1 << 16
	prices, sums, loads := slices.Repeat([]float64{1}, c.Resources), make([]float64, c.Resources), make([]float64, c.Resources)
	supply := float64(max(c.supply(c.horizon, slot), 1))
	for round := 0; round < rounds && c.Resources > 0 && c.ctx.Err() == nil; round++ {
		clear(loads)
		for i := 0; i < len(c.Jobs) && c.ctx.Err() == nil; i++ {
			job := &c.Jobs[i]
			option, _ := job.cheapestOption(func(use Use) int64 {
				return int64((1 + precision*prices[use.Resource]) * float64(min(use.Length/slot, 1<<30)))
			})
			for _, use := range option {
				loads[use.Resource] += float64(c.demand(use, job.Period, slot)) / supply
			}
		}
		for r := range prices {
			prices[r] *= 1 + pace*min(loads[r], 2)
		}
		highest := slices.Max(prices)
		for r := range prices {
			prices[r] /= highest
			if round >= rounds/2 {
				sums[r] += prices[r]
			}
		}
	}
	return sums
}
