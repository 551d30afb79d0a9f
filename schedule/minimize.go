package schedule

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// Objective is what [Options.Minimize] makes small.
type Objective string

// The objectives.
const (
	// LatencyObjective is the sum over the flows of the time from the first bit out to the last bit in at the farthest
	// listener. For a message that is the last bit of its last frame.
	LatencyObjective Objective = "latency"
	// MakespanObjective is the time from the start of the cycle until each flow's first frame or message has arrived.
	MakespanObjective Objective = "makespan"
	// EntriesObjective is the length of the longest gate control list, and then the sum of the lengths of all.
	EntriesObjective Objective = "entries"
)

// Minimized says how far [Options.Minimize] got. Values are nanoseconds, or entries for [EntriesObjective].
type Minimized struct {
	Objective Objective
	// Value is that of the plan, and First that of the plan without Minimize. No no-wait schedule of the same flows
	// has less than LowerBound.
	Value, First, LowerBound int64
	// Sum is the entries of all lists, and is 0 for other objectives. No schedule with lists as short has less than
	// SumLowerBound.
	Sum, SumLowerBound int64
}

// Optimal reports whether it is proved that no plan is better.
func (m *Minimized) Optimal() bool {
	return m.Value == m.LowerBound && m.Sum == m.SumLowerBound
}

// checkMinimize refuses an unknown objective, and what an objective cannot be combined with.
func checkMinimize(options Options) error {
	if options.Minimize == "" {
		return nil
	}
	known := []Objective{LatencyObjective, MakespanObjective, EntriesObjective}
	if !slices.Contains(known, options.Minimize) {
		return fmt.Errorf("unknown objective %q; choose from %s, %s, %s", options.Minimize, known[0], known[1], known[2])
	}
	if options.Wait {
		return fmt.Errorf("%s can be minimized only where no frame waits; drop --minimize or --wait", options.Minimize)
	}
	if options.Recover { // its room between windows is wanted but not promised, so no bound would mean much
		return fmt.Errorf("%s cannot be minimized in a plan that is to recover; drop --minimize or --recover",
			options.Minimize)
	}
	return nil
}

// minimize improves the plan that some placements gave, until ctx ends or it is proved optimal.
func (b *builder) minimize(
	ctx context.Context, problem solver.Problem, placements []solver.Placement, first *Plan, options Options,
) (*Plan, *Minimized, error) {
	objective := b.objective(options.Minimize, placements, first)
	solverOptions := solver.Options{Method: options.Solver, Seed: options.Seed}
	improved, err := solver.Improve(ctx, problem, placements, objective, solverOptions)
	if err != nil {
		return nil, nil, err
	}

	// The solver does not know all that a port may refuse, or how a list is shortened, so the plans themselves decide.
	firstScore := first.score(options.Minimize)
	best, bestScore := first, firstScore
	if plan, _, err := b.plan(improved.Placements); err == nil {
		if score := plan.score(options.Minimize); score.Less(firstScore) {
			best, bestScore = plan, score
		}
	}

	bound := improved.Bound
	return best, &Minimized{
		Objective:     options.Minimize,
		Value:         bestScore.Value,
		First:         firstScore.Value,
		LowerBound:    bound.Value,
		Sum:           bestScore.Tiebreak,
		SumLowerBound: min(bound.Tiebreak, bestScore.Tiebreak), // the bound may be for a shorter longest list
	}, nil
}

// objective states an objective to the solver, for the flows that have placements and their plan.
func (b *builder) objective(kind Objective, placements []solver.Placement, plan *Plan) solver.Objective {
	bounds := newBounder(b)
	objective := solver.Objective{
		Measure: solver.TotalDuration,
		Grid:    b.net.Grid,
		Inexact: len(b.net.Chains) > 0, // the solver may be asked for more than a chain needs
		Duration: func(id solver.JobID, option solver.Option) time.Duration {
			parts := b.placedHops(topo.FlowID(id), solver.Placement{Option: option})
			return messageLatency(b.net, &b.net.Flows[id], parts)
		},
		LeastDuration: func(id solver.JobID) time.Duration { return bounds.latencyBound(topo.FlowID(id)) },
		Kind: func(id solver.JobID, link solver.Resource) int {
			if int(link) >= len(b.net.Links) { // it is no port, and has no list
				return -1
			}
			return int(b.net.QueueAt(topo.LinkID(link), b.net.Flows[id].Queue))
		},
	}
	switch kind {
	case MakespanObjective:
		objective.Measure = solver.Makespan
		objective.Bound.Value = int64(bounds.leastMakespan(placements))
	case EntriesObjective:
		objective.Measure = solver.Stretches
		objective.Bound = leastEntries(plan)
		for link := range topo.LinkID(len(b.net.Links)) {
			objective.Inexact = objective.Inexact || hasLimits(b.net, link)
		}
	case LatencyObjective:
	}
	return objective
}

// hasLimits reports whether a port's list may have to be fitted to its device.
func hasLimits(net *topo.Network, port topo.LinkID) bool {
	link := &net.Links[port]
	return link.MaxGateEntries > 0 || net.Nodes[link.From].Profile != ""
}

// score returns the value of an objective for a plan in which no frame waits.
func (p *Plan) score(objective Objective) (score solver.Score) {
	if objective == EntriesObjective {
		for _, list := range p.Gates {
			score.Value = max(score.Value, int64(len(list)))
			score.Tiebreak += int64(len(list))
		}
		return score
	}

	for _, flow := range p.Network.StatedFlows() {
		parts := p.Hops[flow.First:flow.End]
		latency := messageLatency(p.Network, flow.Flow, parts)
		if objective == LatencyObjective {
			score.Value += int64(latency)
		} else {
			score.Value = max(score.Value, int64(offsetOf(flow.Flow, parts)+latency))
		}
	}
	return score
}

// offsetOf returns when in the cycle a flow whose parts have these hops first sends.
func offsetOf(flow *topo.Flow, parts [][]Hop) time.Duration {
	span, _ := flow.Repeat()
	return firstStart(parts[0]) % span
}

// messageLatency returns the time from the first bit out to the last bit in for the first message of a flow whose parts
// have these hops. A single frame counts as a message.
func messageLatency(net *topo.Network, flow *topo.Flow, parts [][]Hop) time.Duration {
	last := flow.FramesPerPeriod() - 1
	var arrival time.Duration
	for _, hop := range parts[last] {
		if slices.Contains(flow.Listeners, net.Links[hop.Link].To) {
			arrival = max(arrival, hop.Start+net.Delivery(hop.Link, flow.FrameSize(last)))
		}
	}
	return arrival - firstStart(parts[0])
}
