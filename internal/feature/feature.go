// Package feature names what a plan's flows may use that not every job can handle, and words the refusal.
package feature

import (
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// Feature is something that a flow of a plan may use. Its text goes on from the words "flow NAME".
type Feature string

// The features.
const (
	Parts   Feature = "sends several frames until its times repeat (message, frames or a frequency)"
	MinSize Feature = "has frames of varying size (min_size)"
	Untimed Feature = "has a talker that cannot time its frames"
	Held    Feature = "is held until its slots (--wait)"
)

// usedBy reports whether a flow of a plan has the feature.
func (f Feature) usedBy(plan *schedule.Plan, id topo.FlowID) bool {
	flow := &plan.Network.Flows[id]
	switch f {
	case Parts:
		return flow.Stated().PartCount() > 1
	case MinSize:
		return flow.SmallestSize() < flow.Size
	case Untimed:
		return flow.Untimed
	case Held:
		return slices.ContainsFunc(plan.Hops[id], func(hop schedule.Hop) bool { return hop.Hold != nil })
	}
	return false
}

// FirstUser returns the first flow that has the feature, as the scenario states it, or nil if none has.
func (f Feature) FirstUser(plan *schedule.Plan) *topo.Flow {
	for id := range topo.FlowID(len(plan.Hops)) {
		if f.usedBy(plan, id) {
			return plan.Network.Flows[id].Stated()
		}
	}
	return nil
}

// BeyondOneOffset names what a scenario's flow asks for that one frame at one offset in each period cannot give. It is
// empty if there is nothing.
func BeyondOneOffset(flow *topo.Flow) string {
	switch {
	case flow.Frequency != topo.Frequency{}:
		return "a period of " + flow.Frequency.String()
	case flow.HasParts():
		return "a message"
	case flow.Untimed:
		return "a talker that is not timed"
	}
	return ""
}

// Refuse returns an error that names the first of some features which a plan uses, with a flow that has it. The
// consequence goes on from the word "which".
func Refuse(plan *schedule.Plan, consequence string, features ...Feature) error {
	for _, f := range features {
		if flow := f.FirstUser(plan); flow != nil {
			return fmt.Errorf("flow %q %s, which %s", flow.Name, f, consequence)
		}
	}
	return nil
}

// RefuseOn is [Refuse] for the flows that cross some links.
func RefuseOn(plan *schedule.Plan, links []topo.LinkID, consequence string, features ...Feature) error {
	crossing := &schedule.Plan{Network: &topo.Network{}}
	for id, hops := range plan.Hops {
		if slices.ContainsFunc(hops, func(hop schedule.Hop) bool { return slices.Contains(links, hop.Link) }) {
			crossing.Network.Flows = append(crossing.Network.Flows, plan.Network.Flows[id])
			crossing.Hops = append(crossing.Hops, hops)
		}
	}
	return Refuse(crossing, consequence, features...)
}

// CheckDiagnosable fails for a plan whose healthy frames could be taken for faulty ones. Campaigns, and so priors, and
// all diagnoses pass through it.
func CheckDiagnosable(plan *schedule.Plan) error {
	return Refuse(plan, "campaigns and diagnosis cannot judge", Untimed, Held)
}
