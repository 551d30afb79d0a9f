package replay

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// flow that loses only some frames looks healthy to a trace, and it takes many losses to tell them from lost postcards.
// So the rounds keep to the route of a lost frame until it shows a hole, a frame that was sent to a point and not
// reported there, and then keep to that point.

const (
	// roundsPerHole is for how many rounds each hole keeps its point watched.
	roundsPerHole = 10
	// turnOfRota is which of the rounds goes to the inspection of a port instead: every third.
	turnOfRota = 3
	// maxRoundsOnRoutes ends the watch for holes where the losses have stopped.
	maxRoundsOnRoutes = 100
)

// noteHoles counts the holes of a round.
func (s *search) noteHoles(request postcard.Request, cards []postcard.Postcard) {
	for _, id := range request.Points {
		point := &s.table.Points[id]
		isOfSender := func(card postcard.Postcard) bool { return card.Point == point.Upstream && s.isOnTime(card) }
		if s.isSilent(id) && (point.Upstream == postcard.NoPoint || slices.ContainsFunc(cards, isOfSender)) {
			s.seen[id].holes++
		}
	}
}

// choiceOfHoles returns the points to watch for frames that are lost now and then, or none if it is not their turn.
func (s *search) choiceOfHoles() []postcard.PointID {
	missed := s.record.Missed
	if len(missed) == 0 || s.collector.Cost().Rounds%turnOfRota == 0 || s.isExplained() {
		return nil
	}

	best, mostRounds := postcard.NoPoint, 0
	for _, listener := range missed[:min(len(missed), maxAlarmsTraced)] {
		for _, id := range s.table.Path(listener) {
			seen := s.seen[id]
			if rounds := seen.holes*roundsPerHole - seen.roundsForHoles; rounds > mostRounds && seen.heard {
				best = id
				mostRounds = rounds
			}
		}
	}
	if best != postcard.NoPoint {
		s.seen[best].roundsForHoles++
		return s.witnessesOfLoss(best)
	}

	if s.roundsOnRoutes >= maxRoundsOnRoutes {
		return nil
	}
	s.roundsOnRoutes++
	return s.table.Path(missed[s.roundsOnRoutes%min(len(missed), maxAlarmsTraced)])
}

// witnessesOfLoss returns the points that the audit needs to count a point's lost frames: those of its port, the
// senders of the missed flows among them that come by the same link, and the next point unless it has been heard.
func (s *search) witnessesOfLoss(id postcard.PointID) []postcard.PointID {
	point := &s.table.Points[id]
	points := []postcard.PointID{id}
	if point.Out != topo.NoLink {
		points = slices.Clone(s.table.AtPort(point.Out))
	}
	for _, own := range slices.Clone(points) {
		other := &s.table.Points[own]
		if other.In != point.In || !s.isMissedAfter(own) {
			continue
		}
		if other.Upstream != postcard.NoPoint {
			points = append(points, other.Upstream)
		}
		if s.lacksNext(own) {
			points = append(points, s.auditor.Next(own)[0])
		}
	}
	slices.Sort(points)
	return slices.Compact(points)
}

// watchOtherLosses watches the other missed flows that come over the same link as a point's, until one has a hole too.
// That tells a bad cable from a switch that drops one flow now and then.
func (s *search) watchOtherLosses(id postcard.PointID) {
	var others, points []postcard.PointID
	for _, listener := range s.record.Missed {
		other, isOnRoute := s.pointAt(s.table.Points[id].Node, listener)
		if isOnRoute && other != id && s.table.Points[other].In == s.table.Points[id].In && len(others) < maxAlarmsTraced {
			others = append(others, other)
			points = append(points, s.witnessesOfLoss(other)...)
		}
	}
	slices.Sort(points)
	points = slices.Compact(points)

	for range roundsPerHole {
		if len(others) == 0 || s.lastRoundFailed() {
			return
		}
		s.watch(points, everyPostcard)
		if slices.ContainsFunc(others, s.isSilent) {
			return
		}
	}
}
