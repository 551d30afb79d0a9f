package replay

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// search watches points in rounds. A point is silent if it had no postcard when last asked. Its Upstream is the flow's
// point before it, or NoPoint if the frames come from the talker.

// inspect watches all flows of a port in one round. From the port's second inspection on, it also follows one or two
// flows from end to end, which shows frames that vanish and clocks that disagree. A talker's port has no points of its
// own, so there it follows flows at once. If a flow's talker may have stopped, it asks about that talker's other flows.
func (s *search) inspect(port topo.LinkID) {
	s.inspections++
	s.ports[port].inspections++
	visit := s.ports[port].inspections

	own := s.table.AtPort(port)
	points := slices.Clone(own)
	if visit > 1 || len(own) == 0 {
		turn := max(visit-2, 0) // counted from the second visit
		for _, id := range s.flowsToFollow(port, turn) {
			points = append(points, s.talkerToListener(id)...)
		}
	}
	for _, id := range own {
		if s.isSilent(id) && s.history.TalkerMayHaveStopped(id) {
			points = append(points, s.history.FirstPointsOfTalker(id)...)
		}
	}
	slices.Sort(points)
	s.watch(slices.Compact(points), everyPostcard)

	if visit == 1 && s.ports[port].beginsErrors() && s.isFedOnTimeThroughout(port) && !s.auditor.Disturbed(port) {
		s.rootNodes = addNode(s.rootNodes, s.senderOn(port))
	}

	// A live source leaves out the points of nodes that do not answer.
	wasWatched := func(id postcard.PointID) bool { return slices.Contains(s.lastWatched, id) }
	if slices.ContainsFunc(own, s.history.IsOutOfSight) {
		s.unanswered++
	}
	if len(own) > 0 && !slices.ContainsFunc(own, wasWatched) {
		s.ports[port].unanswered++
	}
}

// flowsToFollow returns a point of one of a port's suspicious flows, and one of its alarmed flows, as far as it has
// any. As turn counts up from 0, the flows of each group take turns.
func (s *search) flowsToFollow(port topo.LinkID, turn int) []postcard.PointID {
	var points []postcard.PointID
	for _, group := range [][]postcard.PointID{s.suspiciousFlows(port), s.alarmedFlows(port)} {
		if len(group) > 0 {
			points = append(points, group[turn%len(group)])
		}
	}
	return points
}

// suspiciousFlows returns the points of a port that are silent or get their frames off the plan, and the first points
// of the flows whose talker feeds the port and sends off the plan. A talker's flows get in one another's way, so the
// one at fault may leave by another port.
func (s *search) suspiciousFlows(port topo.LinkID) []postcard.PointID {
	var points []postcard.PointID
	for _, id := range s.table.AtPort(port) {
		if s.isSilent(id) || s.cameOffPlan(id) {
			points = append(points, id)
		}
	}

	for _, id := range s.pointsOnFeedingLinks(port) {
		point := &s.table.Points[id]
		if point.Upstream != postcard.NoPoint {
			continue
		}
		if s.cameOffPlan(id) {
			points = slices.Insert(points, 0, id)
		} else if s.ports[point.In].deliveredOffPlan {
			points = append(points, id)
		}
	}
	return points
}

// alarmedFlows returns the listeners that have raised an alarm for a flow that crosses a port.
func (s *search) alarmedFlows(port topo.LinkID) []postcard.PointID {
	fedByPort := func(id postcard.PointID) bool { return s.table.Points[id].In == port }
	var listeners []postcard.PointID
	for _, alarm := range s.alarms {
		if slices.ContainsFunc(s.table.Path(alarm.Point), fedByPort) {
			listeners = append(listeners, alarm.Point)
		}
	}
	return listeners
}

// pointsOnFeedingLinks returns the points of all flows that come over the links which feed a port, wherever they leave.
func (m *Method) pointsOnFeedingLinks(port topo.LinkID) []postcard.PointID {
	feeds := make([]bool, len(m.table.Plan.Network.Links))
	for _, id := range m.table.AtPort(port) {
		feeds[m.table.Points[id].In] = true
	}

	var points []postcard.PointID
	for id := range postcard.PointID(len(m.table.Points)) {
		if feeds[m.table.Points[id].In] {
			points = append(points, id)
		}
	}
	return points
}

// talkerToListener returns the points from a flow's talker, through a point, to a listener.
func (m *Method) talkerToListener(id postcard.PointID) []postcard.PointID {
	for len(m.auditor.Next(id)) > 0 {
		id = m.auditor.Next(id)[0]
	}
	return m.table.Path(id)
}
