package bench

import (
	"slices"
	"strconv"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener. This file works out chains of errors (section II-B of the TSNCard
// paper) from what only a simulation has: the injected faults, and every frame at every point.

// ChainLength is the least number of flows that carry an error from a faulty node to an alarm. It is 1 if the alarm's
// own frame first goes wrong at that node, and 2 if a frame that did so has put it off its plan at another.
type ChainLength int

// Untraced stands for a chain that the postcards do not show, as when an error begins below their tolerance.
const Untraced ChainLength = 0

// String returns the number, or "untraced".
func (l ChainLength) String() string {
	if l == Untraced {
		return "untraced"
	}
	return strconv.Itoa(int(l))
}

// A frameAt is one frame at one point.
type frameAt struct {
	point postcard.PointID
	seq   postcard.Seq
}

// A slip is a frame that has passed a point off its plan, or has failed to.
type slip struct {
	frameAt
	// cameRight says that the frame is known to have come in on time.
	cameRight bool
	// began is when it should have left, or when it did if that was sooner.
	began time.Duration
}

// An errorHistory has all slips of a simulation up to some time.
type errorHistory struct {
	table    *postcard.Timetable
	culprits []topo.NodeID
	slips    map[frameAt]slip
	framesAt map[postcard.PointID][]postcard.Seq // those that have slipped
}

// recordErrors runs a simulation with these faults from its start until some time.
func recordErrors(
	table *postcard.Timetable, simulator *sim.Simulator, faults []sim.Fault, until time.Duration,
) *errorHistory {
	history := &errorHistory{table: table, slips: map[frameAt]slip{}, framesAt: map[postcard.PointID][]postcard.Seq{}}
	for _, fault := range faults {
		history.culprits = append(history.culprits, fault.Culprits(table.Plan.Network)...)
	}

	var missed []frameAt
	passed := map[frameAt]bool{}
	simulator.RunDifferences(until, sim.Differences{
		OffPlan: func(card postcard.Postcard) {
			passed[frameAt{point: card.Point, seq: card.Seq}] = true
			history.addPostcard(card)
		},
		Missed: func(card postcard.Postcard) { missed = append(missed, frameAt{point: card.Point, seq: card.Seq}) },
	})
	for _, frame := range missed {
		if !passed[frame] {
			history.add(slip{frameAt: frame, began: table.Points[frame.point].Reports(frame.seq)})
		}
	}
	return history
}

// addPostcard adds a postcard, unless it is as near to the plan as those of a healthy network.
func (h *errorHistory) addPostcard(card postcard.Postcard) {
	point := &h.table.Points[card.Point]
	ingress, egress := point.Classify(card, h.table.Tolerance())
	if ingress == postcard.OnTime && egress == postcard.OnTime {
		return
	}
	_, txLate := point.Deviation(card)
	h.add(slip{
		frameAt:   frameAt{point: card.Point, seq: card.Seq},
		cameRight: ingress == postcard.OnTime,
		began:     point.Reports(card.Seq) + min(txLate, 0),
	})
}

func (h *errorHistory) add(s slip) {
	if _, known := h.slips[s.frameAt]; !known {
		h.slips[s.frameAt] = s
		h.framesAt[s.point] = append(h.framesAt[s.point], s.seq)
	}
}

// firstSlip returns where a frame has first gone wrong on its way up to a point, or false if it has not.
func (h *errorHistory) firstSlip(frame frameAt) (first slip, found bool) {
	for ; frame.point != postcard.NoPoint; frame.point = h.table.Points[frame.point].Upstream {
		if earlier, slipped := h.slips[frame]; slipped {
			first, found = earlier, true
		}
	}
	return first, found
}

// isAtFault reports whether a frame's first slip lies at a faulty node. A talker sends no postcards, so its fault
// shows as the frame comes in at the next node.
func (h *errorHistory) isAtFault(first slip) bool {
	point := &h.table.Points[first.point]
	if slices.Contains(h.culprits, point.Node) {
		return true
	}
	sender := h.table.Plan.Network.Links[point.In].From
	return point.Upstream == postcard.NoPoint && !first.cameRight && slices.Contains(h.culprits, sender)
}

// chainTo returns the length of the chain of errors that ends in an alarm. It searches backwards, breadth first.
func (h *errorHistory) chainTo(alarm postcard.Alarm) ChainLength {
	first, found := h.firstSlip(frameAt{point: alarm.Point, seq: alarm.Seq})
	if !found {
		return Untraced
	}

	reached := map[frameAt]bool{first.frameAt: true}
	for length, front := ChainLength(1), []slip{first}; len(front) > 0; length++ {
		if slices.ContainsFunc(front, h.isAtFault) {
			return length
		}
		var causes []slip
		for port, latest := range h.latestByPort(front) { // in any order, since only the length counts
			for _, cause := range h.errorsComingTo(port, latest) {
				if !reached[cause.frameAt] {
					reached[cause.frameAt] = true
					causes = append(causes, cause)
				}
			}
		}
		front = causes
	}
	return Untraced
}

// latestByPort returns when the last of some slips began at each port. Frames disturb each other nowhere else.
func (h *errorHistory) latestByPort(slips []slip) map[topo.LinkID]time.Duration {
	latest := map[topo.LinkID]time.Duration{}
	for _, s := range slips {
		if point := &h.table.Points[s.point]; !point.IsListener() {
			latest[point.Out] = max(latest[point.Out], s.began)
		}
	}
	return latest
}

// errorsComingTo returns the first slips of the frames that were wrong before they came to a port, and by some time.
func (h *errorHistory) errorsComingTo(port topo.LinkID, by time.Duration) []slip {
	var causes []slip
	for _, id := range h.table.AtPort(port) {
		point := &h.table.Points[id]
		lastSeenAt := point.Upstream
		if lastSeenAt == postcard.NoPoint {
			lastSeenAt = id // the frames come straight from their talker
		}
		for _, seq := range h.framesAt[lastSeenAt] {
			frame := frameAt{point: lastSeenAt, seq: seq}
			first, _ := h.firstSlip(frame)
			cameWrong := first.point != id || h.isAtFault(first)
			if cameWrong && h.slips[frame].began <= by {
				causes = append(causes, first)
			}
		}
	}
	return causes
}

// naiveIsRight reports whether the naive baseline names a faulty node. It blames the first node at which the alarm's
// frame is off its plan or missing, and is given all postcards for nothing.
func (h *errorHistory) naiveIsRight(alarm postcard.Alarm) bool {
	first, found := h.firstSlip(frameAt{point: alarm.Point, seq: alarm.Seq})
	return found && slices.Contains(h.culprits, h.table.Points[first.point].Node)
}
