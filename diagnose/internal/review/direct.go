package review

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/topo"
)

// directConvictions returns the nodes that a lasting symptom names by itself, whatever else is wrong. Lateness never
// does, and neither do two clocks that disagree only for a while.
func (v *review) directConvictions() []conviction {
	candidates := slices.DeleteFunc(slices.Clone(v.symptoms), func(s *symptom) bool {
		mayBeBacklog := s.breach == audit.Backlog || s.breach == audit.SentOffPlan && v.mayFollowStep(s)
		return s.weight < lasting || mayBeBacklog || s.twoClocks && !v.persists(s)
	})
	slices.SortStableFunc(candidates, func(a, b *symptom) int { return cmp.Compare(a.rank(), b.rank()) })

	var convictions []conviction
	for _, s := range candidates {
		node, found := v.culpritOf(s.suspects, v.receiver(s.hop().Link))
		if found && !slices.ContainsFunc(convictions, s.isExplainedBy) && !v.restsOnSuspect(s, node) {
			convictions = append(convictions, conviction{node: node, symptom: s, place: s.suspects})
		}
	}
	sortByTime(convictions, func(c conviction) time.Duration { return c.from })
	return convictions
}

// mayFollowStep reports whether a talker may be late only because its time has stepped with everyone's: no one saw that
// begin, other frames were off the plan just before its own, or clocks have disagreed for a while.
func (v *review) mayFollowStep(talker *symptom) bool {
	if !v.wasInOrderBefore(talker) && (v.isLateWithinGates(talker) || !v.isAtStart(talker.from)) {
		return true
	}
	return slices.ContainsFunc(v.symptoms, func(s *symptom) bool {
		isJustBefore := s.from < talker.from && s.to >= talker.from-2*v.cycle
		isEarlier := s.isOfTiming() && isJustBefore && !v.isAtStart(talker.from)
		return isEarlier || s.breach == audit.ClockDisagrees && s.periods > 1 && !v.persists(s)
	})
}

// isLateWithinGates reports whether a talker is late, and still keeps to its gates.
func (v *review) isLateWithinGates(talker *symptom) bool {
	gate := v.gate(talker.hop().Link, talker.hop().Queue)
	return talker.lastFrame.lateness() > 0 && gate.Cycle() > 0 && v.fitsWindow(talker.lastFrame, gate)
}

// runsWindowsBehind reports whether a symptom is of a talker whose frames wait for later windows than their own. Any
// step over one of its windows leaves it so.
func (v *review) runsWindowsBehind(s *symptom) bool {
	if s.breach != audit.SentOffPlan || !v.isLateWithinGates(s) {
		return false
	}
	return slices.ContainsFunc(v.troubles[s.hop().Link].frames, func(f sighted) bool {
		gate := v.gate(f.hop.Link, f.hop.Queue)
		planned := f.hop.planned(f.seq)
		start, staysOpen := gate.Earliest(planned, max(f.lateness(), f.hop.transmission))
		return v.fitsWindow(f, gate) && (!staysOpen || start > planned)
	})
}

// rank orders symptoms by how little they take on trust.
func (s *symptom) rank() int {
	switch {
	case s.breach == audit.OffRoute || s.breach == audit.Duplicated:
		return 0
	case s.breach == audit.OutsideWindow && !s.twoClocks:
		return 1
	case s.breach == audit.ClockDisagrees:
		return 2
	case s.isOfTiming() && !s.twoClocks:
		return 3
	}
	return 4
}

// isExplainedBy reports whether a convicted node, or its cable, may be the cause of a symptom too.
func (s *symptom) isExplainedBy(c conviction) bool {
	return !s.suspects.and(c.place).isEmpty() || s.suspects.hasNode(c.node) || slices.Contains(s.trusts, c.node)
}

// restsOnSuspect reports whether a symptom against a node takes another at its word, whose stamps are in dispute.
func (v *review) restsOnSuspect(s *symptom, culprit topo.NodeID) bool {
	if !s.twoClocks || s.breach == audit.ClockDisagrees {
		return false
	}
	return slices.ContainsFunc(v.symptoms, func(other *symptom) bool {
		isSuspect := func(node topo.NodeID) bool { return node != culprit && other.suspects.hasNode(node) }
		isDispute := other.breach == audit.ClockDisagrees && other.weight == lasting
		return isDispute && slices.ContainsFunc(s.trusts, isSuspect)
	})
}
