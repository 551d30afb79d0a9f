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
	if isOfTiming(finding) && s.othersDisagreeToo(finding.Node) {
		return true
	}
	return s.mustLast && s.mayBePassing(finding)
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
	if finding.Breach == audit.Vanished || finding.Breach == audit.Backlog {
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
	case audit.Vanished:
		return !s.isInDoubt(finding) && s.showsThatItReports(finding.Node)
	}

	if isOfTiming(finding) {
		s.watch(s.endsOfEveryLink(), everyPostcard)
		if s.othersDisagreeToo(finding.Node) {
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
	return slices.ContainsFunc(s.auditor.DisputedPoints(s.record), func(id postcard.PointID) bool {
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

// isOneOfManyBacklogs looks at the whole network for signs of a step of the time, unless a fault at a port predicts its
// backlog.
func (s *search) isOneOfManyBacklogs(port topo.LinkID) bool {
	if s.posterior != nil && s.hasStandingFault(port) {
		return false
	}
	s.watch(s.endsOfEveryLink(), everyPostcard)
	return s.timeMayHaveStepped(port)
}

// timeMayHaveStepped reports whether there is a sign that a port's backlog comes of a step of the network's time: some
// clocks have disagreed, errors begin at another switch too, or an alarm is out of the port's reach.
func (s *search) timeMayHaveStepped(port topo.LinkID) bool {
	for other := range topo.LinkID(len(s.ports)) {
		if s.senderOn(other) != s.senderOn(port) && s.ports[other].beginsErrors() {
			return true
		}
	}
	reached := s.reachOf(port)
	isOutOfReach := func(alarm postcard.Alarm) bool { return !reached[s.table.Points[alarm.Point].In] }
	return slices.ContainsFunc(s.alarms, isOutOfReach) || len(s.auditor.DisputedPoints(s.record)) > 0
}

// reachOf returns, by link, whether a port's late frames can make frames late on it, directly or by way of other flows.
func (m *Method) reachOf(port topo.LinkID) []bool {
	reached := make([]bool, len(m.table.Plan.Network.Links))
	reached[port] = true
	for queue := []topo.LinkID{port}; len(queue) > 0; queue = queue[1:] {
		for _, id := range m.table.AtPort(queue[0]) {
			for _, next := range m.auditor.Next(id) {
				out := m.table.Points[next].Out
				if out != topo.NoLink && !reached[out] {
					reached[out] = true
					queue = append(queue, out)
				}
			}
		}
	}
	return reached
}
