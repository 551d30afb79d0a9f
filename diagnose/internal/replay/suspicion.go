package replay

import (
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// trace follows an alarm upstream, to a loss (a point that stays silent) or to a root (a port that sends off the plan
// what comes on time). The paper's method would name that node. Here it is only a suspicion, since a port keeps its
// backlog long after another node has caused it. This file has the rounds that bear a suspicion out or overturn it.

const (
	// maxAlarmsTraced is how many of the first alarms are traced for a suspicion.
	maxAlarmsTraced = 4
	// roundsOfTrial is how often a root is watched for a late frame that would excuse it.
	roundsOfTrial = 12
	// maxLeadsOfTrial bounds the rounds in which all other errors are traced back to a root.
	maxLeadsOfTrial = 200
)

// traceAlarms traces the first alarms in turn, until one needs a further round or ends in a new suspicion.
func (s *search) traceAlarms() (next *lead, suspicions []audit.Finding) {
	t := s.newTrace()
	for _, alarm := range s.alarms[:min(len(s.alarms), maxAlarmsTraced)] {
		t.alongFlow(alarm.Point)
		if suspicions := t.suspicions(); len(suspicions) > 0 {
			return nil, suspicions[:1]
		}
	}
	return t.next, nil
}

// suspicions returns a finding for each of a trace's losses and roots that has not been tried before.
func (t *trace) suspicions() []audit.Finding {
	var findings []audit.Finding
	for _, id := range t.losses {
		if t.isMissedAfter(id) {
			findings = append(findings, t.findingAt(t.table.Points[id].Out, id))
		}
	}
	leftOffPlan := func(id postcard.PointID) bool { return t.seen[id].leftOffPlan }
	for _, port := range t.roots {
		points := t.table.AtPort(port)
		if at := slices.IndexFunc(points, leftOffPlan); at >= 0 {
			findings = append(findings, t.findingAt(port, points[at]))
		}
	}
	return slices.DeleteFunc(findings, func(finding audit.Finding) bool {
		return t.tried[suspicionOf(finding)] || t.isInDoubt(finding)
	})
}

// A suspicion is tried only once for each node and breach.
type suspicion struct {
	node     topo.NodeID
	breach   audit.Breach
	isOutage bool
}

func suspicionOf(finding audit.Finding) suspicion {
	return suspicion{node: finding.Node, breach: finding.Breach}
}

// isMissedAfter reports whether a listener still lacks a frame that should have passed a point.
func (s *search) isMissedAfter(id postcard.PointID) bool {
	return slices.ContainsFunc(s.record.Missed, func(listener postcard.PointID) bool {
		return slices.Contains(s.table.Path(listener), id)
	})
}

// try watches a suspect until it is convicted or let off. If the source ends first, the outcome is provisional.
func (s *search) try(suspect audit.Finding) (outcome Outcome, upheld bool) {
	s.tried[suspicionOf(suspect)] = true
	whenNamed := s.collector.Tally()
	outcome = Outcome{Record: s.record, Cost: s.collector.Cost()}

	if suspect.Breach == audit.Vanished {
		suspect, upheld = s.tryLoss(suspect)
	} else {
		suspect, upheld = s.tryRoot(suspect)
	}
	if !upheld || s.mayBeLeftByStep(suspect) {
		s.doubted = addNode(s.doubted, suspect.Node)
		return Outcome{}, false
	}

	outcome.Findings = []audit.Finding{suspect}
	provedByAudit := suspect.Cycles != 0 // only the audit counts the cycles with a breach
	s.markIfProvisional(&outcome, s.lastRoundFailed() && !provedByAudit)
	s.completeConviction(&outcome, whenNamed)
	return outcome, true
}

// markIfProvisional adds the nodes that are not cleared to a conviction that is provisional.
func (s *search) markIfProvisional(outcome *Outcome, provisional bool) {
	if provisional {
		outcome.Provisional = true
		outcome.Suspects = addNode([]topo.NodeID{outcome.Findings[0].Node}, s.nodesNotCleared()...)
	}
}

// tryLoss watches a silent point with its sender and its whole port, until the audit proves that frames vanish there.
// A full queue loses frames too, and a long one holds them.
func (s *search) tryLoss(suspect audit.Finding) (audit.Finding, bool) {
	if !s.showsThatItReports(suspect.Node) {
		return suspect, false
	}
	points := []postcard.PointID{suspect.Point}
	if suspect.Port != topo.NoLink {
		points = slices.Clone(s.table.AtPort(suspect.Port))
	}
	if upstream := s.table.Points[suspect.Point].Upstream; upstream != postcard.NoPoint {
		points = append(points, upstream)
	}

	for round := range roundsOfTrial {
		s.watch(points, everyPostcard)
		if s.lastRoundFailed() {
			return suspect, !s.isInDoubt(suspect)
		}
		if proved, found := s.proofAgainst(suspect.Node); found {
			s.observe(proved)
			return proved, s.isUpheld(proved)
		}
		if s.seen[suspect.Point].heard {
			break
		}
		if round == postcard.LossCycles && suspect.Port != topo.NoLink { // the audit may lack a listener's postcards
			s.addFaultsOf(suspect.Port)
			if s.isPredicted(suspect.Port) {
				return suspect, s.isUpheld(suspect)
			}
		}
	}
	return suspect, false
}

// proofAgainst returns what the audit has proved of a node, if that has lasted and nothing puts it in doubt.
func (s *search) proofAgainst(node topo.NodeID) (audit.Finding, bool) {
	for _, finding := range s.proved() {
		if finding.Node == node && !s.mayBePassing(finding) {
			return finding, true
		}
	}
	return audit.Finding{}, false
}

// tryRoot watches a root until the audit proves a breach there, or a fault of that port has predicted all that was
// seen. Failing both, its backlog convicts it only if all other errors lead back to it.
func (s *search) tryRoot(suspect audit.Finding) (audit.Finding, bool) {
	s.addFaultsOf(suspect.Port)
	for round := range roundsOfTrial {
		s.watch(s.table.AtPort(suspect.Port), everyPostcard)
		if proved, found := s.proofAgainst(suspect.Node); found {
			s.observe(proved)
			return proved, s.isUpheld(proved)
		}
		if s.speaksAgainst(suspect.Node) || s.isExcusedFromOutside(suspect.Port) || s.excuseIfFedJustTooLate(suspect.Port) {
			return suspect, false
		}
		if s.lastRoundFailed() || round >= postcard.LossCycles && s.isPredicted(suspect.Port) {
			return s.findingAt(suspect.Port, suspect.Point), true
		}
	}
	return s.findingAt(suspect.Port, suspect.Point), s.isUnexcused(suspect.Port) && s.isOnlyRoot(suspect.Port)
}

// isUnexcused reports whether all frames have kept coming to a root on time. On a ring its own errors come back to it,
// and so do those of any other port. They are taken for its own only if the first alarm's flow has gone wrong there,
// and no node has been suspected before.
func (s *search) isUnexcused(root topo.LinkID) bool {
	if s.isFedOnTimeThroughout(root) {
		return true
	}
	path := s.table.Path(s.alarms[0].Point)
	leavesByRoot := func(id postcard.PointID) bool { return s.table.Points[id].Out == root }
	return len(s.doubted) == 0 && slices.ContainsFunc(path, leavesByRoot)
}

// isPredicted reports whether the posterior names a port.
func (s *search) isPredicted(port topo.LinkID) bool {
	if s.posterior == nil {
		return false
	}
	const exhausted = true
	named, _, found := s.posterior.FaultyPort(exhausted)
	return found && named == port
}

// speaksAgainst reports whether something that has been seen points away from a node: clocks that disagree, a root or
// a breach elsewhere, or a fault elsewhere that predicts everything.
func (s *search) speaksAgainst(node topo.NodeID) bool {
	isElsewhere := func(finding audit.Finding) bool { return finding.Node != node && finding.Breach != audit.Vanished }
	if s.clocksHaveDisagreed() || s.errorsBeginElsewhere(node) || slices.ContainsFunc(s.proved(), isElsewhere) {
		return true
	}
	if s.posterior == nil || !s.posterior.Explained() {
		return false
	}
	return s.senderOn(s.posterior.Standing()[0].Port) != node
}

// isOnlyRoot samples every link, and traces all alarms and all ports that send off the plan. It reports whether every
// root that it finds is of one port's node, and those roots can have caused every alarm. A step of the network's time
// leaves backlogs at several nodes, or alarms that no backlog accounts for.
func (s *search) isOnlyRoot(port topo.LinkID) bool {
	node := s.senderOn(port)
	isElsewhere := func(root topo.LinkID) bool { return s.senderOn(root) != node }
	s.watch(s.endsOfEveryLink(), everyPostcard)

	for range maxLeadsOfTrial {
		t := s.traceEverything()
		if slices.ContainsFunc(t.roots, isElsewhere) || s.speaksAgainst(node) {
			return false
		}
		if s.lastRoundFailed() {
			return true
		}
		if t.next == nil {
			return s.accountsForAlarms(port, t)
		}
		s.follow(t.next)
	}
	return false
}

// traceEverything traces all alarms, and all ports that have sent off the plan.
func (s *search) traceEverything() *trace {
	t := s.newTrace()
	for _, alarm := range s.alarms {
		t.alongFlow(alarm.Point)
	}
	for port := range topo.LinkID(len(s.ports)) {
		if s.ports[port].sentOffPlan {
			t.atPort(port)
		}
	}
	return t
}

// accountsForAlarms reports whether the first alarm's flow is still off the plan, as it is under a lasting fault, and
// every alarm is within reach of a port of one node that sends off the plan or loses frames.
func (s *search) accountsForAlarms(port topo.LinkID, t *trace) bool {
	node := s.senderOn(port)
	isAmiss := func(id postcard.PointID) bool { return s.seen[id].leftOffPlan || slices.Contains(t.losses, id) }
	if !slices.ContainsFunc(s.table.Path(s.alarms[0].Point), isAmiss) {
		return false
	}

	var sources []topo.LinkID
	for id, point := range s.table.Points {
		if point.Node == node && !point.IsListener() && isAmiss(postcard.PointID(id)) {
			sources = append(sources, point.Out)
		}
	}
	return s.areAlarmsInReachOf(sources...)
}
