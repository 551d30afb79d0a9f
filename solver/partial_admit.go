package solver

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// A local search is too slow to choose among thousands of jobs that do not fit. This file chooses by load alone: each
// resource gets a price at which about as much is asked of it as it holds, and the cheapest jobs are admitted. That is
// the Lagrangian relaxation of the knapsack problem. Only then are the jobs given offsets, in the order that packs best.

// An admission chooses the jobs of a problem that is far overloaded.
type admission struct {
	*Problem
	prices []float64 // by resource: what all of its time costs, where a job is worth 1
}

// admitMost returns placements of as many jobs as it can. No-wait jobs cannot fill a resource to the brim, so it tries
// ever lower fills, for as long as that places more.
func admitMost(ctx context.Context, p *Problem) []Placement {
	const fillStep, minFill = 0.04, 0.3 // a matter of tuning
	for id := 0; id < len(p.Jobs) && ctx.Err() == nil; id++ {
		p.widen(JobID(id), fewOptions)
	}
	a := admission{Problem: p, prices: slices.Repeat([]float64{1}, p.Resources)}

	var best []Placement
	for fill := 1.0; fill > minFill && ctx.Err() == nil; fill -= fillStep {
		a.setPrices(ctx, fill)
		placements := a.fit(ctx, fill)
		if countPlaced(placements) <= countPlaced(best) {
			break
		}
		best = placements
	}
	return best
}

// load returns the share of a resource's time that a use takes.
func (j *Job) load(use Use) float64 {
	return float64(use.Length) / float64(j.Period)
}

func (a *admission) cost(job *Job, option Option) (cost float64) {
	for _, use := range option {
		cost += float64(a.prices[use.Resource] * job.load(use)) // the conversion keeps processors from fusing the two
	}
	return cost
}

// cheapest returns a job's cheapest listed option and its cost, which is infinite if it has none.
func (a *admission) cheapest(job *Job) (best Option, minCost float64) {
	minCost = math.Inf(1)
	for _, option := range job.Options {
		if cost := a.cost(job, option); cost < minCost {
			best, minCost = option, cost
		}
	}
	return best, minCost
}

// setPrices raises the price of each resource that the jobs worth their cost would load beyond a fill, and lowers the
// others, in ever smaller steps.
func (a *admission) setPrices(ctx context.Context, fill float64) {
	const rounds, damping, minPrice = 60, 0.93, 0.1 // a matter of tuning
	loads := make([]float64, a.Resources)
	step := 2.0
	for round := 0; round < rounds && ctx.Err() == nil; round++ {
		clear(loads)
		for id := range a.Jobs {
			job := &a.Jobs[id]
			if option, cost := a.cheapest(job); cost < 1 || job.Essential {
				for _, use := range option {
					loads[use.Resource] += job.load(use)
				}
			}
		}
		for resource, load := range loads {
			if load > fill {
				a.prices[resource] *= 1 + step
			} else {
				a.prices[resource] = max(a.prices[resource]/(1+step), minPrice)
			}
		}
		step *= damping
	}
}

// cheapestFirst returns the jobs in the order of their costs, after the essential ones.
func (a *admission) cheapestFirst() []JobID {
	costs := make([]float64, len(a.Jobs))
	for id := range a.Jobs {
		if job := &a.Jobs[id]; !job.Essential {
			_, costs[id] = a.cheapest(job)
		}
	}
	order := hardestFirst(a.Problem)
	slices.SortStableFunc(order, func(x, y JobID) int { return cmp.Compare(costs[x], costs[y]) })
	return order
}

// fit admits the cheapest jobs until the resources have a fill. First fit then places these, each by preference with
// the option that it was admitted with, and after them whichever others find room.
func (a *admission) fit(ctx context.Context, fill float64) []Placement {
	p := a.clone()
	loads := make([]float64, p.Resources)
	admitted := make([]bool, len(p.Jobs))
	var refused []JobID
	for _, id := range a.cheapestFirst() {
		job := &p.Jobs[id]
		job.Unlisted = false // a job that finds no room is not worth more options
		job.Options = slices.Clone(job.Options)
		slices.SortStableFunc(job.Options, func(x, y Option) int { return cmp.Compare(a.cost(job, x), a.cost(job, y)) })

		overfills := func(use Use) bool { return !job.Essential && loads[use.Resource]+job.load(use) > fill }
		at := slices.IndexFunc(job.Options, func(option Option) bool { return !slices.ContainsFunc(option, overfills) })
		if at < 0 {
			refused = append(refused, id)
			continue
		}
		admitted[id] = true
		job.Options[0], job.Options[at] = job.Options[at], job.Options[0]
		for _, use := range job.Options[0] {
			loads[use.Resource] += job.load(use)
		}
	}

	order := slices.DeleteFunc(hardestFirst(p), func(id JobID) bool { return !admitted[id] })
	fitted, _ := firstFit(ctx, p, append(order, refused...), len(p.Jobs))
	return fitted.placements
}
