package schedule

import (
	"slices"

	"github.com/tsnforge/tsnforge/topo"
)

// Changes is how the flows of a new plan differ from those of a running one. It holds names, since the ids of one
// network mean nothing in another. Each list is in the order of its network, and none is nil.
type Changes struct {
	// Kept is the flows that stay on their routes and at their times.
	Kept []string
	// Added is the flows that only the new scenario has.
	Added []string
	// Changed is the flows that are placed anew, since their talker, listeners, frames, period or queue have changed.
	Changed []string
	// Removed is the flows that only the running plan has.
	Removed []string
}

// ChangesFrom compares the result of [Build] with the running plan that it was given as [Options.Keep]. net is the
// network that it was given. A flow that [Options.Partial] left out of the plan is in none of the lists.
func (r Result) ChangesFrom(running *Plan, net *topo.Network) Changes {
	net = net.Stated()
	placed := net
	if r.Plan != nil {
		placed = r.Plan.Network.Stated()
	}

	changes := Changes{
		Kept:    []string{},
		Added:   flowsOnlyIn(placed, running.Network.Stated()),
		Changed: []string{},
		Removed: flowsOnlyIn(running.Network.Stated(), net),
	}
	for _, id := range r.Kept {
		changes.Kept = append(changes.Kept, net.Flows[id].Name)
	}
	for _, id := range r.Changed {
		if !slices.Contains(r.Unplaced, id) {
			changes.Changed = append(changes.Changed, net.Flows[id].Name)
		}
	}
	return changes
}

// flowsOnlyIn returns the names of the flows of net that no flow of other has.
func flowsOnlyIn(net, other *topo.Network) []string {
	inOther := map[string]bool{}
	for _, flow := range other.Flows {
		inOther[flow.Name] = true
	}

	names := []string{}
	for _, flow := range net.Flows {
		if !inOther[flow.Name] {
			names = append(names, flow.Name)
		}
	}
	return names
}
