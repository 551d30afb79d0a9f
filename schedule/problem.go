package schedule

import (
	"context"
	"time"

	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// The solver knows a flow as a job and a link as a resource, by the same ids. A course, which is a route with the times
// at which the talker sends its frames, is an option. That has a use for each window in which frames need a link. A
// job's release is the range of its allowed offsets. A kept flow stays as a running plan has it, and is essential: a
// partial plan may not give it up.

// minFlowsForWorkers is how many flows it takes to route on several cores. Fewer are routed before another
// core has woken.
const minFlowsForWorkers = 500

// problem states the network to the solver. It lists one course for each flow, which is all that most flows ever need;
// the builder is the catalogue of further ones. It returns false if ctx ends first.
func (b *builder) problem(ctx context.Context, workers int) (solver.Problem, bool) {
	if len(b.net.Flows) < minFlowsForWorkers {
		workers = 1
	}
	if !b.surveyRhythms(ctx, workers) {
		return solver.Problem{}, false
	}
	b.tieChains()
	jobs, err := parallel.Map(ctx, len(b.net.Flows), workers, nil, func(id int) (solver.Job, error) {
		return b.job(solver.JobID(id)), nil
	})
	if err != nil {
		return solver.Problem{}, false
	}

	problem := solver.Problem{Jobs: jobs, Resources: len(b.net.Links), Catalogue: b, NoWrap: b.net.NoWrap}
	for _, t := range b.ties {
		problem.Resources++
		problem.MayWrap = append(problem.MayWrap, t.resource)
	}
	for id := range topo.LinkID(len(b.net.Links)) {
		// Windows that touch share one entry, so a port with a limit on its list wants them packed.
		if hasLimits(b.net, id) {
			problem.Packed = append(problem.Packed, solver.Resource(id))
		}
	}
	return problem, true
}

// job returns a flow as a job with its best course. A kept flow has only its own course and offset.
func (b *builder) job(id solver.JobID) solver.Job {
	flow := &b.net.Flows[id]
	span, _ := flow.Repeat()
	if parts := b.keptHops[id]; parts != nil {
		offset := firstStart(parts[0]) % span
		kept := keptCourse(b.net, flow, parts)
		kept.train = b.clearance.applyTo(kept.train)
		return solver.Job{
			Period:    span,
			Options:   []solver.Option{b.option(topo.FlowID(id), kept)},
			Release:   &solver.Release{Earliest: offset, Latest: offset},
			Essential: true,
		}
	}

	options, complete := b.Options(id, 1)
	job := solver.Job{Period: span, Options: options, Unlisted: !complete}
	if flow.Release != nil {
		release := solver.Release(b.net.Offsets(*flow))
		job.Release = &release
	}
	return job
}

// option returns a flow's course as the windows that its frames need if they never wait, counted from its offset.
// The uses of its ties follow.
func (b *builder) option(id topo.FlowID, c course) solver.Option {
	return append(c.windows(c.sends), b.tieUses(id, c)...)
}

// Options returns up to limit of a flow's best courses within its deadline, and whether these are all.
// It is part of [solver.Catalogue].
func (b *builder) Options(id solver.JobID, limit int) ([]solver.Option, bool) {
	courses, complete := b.courses(topo.FlowID(id), limit)

	var options []solver.Option
	for _, c := range courses {
		options = append(options, b.option(topo.FlowID(id), c))
	}
	return options, complete
}

// LeastCost bounds from below what the windows of a flow cost, on any route and with any spacing of its frames. It is
// part of [solver.Catalogue].
func (b *builder) LeastCost(id solver.JobID, cost func(solver.Use) int64) int64 {
	flow := &b.net.Flows[id]
	hasParts := flow.HasParts()
	return b.router.LeastCost(*flow, func(link topo.LinkID) int64 {
		ofFirstWindow := cost(solver.Use{Resource: solver.Resource(link), Length: b.leastWindow(flow, link)})
		if !hasParts {
			return ofFirstWindow
		}
		return max(ofFirstWindow, b.costOfFrames(flow, link, cost))
	})
}

// leastWindow returns the shortest window on a link that holds a flow's first frame.
func (b *builder) leastWindow(flow *topo.Flow, link topo.LinkID) time.Duration {
	// A window is shortest when it opens right on the grid. A frame that starts at lead makes it open at 0.
	lead := b.net.Links[link].Rate.Time(b.net.Gap) + b.net.Margin
	opens, shuts := b.net.FrameWindow(link, flow.FrameSize(0), lead)
	if span, _ := flow.Repeat(); shuts-opens > span && flow.HasParts() {
		return span // its gate may stay open
	}
	return shuts - opens
}

// costOfFrames returns what a flow's frames cost on a link as pieces of windows. However they share windows, these hold
// each frame with its gap, and two margins unless the gate never shuts.
func (b *builder) costOfFrames(flow *topo.Flow, link topo.LinkID, cost func(solver.Use) int64) int64 {
	costOf := func(length time.Duration) int64 {
		return cost(solver.Use{Resource: solver.Resource(link), Length: length})
	}
	span, periods := flow.Repeat()
	before := flow.FramesPerPeriod() - 1
	first := b.net.Occupancy(link, flow.FrameSize(0))
	last := b.net.Occupancy(link, flow.FrameSize(before))
	total := int64(periods) * (int64(before)*costOf(first) + costOf(last))

	margins := 2 * b.net.Margin
	if time.Duration(periods)*messageTime(b.net, flow, link)+margins <= span {
		total += costOf(first+margins) - costOf(first)
	}
	return total
}

// LongestUse bounds from below the longest window that a flow has on a link. It is part of [solver.RepeatCatalogue].
func (b *builder) LongestUse(id solver.JobID, resource solver.Resource) time.Duration {
	flow := &b.net.Flows[id]
	return time.Duration(b.router.LeastCost(*flow, func(link topo.LinkID) int64 {
		if solver.Resource(link) != resource {
			return 0
		}
		return int64(b.leastWindow(flow, link))
	}))
}

// Common returns the windows of each period's first frame on the links with which every route of a flow begins. It is
// part of [solver.Catalogue].
func (b *builder) Common(id solver.JobID) solver.Option {
	flow := &b.net.Flows[id]
	firstFrames := newTrain(b.net, flow, b.router.Stem(*flow))
	firstFrames.frames = 1
	firstFrames.last = firstFrames.full
	return firstFrames.windows(firstFrames.layout(firstFrames.backToBack()))
}
