package exchange

import (
	"slices"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// withIdlePortsOpened returns a scheduled plan in which each port without flows has a list that opens all gates. Loading
// that replaces the list of an earlier plan. A real device's port, which has a profile, is best left alone.
func withIdlePortsOpened(plan *schedule.Plan, profile topo.Profile) *schedule.Plan {
	net := plan.Network
	isUngated := func(hop schedule.Hop) bool { return len(plan.Gates[hop.Link]) == 0 }
	if profile != "" || len(net.Flows) == 0 || slices.ContainsFunc(slices.Concat(plan.Hops...), isUngated) {
		return plan
	}

	allOpen := topo.GateEntry{Gates: timeline.AllOpen, Duration: topo.MaxTime}
	for _, flow := range net.Flows {
		allOpen.Duration = min(allOpen.Duration, flow.Period)
	}
	opened := *plan
	opened.Gates = slices.Clone(plan.Gates)
	for id, link := range net.Links {
		if len(plan.Gates[id]) == 0 && net.Nodes[link.From].Profile == "" {
			opened.Gates[id] = topo.GateList{allOpen}
		}
	}
	return &opened
}
