package tsncard

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// symptom is how a point's ingress or egress departs from the plan, and its onset is when that began, or allAlong if
// nobody saw it begin. A point is heard if it has a postcard, and passed if a later point of its flow has. A silence is
// a run of frames without a postcard, within one stretch of the log, that is, a part without a break in the recording.

// LogEvidence is what a whole log shows of each point. Unlike a round, a log shows when each symptom began, and that
// order untangles errors that run round a ring.
type LogEvidence struct {
	*evidence
	// hasUnprovenSilence says that a point is silent through a whole stretch of the log which is too short for a loss.
	hasUnprovenSilence bool
}

// ReadLog takes in a whole log. It ignores the timestamps of the points for which excused returns true.
func ReadLog(
	table *postcard.Timetable, log *postcard.Log, tolerance time.Duration, excused func(postcard.PointID) bool,
) *LogEvidence {
	e := &LogEvidence{evidence: newEvidence(table)}
	e.closeAll() // a log cannot be asked for more
	onsetOf := onsetRuleFor(log, table.Plan.Cycle())
	classify := func(card postcard.Postcard) (ingress, egress postcard.Misbehaviour) {
		return table.Points[card.Point].Classify(card, tolerance)
	}

	for id := range postcard.PointID(len(table.Points)) {
		for _, card := range log.At(id) {
			e.addPostcard(card, classify, onsetOf)
		}
		if excused(id) {
			e.states[id].ingress = symptom{}
			e.states[id].egress = symptom{}
		}
	}
	for _, silence := range log.Silences() {
		e.addSilence(silence, onsetOf)
	}
	return e
}

// onsetRuleFor allows for a log that begins after the plan's first cycle. A symptom that shows in the first two cycles
// of such a log may be older than the log.
func onsetRuleFor(log *postcard.Log, cycle time.Duration) onsetRule {
	first, _, _ := log.Span()
	return func(moment time.Duration) time.Duration {
		logBeginsLate := first >= cycle
		if logBeginsLate && moment-first <= 2*cycle {
			return allAlong
		}
		return moment
	}
}

// addSilence records a silence as a loss if it is long enough, and lasts to the end of its stretch of the log.
func (e *LogEvidence) addSilence(silence postcard.Silence, onsetOf onsetRule) {
	point := &e.table.Points[silence.Point]
	state := &e.states[silence.Point]

	// Among many rows, some are lost three times running. At a switch the rows further along show that the frames went
	// on. A listener has no such rows, so it must be silent for twice as long.
	minFrames := int64(postcard.LossCycles)
	if point.IsListener() {
		minFrames *= 2
	}
	if silence.Frames < minFrames || !silence.ToEnd {
		if silence.FromStart && silence.ToEnd {
			e.hasUnprovenSilence = true
		}
		return
	}

	firstLost := silence.First
	if silence.FromStart && !state.heard {
		firstLost = 0 // nothing shows that the point ever worked
	}
	dueAt := point.Reports(firstLost)
	state.egress.keepEarliest(symptom{kind: postcard.Loss, onset: onsetOf(dueAt)})
}

// Refine looks for the root cause. From the earliest symptom it goes back along the flow, and from flow to flow at the
// ports that they share.
func (e *LogEvidence) Refine() Result {
	starts := e.misbehavingPoints()
	return newRefinement(e.evidence, nil).run(func() []postcard.PointID { return starts })
}

// Misbehaves reports whether a point has any symptom.
func (e *LogEvidence) Misbehaves(id postcard.PointID) bool { return e.misbehaves(id, anyTime) }

// EgressOnset returns when a point began to send off the plan or to lose frames. That is the least possible time if it
// began before the log.
func (e *LogEvidence) EgressOnset(id postcard.PointID) time.Duration {
	return e.states[id].egress.onset
}

// Sufficient reports whether the log is enough to call a network healthy. It is not while some flow has not been seen
// at some switch, or has not reached a listener in the log's time.
func (e *LogEvidence) Sufficient() bool { return !e.hasUnprovenSilence && len(e.Unseen()) == 0 }

// Unseen returns the first switch of each flow at which nothing shows that a frame has ever passed. For a flow that
// crosses no switch, the listener stands in.
func (e *LogEvidence) Unseen() []postcard.PointID {
	var points []postcard.PointID
	for id := range postcard.PointID(len(e.table.Points)) {
		point := &e.table.Points[id]
		isFirstUnseen := !e.wasReached(id) && e.wasReached(point.Upstream)
		isBehindSwitch := point.IsListener() && point.Upstream != postcard.NoPoint
		if isFirstUnseen && !isBehindSwitch {
			points = append(points, id)
		}
	}
	return points
}

// wasReached reports whether a frame is known to have passed a point. A talker is taken to have sent.
func (e *LogEvidence) wasReached(id postcard.PointID) bool {
	return id == postcard.NoPoint || e.states[id].heard || e.states[id].passed
}
