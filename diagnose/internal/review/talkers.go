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
		return v.isQuiet(v.sender(root.Link), p.span.widenedBy(v.shortestPeriod(root.Link)*3/2))
	}

	if !v.hearWitnesses(p.loss, lost) {
		p.absences = []absence{lost}
	}
	v.pauses = append(v.pauses, p)
	return true
}

func (s span) widenedBy(margin time.Duration) span {
	return span{from: s.from - margin, to: s.to + margin}
}

// isQuiet reports whether no frame of a talker was seen that was due in a span.
func (v *review) isQuiet(talker topo.NodeID, within span) bool {
	return !v.hasForwarded(talker, within)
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
				v.flowName(root.flow), clockText(p.to-1+root.period))
		case isWholeLog && !v.isQuiet(talker, p.span):
			v.addLoss([]*loss{p.loss})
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
// port that they all take, and through which nothing else has come meanwhile. From the log's start on, a port that drops
// just these flows would do so too.
func (v *review) mayBeCutOff(talker topo.NodeID, p pause) bool {
	meanwhile := span{from: p.from + v.cycle, to: max(p.to-v.cycle, p.from+2*v.cycle)}
	place := v.placeOf([]*loss{p.loss})
	for _, at := range p.path[1:] {
		link := at.hop.Link
		if at.side != postcard.Egress || !place.hasNode(v.sender(link)) {
			continue
		}
		if v.allFlowsTake(talker, v.outOf[v.sender(link)]) && !v.hasForwarded(v.sender(link), meanwhile) {
			return true
		}
		isIdle := !v.hasCarried(link, meanwhile) && !v.hasCarried(v.reverse[link], meanwhile)
		if v.allFlowsTake(talker, []topo.LinkID{link}) && (isIdle || p.atStart) {
			return true
		}
	}
	return false
}

// allFlowsTake reports whether each flow of a talker takes one of some links.
func (v *review) allFlowsTake(talker topo.NodeID, links []topo.LinkID) bool {
	for _, port := range v.outOf[talker] {
		for _, root := range v.onLink[port] {
			takes := func(link topo.LinkID) bool { return v.hopOf(root.flow, link) != nil }
			if !slices.ContainsFunc(links, takes) {
				return false
			}
		}
	}
	return true
}

// addPause makes a symptom of a flow that its talker may have stopped, or that something may have cut off.
func (v *review) addPause(p pause, counts weight) {
	if chanceOf([]*loss{p.loss})*float64(len(v.net.Flows)) >= chanceDoubtful {
		return
	}
	s := v.symptomOfLoss(p.loss)
	s.weight = counts
	s.suspects = v.placeOf([]*loss{p.loss})
	s.suspects.addNode(v.sender(p.top().hop.Link))
	s.isPause = true
	v.add(s)
}

// noteUnwitnessed is for frames that were seen no further, where no one was observing. That is no evidence, unless the
// nodes there were reporting until just then, or are listeners in a log to which other listeners report.
func (v *review) noteUnwitnessed(path []station, lost absence) {
	top, end := path[0], path[len(path)-1]
	silence := span{from: lost.due(end, lost.first).to, to: end.hop.planned(lost.end - 1)}
	if v.tapped || lost.length() < postcard.LossCycles || !v.logGoesOn(silence, end.hop.period) {
		return
	}

	arrived := v.trackAt(top).passed
	hasPassedBefore := len(arrived) > 0 && arrived[0] < lost.first
	neverPasses := len(arrived) == 0 && v.listenersReport() && !v.canWitness(end)
	if top == end || !hasPassedBefore && !neverPasses {
		v.noteSilentNode(v.nodeAt(end))
		return
	}

	s := v.symptomOfLoss(&loss{path: path, absences: []absence{lost}})
	s.weight = doubtful
	for _, at := range path {
		v.addBetween(&s.suspects, at)
	}
	s.suspects.addNode(v.nodeAt(end))
	s.seen += ", and no node further on was reporting then"
	v.add(s)
}

// logGoesOn reports whether the log has postcards in three different periods of a span.
func (v *review) logGoesOn(within span, period time.Duration) bool {
	for range postcard.LossCycles {
		next := never
		for _, reports := range v.reports {
			if at, _ := slices.BinarySearch(reports, within.from); at < len(reports) {
				next = min(next, reports[at])
			}
		}
		if next > within.to+period/2 {
			return false
		}
		within.from = next + period*3/4
	}
	return true
}

func (v *review) listenersReport() bool {
	return slices.ContainsFunc(v.hops, func(h *hop) bool { return h.toListener && len(v.track(h, postcard.Ingress).seen) > 0 })
}

// noteSilentNode says that a listener which reports at other times has not for a while.
func (v *review) noteSilentNode(listener topo.NodeID) {
	if len(v.reports[listener]) > 0 {
		v.note("%s reported nothing for a while; it is taken to have been unobserved then", v.nodeName(listener))
	}
}

// note keeps a remark for the user, once.
func (v *review) note(format string, values ...any) {
	if text := fmt.Sprintf(format, values...); !slices.Contains(v.notes, text) {
		v.notes = append(v.notes, text)
	}
}
