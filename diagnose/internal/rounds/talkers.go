package rounds

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out.
// Talkers send none. So a flow's first point is as silent when the talker stops as when the first switch drops the
// flow, and only the talker's other flows can tell which it is.

// minFramesOfPause is how many frames in a row must be missing before they may be a talker's pause.
const minFramesOfPause = 2

// A pause is a run of frames that a flow's first point was watched for and has not reported.
type pause struct {
	frames int
	// first and last are when the talker should have sent the first and the last of them.
	first, last time.Duration
}

// TalkerMayHaveStopped reports whether frames that are missing at a point may never have been sent. That takes a flow's
// first point, and a talker of which no other frame is known in the meantime.
//
// A source that is not live stands for a network whose talkers keep to the plan, as the TSNCard paper has it. There one
// faulty port is the likelier cause if it can silence the whole talker.
func (h *History) TalkerMayHaveStopped(id postcard.PointID) bool {
	point := &h.table.Points[id]
	if point.Upstream != postcard.NoPoint {
		return false
	}
	firstPoints := h.FirstPointsOfTalker(id)
	takesOtherPort := func(other postcard.PointID) bool { return h.table.Points[other].Out != point.Out }
	if !h.collector.IsLive() && !slices.ContainsFunc(firstPoints, takesOtherPort) {
		return false
	}

	silence := h.longestPause(id)
	return silence.frames >= minFramesOfPause && !h.talkerSentDuring(id, silence)
}

// FirstPointsOfTalker returns the first points of all flows that have the same talker as a point's flow.
func (h *History) FirstPointsOfTalker(id postcard.PointID) []postcard.PointID {
	var points []postcard.PointID
	for other := range postcard.PointID(len(h.table.Points)) {
		if h.table.Points[other].Upstream == postcard.NoPoint && h.haveSameTalker(id, other) {
			points = append(points, other)
		}
	}
	return points
}

func (h *History) haveSameTalker(a, b postcard.PointID) bool {
	flows := h.table.Plan.Network.Flows
	return flows[h.table.Points[a].Flow].Talker == flows[h.table.Points[b].Flow].Talker
}

// longestPause returns the longest run of missing frames at a point. Times in which it was not watched do not end one.
func (h *History) longestPause(id postcard.PointID) pause {
	point := &h.table.Points[id]
	reported := map[postcard.Seq]bool{}
	for _, card := range h.cards[id] {
		reported[card.Seq] = true
	}

	var longest, current pause
	for _, round := range h.rounds {
		if !slices.Contains(round.Points, id) {
			continue
		}
		isOfPoint := func(card postcard.Postcard) bool { return card.Point == id }
		stoppedAtFirst := !round.Every && slices.ContainsFunc(round.Postcards, isOfPoint)

		for seq := firstFrameFrom(point, round.From-point.Reports(0)); point.Reports(seq) < round.To; seq++ {
			if reported[seq] || stoppedAtFirst {
				current = pause{}
				continue
			}
			current.frames++
			current.last, _, _ = point.Planned(seq)
			if current.frames == 1 {
				current.first = current.last
			}
			if current.frames >= longest.frames {
				longest = current
			}
		}
	}
	return longest
}

// firstFrameFrom returns the first frame of a point that is planned at least so long after frame 0.
func firstFrameFrom(point *postcard.Point, elapsed time.Duration) postcard.Seq {
	return postcard.Seq(max(cyclic.Ceil(elapsed, point.Period)/point.Period, 0))
}

// talkerSentDuring reports whether a point's talker is known to have sent some frame in a pause: the frame has a
// postcard, or is overdue by now at a listener that has raised no alarm.
func (h *History) talkerSentDuring(id postcard.PointID, silence pause) bool {
	alarms := h.collector.Alarms()
	alarmsKnownUntil := h.rounds[len(h.rounds)-1].To

	for other := range postcard.PointID(len(h.table.Points)) {
		if !h.haveSameTalker(id, other) {
			continue
		}
		point := &h.table.Points[other]
		isInPause := func(seq postcard.Seq) bool {
			release, _, _ := point.Planned(seq)
			return silence.first <= release && release <= silence.last
		}
		if slices.ContainsFunc(h.cards[other], func(card postcard.Postcard) bool { return isInPause(card.Seq) }) {
			return true
		}

		// A live listener may be quiet because it is not recorded, or waits for several frames before it complains.
		if !point.IsListener() || h.collector.IsLive() {
			continue
		}
		seq := firstFrameFrom(point, silence.first-point.Release)
		hasAlarm := slices.ContainsFunc(alarms, func(alarm postcard.Alarm) bool { return alarm.Point == other })
		if !hasAlarm && isInPause(seq) && h.table.Due(other, seq) < alarmsKnownUntil {
			return true
		}
	}
	return false
}

// StoppedTalkerRemark says why the frames that are missing at a flow's first point convict no one.
func StoppedTalkerRemark(table *postcard.Timetable, id postcard.PointID) string {
	net := table.Plan.Network
	point := &table.Points[id]
	talker := net.Nodes[net.Flows[point.Flow].Talker].Name
	return "no frame of " + talker + " has come through " + net.Nodes[point.Node].Name + ", so " + talker +
		" may have stopped sending; look at it and at its cable first"
}
