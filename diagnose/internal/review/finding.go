package review

import (
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// findingOf returns a conviction with its proof, and with the kinds of fault that fit.
func (v *review) findingOf(c conviction) Finding {
	first := c.frames[0]
	finding := Finding{
		Finding: audit.Finding{
			Node: c.node, Port: topo.NoLink, Breach: c.breach, Since: c.from, Cycles: c.periods,
			Point: first.hop.receivedBy,
		},
		Flow:         first.hop.flow,
		Misbehaviour: postcard.Loss,
		Alternative:  topo.NoLink,
		Seen:         c.seen,
	}
	for _, f := range c.frames {
		if card, whole := v.postcardOf(f); whole && (c.loss == nil || f.hop.parent != nil) {
			finding.Proof = append(finding.Proof, card)
		}
	}

	out := v.hopAtFault(c)
	if out != nil && c.breach != audit.ClockDisagrees && c.breach != audit.OffRoute {
		finding.Port = out.Link
		if out.sentBy != postcard.NoPoint {
			finding.Point = out.sentBy
		}
	}
	if c.breach == audit.Vanished {
		v.locateLoss(&finding, c)
	} else {
		finding.Deviation = first.lateness()
		finding.Misbehaviour = misbehaviourOf(first, v.receiver(first.hop.Link) == c.node)
	}
	v.tellKinds(&finding, c)
	isTalkersPort := finding.Port != topo.NoLink && len(v.table.AtPort(finding.Port)) == 0
	if isTalkersPort && c.breach != audit.SentOffPlan { // no frame is seen to come to it, so it cannot be replayed
		finding.Settled = true
	}
	return finding
}

// hopAtFault returns the hop by which a convicted node sends the flow that shows the symptom, or nil if it sends none.
func (v *review) hopAtFault(c conviction) *hop {
	path := pathTo(c.hop())
	if c.loss != nil {
		path = pathTo(c.loss.path[len(c.loss.path)-1].hop)
	}
	at := slices.IndexFunc(path, func(s station) bool { return v.sender(s.hop.Link) == c.node })
	if at < 0 {
		return nil
	}
	return path[at].hop
}

// locateLoss adds to a finding the link before the node, if frames may have vanished on that.
func (v *review) locateLoss(finding *Finding, c conviction) {
	in := v.hopInto(finding.Flow, c.node)
	if v.receiver(in.Link) != c.node {
		return
	}
	if finding.Port == topo.NoLink {
		finding.Point = in.receivedBy
	}
	if contains(c.place.cables, v.cableOf(in.Link)) {
		finding.Alternative = in.Link
	}
}

// misbehaviourOf returns the category of Table II in the TSNCard paper for a frame that is off the plan.
func misbehaviourOf(f sighted, atIngress bool) postcard.Misbehaviour {
	early, late, periodsLate := postcard.EarlyEgress, postcard.LateEgress, postcard.PeriodsLateEgress
	if atIngress {
		early, late, periodsLate = postcard.EarlyIngress, postcard.LateIngress, postcard.PeriodsLateIngress
	}
	switch {
	case f.lateness() < 0:
		return early
	case f.lateness() > f.hop.period:
		return periodsLate
	}
	return late
}
