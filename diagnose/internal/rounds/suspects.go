package rounds

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. An
// error can come to a point along its own flow, or from another flow that shares a port with it on the way.

// Suspects returns the nodes from which an error can have come to an alarm or to some further points, the
// nearest first. The walk back ends at a point whose frames have been seen to leave just as planned, and none
// otherwise: even a frame within the healthy range can take another's window. What was not observed clears no node.
func (h *History) Suspects(further []postcard.PointID) []topo.NodeID {
	isCleared := func(id postcard.PointID) bool {
		cards := h.cards[id]
		leftOffPlan := func(card postcard.Postcard) bool {
			_, txLate := h.table.Points[id].Deviation(card)
			return txLate.Abs() > h.table.Tolerance()
		}
		return len(cards) >= postcard.LossCycles && !slices.ContainsFunc(cards, leftOffPlan)
	}

	var queue []postcard.PointID
	isQueued := make([]bool, len(h.table.Points))
	enqueue := func(id postcard.PointID) {
		if !isQueued[id] {
			isQueued[id] = true
			queue = append(queue, id)
		}
	}
	for _, id := range slices.Concat(further, h.startsOfAlarms()) {
		enqueue(id)
	}

	var suspects []topo.NodeID
	suspect := func(node topo.NodeID) {
		if !slices.Contains(suspects, node) {
			suspects = append(suspects, node)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		point := &h.table.Points[queue[0]]
		suspect(point.Node)
		sharing := queue[:1]
		if !point.IsListener() {
			sharing = h.table.AtPort(point.Out)
		}
		for _, id := range sharing {
			if id != queue[0] && isCleared(id) {
				continue
			}
			other := &h.table.Points[id]
			if other.Upstream == postcard.NoPoint {
				suspect(h.table.Plan.Network.Flows[other.Flow].Talker)
			} else if !isCleared(other.Upstream) {
				enqueue(other.Upstream)
			}
		}
	}
	return suspects
}

// startsOfAlarms returns the listener of each frame that came late, and the whole route of each that never came, since
// frames on time do not clear a node of losing others. If an alarm may have gone unheard, any route may have lost one.
func (h *History) startsOfAlarms() []postcard.PointID {
	var points []postcard.PointID
	for _, alarm := range h.collector.Alarms() {
		if alarm.Came {
			points = append(points, alarm.Point)
		} else {
			points = append(points, h.table.Path(alarm.Point)...)
		}
	}
	if h.collector.Partial() {
		for id := range postcard.PointID(len(h.table.Points)) {
			points = append(points, id)
		}
	}
	return points
}
