package review

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// judgeQuietLog is for a log without a lasting symptom. It is healthy unless frames keep missing their deadlines, it is
// too short to show every flow, or it ends with a stray frame.
func (v *review) judgeQuietLog() Outcome {
	outcome := Outcome{Strays: v.strays()}
	unsettled, remark := v.unsettled()
	if remark == "" {
		outcome.Healthy = true
		v.noteUnobserved()
		return outcome
	}

	outcome.Remark = remark
	var doubted suspects
	for _, h := range unsettled {
		doubted.addAll(v.allUpstreamOf(h.Link))
		doubted.addNode(v.receiver(h.Link))
		outcome.Deciding = append(outcome.Deciding, h.receivedBy)
	}
	outcome.Suspects = doubted.nodes
	return outcome
}

// noteUnobserved says how much of the network a healthy verdict does not speak for.
func (v *review) noteUnobserved() {
	var unobserved []topo.LinkID
	used := 0
	for link := range topo.LinkID(len(v.net.Links)) {
		if len(v.onLink[link]) == 0 {
			continue
		}
		used++
		if !v.hasStamps(link, v.bestSide(link)) {
			unobserved = append(unobserved, link)
		}
	}
	if len(unobserved) > 0 {
		v.note("no frame was timed on %d of the %d links in use, such as %s",
			len(unobserved), used, v.net.PortName(unobserved[0]))
	}
}

// unsettled returns the hops that keep a quiet log from being healthy, and why. The remark is "" if nothing does.
func (v *review) unsettled() ([]*hop, string) {
	if !slices.ContainsFunc(v.hops, v.wasSeen) {
		return nil, "the log has no frame of the plan's flows"
	}
	if late := v.missingDeadlines(); len(late) > 0 {
		return late, fmt.Sprintf("flow %s keeps missing its deadline, though no node was seen to break a rule",
			v.flowName(late[0].flow))
	}
	if behind := v.hopsAPeriodBehind(); len(behind) > 0 {
		return behind, fmt.Sprintf("flow %s has skipped a frame on %s and now leaves as its window opens, so it may "+
			"be a whole period late", v.flowName(behind[0].flow), v.net.PortName(behind[0].Link))
	}
	if unshown := v.unshownHops(); len(unshown) > 0 {
		return unshown, "the log is too short to show flow " + v.flowName(unshown[0].flow)
	}

	var straying []*hop
	for _, trouble := range v.troubles {
		if trouble == nil || len(trouble.lasting) > 0 {
			continue
		}
		last := trouble.frames[len(trouble.frames)-1]
		isLastOfFlow := len(v.track(last.hop, last.side).from(last.seq+1)) == 0
		if isLastOfFlow && v.isFarOff(last) {
			straying = append(straying, last.hop)
		}
	}
	if len(straying) > 0 {
		return straying, "the log ends with frames that are off the plan, which may be the beginning of a fault"
	}
	return nil, ""
}

func (v *review) wasSeen(h *hop) bool { return len(v.track(h, postcard.Egress).passed) > 0 }

// unshownHops returns the hops that are observed, and that none of their flow's few frames in the log has reached.
func (v *review) unshownHops() []*hop {
	listenersReport := !v.tapped && v.listenersReport()
	var unshown []*hop
	for _, h := range v.hops {
		due := run{first: h.firstFrom(v.first), end: h.firstFrom(v.last)}
		if due.length() >= 2*postcard.LossCycles || v.tapped && due.length() <= 1 {
			continue
		}
		isObserved := v.canWitness(station{hop: h, side: postcard.Egress}) || h.toListener && listenersReport
		if isObserved && !v.wasSeen(h) {
			unshown = append(unshown, h)
		}
	}
	return unshown
}

// missingDeadlines returns the last hops of the flows that have missed their deadline three times or more, by more than
// their stamps can be off.
func (v *review) missingDeadlines() []*hop {
	var late []*hop
	for _, h := range v.hops {
		if h.toListener && v.missedDeadlines(h) >= postcard.LossCycles {
			late = append(late, h)
		}
	}
	return late
}

func (v *review) missedDeadlines(last *hop) (missed int) {
	side := postcard.Ingress
	if len(v.track(last, side).stamps) == 0 {
		side = postcard.Egress
	}
	delivery := v.net.Delivery(last.Link, v.sizeOf(last.flow))
	for _, s := range v.track(last, side).stamps {
		if s.at+delivery > v.table.Due(last.receivedBy, s.seq)+v.planTolerance(last.Link, side) {
			missed++
		}
	}
	return missed
}

// strays returns the postcards of the frames that were off the plan too seldom for a fault, in order.
func (v *review) strays() []postcard.Postcard {
	var cards []postcard.Postcard
	for _, trouble := range v.troubles {
		if trouble == nil || len(trouble.lasting) > 0 {
			continue
		}
		for _, f := range trouble.frames[:min(len(trouble.frames), maxStraysOfLink)] {
			if card, whole := v.postcardOf(f); whole {
				cards = append(cards, card)
			}
		}
	}
	sortByTime(cards, func(card postcard.Postcard) time.Duration { return card.Rx })
	return cards
}

// maxStraysOfLink bounds the list of strays, which control frames can make long.
const maxStraysOfLink = 100
