package derive

import (
	"context"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// maxSingleBypasses is for how many rounds only the likeliest overloaded port is bypassed. Each round costs a replay,
// so later rounds bypass all unsteady ports at once. The value is arbitrary.
const maxSingleBypasses = 8

// Times completes a plan in which only the hops out of talkers have their times, which are when the frames are handed
// to the talker's port. Every hop gets the times that its frames settle on under the gate control lists.
//
// A port that cannot carry its frames has no such times. Its frames are planned to leave as they come, so that
// [schedule.Plan.Check] names that port, and not all those that its backlog would disturb.
func Times(ctx context.Context, plan *schedule.Plan) (formatkit.Warnings, error) {
	feeders := make([][]int, len(plan.Hops))
	for i, flow := range plan.Network.Flows {
		id := topo.FlowID(i)
		var err error
		feeders[id], err = plan.Network.Feeders(flow, plan.Route(id))
		if err != nil {
			return nil, fmt.Errorf("flow %q: %w", flow.Stated().Name, err)
		}
		setNoWaitTimes(plan, id, feeders[id])
	}

	violations, err := plan.Check()
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(violations, makesFramesWait) {
		return nil, nil
	}

	r, err := newReplay(plan, feeders)
	if err != nil {
		return nil, err
	}
	overloaded, err := r.runUntilSteady(ctx)
	if err != nil {
		return nil, err
	}
	r.writeTimesIntoPlan()
	return overloadWarnings(plan.Network, overloaded), nil
}

// setNoWaitTimes gives each hop of a flow the times that it has if no frame waits after the talker.
// feeders holds, for each hop, the index of the hop before it.
func setNoWaitTimes(plan *schedule.Plan, id topo.FlowID, feeders []int) {
	hops := plan.Hops[id]
	sinceTalker, _ := plan.Network.Timing(plan.Network.Flows[id], plan.Route(id))
	for i := range hops {
		first := i
		for feeders[first] != topo.FromTalker {
			first = feeders[first]
		}
		hops[i].Start = hops[first].Start + sinceTalker[i]
		hops[i].Skews = hops[first].Skews
	}
}

// makesFramesWait reports whether a violation means that some frame cannot leave at its planned time.
func makesFramesWait(v schedule.Violation) bool {
	return v.Rule == schedule.GateRule || v.Rule == schedule.OverlapRule || v.Rule == schedule.ReplayRule
}

// runUntilSteady repeats the replay, each time with more ports bypassed, until the times settle at all ports.
// It returns the bypassed ports.
func (r *replay) runUntilSteady(ctx context.Context) ([]topo.LinkID, error) {
	var bypassed []topo.LinkID
	for round := 0; ; round++ {
		r.run(ctx)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		unsteady := r.unsteadyPorts()
		if len(unsteady) == 0 {
			return bypassed, nil
		}

		if round < maxSingleBypasses {
			likeliestCause := slices.MinFunc(unsteady, r.compareAsCause)
			unsteady = []topo.LinkID{likeliestCause}
		}
		for _, port := range unsteady {
			r.ports[port].bypassed = true
		}
		bypassed = append(bypassed, unsteady...)
	}
}

func overloadWarnings(net *topo.Network, overloaded []topo.LinkID) formatkit.Warnings {
	if len(overloaded) == 0 {
		return nil
	}
	others := ""
	if len(overloaded) > 1 {
		others = fmt.Sprintf(", like %d more,", len(overloaded)-1)
	}

	var warnings formatkit.Warnings
	warnings.Warn("port %s%s cannot carry its frames, so its queue grows; the plan has them leave as they come",
		net.PortName(overloaded[0]), others)
	return warnings
}
