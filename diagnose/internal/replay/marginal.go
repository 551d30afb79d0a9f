package replay

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// frame that is later than the margin allows misses its next window. If it is only just so, it still lies within the
// healthy range, and the next port looks like the one at which errors begin.

// excuseIfFedJustTooLate reports whether frames have come to a port just too late. From then on they count as off the
// plan, both there and at the port that has sent them.
func (s *search) excuseIfFedJustTooLate(port topo.LinkID) bool {
	late := s.pointsFedJustTooLate(port)
	for _, id := range late {
		s.noteFedLate(id)
	}
	return len(late) > 0
}

// noteFedLate counts a point's frames as having come off the plan, and holds their sender to the margin.
func (s *search) noteFedLate(id postcard.PointID) {
	point := &s.table.Points[id]
	s.seen[id].cameOffPlan = true
	s.ports[point.Out].fedOffPlan = true
	if point.Upstream == postcard.NoPoint || s.seen[point.Upstream].isHeldToMargin {
		return
	}
	s.seen[point.Upstream].isHeldToMargin = true
	for _, card := range s.record.At(point.Upstream) {
		s.holdToMargin(card)
	}
}

// holdToMargin counts a frame as off the plan if it is later than the margin allows, at a point whose frames are known
// to come just too late to the next. A wide window may have let it pass on lateness from further upstream.
func (s *search) holdToMargin(card postcard.Postcard) {
	point := &s.table.Points[card.Point]
	rxLate, txLate := point.Deviation(card)
	margin := s.table.Plan.Network.Margin
	if !s.seen[card.Point].isHeldToMargin || txLate <= margin {
		return
	}
	s.seen[card.Point].leftOffPlan = true
	s.ports[point.Out].sentOffPlan = true
	if rxLate > margin {
		s.noteFedLate(card.Point)
	}
}

// pointsFedJustTooLate returns the points of a port to which a frame has come later than the margin and the errors of
// timestamps explain, but by less than its own length. A backlog that has run round a ring moves frames by whole
// windows, so it is not the cause.
func (s *search) pointsFedJustTooLate(port topo.LinkID) []postcard.PointID {
	const standsOut = 8 // times the error that a quarter of the arrivals stay below; arbitrary

	net := s.table.Plan.Network
	points := s.table.AtPort(port)
	var errors []time.Duration
	latest := make([]time.Duration, len(points))
	for i, id := range points {
		point := &s.table.Points[id]
		length := net.Transmission(point.In, net.Flows[point.Flow].Size)
		for _, card := range s.record.At(id) {
			rxLate, _ := point.Deviation(card)
			if rxExcess, _ := s.healthy.Excess(card); rxExcess == 0 && rxLate < length {
				errors = append(errors, rxLate.Abs())
				latest[i] = max(latest[i], rxLate)
			}
		}
	}
	if len(errors) == 0 {
		return nil
	}

	slices.Sort(errors)
	usual := errors[len(errors)/4] // most flows of a small port may be among the late ones
	var late []postcard.PointID
	for i, id := range points {
		if latest[i] > net.Margin+standsOut*usual {
			late = append(late, id)
		}
	}
	return late
}
