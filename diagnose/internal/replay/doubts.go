package replay

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// finding names a node and its breach. The audit proves breaches, but takes each clock to run steadily and each talker
// to send. A real network does neither: when its time steps, every node's clock jumps once, and disagrees for a while
// with those of the neighbours that have yet to follow. This file keeps such findings from becoming convictions.

// For how many cycles a breach must keep showing before it is not put down to a step of the time. Clocks disagree until
// the step has spread, whereas a port's own clock jumps in one moment.
const (
	cyclesOfWrongClock = 3
	cyclesOfWrongPort  = 2
)

// isInDoubt reports whether a finding is not worth following up yet.
func (s *search) isInDoubt(finding audit.Finding) bool {
	if finding.Breach == audit.Vanished {
		isMute := slices.Contains(s.mute, finding.Node)
		return isMute || s.history.TalkerMayHaveStopped(finding.Point) || s.senderMayHaveMisrouted(finding)
	}
	if finding.Breach == audit.SentOffPlan && !s.isFedOnTimeThroughout(finding.Port) {
		return true // a frame that the talker forwards may have held up its own
	}
	if finding.Breach == audit.ClockDisagrees && s.isFedByForwardingTalker(finding.Point) && s.lacksNext(finding.Point) {
		return true // that the talker's clock is right does not show that it has sent on time
	}
	if isOfTiming(finding) && s.othersDisagreeToo(finding.Node) {
		return true
	}
	return s.mustLast && s.mayBePassing(finding)
}

// lacksNext reports whether the point after a point has yet to be asked.
func (s *search) lacksNext(id postcard.PointID) bool {
	next := s.auditor.Next(id)
	return len(next) > 0 && s.isUnasked(next[0])
}

// senderMayHaveMisrouted reports whether the frames that a node has not reported came to their sender on time and left
// it at another. They may have gone out by a wrong port, which a postcard need not name.
func (s *search) senderMayHaveMisrouted(finding audit.Finding) bool {
	return slices.ContainsFunc(finding.Proof, func(sent postcard.Postcard) bool {
		rxExcess, txExcess := s.healthy.Excess(sent)
		return rxExcess == 0 && txExcess != 0 && !s.delayable[sent.Point]
	})
}

// mayBePassing reports whether the breaches that the audit has found lie so close together that one step of the
// network's time would explain them.
func (s *search) mayBePassing(finding audit.Finding) bool {
	if finding.Breach == audit.Vanished || finding.Breach == audit.Backlog || finding.Breach == audit.Duplicated {
		return false
	}
	cycles := time.Duration(cyclesOfWrongPort)
	if isOfTiming(finding) {
		cycles = cyclesOfWrongClock
	}

	// Of a long cycle only some periods are watched. A quarter is taken off, as breaches do not recur exactly.
	cycle := min(s.table.Plan.Cycle(), maxRoundsPerCycle*s.table.Points[finding.Point].Period)
	return finding.Until-finding.Since < cycles*cycle-cycle/4
}

// isOfTiming reports whether a finding rests on comparing two nodes' clocks.
func isOfTiming(finding audit.Finding) bool {
	return finding.Breach == audit.ClockDisagrees || finding.Breach == audit.SentOffPlan
}

// isUpheld reports whether a finding stands after its node has been watched for some more rounds. A breach must have
// lasted, unless a fault at its port predicts all that was seen.
func (s *search) isUpheld(finding audit.Finding) bool {
	switch finding.Breach {
	case audit.Backlog:
		return s.backlogStaysUnexcused(finding.Port) && !s.isOneOfManyBacklogs(finding.Port)
	case audit.Duplicated:
		return true
	case audit.Vanished:
		return !s.isInDoubt(finding) && s.showsThatItReports(finding.Node)
	}

	if isOfTiming(finding) {
		s.watch(s.endsOfEveryLink(), everyPostcard)
		if s.othersDisagreeToo(finding.Node) || finding.Breach == audit.SentOffPlan && s.isOneOfManyLate(finding) {
			return false
		}
	}

	hasLasted := func(again audit.Finding) bool { return again.Node == finding.Node && !s.mayBePassing(again) }
	if slices.ContainsFunc(s.auditor.Audit(s.record, s.standardOfProof), hasLasted) {
		return true
	}
	s.stopDeferring()
	if s.posterior != nil && s.hasStandingFault(finding.Port) {
		return true
	}
	s.mustLast = true
	return false
}

// endsOfEveryLink returns, for one flow on each link, the points at both ends.
func (m *Method) endsOfEveryLink() []postcard.PointID {
	isTaken := make([]bool, len(m.table.Plan.Network.Links))
	var points []postcard.PointID
	for id, point := range m.table.Points {
		if isTaken[point.In] {
			continue
		}
		isTaken[point.In] = true
		points = append(points, postcard.PointID(id))
		if point.Upstream != postcard.NoPoint {
			points = append(points, point.Upstream)
		}
	}
	slices.Sort(points)
	return slices.Compact(points)
}

// othersDisagreeToo reports whether the ends of a link have disagreed on the time, of which neither is a given node.
func (s *search) othersDisagreeToo(node topo.NodeID) bool {
	return slices.ContainsFunc(s.disputedPoints(), func(id postcard.PointID) bool {
		point := &s.table.Points[id]
		return point.Node != node && s.senderOn(point.In) != node
	})
}

// showsThatItReports reports whether a node's silence is evidence. It is not if the node has sent no postcard at all,
// and sends none for a flow that reaches its listener either.
func (s *search) showsThatItReports(node topo.NodeID) bool {
	var delivered []postcard.PointID
	for id := range postcard.PointID(len(s.table.Points)) {
		if s.table.Points[id].Node != node {
			continue
		}
		if len(s.record.At(id)) > 0 {
			return true
		}
		route := s.talkerToListener(id)
		isOfRoute := func(alarm postcard.Alarm) bool { return alarm.Point == route[len(route)-1] }
		if !slices.ContainsFunc(s.alarms, isOfRoute) {
			delivered = append(delivered, id)
		}
	}
	if len(delivered) == 0 {
		return true
	}

	for range postcard.LossCycles {
		if len(s.watch(delivered[:1], firstPostcards)) > 0 {
			return true
		}
	}
	s.mute = addNode(s.mute, node)
	return false
}
