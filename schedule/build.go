package schedule

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// Options steer [Build]. The zero value is the default.
type Options struct {
	// Solver is [Auto], [Search] or [SAT].
	Solver Method
	// Seed fixes the random choices of the search.
	Seed int64
	// Partial asks for a plan of as many flows as can be placed, if not all can.
	Partial bool
	// Keep, unless nil, is a running plan. Each flow that it has too, with the same name, talker, listeners, frames,
	// period and queue, keeps its route and its times.
	Keep *Plan
	// Minimize, unless empty, has the plan improved until the context ends or it is proved optimal. Such a proof is
	// often out of reach, so the context needs a deadline. It cannot be combined with Wait or Recover.
	Minimize Objective
	// Workers is the number of cores that find routes. Zero means all. The result does not depend on it.
	Workers int
	// Recover asks for a plan that is soon on time again after a late, early or surplus frame, and in which a babbling
	// talker harms only itself. It has a [Recovery], and a stream filter for each flow at each switch.
	Recover bool
	// Wait lets flows wait for slots, within their deadlines and jitter, unless a schedule without waiting is found
	// quickly. See [Hold]. An untimed flow needs it.
	Wait bool

	clearance *clearanceRule // unless nil, what Recover keeps clear in front of the windows
	brief     bool           // whether the solver gets only a fixed small effort, and no conflict is wanted
	router    *topo.Router   // unless nil, one of this network that has been used before
}

// Result is the outcome of [Build].
type Result struct {
	// Status is about all of the flows, also under [Options.Partial].
	Status Status
	// Plan is nil unless the status is [Scheduled], or [Options.Partial] placed some flows and all that are kept.
	Plan *Plan
	// Unplaced lists the flows that [Options.Partial] left out, and that the plan's network therefore lacks.
	Unplaced []topo.FlowID
	// Kept lists the flows that stay as [Options.Keep] has them, and Changed those that it has in another form.
	Kept, Changed []topo.FlowID
	// Conflict is nil unless there is a proof. With [Undecided], that covers only the routes tried. Under
	// [Options.Wait], an undecided result may instead name the flows for which no room was found.
	Conflict *Conflict
	// Minimized is nil unless there is a plan, and [Options.Minimize] was set.
	Minimized *Minimized
}

// Build routes the flows and finds a schedule in which no frame waits, unless the options allow that. It is
// undecided if ctx ends first. An error means bad input, such as a max SDU that drops a flow on the route that it gets. A
// network that has no schedule is no error.
func Build(ctx context.Context, net *topo.Network, options Options) (Result, error) {
	if err := net.Validate(); err != nil {
		return Result{}, err
	}
	net = net.Stated()
	if net.GatedByHand() {
		return Result{}, errors.New("the scenario has gate lists of its own, or wants none, or has no flows, " +
			"so there is nothing to schedule")
	}
	if err := checkMinimize(options); err != nil {
		return Result{}, err
	}
	if options.Wait {
		return buildWaiting(ctx, net, options)
	}
	if err := refuseUnscheduled(net); err != nil {
		return Result{}, err
	}
	if options.Recover {
		return buildRecovering(ctx, net, options)
	}
	kept, err := keepFlows(net, options.Keep, false)
	if err != nil {
		return Result{}, err
	}

	result := Result{Status: Undecided, Kept: kept.ids, Changed: kept.changed}
	b := &builder{net: net, router: options.router, keptHops: kept.hops, clearance: options.clearance}
	if b.router == nil {
		b.router = topo.NewRouter(net)
	}
	problem, inTime := b.problem(ctx, options.Workers)
	if !inTime {
		return result, nil
	}
	if result.Conflict = b.findPausedMessage(); result.Conflict != nil && !options.Partial {
		result.Status = Infeasible
		return result, nil
	}

	solverOptions := solver.Options{Method: options.Solver, Seed: options.Seed, Partial: options.Partial, Brief: options.brief}
	answer, err := solver.Solve(ctx, problem, solverOptions)
	if err != nil {
		return Result{}, err
	}
	result.Status = answer.Status
	if result.Conflict != nil {
		result.Status = Infeasible
	} else if answer.Conflict != nil && !options.brief {
		result.Status, result.Conflict = b.explainWithChains(ctx, answer, options.Keep)
	}
	result.Plan, result.Unplaced, err = b.plan(answer.Placements)
	if result.Plan != nil && options.Minimize != "" {
		result.Plan, result.Minimized, err = b.minimize(ctx, problem, answer.Placements, result.Plan, options)
	} else if err == nil && result.Status == Scheduled && len(b.ties) > 0 {
		result.Plan = cmp.Or(b.quickenChains(ctx, options), result.Plan)
	}
	return result, err
}

// refuseUnscheduled names the first flow that asks for what the scheduler cannot give.
func refuseUnscheduled(net *topo.Network) error {
	for _, flow := range net.Flows {
		if flow.Untimed {
			return fmt.Errorf("flow %q: it is not timed, so it must wait in a queue, which needs --wait", flow.Name)
		}
	}
	return nil
}

// A builder translates between a network and the solver: flows are jobs, courses are their options, and links are
// resources. Each has the same id on both sides. A placement is the option and the offset that the solver chose for a
// job. A kept flow is one that stays as [Options.Keep] has it.
type builder struct {
	net       *topo.Network
	router    *topo.Router
	keptHops  [][][]Hop      // by flow and part: the hops that it must keep, or nil if the flow is free to move
	rhythms   linkRhythms    // nil without messages
	ties      []*tie         // what holds the flows of chains together
	tiesOf    [][]*tie       // by flow; nil without chains
	haste     int            // unless zero, chains may use only one part in so many of the time that they have to spare
	clearance *clearanceRule // may be nil

	// bestTrains holds each flow on its best route, or nil if it has none. It is nil without messages.
	bestTrains []*train
}

// plan turns the solver's placements into a plan with gate lists, and returns the flows that have no placement. There
// is no plan if nothing is placed, or if a kept flow is not.
func (b *builder) plan(placements []solver.Placement) (*Plan, []topo.FlowID, error) {
	hops := make([][][]Hop, len(placements))
	for id := range topo.FlowID(len(placements)) {
		switch {
		case placements[id].Option != nil:
			hops[id] = b.placedHops(id, placements[id])
		case b.keptHops[id] != nil:
			return nil, nil, nil
		}
	}
	return b.planOf(hops)
}

// planOf is [builder.plan] for the hops of each flow and part. A flow that is not placed has none.
func (b *builder) planOf(byFlow [][][]Hop) (*Plan, []topo.FlowID, error) {
	var hops [][][]Hop // by placed flow and part
	var placed, unplaced []topo.FlowID
	for id := range topo.FlowID(len(byFlow)) {
		if byFlow[id] == nil {
			unplaced = append(unplaced, id)
			continue
		}
		placed = append(placed, id)
		hops = append(hops, byFlow[id])
	}
	if len(placed) == 0 {
		return nil, unplaced, nil
	}
	net := b.net
	if len(unplaced) > 0 {
		net = net.Only(placed)
	}
	plan := assemble(net, hops)

	for _, loss := range plan.losses() {
		if loss.Rule == MaxSDURule {
			return nil, nil, errors.New(loss.Message + "; raise max_sdu, or pin the flow to another route")
		}
	}

	if missed := plan.chainViolations(); len(missed) > 0 { // only a chain whose flows are all kept has no ties
		return nil, nil, errors.New(missed[0].Message + " as the plan to keep has it; " +
			"give one of its flows another name to have it placed anew")
	}
	if lost := plan.filterLosses(); len(lost) > 0 {
		return nil, nil, errors.New(lost[0].Message + "; widen the filter, or fit the flow's release to its gate")
	}

	gates, err := gateLists(plan)
	if err != nil {
		return nil, nil, err
	}
	plan.Gates = gates
	return plan, unplaced, nil
}

// placedHops returns the hops of each part of a flow that the solver has placed.
func (b *builder) placedHops(id topo.FlowID, placement solver.Placement) [][]Hop {
	if b.keptHops[id] != nil {
		return b.keptHops[id]
	}
	c := b.courseOf(id, placement.Option)
	return c.hops(c.sends, placement.Offset)
}
