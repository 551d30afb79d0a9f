package schedule

import (
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// Conflict is flows that cannot all be scheduled.
type Conflict struct {
	Flows []topo.FlowID
	// Minimal says that the others have been scheduled without each one of the flows.
	Minimal bool
	// Ports is where the flows collide. It is empty if a flow is too slow on its own.
	Ports []topo.LinkID
	// Reason gives the argument with its figures.
	Reason string
	// Remedies says what would end this conflict. The network may hold other conflicts.
	Remedies []string
}

// An explanation is a Conflict that is being put into words. Its builder has the network, the router, and the hops of
// the kept flows, which a running plan holds in place. The solver knows each flow as the job of the same id.
type explanation struct {
	*builder
	Conflict
}

// explain words the solver's proof in terms of flows and ports, with the remedies that fit it. Unless the status is
// Infeasible, the proof covers only the courses tried.
func (b *builder) explain(proof *solver.Conflict, status Status) *Conflict {
	e := explanation{builder: b, Conflict: Conflict{Minimal: proof.Minimal}}
	for _, job := range proof.Jobs {
		e.Flows = append(e.Flows, topo.FlowID(job))
	}

	if len(e.Flows) == 1 && e.explainNoRoute(e.Flows[0]) {
		return &e.Conflict
	}

	offsetsMatter := false // the first three arguments hold whatever the offsets are
	switch {
	case proof.Clash != nil: // two flows meet on a port at any offsets
		e.explainClash(proof.Clash)
	case proof.Overload != nil: // the flows need more time than some ports have
		e.explainOverload(proof.Overload)
	case proof.Packing != nil: // the gaps between the most frequent frames cannot take the others
		e.explainPacking(proof.Packing)
	case proof.Crowding != nil: // the allowed offsets confine the frames to too short a time
		e.explainCrowding(proof.Crowding)
		offsetsMatter = true
	default: // there is no short argument
		e.explainExhaustion()
		offsetsMatter = true
	}
	e.noteFrequencies()
	if status != Infeasible {
		e.noteSpacings()
	}
	e.suggestLoosening(offsetsMatter)
	if len(e.Flows) > 1 && e.fitWithWaiting() {
		e.suggest(waitRemedy)
	}
	return &e.Conflict
}

// suggest adds a remedy.
func (e *explanation) suggest(format string, args ...any) {
	e.Remedies = append(e.Remedies, fmt.Sprintf(format, args...))
}

// suggestLoosening adds remedies for what the user has tightened for the conflict's flows. offsetsMatter says that the
// proof rests on the flows' offsets; only then can other offsets help.
func (e *explanation) suggestLoosening(offsetsMatter bool) {
	var kept, released, pinned []topo.FlowID
	for _, id := range e.Flows {
		flow := e.net.Flows[id]
		if e.keptHops[id] != nil && (offsetsMatter || e.routeMatters(flow)) {
			kept = append(kept, id)
		}
		if flow.Release != nil && offsetsMatter {
			released = append(released, id)
		}
		if len(flow.Route) > 0 && (offsetsMatter || e.routeMatters(flow)) {
			pinned = append(pinned, id)
		}
	}

	if len(kept) > 0 {
		e.suggest("let %s move, which the running plan holds in place", e.nameFlows(kept))
	}
	if len(released) > 0 {
		e.suggest("widen the release of %s", e.nameFlows(released))
	}
	if len(pinned) > 0 {
		e.suggest("unpin the route of %s", e.nameFlows(pinned))
	}
	if e.net.Margin > 0 && len(e.Ports) > 0 && e.marginMatters() {
		e.suggest("narrow the margin of %v, which widens each window on both sides", e.net.Margin)
	}
	if e.Minimal && len(e.Flows) > 1 {
		e.suggest("leave out any one of these %d flows", len(e.Flows))
	}
}

// routeMatters reports whether another route could help a flow: the conflict spans several ports, or the flow may be
// able to avoid its one port.
func (e *explanation) routeMatters(flow topo.Flow) bool {
	if len(e.Ports) > 1 {
		return true
	}

	return e.minCrossings(flow, func(link topo.LinkID) bool { return link == e.Ports[0] }) == 0
}

// marginMatters reports whether the margins on both sides of a frame of the conflict are a noticeable part of its time
// on the first port.
func (e *explanation) marginMatters() bool {
	const noticeablePart = 20 // a twentieth, which is arbitrary
	bothMargins := 2 * e.net.Margin
	return slices.ContainsFunc(e.Flows, func(id topo.FlowID) bool {
		return noticeablePart*bothMargins >= e.net.Occupancy(e.Ports[0], e.net.Flows[id].Size)
	})
}

// cannotHold returns the opening of most reasons, such as "port S→z cannot hold flows f0, f1".
func (e *explanation) cannotHold() string {
	return e.namePorts() + " cannot hold " + e.nameFlows(e.Flows)
}

// nameFlows returns words such as "flow f0" or "flows f0, f1". A long list is cut short.
func (e *explanation) nameFlows(flows []topo.FlowID) string {
	const maxNames = 10
	names := make([]string, len(flows))
	for i, id := range flows {
		names[i] = e.net.Flows[id].Name
	}
	return withNoun("flow", names, maxNames)
}

// namePorts returns words such as "port S→z" for all of the conflict's ports.
func (e *explanation) namePorts() string {
	names := make([]string, len(e.Ports))
	for i, port := range e.Ports {
		names[i] = e.net.PortName(port)
	}
	return withNoun("port", names, len(names))
}

// withNoun lists up to maxNames names after a noun, which is in the plural unless there is one name.
func withNoun(noun string, names []string, maxNames int) string {
	if len(names) == 1 {
		return noun + " " + names[0]
	}
	return noun + "s " + text.Some(names, maxNames)
}
