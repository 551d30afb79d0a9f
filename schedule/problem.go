package schedule

import (
	"context"

	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// The solver knows a flow as a job and a link as a resource, by the same ids. A route is an option, which has a use for
// each link: the window for which the frame needs that link. A job's release is the range of its allowed offsets. A
// kept flow stays as a running plan has it, and is essential: a partial plan may not give it up.

// minFlowsForWorkers is how many flows it takes to route on several cores. Fewer are routed before another
// core has woken.
const minFlowsForWorkers = 500

// problem states the network to the solver. It lists one route for each flow, which is all that most flows ever need;
// the builder is the catalogue of further ones. It returns false if ctx ends first.
func (b *builder) problem(ctx context.Context, workers int) (solver.Problem, bool) {
	if len(b.net.Flows) < minFlowsForWorkers {
		workers = 1
	}
	jobs, err := parallel.Map(ctx, len(b.net.Flows), workers, nil, func(id int) (solver.Job, error) {
		return b.job(solver.JobID(id)), nil
	})
	if err != nil {
		return solver.Problem{}, false
	}

	problem := solver.Problem{Jobs: jobs, Resources: len(b.net.Links), Catalogue: b, NoWrap: b.net.NoWrap}
	for id, link := range b.net.Links {
		// Windows that touch share one entry, so a port with a limit on its list wants them packed.
		if link.MaxGateEntries > 0 || b.net.Nodes[link.From].Profile != "" {
			problem.Packed = append(problem.Packed, solver.Resource(id))
		}
	}
	return problem, true
}

// job returns a flow as a job with its best route. A kept flow has only its own route and offset.
func (b *builder) job(id solver.JobID) solver.Job {
	flow := b.net.Flows[id]
	if hops := b.keptHops[id]; hops != nil {
		offset := firstStart(hops) % flow.Period
		return solver.Job{
			Period:    flow.Period,
			Options:   []solver.Option{b.option(flow, routeOf(hops))},
			Release:   &solver.Release{Earliest: offset, Latest: offset},
			Essential: true,
		}
	}

	options, complete := b.Options(id, 1)
	job := solver.Job{Period: flow.Period, Options: options, Unlisted: !complete}
	if flow.Release != nil {
		release := solver.Release(b.net.Offsets(flow))
		job.Release = &release
	}
	return job
}

// option returns a route as the windows that a frame which never waits needs on its links, counted from its offset.
func (b *builder) option(flow topo.Flow, route topo.Route) solver.Option {
	starts, _ := b.net.Timing(flow, route)
	option := make(solver.Option, len(route))
	for i, link := range route {
		opens, shuts := b.net.FrameWindow(link, flow.Size, starts[i])
		option[i] = solver.Use{Resource: solver.Resource(link), Shift: opens, Length: shuts - opens}
	}
	return option
}

// Options returns up to limit of a flow's best routes within its deadline, and whether these are all.
// It is part of [solver.Catalogue].
func (b *builder) Options(id solver.JobID, limit int) ([]solver.Option, bool) {
	flow := b.net.Flows[id]
	routes, complete := b.router.Routes(flow, limit)

	var options []solver.Option
	for _, route := range routes {
		options = append(options, b.option(flow, route))
	}
	return options, complete
}

// LeastCost bounds from below what the windows on any route of a flow cost. It is part of [solver.Catalogue].
func (b *builder) LeastCost(id solver.JobID, cost func(solver.Use) int64) int64 {
	flow := b.net.Flows[id]
	return b.router.LeastCost(flow, func(link topo.LinkID) int64 {
		// A window is shortest when it opens right on the grid. A frame that starts at lead makes it open at 0.
		lead := b.net.Links[link].Rate.Time(b.net.Gap) + b.net.Margin
		opens, shuts := b.net.FrameWindow(link, flow.Size, lead)
		return cost(solver.Use{Resource: solver.Resource(link), Length: shuts - opens})
	})
}

// Common returns the windows on the links with which every route of a flow begins. It is part of [solver.Catalogue].
func (b *builder) Common(id solver.JobID) solver.Option {
	flow := b.net.Flows[id]
	return b.option(flow, b.router.Stem(flow))
}
