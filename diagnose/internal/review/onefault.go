package review

import (
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
)

// symptomsOfOneFault returns the symptoms that a single fault must account for. Errors of timing spread, so of these
// only the earliest count, and those that never end.
func (v *review) symptomsOfOneFault() []*symptom {
	gravest := gravestOf(v.symptoms)
	first := gravest
	for _, s := range slices.Backward(v.symptoms) { // what showed once or twice just before is the beginning
		if s.from < first.from && s.to >= first.from-2*v.cycle && s.isOfTiming() {
			first = s
		}
	}
	mayBeStep := !v.isAtStart(first.from) && slices.ContainsFunc(v.symptoms, v.isPassingDispute)

	return slices.DeleteFunc(slices.Clone(v.symptoms), func(s *symptom) bool {
		after := s.from - max(first.from, v.first)
		switch {
		case s == first:
			return false
		case !s.isOfTiming():
			return s.weight < lasting && !v.isOutageWith(s, first)
		case s.from < first.from:
			return true
		case mayBeStep: // each node in turn looks wrong, and the next may follow soon
			return s.breach == audit.Backlog || !s.twoClocks || after >= v.cycle/2
		}
		neverEnds := s.breach != audit.Backlog && s.weight == lasting && v.persists(s)
		return after >= v.cycle && !neverEnds
	})
}

// isOutageWith reports whether a loss that may have an innocent cause is one witnessed outage, which began with another
// symptom. At the log's start everything begins, so that says nothing there.
func (v *review) isOutageWith(s, first *symptom) bool {
	isOutage := s.loss != nil && s.loss.misses > 0 && len(s.loss.absences) == 1 && s.loss.frames() >= postcard.LossCycles
	return isOutage && (s.from-first.from).Abs() <= v.cycle && !v.isAtStart(min(s.from, first.from))
}

// sharedSuspects returns those that all of some symptoms have, and none if no single fault explains them all.
func sharedSuspects(symptoms []*symptom) suspects {
	shared := symptoms[0].suspects
	for _, s := range symptoms[1:] {
		shared = shared.and(s.suspects)
	}
	return shared
}

// convictionFrom names the node that some symptoms leave, if they leave one and a fault is beyond doubt.
func (v *review) convictionFrom(symptoms []*symptom, shared suspects) (conviction, bool) {
	node, found := v.culpritOf(shared, v.receiver(symptoms[0].hop().Link))
	isCertain := slices.ContainsFunc(v.symptoms, func(s *symptom) bool { return s.weight == lasting })
	if !found || !isCertain && !v.isOutage(symptoms) || v.mayBeAftermath(symptoms) {
		return conviction{}, false
	}

	// The symptom that tells the most is one of the node's own, and not mere lateness.
	tells := func(s *symptom) (points int) {
		if s.breach != audit.Backlog {
			points++
		}
		if v.sender(s.hop().Link) == node || !s.isOfTiming() {
			points += 2
		}
		return points
	}
	best := slices.MaxFunc(symptoms, func(a, b *symptom) int { return tells(a) - tells(b) })
	if best.breach == audit.Backlog && (len(shared.nodes) == 0 || v.wasOvertakenInRange(best.frames[0])) {
		return conviction{}, false
	}
	return conviction{node: node, symptom: best, place: shared}, true
}

// isOutage reports whether the flows of several talkers were seen to stop at one moment, while those talkers went on
// with others or came back at one moment too. Talkers do not agree to do that.
func (v *review) isOutage(symptoms []*symptom) bool {
	var talkers suspects
	for _, s := range symptoms {
		talker := v.net.Flows[s.hop().flow].Talker
		comeBackTogether := s.to < v.sending.to-2*v.cycle && (s.to-symptoms[0].to).Abs() <= 2*v.cycle
		isSurePause := s.isPause && chanceOf([]*loss{s.loss}).utmost < chanceOfPlace
		if isSurePause && (comeBackTogether || !v.isQuiet(talker, s.span)) {
			talkers.addNode(talker)
		}
	}
	return len(talkers.nodes) > 1
}

// mayBeAftermath reports whether some symptoms may be what is left of a step of the grandmaster that the log has not
// seen begin: clocks disagree for a while, and nothing shows that all was well just before.
func (v *review) mayBeAftermath(symptoms []*symptom) bool {
	first := symptoms[0]
	if slices.ContainsFunc(symptoms, v.runsWindowsBehind) && !v.beganWithPlan(first) {
		return true
	}
	talkerTurnedLate := first.breach == audit.SentOffPlan && !v.isAtStart(first.from)
	mayBeOfStep := talkerTurnedLate || slices.ContainsFunc(v.symptoms, v.isPassingDispute)
	const manyLost = 0.2 // with this share of rows lost, an earlier node's step may have left no trace
	isSpotty := v.lostShare(v.sender(first.hop().Link)).likely > manyLost
	return mayBeOfStep && (isSpotty || !v.wasInOrderBefore(first))
}

// beganWithPlan reports whether a symptom showed in the plan's first cycle, so that nothing can have led up to it.
func (v *review) beganWithPlan(s *symptom) bool { return v.sawPlanBegin() && v.isAtStart(s.from) }

// wasInOrderBefore reports whether a symptom's link was seen to keep to the plan just before it began.
func (v *review) wasInOrderBefore(s *symptom) bool {
	link := s.hop().Link
	began := min(s.from, s.hop().planned(s.frames[0].seq))
	return v.wasInOrder(link, span{from: began - v.longestPeriod(link), to: began})
}

// isPassingDispute reports whether a symptom may be of two clocks that disagreed for a while.
func (v *review) isPassingDispute(s *symptom) bool {
	return s.twoClocks && s.breach != audit.Backlog && !v.persists(s)
}

// isOldBacklog reports whether some symptoms are only of frames that were late as the log began.
func (v *review) isOldBacklog(symptoms []*symptom) bool {
	isMore := func(s *symptom) bool { return s.breach != audit.Backlog && s.weight > passing }
	return !v.sawPlanBegin() && v.isAtStart(symptoms[0].from) && !slices.ContainsFunc(symptoms, isMore)
}
