package review

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A conviction is a node, and the symptom for which it is named.
type conviction struct {
	node topo.NodeID
	*symptom
	// place is the node and those of its cables that are still suspect.
	place suspects
}

// judge names each node that a symptom convicts by itself. If there is none, it takes one node or cable to be at fault,
// and looks for that among the suspects that all symptoms share.
func (v *review) judge() Outcome {
	v.dropConsequences()
	v.doubtSelection()
	sortByTime(v.symptoms, func(s *symptom) time.Duration { return s.from })
	if !slices.ContainsFunc(v.symptoms, func(s *symptom) bool { return s.weight > passing }) {
		return v.judgeQuietLog()
	}
	if remark := v.doubtOfPlan(); remark != "" {
		return v.undecided(v.symptoms, suspects{}).because(remark)
	}

	convictions := v.directConvictions()
	if len(convictions) > 0 {
		return v.convicting(convictions)
	}
	if v.isHarmlessBacklog() {
		return v.judgeQuietLog()
	}

	witnesses := v.symptomsOfOneFault()
	shared := sharedSuspects(witnesses)
	outcome := v.undecided(witnesses, shared)
	if c, found := v.convictionFrom(witnesses, shared); found {
		outcome = v.convicting([]conviction{c})
		if !slices.ContainsFunc(witnesses, func(s *symptom) bool { return len(s.suspects.nodes) == 1 }) {
			outcome.Remark = "no other node accounts for all that was seen, though several together might"
		}
	}
	outcome.OldBacklog = v.isOldBacklog(witnesses)
	return outcome
}

// dropConsequences removes the symptoms of queues that a healthy port shows too while something else is wrong. Surplus
// frames take windows without always being seen, and a clock that jumps puts a port's stamps out of order.
func (v *review) dropConsequences() {
	upsetsQueues := func(s *symptom) bool {
		return s.breach == audit.Duplicated || s.breach == audit.OffRoute || s.breach == audit.ClockDisagrees
	}
	since := never
	for _, s := range v.symptoms {
		if s.weight == lasting && upsetsQueues(s) {
			since = min(since, s.from)
		}
	}
	v.symptoms = slices.DeleteFunc(v.symptoms, func(s *symptom) bool {
		isOfQueue := s.breach == audit.Idle || s.breach == audit.Reordered || s.breach == audit.LeftBeforeArrival
		return isOfQueue && s.to >= since-v.cycle
	})
}

// doubtOfPlan returns a remark if so many nodes are off the plan that the log is likelier to be misread than they are to
// be broken, and else "".
func (v *review) doubtOfPlan() string {
	const minBlamed = 3
	for _, breach := range []audit.Breach{audit.OutsideWindow, audit.SentOffPlan} {
		var observed, blamed, observers suspects
		for _, h := range v.hops {
			isTalker := h.parent == nil
			if isTalker == (breach == audit.SentOffPlan) && v.hasStamps(h.Link, v.bestSide(h.Link)) {
				observed.addNode(v.sender(h.Link))
			}
		}
		for _, s := range v.symptoms {
			if s.breach == breach && s.weight == lasting && v.isAtStart(s.from) && v.persists(s) {
				blamed.addNode(v.sender(s.hop().Link))
				observers.addNode(v.observer(s.hop().Link, s.frames[0].side))
			}
		}
		if len(blamed.nodes) >= minBlamed && 2*len(blamed.nodes) > len(observed.nodes) && len(observers.nodes) > 1 {
			return "most nodes are off the plan, so the log may be of another plan, or count from another base time"
		}
	}
	return ""
}

// persists reports whether a symptom has shown for several cycles, and still did near the end of the log or in the last
// frames of its flow.
func (v *review) persists(s *symptom) bool {
	if s.to-s.from < postcard.LossCycles*v.cycle {
		return false
	}
	if f := s.lastFrame; f.hop != nil && s.breach == audit.SentOffPlan { // later ones may still be in a backlog
		passed := v.track(f.hop, postcard.Egress).passed
		if passed[len(passed)-1] < f.seq+2*postcard.LossCycles {
			return true
		}
	}
	length := v.sending.to - max(s.from, v.first)
	return s.to >= v.sending.to-max(length/4, 2*v.cycle)
}

// directConvictions returns the nodes that a lasting symptom names by itself, whatever else is wrong. Lateness never
// does, and neither do two clocks that disagree only for a while.
func (v *review) directConvictions() []conviction {
	candidates := slices.DeleteFunc(slices.Clone(v.symptoms), func(s *symptom) bool {
		mayBeBacklog := s.breach == audit.Backlog || s.breach == audit.SentOffPlan && v.mayFollowStep(s)
		return s.weight < lasting || mayBeBacklog || s.twoClocks && !v.persists(s)
	})
	slices.SortStableFunc(candidates, func(a, b *symptom) int { return cmp.Compare(a.rank(), b.rank()) })

	var convictions []conviction
	for _, s := range candidates {
		node, found := v.culpritOf(s.suspects, v.receiver(s.hop().Link))
		if found && !slices.ContainsFunc(convictions, s.isExplainedBy) && !v.restsOnSuspect(s, node) {
			convictions = append(convictions, conviction{node: node, symptom: s, place: s.suspects})
		}
	}
	sortByTime(convictions, func(c conviction) time.Duration { return c.from })
	return convictions
}

// mayFollowStep reports whether a talker may be late only because its time has stepped with everyone's: no one saw that
// begin, other frames were off the plan just before its own, or clocks have disagreed for a while.
func (v *review) mayFollowStep(talker *symptom) bool {
	gate := v.gate(talker.hop().Link, talker.hop().Queue)
	isInOwnWindow := talker.lastFrame.lateness() > 0 && gate.Cycle() > 0 && v.fitsWindow(talker.lastFrame, gate)
	if !v.wasInOrderBefore(talker) && (isInOwnWindow || !v.isAtStart(talker.from)) {
		return true
	}
	return slices.ContainsFunc(v.symptoms, func(s *symptom) bool {
		isJustBefore := s.from < talker.from && s.to >= talker.from-2*v.cycle
		isEarlier := s.isOfTiming() && isJustBefore && !v.isAtStart(talker.from)
		return isEarlier || s.breach == audit.ClockDisagrees && s.periods > 1 && !v.persists(s)
	})
}

// rank orders symptoms by how little they take on trust.
func (s *symptom) rank() int {
	switch {
	case s.breach == audit.OffRoute || s.breach == audit.Duplicated:
		return 0
	case s.breach == audit.OutsideWindow && !s.twoClocks:
		return 1
	case s.breach == audit.ClockDisagrees:
		return 2
	case s.isOfTiming() && !s.twoClocks:
		return 3
	}
	return 4
}

// isExplainedBy reports whether a convicted node, or its cable, may be the cause of a symptom too.
func (s *symptom) isExplainedBy(c conviction) bool {
	return !s.suspects.and(c.place).isEmpty() || s.suspects.hasNode(c.node) || slices.Contains(s.trusts, c.node)
}

// restsOnSuspect reports whether a symptom against a node takes another at its word, whose stamps are in dispute.
func (v *review) restsOnSuspect(s *symptom, culprit topo.NodeID) bool {
	if !s.twoClocks || s.breach == audit.ClockDisagrees {
		return false
	}
	return slices.ContainsFunc(v.symptoms, func(other *symptom) bool {
		isSuspect := func(node topo.NodeID) bool { return node != culprit && other.suspects.hasNode(node) }
		return other.breach == audit.ClockDisagrees && other.weight == lasting && slices.ContainsFunc(s.trusts, isSuspect)
	})
}

// symptomsOfOneFault returns the symptoms that a single fault must account for. Errors of timing spread, so of these only
// the earliest count, and those that never end.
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

// gravestOf returns the first of some symptoms that has the most weight.
func gravestOf(symptoms []*symptom) *symptom {
	return slices.MaxFunc(symptoms, func(a, b *symptom) int { return cmp.Compare(a.weight, b.weight) })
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
		if s.isPause && chanceOf([]*loss{s.loss}).utmost < chanceOfPlace && (comeBackTogether || !v.isQuiet(talker, s.span)) {
			talkers.addNode(talker)
		}
	}
	return len(talkers.nodes) > 1
}

// mayBeAftermath reports whether some symptoms may be what is left of a step of the grandmaster that the log has not seen
// begin: clocks disagree for a while, and nothing shows that all was well just before.
func (v *review) mayBeAftermath(symptoms []*symptom) bool {
	first := symptoms[0]
	mayBeOfStep := slices.ContainsFunc(symptoms, v.isPassingDispute) || first.breach == audit.SentOffPlan && !v.isAtStart(first.from)
	const manyLost = 0.2 // with this share of rows lost, an earlier node's step may have left no trace
	isSpotty := v.lostShare(v.sender(first.hop().Link)).likely > manyLost
	return mayBeOfStep && (isSpotty || !v.wasInOrderBefore(first))
}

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

// convicting returns the outcome that names some nodes.
func (v *review) convicting(convictions []conviction) Outcome {
	outcome := Outcome{Levelled: v.levelled}
	for _, c := range convictions {
		outcome.Findings = append(outcome.Findings, v.findingOf(c))
	}
	return outcome
}

// undecided returns an inconclusive outcome. If no single fault explains some symptoms, all their suspects remain.
func (v *review) undecided(symptoms []*symptom, shared suspects) Outcome {
	if gravestOf(symptoms).weight < lasting { // some of these may have an innocent cause
		symptoms = slices.DeleteFunc(slices.Clone(v.symptoms), func(s *symptom) bool { return s.weight == passing })
		shared = suspects{}
	}
	if shared.isEmpty() || v.mayBeAftermath(symptoms) {
		for _, s := range symptoms {
			shared.addAll(s.suspects)
			if s.isOfTiming() {
				shared.addAll(v.allUpstreamOf(s.hop().Link))
			}
		}
	}

	outcome := Outcome{Suspects: v.nodesOf(shared), Remark: gravestOf(symptoms).seen, Observed: v.observedLinks()}
	for _, s := range symptoms {
		h := s.hop()
		if s.loss != nil {
			h = s.loss.lastWitness().hop
		}
		outcome.Anomalies = append(outcome.Anomalies, Anomaly{Flow: h.flow, Link: h.Link, Mistimed: s.isOfTiming()})
	}
	outcome.Deciding = v.decidingPoints(outcome.Suspects, symptoms)
	return outcome
}

func (o Outcome) because(remark string) Outcome {
	o.Remark = remark
	return o
}

// observedLinks returns those whose frames the log would show however they end. A switch's postcards do not show the
// frames that come to it and stay.
func (v *review) observedLinks() []topo.LinkID {
	var links []topo.LinkID
	for link := range topo.LinkID(len(v.net.Links)) {
		isTapped := len(v.taps[link][postcard.Egress])+len(v.taps[link][postcard.Ingress]) > 0
		if isTapped || !v.tapped && v.hasStamps(link, postcard.Egress) {
			links = append(links, link)
		}
	}
	return links
}

// decidingPoints returns the points of some suspects that have no postcard, or whose frames show a symptom.
func (v *review) decidingPoints(nodes []topo.NodeID, symptoms []*symptom) []postcard.PointID {
	isOfTiming := slices.ContainsFunc(symptoms, (*symptom).isOfTiming)
	var points []postcard.PointID
	for id, point := range v.table.Points {
		if !contains(nodes, point.Node) {
			continue
		}
		showsSymptom := slices.ContainsFunc(symptoms, func(s *symptom) bool { return s.hop().flow == point.Flow })
		if showsSymptom || isOfTiming && len(v.log.At(postcard.PointID(id))) == 0 {
			points = append(points, postcard.PointID(id))
		}
	}
	return points
}
