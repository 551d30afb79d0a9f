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
	v.suspectCopies()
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
	if !shared.isEmpty() {
		shared.addAll(v.possibleGrandmasters(witnesses))
	}
	outcome := v.undecided(witnesses, shared)
	if c, found := v.convictionFrom(witnesses, shared); found {
		outcome = v.convicting([]conviction{c})
		if !slices.ContainsFunc(witnesses, func(s *symptom) bool { return len(s.suspects.nodes) == 1 }) {
			outcome.Remark = "no other node accounts for all that was seen, though several together might"
		}
	}
	outcome.OldBacklog = v.isOldBacklog(witnesses)
	if outcome.OldBacklog && len(outcome.Findings) > 0 {
		outcome.Rivals = v.sourcesOfLatenessAt(outcome.Findings[0].Node).nodes
	}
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
		return s.isOfQueue() && s.to >= since-v.cycle
	})
}

// suspectCopies is for a log that shows a frame twice, however seldom. Where rows are lost, most copies go unseen. They
// still take windows, and the two ends of a link may have stamped different ones. So whoever may have made the copies
// is a suspect of what that would look like.
func (v *review) suspectCopies() {
	for _, copies := range v.symptoms {
		if copies.breach != audit.Duplicated {
			continue
		}
		for _, s := range v.symptoms {
			isOfSameFlow := s.hop().flow == copies.hop().flow
			if s.isOfQueue() || s.breach == audit.ClockDisagrees && isOfSameFlow {
				s.suspects.addAll(copies.suspects)
			}
		}
	}
}

// doubtOfPlan returns a remark if so many nodes are off the plan that the log is likelier to be misread than they are
// to be broken, and else "".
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

// gravestOf returns the first of some symptoms that has the most weight.
func gravestOf(symptoms []*symptom) *symptom {
	return slices.MaxFunc(symptoms, func(a, b *symptom) int { return cmp.Compare(a.weight, b.weight) })
}

// convicting returns the outcome that names some nodes.
func (v *review) convicting(convictions []conviction) Outcome {
	outcome := Outcome{Levelled: v.levelled}
	for _, c := range convictions {
		outcome.Findings = append(outcome.Findings, v.findingOf(c))
	}
	return outcome
}
