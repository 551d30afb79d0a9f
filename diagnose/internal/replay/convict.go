package replay

import (
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// finding names a node and its breach, the thing that no healthy node does. The audit proves breaches from postcards
// alone. The posterior ranks simulated faults, which stand until they are refuted. A backlog is the one breach without
// proof: frames keep leaving a port late for no known reason. A point is silent if it had no postcard when last asked.

const (
	// cyclesToTellKind is for how many cycles of its gate control list a convicted port is watched.
	cyclesToTellKind = 4
	// minCyclesToTellKind is the least, since one cycle does not show whether a port does the same in the next.
	minCyclesToTellKind = 2
	// maxRoundsPerCycle limits that where a list's cycle is many periods long.
	maxRoundsPerCycle = 4
)

// findingAt returns the finding for a port that the audit alone does not convict. The witness is a point whose frame
// has come in time, and has left at another time (a backlog) or never (it has vanished). The proof is the witness's
// first postcards off the plan, or else its first of all. For a vanished frame it is the sender's.
func (s *search) findingAt(port topo.LinkID, witness postcard.PointID) audit.Finding {
	node := s.table.Points[witness].Node // a listener has no port
	if port != topo.NoLink {
		node = s.senderOn(port)
	}
	finding := audit.Finding{Node: node, Port: port, Breach: audit.Backlog, Point: witness, Since: s.began}
	cards := s.record.At(witness)
	proof := slices.DeleteFunc(slices.Clone(cards), s.isOnTime)

	if len(cards) == 0 {
		finding.Breach = audit.Vanished
		upstream := s.table.Points[witness].Upstream
		if upstream != postcard.NoPoint {
			proof = s.record.At(upstream)
		}
	} else if len(proof) == 0 {
		proof = cards
	}
	finding.Proof = proof[:min(len(proof), postcard.LossCycles)]
	return finding
}

// convict watches the first finding's node for some more rounds, whose postcards tell the kind of its fault. These
// rounds are counted apart, unless they overturn the finding.
func (s *search) convict(findings []audit.Finding) (outcome Outcome, upheld bool) {
	first := findings[0]
	whenNamed := s.collector.Tally()
	outcome = Outcome{Record: s.record, Cost: s.collector.Cost()}
	if s.posterior != nil {
		outcome.Hints = s.posterior.Standing()
	}

	s.deferring = true // these rounds reach the posterior only if it is needed, which saves simulations
	s.observe(first)
	if first.Breach == audit.Backlog && !s.isSettled(first) {
		s.observe(first)
		s.watch(s.pointsOnFeedingLinks(first.Port), firstPostcards)
	}
	if !s.isUpheld(first) || s.mayBeLeftByStep(first) {
		s.stopDeferring()
		s.doubted = addNode(s.doubted, first.Node)
		return Outcome{}, false
	}
	outcome.Findings = append([]audit.Finding{first}, slices.DeleteFunc(findings[1:], s.mayBePassing)...)

	// A finding that is not the audit's is made anew: what the posterior took for a silence may have been a long wait.
	provedByAudit := first.Cycles != 0 // only the audit counts the cycles with a breach
	if !provedByAudit {
		outcome.Findings[0] = s.findingAt(first.Port, first.Point)
	}
	s.completeConviction(&outcome, whenNamed)
	return outcome, true
}

// completeConviction adds what has been learned since the node was named.
func (s *search) completeConviction(outcome *Outcome, whenNamed rounds.Tally) {
	outcome.Alarms = s.alarms
	if first := outcome.Findings[0]; first.Breach == audit.Duplicated {
		outcome.Known = []sim.Fault{{Kind: sim.Duplicate, Port: first.Port, Flow: s.table.Points[first.Point].Flow}}
	}
	outcome.KindCost = s.collector.CostSince(whenNamed)
	if s.posterior == nil {
		return
	}
	if outcome.Hints == nil {
		outcome.Hints = s.posterior.Standing()
	}
	if s.collector.IsLive() { // it decides on a survey, which is worth the simulations
		s.stopDeferring()
	}
	outcome.Explained = s.isExplained() && s.hasStandingFault(outcome.Findings[0].Port)
}

// observe watches the port of a finding for some of its cycles, together with the senders of its silent flows. For a
// talker or a clock it follows the finding's flow past the nearest nodes instead. It stops early once no further
// round would add anything.
func (s *search) observe(finding audit.Finding) {
	points := s.neighbourhoodOf(finding.Point)
	cycle := s.table.Plan.Cycle()
	isOfSwitchPort := finding.Port != topo.NoLink && finding.Breach != audit.SentOffPlan
	if isOfSwitchPort {
		points = s.table.AtPort(finding.Port)
		cycle = s.table.Plan.Gates[finding.Port].Cycle()
	}
	if finding.Breach == audit.Vanished && s.seen[finding.Point].heard {
		s.watchOtherLosses(finding.Point)
	}
	periods := cycle / rounds.LongestPeriod(s.table, points)
	roundsPerCycle := int(min(max(periods, 1), maxRoundsPerCycle))

	for watched := range cyclesToTellKind {
		if watched >= minCyclesToTellKind && s.isSettled(finding) {
			return
		}
		for range roundsPerCycle {
			if s.lastRoundFailed() {
				return
			}
			s.watch(s.withSendersOfSilent(points), everyPostcard)
		}
	}
}

// neighbourhoodOf returns the points of a flow from two before a point to two after it.
func (m *Method) neighbourhoodOf(id postcard.PointID) []postcard.PointID {
	const hops = 2
	path := m.talkerToListener(id)
	at := slices.Index(path, id)
	return path[max(at-hops, 0):min(at+hops+1, len(path))]
}

// isProved reports whether the audit has found a lasting breach at a finding's port.
func (s *search) isProved(finding audit.Finding) bool {
	proved, found := s.proofAgainst(finding.Node)
	return found && proved.Port == finding.Port
}

// isSettled reports whether a finding is proved and has only one kind left, of which a fault has predicted the alarms.
// Without such a prediction, a fault that comes and goes may yet show itself.
func (s *search) isSettled(finding audit.Finding) bool {
	if s.posterior == nil || !s.hasStandingFault(finding.Port) || !s.isProved(finding) {
		return false
	}
	hints := s.posterior.Standing()
	fits := s.auditor.Explain(s.record, finding, hints[:1])
	return len(fits) == 1 && !fits[0].Passing && fits[0].Fault.Kind == hints[0].Kind
}

// withSendersOfSilent returns some points, and after them the point before each that is silent.
func (s *search) withSendersOfSilent(points []postcard.PointID) []postcard.PointID {
	all := slices.Clone(points)
	for _, id := range points {
		upstream := s.table.Points[id].Upstream
		if s.isSilent(id) && upstream != postcard.NoPoint && !slices.Contains(all, upstream) {
			all = append(all, upstream)
		}
	}
	return all
}

// backlogStaysUnexcused reports whether a port is still to blame for its backlog after the further rounds. Frames that
// come off the plan over the links that feed it are an excuse, unless a fault at the port predicts them, as it does on
// a ring, or the audit now convicts the port.
func (s *search) backlogStaysUnexcused(port topo.LinkID) bool {
	if s.isExcusedFromOutside(port) || s.excuseIfFedJustTooLate(port) {
		return false
	}
	hasLateFeeder := func(id postcard.PointID) bool { return s.ports[s.table.Points[id].In].deliveredOffPlan }
	if !slices.ContainsFunc(s.table.AtPort(port), hasLateFeeder) {
		return true
	}

	s.stopDeferring()
	if s.posterior != nil {
		if !s.hasStandingFault(port) {
			measuredDelays := s.auditor.Delays(s.record, port)
			s.posterior.AddFaults(s.ctx, measuredDelays)
		}
		if s.hasStandingFault(port) {
			return true
		}
	}

	proved := s.auditor.Audit(s.record, s.standardOfProof)
	return slices.ContainsFunc(proved, func(finding audit.Finding) bool { return finding.Port == port })
}

// stopDeferring brings the posterior up to date with the rounds that it has not been given.
func (s *search) stopDeferring() {
	if s.posterior != nil {
		for _, r := range s.deferred {
			s.posterior.Update(s.ctx, r.request, r.cards, r.alarms)
		}
	}
	s.deferring = false
	s.deferred = nil
}
