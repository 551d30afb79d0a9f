package tsncard

import (
	"cmp"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. The
// paper takes every switch to report, every talker to send, and every timestamp to be exact. Where its root cause rests
// on one of these, and the postcards leave that open, the root is only a suspect.

// doubtAbout returns why the root of a chain of errors cannot be named, or "" if it can.
func (r *refinement) doubtAbout(root firstError) string {
	name := r.table.Plan.Network.Nodes[root.Node].Name
	if root.point == postcard.NoPoint {
		if r.isTalkerOffByGoodClock(root.seenAt) {
			return ""
		}
		return "the frames of " + name + " come off the plan, but by a clock that no other node has confirmed"
	}

	if root.Misbehaviour == postcard.Loss {
		upstream := r.table.Points[root.point].Upstream
		if upstream != postcard.NoPoint && !r.states[upstream].heard {
			return "frames are missing at " + name + ", but the switch before it does not report"
		}
		if r.talkerMayHaveStopped(root.point) {
			return rounds.StoppedTalkerRemark(r.table, root.point)
		}
		return ""
	}

	for _, id := range r.table.AtPort(root.Port) {
		if r.isIngressUnobserved(id) {
			return "frames leave " + name + " off the plan, but not all that comes to its port was observed"
		}
		if root.Deviation > 0 && r.mayHaveComeTooLate(id) {
			return "frames leave " + name + " late, but may have come to it just too late for their windows"
		}
	}
	return ""
}

// talkerMayHaveStopped reports whether the frames that are missing at a point may never have been sent. If the rounds
// so far leave that open, it first asks about the talker's other flows.
func (r *refinement) talkerMayHaveStopped(id postcard.PointID) bool {
	history := r.asker.history
	if !history.TalkerMayHaveStopped(id) {
		return false
	}
	r.asker.askAll(history.FirstPointsOfTalker(id))
	return history.TalkerMayHaveStopped(id)
}

// isTalkerOffByGoodClock asks a flow's first point together with the next. It reports whether a frame still comes off
// the plan, and the two nodes agree on when it has crossed the link between them.
func (r *refinement) isTalkerOffByGoodClock(first postcard.PointID) bool {
	next := slices.IndexFunc(r.table.Points, func(point postcard.Point) bool { return point.Upstream == first })
	if next < 0 {
		return false
	}
	within := r.asker.options.Healthy
	propagation := r.table.Plan.Network.Links[r.table.Points[next].In].Propagation

	for range postcard.LossCycles {
		cards := r.asker.askAll([]postcard.PointID{first, postcard.PointID(next)})
		slices.SortFunc(cards, func(a, b postcard.Postcard) int { return cmp.Compare(a.Point, b.Point) })
		if len(cards) == 2 && cards[0].Seq == cards[1].Seq {
			sent, received := cards[0], cards[1]
			rxExcess, _ := within.Excess(sent)
			return rxExcess != 0 && within.MatchesArrival(received.Point, received.Rx-sent.Tx-propagation)
		}
	}
	return false
}

// isIngressUnobserved reports whether frames may come to a point at any time, since neither it nor its sender reports.
// The silence of a switch that does report is an observation.
func (r *refinement) isIngressUnobserved(id postcard.PointID) bool {
	state := &r.states[id]
	upstream := r.table.Points[id].Upstream
	if state.heard || upstream != postcard.NoPoint && r.states[upstream].heard {
		return false
	}
	return state.outOfSight || state.passed && !r.hasReported(r.table.Points[id].Node)
}

// hasReported reports whether a node has sent any postcard.
func (r *refinement) hasReported(node topo.NodeID) bool {
	for id, point := range r.table.Points {
		if point.Node == node && r.states[id].heard {
			return true
		}
	}
	return false
}

// mayHaveComeTooLate reports whether a point's frame was a little late, and its sender's postcard does not show that to
// be an offset of the link.
func (r *refinement) mayHaveComeTooLate(id postcard.PointID) bool {
	upstream := r.table.Points[id].Upstream
	if upstream != postcard.NoPoint && r.states[upstream].heard {
		return r.states[upstream].leftBarelyLate
	}
	return r.states[id].cameBarelyLate
}
