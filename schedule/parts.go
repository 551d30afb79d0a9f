package schedule

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// A flow that sends several frames until its times repeat is split in a plan, into one part for each of these frames.
// A part is a flow of its own, with its own hops. See [topo.Part].

// assemble returns a plan without gate lists for the stated flows of a network. hops holds, by stated flow, the hops of
// each of its parts, or its own if it has none.
func assemble(stated *topo.Network, hops [][][]Hop) *Plan {
	plan := &Plan{Network: stated, Hops: slices.Concat(hops...)}
	hasParts := func(flow topo.Flow) bool { return flow.HasParts() }
	if !slices.ContainsFunc(stated.Flows, hasParts) {
		return plan
	}

	split := *stated
	split.Flows = make([]topo.Flow, 0, len(plan.Hops))
	for id := range stated.Flows {
		split.Flows = append(split.Flows, partsOf(&stated.Flows[id], hops[id])...)
	}
	plan.Network = &split
	return plan
}

// partsOf returns the parts of a flow. A message's deadline runs from its first frame, so a later frame has only what is
// left of it.
func partsOf(flow *topo.Flow, hops [][]Hop) []topo.Flow {
	parts := flow.Parts()
	for i := range parts {
		first := i - i%flow.FramesPerPeriod()
		if i == first || len(hops[i]) == 0 || len(hops[first]) == 0 { // a route without hops is for Check to report
			continue
		}
		sinceFirst := firstReady(hops[i]) - firstReady(hops[first])
		parts[i].Deadline = min(max(flow.Deadline-sinceFirst, time.Nanosecond), flow.Deadline)
	}
	return parts
}
