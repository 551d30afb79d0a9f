package schedule

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// A tie holds two flows of a chain within some time of each other. Unless it is exact it asks for more than the chain
// does, and then the solver's proof shows only that this way of sharing out the chain's time fails.

// tiesAmong returns the ties of the flows in a proof.
func (b *builder) tiesAmong(proof *solver.Conflict) []*tie {
	isApart := func(t *tie) bool {
		return !slices.Contains(proof.Jobs, solver.JobID(t.earlier)) && !slices.Contains(proof.Jobs, solver.JobID(t.later))
	}
	return slices.DeleteFunc(slices.Clone(b.ties), isApart)
}

// explainWithChains returns the status and the conflict of an answer with a proof, which may rest on ties. running is the
// plan to keep, or nil.
func (b *builder) explainWithChains(ctx context.Context, answer solver.Result, running *Plan) (Status, *Conflict) {
	ties := b.tiesAmong(answer.Conflict)
	if len(ties) == 0 {
		return answer.Status, b.explain(answer.Conflict, answer.Status)
	}
	for _, t := range ties {
		if conflict := b.chainTooSlow(t.chain); conflict != nil {
			return Infeasible, conflict
		}
	}

	var flows []topo.FlowID
	for _, job := range answer.Conflict.Jobs {
		flows = append(flows, topo.FlowID(job))
	}
	if conflict := b.conflictWithoutChains(ctx, flows, running); conflict != nil {
		return Infeasible, conflict
	}

	status := answer.Status
	var chains []string
	for _, t := range ties {
		chains = append(chains, t.chain.String())
		flows = append(flows, t.earlier, t.later)
		if !t.exact {
			status = Undecided
		}
	}
	slices.Sort(flows)
	e := explanation{builder: b, Conflict: Conflict{Flows: slices.Compact(flows)}}
	const maxNames = 5
	named := withNoun("chain", slices.Compact(chains), maxNames)
	e.Reason = fmt.Sprintf("no routes and offsets keep the frames of %s apart and meet the deadline of %s",
		e.nameFlows(e.Flows), named)
	e.suggest("raise the deadline of %s, or shorten the time to compute", named)
	e.suggestLoosening(true)
	return status, &e.Conflict
}

// conflictWithoutChains returns the conflict that some flows have even without their chains, or nil if it finds none.
func (b *builder) conflictWithoutChains(ctx context.Context, flows []topo.FlowID, running *Plan) *Conflict {
	unchained := b.net.Only(flows)
	unchained.Chains = nil
	result, err := Build(ctx, unchained, Options{Keep: running})
	if err != nil || result.Status != Infeasible {
		return nil
	}
	for i, id := range result.Conflict.Flows {
		result.Conflict.Flows[i] = flows[id]
	}
	return result.Conflict
}

// chainTooSlow returns the conflict of a chain that misses its deadline even in an empty network, or nil.
func (b *builder) chainTooSlow(chain *topo.Chain) *Conflict {
	flows := flowsOfChain(chain, b.net.Index())
	last := len(flows) - 1
	least := b.leastLatency(flows[last]) + b.net.Margin
	for i := range last {
		least += b.leastHandover(chain, flows[i], flows[i+1])
	}
	if least <= chain.Deadline {
		return nil
	}

	pauses := time.Duration(last)*(chain.Compute+b.net.Margin) + b.net.Margin
	const format = "chain %s takes at least %v, over its deadline of %v: %v on the network, and %v to compute, " +
		"with the margins"
	return &Conflict{
		Flows:    slices.Sorted(slices.Values(flows)),
		Reason:   fmt.Sprintf(format, chain, least, chain.Deadline, least-pauses, pauses),
		Remedies: []string{fmt.Sprintf("raise its deadline to %v or more, or shorten the time to compute", least)},
	}
}

// leastLatency bounds a flow's latency on any route from below.
func (b *builder) leastLatency(id topo.FlowID) time.Duration {
	return b.leastMessageLatency(&b.net.Flows[id])
}

// leastHandover bounds from below, for any route, the time from a flow's offset until the next flow of a chain may send.
func (b *builder) leastHandover(chain *topo.Chain, id, next topo.FlowID) time.Duration {
	flow := b.net.Flows[id]
	if len(flow.Listeners) > 1 {
		flow.Listeners = []topo.NodeID{b.net.Flows[next].Talker}
		flow.Route = nil // a pinned tree leads to the other listeners too
	}
	return b.leastMessageLatency(&flow) + b.net.Margin + chain.Compute
}
