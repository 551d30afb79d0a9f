package replay

import (
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. The
// posterior ranks simulated faults, which stand until they are refuted. It is tied if faults at several ports agree
// with all that was seen.

// giveUp ends a search without a conviction. It lists the nodes that may be at fault, and the postcards that would be
// asked for next. If nothing points to any port, the network is healthy.
func (s *search) giveUp() Outcome {
	next := s.nextPort()
	mayHaveMissedAlarm := s.collector.Partial() && s.collector.Cost().Rounds == 0
	if next == topo.NoLink && len(s.doubted) == 0 && !mayHaveMissedAlarm {
		return Outcome{Healthy: true, Cost: s.collector.Cost()}
	}

	remarkOnStep := s.remarkOnStep()
	outcome := Outcome{Cost: s.collector.Cost()}
	if next != topo.NoLink {
		outcome.Deciding = s.table.AtPort(next)
	}
	if s.isTied() {
		for _, fault := range s.posterior.Standing() {
			outcome.Suspects = addNode(outcome.Suspects, s.senderOn(fault.Port))
		}
		slices.Sort(outcome.Suspects)
		return outcome
	}

	outcome.Suspects = s.nodesNotCleared()
	outcome.Remark = remarkOnStep
	if s.onlyTalkersHaveStopped() {
		first := s.table.Path(s.alarms[0].Point)[0]
		outcome.Deciding = s.history.FirstPointsOfTalker(first)
		outcome.Remark = rounds.StoppedTalkerRemark(s.table, first)
	}
	return outcome
}

// nodesNotCleared returns the nodes that were nearly convicted, the ends of links whose clocks disagree, and the nodes
// from which an error can have come to an alarm or to a postcard off the plan.
func (s *search) nodesNotCleared() []topo.NodeID {
	suspects := slices.Clone(s.doubted)
	for _, id := range s.auditor.DisputedPoints(s.record) {
		point := &s.table.Points[id]
		suspects = addNode(suspects, s.senderOn(point.In))
		suspects = addNode(suspects, point.Node)
	}

	var offPlan []postcard.PointID
	for id := range postcard.PointID(len(s.table.Points)) {
		if slices.ContainsFunc(s.record.At(id), s.isOffPlan) {
			offPlan = append(offPlan, id)
		}
	}
	for _, node := range s.history.Suspects(offPlan) {
		suspects = addNode(suspects, node)
	}

	// A step of the time leaves backlogs far from the grandmaster, and the plan does not say which switch that is.
	clocksDisagreed := len(s.auditor.DisputedPoints(s.record)) > 0 || len(s.slips()) > 0
	latenessIsOver := len(offPlan) == 0 && len(s.record.Missed) < len(s.alarms)
	if clocksDisagreed || latenessIsOver || s.mayHaveStepped || slices.ContainsFunc(s.ports, portState.beginsErrors) {
		for id, node := range s.table.Plan.Network.Nodes {
			if node.Switch {
				suspects = addNode(suspects, topo.NodeID(id))
			}
		}
	}
	return suspects
}

// onlyTalkersHaveStopped reports whether every alarm is for a frame that may never have been sent, as far as the first
// switches can show. No further postcard would then tell more.
func (s *search) onlyTalkersHaveStopped() bool {
	isYetToBeAsked := func(id postcard.PointID) bool { return !s.isSilent(id) && !s.history.IsOutOfSight(id) }
	for _, alarm := range s.alarms {
		first := s.table.Path(alarm.Point)[0]
		if alarm.Came || s.seen[first].silentRounds < postcard.LossCycles || !s.history.TalkerMayHaveStopped(first) {
			return false
		}
		if slices.ContainsFunc(s.history.FirstPointsOfTalker(first), isYetToBeAsked) {
			return false
		}
	}
	return len(s.alarms) > 0
}
