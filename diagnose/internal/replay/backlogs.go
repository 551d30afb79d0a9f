package replay

import (
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// backlog is frames that keep leaving a port or a talker late. It outlasts its cause, which may be another port's late
// frames, or a step of the network's time. This file tells what else can have caused one.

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
	return !s.areAlarmsInReachOf(port) || s.clocksHaveDisagreed()
}

// isOneOfManyLate reports whether a talker may hold a backlog, while errors begin at another node too. It inspects a
// few of the ports at which they seem to, unless the talker's flow accounts for the first alarms: in time a late talker
// leaves backlogs elsewhere as well.
func (s *search) isOneOfManyLate(talker audit.Finding) bool {
	const maxInspections = 6
	if !s.comesSteadilyLate(talker.Point) {
		return false
	}
	if s.meetsFirstAlarms(talker.Point) {
		return s.errorsBeginElsewhere(talker.Node)
	}

	isUntested := func(port portState) bool { return port.beginsErrors() && port.inspections == 0 }
	for range maxInspections {
		port := slices.IndexFunc(s.ports, isUntested)
		if port < 0 || s.errorsBeginElsewhere(talker.Node) || s.lastRoundFailed() {
			break
		}
		s.inspect(topo.LinkID(port))
	}
	return s.errorsBeginElsewhere(talker.Node)
}

// meetsFirstAlarms reports whether a point's flow shares a link with each flow that has raised an alarm within half a
// cycle of the first.
func (s *search) meetsFirstAlarms(id postcard.PointID) bool {
	isOnRoute := map[topo.LinkID]bool{}
	for _, hop := range s.table.Plan.Hops[s.table.Points[id].Flow] {
		isOnRoute[hop.Link] = true
	}
	sharesLink := func(other postcard.PointID) bool { return isOnRoute[s.table.Points[other].In] }
	return !slices.ContainsFunc(s.alarms, func(alarm postcard.Alarm) bool {
		isFirst := s.table.Raised(alarm)-s.table.Raised(s.alarms[0]) < s.table.Plan.Cycle()/2
		return isFirst && !slices.ContainsFunc(s.table.Path(alarm.Point), sharesLink)
	})
}

// comesSteadilyLate reports whether a point's last frames have come late by one time, as they do from a backlog.
func (s *search) comesSteadilyLate(id postcard.PointID) bool {
	cards := s.record.At(id)
	point := &s.table.Points[id]
	lastLate, _ := point.Deviation(cards[len(cards)-1])
	differs := func(card postcard.Postcard) bool {
		late, _ := point.Deviation(card)
		return (late - lastLate).Abs() > s.auditor.PlanTolerance()
	}
	return lastLate > 0 && !slices.ContainsFunc(cards[max(len(cards)-postcard.LossCycles, 0):], differs)
}

// errorsBeginElsewhere reports whether an inspection has found a port of another node to begin errors.
func (s *search) errorsBeginElsewhere(node topo.NodeID) bool {
	return slices.ContainsFunc(s.rootNodes, func(other topo.NodeID) bool { return other != node })
}

// errorsBeginAtSeveralNodes reports whether errors begin at two nodes, or clocks disagree and a finding has failed.
func (s *search) errorsBeginAtSeveralNodes() bool {
	return len(s.rootNodes) > 1 || len(s.doubted) > 0 && s.clocksHaveDisagreed()
}

// isExcusedFromOutside reports whether frames come to a port off the plan which its own errors cannot have put so.
func (s *search) isExcusedFromOutside(port topo.LinkID) bool {
	points := s.table.AtPort(port)
	if !slices.ContainsFunc(points, s.cameOffPlan) {
		return false
	}
	reached := s.reachOf([]topo.LinkID{port})
	isExcuse := func(id postcard.PointID) bool { return s.cameOffPlan(id) && !reached[s.table.Points[id].In] }
	return slices.ContainsFunc(points, isExcuse)
}

// clocksHaveDisagreed reports whether a frame has come to a node at another time than it was sent. A talker that also
// forwards frames does not count, since those can hold up its own.
func (s *search) clocksHaveDisagreed() bool { return len(s.disputedPoints()) > 0 }

func (s *search) disputedPoints() []postcard.PointID {
	return slices.DeleteFunc(s.auditor.DisputedPoints(s.record), s.isFedByForwardingTalker)
}

// isFedByForwardingTalker reports whether a point's frames come from their talker, by a port that forwards others too.
func (m *Method) isFedByForwardingTalker(id postcard.PointID) bool {
	point := &m.table.Points[id]
	return point.Upstream == postcard.NoPoint && len(m.table.AtPort(point.In)) > 0
}

// areAlarmsInReachOf reports whether the late frames of some ports can have caused every alarm.
func (s *search) areAlarmsInReachOf(ports ...topo.LinkID) bool {
	reached := s.reachOf(ports)
	isOutOfReach := func(alarm postcard.Alarm) bool { return !reached[s.table.Points[alarm.Point].In] }
	return !slices.ContainsFunc(s.alarms, isOutOfReach)
}

// reachOf returns, by link, whether some ports' late frames can make frames late on it, if only by way of other flows.
func (m *Method) reachOf(ports []topo.LinkID) []bool {
	reached := make([]bool, len(m.table.Plan.Network.Links))
	for _, port := range ports {
		reached[port] = true
	}
	for queue := slices.Clone(ports); len(queue) > 0; queue = queue[1:] {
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
