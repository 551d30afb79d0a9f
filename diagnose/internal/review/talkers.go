package review

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A pause is a time in which no frame of a flow was seen anywhere. Its talker may not have sent any.
type pause struct {
	// loss has the pause as its one absence, and has no misses if no one was observing.
	*loss
	span
	// atStart and atEnd say that it reaches to that end of the log.
	atStart, atEnd bool
}

// takeAsPause keeps an absence right after a talker apart from the losses, unless it is a hole of one or two frames. A
// talker does not start and stop that often.
func (v *review) takeAsPause(path []station, lost absence, due int) bool {
	root := path[0].hop
	seen := v.trackAt(path[0]).passed
	p := pause{
		loss:    &loss{path: path, sent: due, missesAt: make([]int, len(path)), further: make([]int, len(path))},
		span:    span{from: root.planned(lost.first), to: root.planned(lost.end-1) + 1},
		atStart: len(seen) == 0 || seen[0] >= lost.end,
		atEnd:   len(seen) == 0 || seen[len(seen)-1] < lost.first,
	}
	if !p.atStart && !p.atEnd && lost.length() < postcard.LossCycles {
		return v.isQuiet(v.sender(root.Link), p.widenedBy(v.shortestPeriod(root.Link)*3/2))
	}

	if !v.hearWitnesses(p.loss, lost) {
		p.absences = []absence{lost}
	}
	v.pauses = append(v.pauses, p)
	return true
}

// isQuiet reports whether no frame of a talker was seen that was due in a span.
func (v *review) isQuiet(talker topo.NodeID, within span) bool {
	isSent := func(h *hop) bool { return h.parent == nil && v.passes(h, postcard.Egress, within) }
	return !slices.ContainsFunc(v.outOf[talker], func(port topo.LinkID) bool {
		return slices.ContainsFunc(v.onLink[port], isSent)
	})
}

// startAfter returns when a flow's first frame was due after a pause at the start of the log. Of a flow with parts,
// that is the first frame of any of them.
func (v *review) startAfter(p pause) time.Duration {
	root := p.top().hop
	start := p.to - 1 + root.period
	whole := v.net.WholeOf(root.flow)
	for _, h := range v.onLink[root.Link] {
		if h == root || !whole.Includes(h.flow) {
			continue
		}
		if sent := v.track(h, postcard.Egress).passed; len(sent) > 0 {
			start = min(start, h.planned(sent[0]))
		}
	}
	return start
}

// judgePauses tells the talkers that have started or stopped from flows that something has cut off.
func (v *review) judgePauses() {
	for _, p := range v.pauses {
		root := p.top().hop
		talker := v.sender(root.Link)
		isWholeLog := p.atStart && p.atEnd
		switch {
		case p.frames() < postcard.LossCycles: // a log need not begin or end at once for all flows
		case p.misses == 0:
			v.noteUnwitnessed(p.path, p.absences[0])
		case p.atStart && !isWholeLog:
			v.note("flow %s was first seen at %s; its talker is taken to have started then",
				v.flowName(root.flow), clockText(v.startAfter(p)))
		case isWholeLog && (!v.isQuiet(talker, p.span) || len(v.reports[talker]) > 0 && v.mayBeCutOff(talker, p)):
			// The talker is running, since it sends other flows or reports as a listener.
			v.addLoss([]*loss{p.loss})
		case v.isQuiet(talker, p.span) && v.wentAwayWith(talker, p):
			v.addAbsentNode(p)
		case v.isQuiet(talker, p.span) && !v.mayBeCutOff(talker, p):
			v.note("%s sent nothing from about %s %s; it is taken to have stopped, or its cable may be cut",
				v.nodeName(talker), p.from.Truncate(v.cycle), v.untilText(p))
			v.addPause(p, passing)
		default:
			v.addPause(p, doubtful)
		}
	}
}

func (v *review) untilText(p pause) string {
	if p.atEnd {
		return "on"
	}
	return "to " + p.to.Round(v.cycle).String()
}

// mayBeCutOff reports whether one fault beyond a quiet talker's own cable would silence all of its flows: a switch or a
// port that they all take, and through which nothing else has come meanwhile. From the log's start on, a port that
// drops just these flows would do so too.
func (v *review) mayBeCutOff(talker topo.NodeID, p pause) bool {
	meanwhile := span{from: p.from + v.cycle, to: max(p.to-v.cycle, p.from+2*v.cycle)}
	place := v.placeOf([]*loss{p.loss})
	for _, at := range p.path {
		link := at.hop.Link
		if at.side != postcard.Egress || !place.hasNode(v.sender(link)) || v.sender(link) == talker && !p.atStart {
			continue
		}
		if v.allFlowsTake(talker, v.outOf[v.sender(link)]) && !v.hasForwarded(v.sender(link), meanwhile) {
			return true
		}
		isIdle := !v.hasCarried(link, meanwhile) && !v.hasCarried(v.reverse[link], meanwhile)
		if v.allFlowsTake(talker, []topo.LinkID{link}) && (isIdle || v.isAtStart(p.from-2*v.cycle)) {
			return true
		}
	}
	return false
}

// allFlowsTake reports whether one of some links is on the route of each flow that a talker was seen to pause.
func (v *review) allFlowsTake(talker topo.NodeID, links []topo.LinkID) bool {
	for _, p := range v.pauses {
		root := p.top().hop
		takes := func(link topo.LinkID) bool { return v.hopOf(root.flow, link) != nil }
		if v.sender(root.Link) == talker && p.misses > 0 && !slices.ContainsFunc(links, takes) {
			return false
		}
	}
	return true
}

// addPause makes a symptom of a flow that its talker may have stopped, or that something may have cut off.
func (v *review) addPause(p pause, counts weight) {
	if chanceOf([]*loss{p.loss}).likely*float64(len(v.net.Flows)) >= chanceDoubtful {
		return
	}
	s := v.symptomOfLoss(p.loss)
	s.weight = counts
	s.suspects = v.placeOf([]*loss{p.loss})
	s.suspects.addNode(v.sender(p.top().hop.Link))
	s.isPause = true
	v.add(s)
}

// wentAwayWith reports whether a talker that listens too has stopped reporting just as it stopped talking, while frames
// were still sent to it.
func (v *review) wentAwayWith(talker topo.NodeID, p pause) bool {
	reportsIn := func(within span) bool { return len(during(v.reports[talker], within, itself)) > 0 }
	meanwhile := span{from: p.from + v.cycle, to: p.to - v.cycle}
	isSentTo := func(link topo.LinkID) bool {
		return slices.ContainsFunc(v.onLink[link], func(h *hop) bool { return v.passes(h, postcard.Egress, meanwhile) })
	}
	isBeyondDoubt := chanceOf([]*loss{p.loss}).utmost < chanceLasting
	return isBeyondDoubt && reportsIn(span{from: p.from - 2*v.cycle, to: p.from}) && !reportsIn(meanwhile) &&
		slices.ContainsFunc(v.into[talker], isSentTo)
}

// addAbsentNode makes a symptom of a node that has neither talked nor reported during a pause.
func (v *review) addAbsentNode(p pause) {
	port := p.top().hop.Link
	s := v.symptomOfLoss(p.loss)
	s.weight = lasting
	s.suspects = onlyNode(v.sender(port))
	v.addCable(&s.suspects, port)
	s.seen += ", and it reported none of the frames that were sent to it"
	v.add(s)
}

// doubtSelection is for logs that leave out whole flows, or some frames of each. Frames that were seen nowhere are laid
// to their first switch, but not if that takes several faults.
func (v *review) doubtSelection() {
	const fewestSwitches = 3 // that would all have to drop flows; with fewer, the log may still be whole

	var unseen []*symptom
	var blamed suspects
	for _, s := range v.symptoms {
		if s.loss != nil && s.loss.top().isTalker() && v.isAtStart(s.from-v.cycle) {
			unseen = append(unseen, s)
			blamed.addNode(v.receiver(s.hop().Link))
		}
	}
	if len(unseen) == 0 || !sharedSuspects(unseen).isEmpty() {
		return
	}
	for _, s := range unseen {
		s.weight = min(s.weight, doubtful)
	}
	if len(blamed.nodes) >= fewestSwitches {
		v.note("frames of many talkers were seen nowhere, such as those of flow %s; the log is taken to leave them out",
			v.flowName(unseen[0].hop().flow))
		v.symptoms = slices.DeleteFunc(v.symptoms, func(s *symptom) bool { return slices.Contains(unseen, s) })
	}
}

// note keeps a remark for the user, once.
func (v *review) note(format string, values ...any) {
	if text := fmt.Sprintf(format, values...); !slices.Contains(v.notes, text) {
		v.notes = append(v.notes, text)
	}
}
