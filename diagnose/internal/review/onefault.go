package review

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// This file is for logs in which no symptom names a node by itself. It assumes one fault, picks the symptoms that this
// fault must have caused directly, and names the node that is a suspect of them all.

// symptomsOfOneFault returns the symptoms that a single fault must account for, in order of time.
func (v *review) symptomsOfOneFault() []*symptom {
	first := v.beginningOf(gravestOf(v.symptoms))
	mayBeStep := !v.isAtStart(first.from) && slices.ContainsFunc(v.symptoms, v.isPassingDispute)

	var symptoms []*symptom
	for _, s := range v.symptoms {
		var counts bool
		switch {
		case s == first:
			counts = true
		case !s.isOfTiming():
			counts = s.weight == lasting || v.isOutageWith(s, first)
		case s.from < first.from: // it was over well before the fault began
			counts = false
		case mayBeStep:
			counts = v.isFirstDisputeOfStep(s, first)
		default:
			counts = v.isFirstHandError(s, first)
		}
		if counts {
			symptoms = append(symptoms, s)
		}
	}
	return symptoms
}

// beginningOf follows a symptom back through the errors of timing that lead up to it, even if they showed only once or
// twice, and returns the earliest.
func (v *review) beginningOf(gravest *symptom) *symptom {
	first := gravest
	for _, s := range slices.Backward(v.symptoms) {
		isJustBefore := s.from < first.from && s.to >= first.from-2*v.cycle
		if isJustBefore && s.isOfTiming() {
			first = s
		}
	}
	return first
}

// isFirstDisputeOfStep reports whether a symptom is of two clocks that came apart together with the first symptom. A
// step makes each node in turn look wrong, and the next may follow within a cycle.
func (v *review) isFirstDisputeOfStep(s, first *symptom) bool {
	return s.twoClocks && s.breach != audit.Backlog && v.delayAfter(first, s) < v.cycle/2
}

// isFirstHandError reports whether an error of timing is the fault's own, and not one that has spread from it: it began
// within a cycle of the first symptom, or it is more than a backlog and never ends.
func (v *review) isFirstHandError(s, first *symptom) bool {
	neverEnds := s.breach != audit.Backlog && s.weight == lasting && v.persists(s)
	return neverEnds || v.delayAfter(first, s) < v.cycle
}

// delayAfter returns how much later than the first symptom another began, within the log.
func (v *review) delayAfter(first, s *symptom) time.Duration {
	return s.from - max(first.from, v.first)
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
	if !found {
		return conviction{}, false
	}
	isFaultCertain := gravestOf(v.symptoms).weight == lasting || v.isOutage(symptoms)
	if !isFaultCertain || v.mayBeAftermath(symptoms) {
		return conviction{}, false
	}

	proof := v.mostTellingOf(symptoms, node)
	if proof.breach == audit.Backlog { // mere lateness convicts no cable, and no port that a fast switch has upset
		isCableOnly := len(shared.nodes) == 0
		if isCableOnly || v.wasOvertakenInRange(proof.frames[0]) {
			return conviction{}, false
		}
	}
	return conviction{node: node, symptom: proof, place: shared}, true
}

// mostTellingOf returns the first of some symptoms that best shows a node's fault. It prefers the node's own to errors
// of timing further on, and then any other to mere lateness.
func (v *review) mostTellingOf(symptoms []*symptom, node topo.NodeID) *symptom {
	isOwn := func(s *symptom) bool { return v.sender(s.hop().Link) == node || !s.isOfTiming() }
	isMoreThanLateness := func(s *symptom) bool { return s.breach != audit.Backlog }
	return preferring(preferring(symptoms, isOwn), isMoreThanLateness)[0]
}

// preferring returns the symptoms that pass a test, or all if none does.
func preferring(symptoms []*symptom, passes func(*symptom) bool) []*symptom {
	preferred := slices.DeleteFunc(slices.Clone(symptoms), func(s *symptom) bool { return !passes(s) })
	if len(preferred) == 0 {
		return symptoms
	}
	return preferred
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
// seen begin: a talker runs whole windows behind, or clocks disagree for a while and nothing shows that all was well
// just before.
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
