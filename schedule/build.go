package schedule

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// routesPerFlow is how many routes, fastest first, the solver may choose from.
const routesPerFlow = 10

// Options steer [Build]. The zero value is the default.
type Options struct {
	Solver solver.Method
	Seed   int64
}

// Result is the outcome of [Build].
type Result struct {
	Status solver.Status
	// Plan is nil unless the status is [solver.Scheduled].
	Plan *Plan
	// Conflict lists flows that cannot all be scheduled. With [solver.Undecided] that holds only for the routes tried.
	Conflict []topo.FlowID
	// Reason says in words why there is no plan.
	Reason string
}

// Build routes the flows and finds a schedule in which no frame waits. It is undecided if ctx ends first.
// An error means bad input; a network that has no schedule is not one.
func Build(ctx context.Context, net *topo.Network, options Options) (Result, error) {
	if err := net.Validate(); err != nil {
		return Result{}, err
	}
	b := builder{net: net, router: topo.NewRouter(net), problem: solver.Problem{NoWrap: net.NoWrap}}
	for id := 0; id < len(net.Flows) && ctx.Err() == nil; id++ {
		b.addFlow(net.Flows[id])
	}
	if len(b.routes) < len(net.Flows) {
		return gaveUp(), nil
	}
	answer, err := solver.Solve(ctx, b.problem, solver.Options{Method: options.Solver, Seed: options.Seed})
	switch {
	case err != nil:
		return Result{}, err
	case answer.Status == solver.Infeasible:
		return b.explain(answer), nil
	case answer.Status == solver.Undecided:
		return gaveUp(), nil
	}
	plan := &Plan{Network: net, Hops: make([][]Hop, len(net.Flows))}
	for id, placement := range answer.Placements {
		plan.Hops[id] = b.timed(net.Flows[id], b.routes[id][placement.Option], placement.Offset)
	}
	if plan.Gates, err = gateLists(plan); err != nil {
		return Result{}, err
	}
	return Result{Status: solver.Scheduled, Plan: plan}, nil
}

func gaveUp() Result {
	return Result{Status: solver.Undecided, Reason: "found neither a schedule nor a proof that there is none within the limits"}
}

// A builder turns flows into jobs, routes into their options, and links into resources.
type builder struct {
	net       *topo.Network
	router    topo.Router
	problem   solver.Problem
	routes    [][]topo.Route
	allRoutes []bool // whether a flow has no route within its deadline but these
}

func (b *builder) addFlow(flow topo.Flow) {
	routes, complete := b.router.Routes(flow, routesPerFlow)
	job := solver.Job{Period: flow.Period, Options: make([]solver.Option, len(routes))}
	for i, route := range routes {
		for _, hop := range b.timed(flow, route, 0) {
			opens, shuts := window(b.net, flow, hop)
			job.Options[i] = append(job.Options[i], solver.Use{Resource: solver.Resource(hop.Link), Shift: opens, Length: shuts - opens})
		}
	}
	b.problem.Jobs, b.routes, b.allRoutes = append(b.problem.Jobs, job), append(b.routes, routes), append(b.allRoutes, complete)
}

// timed returns the hops of a frame that leaves at offset and never waits.
func (b *builder) timed(flow topo.Flow, route topo.Route, offset time.Duration) []Hop {
	hops := make([]Hop, len(route))
	for i, link := range route {
		hops[i] = Hop{Link: link, Start: offset, Queue: flow.Queue}
		for _, feeder := range slices.Backward(hops[:i]) {
			if b.net.Links[feeder.Link].To == b.net.Links[link].From {
				hops[i].Start = feeder.Start + b.net.Forwarding(feeder.Link, flow.Size)
				break
			}
		}
	}
	return hops
}

// window returns when the gate opens and shuts for a hop. It opens one gap early, so that the gap after a
// best-effort frame has passed, and has the margin on both sides. Windows that do not overlap thus keep their
// frames apart whatever the clocks do within the margin.
func window(net *topo.Network, flow topo.Flow, hop Hop) (opens, shuts time.Duration) {
	grid := max(net.Grid, 1)
	opens = hop.Start - net.Links[hop.Link].Rate.Time(net.Gap) - net.Margin
	shuts = hop.Start + net.Transmission(hop.Link, flow.Size) + net.Margin
	return cyclic.Floor(opens, grid), cyclic.Ceil(shuts, grid)
}

// explain words the solver's proof, and calls it one only if it covers every route within the deadlines.
func (b *builder) explain(answer solver.Result) Result {
	result := Result{Status: solver.Infeasible}
	port := topo.LinkID(answer.Bottleneck)
	for _, job := range answer.Conflict {
		result.Conflict = append(result.Conflict, topo.FlowID(job))
		if !b.allRoutes[job] && (answer.Bottleneck == solver.NoResource || !b.router.Needs(b.net.Flows[job], port)) {
			result.Status = solver.Undecided
		}
	}
	first := b.net.Flows[result.Conflict[0]]
	switch fastest := b.router.Latency(first); {
	case fastest > first.Deadline:
		result.Reason = fmt.Sprintf("flow %s takes %v on its fastest route, over its deadline of %v", first.Name, fastest, first.Deadline)
	case answer.Bottleneck != solver.NoResource:
		result.Reason = fmt.Sprintf("port %s cannot hold %s: %s", b.net.PortName(port), b.names(result.Conflict), b.demand(result.Conflict, port))
	default:
		result.Reason = fmt.Sprintf("no offsets keep the frames of %s apart", b.names(result.Conflict))
	}
	if result.Status == solver.Undecided {
		result.Reason = "on the routes tried, " + result.Reason
	}
	return result
}

// demand gives the figures of a counting proof.
func (b *builder) demand(flows []topo.FlowID, port topo.LinkID) string {
	var load float64
	var total, common time.Duration
	for _, id := range flows {
		least := topo.MaxTime
		for _, use := range slices.Concat(b.problem.Jobs[id].Options...) {
			if topo.LinkID(use.Resource) == port {
				least = min(least, use.Length)
			}
		}
		period := b.net.Flows[id].Period
		load, total, common = load+float64(least)/float64(period), total+least, cyclic.GCD(common, period)
	}
	if load > 1 {
		return fmt.Sprintf("the windows need %.4g%% of its time", 100*load)
	}
	return fmt.Sprintf("the windows take %v together, more than %v, the gcd of the periods", total, common)
}

func (b *builder) names(flows []topo.FlowID) string {
	const most = 8
	if len(flows) == 1 {
		return "flow " + b.net.Flows[flows[0]].Name
	}
	var names []string
	for _, id := range flows[:min(len(flows), most)] {
		names = append(names, b.net.Flows[id].Name)
	}
	if len(flows) > most {
		return fmt.Sprintf("flows %s and %d more", strings.Join(names, ", "), len(flows)-most)
	}
	return "flows " + strings.Join(names, ", ")
}
