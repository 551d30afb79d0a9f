package schedule

import (
	"context"
	"errors"
	"time"

	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// Options steer [Build]. The zero value is the default.
type Options struct {
	Solver solver.Method
	Seed   int64
	// Partial asks for a plan of as many flows as can be placed, if not all can.
	Partial bool
	// Keep, unless nil, is a running plan. Each flow that it has too, with the same name, talker, listeners, size,
	// period and queue, keeps its route and its times.
	Keep *Plan
	// Workers is the number of cores that find routes. Zero means all. The result does not depend on it.
	Workers int
}

// Result is the outcome of [Build].
type Result struct {
	// Status is about all of the flows, also under [Options.Partial].
	Status solver.Status
	// Plan is nil unless the status is [solver.Scheduled], or [Options.Partial] placed some flows and all that
	// are kept. Its network then lacks the flows in Unplaced.
	Plan     *Plan
	Unplaced []topo.FlowID
	// Kept lists the flows that stay as [Options.Keep] has them, and Changed those that it has in another form.
	Kept, Changed []topo.FlowID
	// Conflict is nil unless there is a proof. With [solver.Undecided], that covers only the routes tried.
	Conflict *Conflict
}

// Build routes the flows and finds a schedule in which no frame waits. It is undecided if ctx ends first.
// An error means bad input; a network that has no schedule is not one.
func Build(ctx context.Context, net *topo.Network, options Options) (Result, error) {
	if err := net.Validate(); err != nil {
		return Result{}, err
	}
	if net.GatedByHand() {
		return Result{}, errors.New("the scenario has gate lists of its own, or wants none, or has no flows, so there is nothing to schedule")
	}
	b := &builder{net: net, router: topo.NewRouter(net), kept: make([][]Hop, len(net.Flows))}
	result := Result{Status: solver.Undecided}
	if options.Keep != nil {
		var err error
		if result.Kept, result.Changed, err = b.keep(options.Keep); err != nil {
			return Result{}, err
		}
	}
	problem, inTime := b.problem(ctx, options.Workers)
	if !inTime {
		return result, nil
	}
	answer, err := solver.Solve(ctx, problem, solver.Options{Method: options.Solver, Seed: options.Seed, Partial: options.Partial})
	if err != nil {
		return Result{}, err
	}
	result.Status = answer.Status
	if answer.Conflict != nil {
		result.Conflict = b.explain(answer.Conflict)
	}
	result.Plan, result.Unplaced, err = b.plan(answer.Placements)
	return result, err
}

// A builder turns flows into jobs, routes into their options, and links into resources. It is their catalogue too.
type builder struct {
	net    *topo.Network
	router *topo.Router
	kept   [][]Hop // by flow; nil for one that is free to move
}

// problem lists one route for each flow, which is all that most ever need. It fails only if ctx ends.
func (b *builder) problem(ctx context.Context, workers int) (problem solver.Problem, inTime bool) {
	const flowsPerWorker = 500 // fewer are routed before another core has woken
	if len(b.net.Flows) < flowsPerWorker {
		workers = 1
	}
	problem = solver.Problem{Resources: len(b.net.Links), Catalogue: b, NoWrap: b.net.NoWrap}
	for id, link := range b.net.Links {
		if link.MaxGateEntries > 0 || b.net.Nodes[link.From].Profile != "" {
			problem.Packed = append(problem.Packed, solver.Resource(id))
		}
	}
	var err error
	problem.Jobs, err = parallel.Map(ctx, len(b.net.Flows), workers, nil, func(id int) (solver.Job, error) { return b.job(solver.JobID(id)), nil })
	return problem, err == nil
}

func (b *builder) job(id solver.JobID) solver.Job {
	flow := b.net.Flows[id]
	job := solver.Job{Period: flow.Period}
	if hops := b.kept[id]; hops != nil {
		offset := releaseOf(hops) % flow.Period
		job.Options, job.Release = []solver.Option{b.option(flow, routeOf(hops))}, &solver.Release{Earliest: offset, Latest: offset}
		job.Essential = true
		return job
	}
	if flow.Release != nil {
		release := solver.Release(b.net.Offsets(flow))
		job.Release = &release
	}
	options, complete := b.Options(id, 1)
	job.Options, job.Unlisted = options, !complete
	return job
}

func (b *builder) Options(id solver.JobID, limit int) (options []solver.Option, complete bool) {
	routes, complete := b.router.Routes(b.net.Flows[id], limit)
	for _, route := range routes {
		options = append(options, b.option(b.net.Flows[id], route))
	}
	return options, complete
}

func (b *builder) LeastCost(id solver.JobID, cost func(solver.Use) int64) int64 {
	flow := b.net.Flows[id]
	return b.router.LeastCost(flow, func(link topo.LinkID) int64 {
		// A window is shortest when it opens right on the grid.
		opens, shuts := b.net.Window(link, flow.Size, b.net.Links[link].Rate.Time(b.net.Gap)+b.net.Margin)
		return cost(solver.Use{Resource: solver.Resource(link), Length: shuts - opens})
	})
}

func (b *builder) Common(id solver.JobID) solver.Option {
	return b.option(b.net.Flows[id], b.router.Stem(b.net.Flows[id]))
}

func (b *builder) option(flow topo.Flow, route topo.Route) solver.Option {
	starts, _ := b.net.Timing(flow, route)
	option := make(solver.Option, len(route))
	for i, link := range route {
		opens, shuts := b.net.Window(link, flow.Size, starts[i])
		option[i] = solver.Use{Resource: solver.Resource(link), Shift: opens, Length: shuts - opens}
	}
	return option
}

// hops returns those of a frame that leaves at offset and never waits.
func (b *builder) hops(flow topo.Flow, route topo.Route, offset time.Duration) []Hop {
	starts, _ := b.net.Timing(flow, route)
	hops := make([]Hop, len(route))
	for i, link := range route {
		hops[i] = Hop{Link: link, Start: offset + starts[i], Queue: b.net.QueueAt(link, flow.Queue)}
	}
	return hops
}

// plan returns nil if nothing is placed, or a running flow is not.
func (b *builder) plan(placements []solver.Placement) (plan *Plan, unplaced []topo.FlowID, err error) {
	plan = &Plan{Network: b.net}
	var placed []topo.FlowID
	for id, placement := range placements {
		if placement.Option == nil && b.kept[id] != nil {
			return nil, nil, nil
		} else if placement.Option == nil {
			unplaced = append(unplaced, topo.FlowID(id))
			continue
		}
		hops := b.kept[id]
		if hops == nil {
			route := make(topo.Route, len(placement.Option))
			for i, use := range placement.Option {
				route[i] = topo.LinkID(use.Resource)
			}
			hops = b.hops(b.net.Flows[id], route, placement.Offset)
		}
		placed, plan.Hops = append(placed, topo.FlowID(id)), append(plan.Hops, hops)
	}
	if len(placed) == 0 {
		return nil, unplaced, nil
	}
	if len(unplaced) > 0 {
		plan.Network = b.net.Only(placed)
	}
	if plan.Gates, err = gateLists(plan); err != nil {
		return nil, nil, err
	}
	return plan, unplaced, nil
}
