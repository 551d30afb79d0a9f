package review

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// The numbers of captured frames are guesses, and so are fitted clocks. This file tells what comes of a wrong guess
// from what a node has done.

// hasGainedFrames reports whether a tap has seen more frames of a flow than were sent meanwhile, by the clock and by the
// nearest tap before it. Only copies do that, whatever numbers the frames were given.
func (v *review) hasGainedFrames(at station) bool {
	stamps := v.trackAt(at).stamps
	meanwhile := span{from: never, to: longAgo}
	for _, s := range stamps {
		meanwhile = span{from: min(meanwhile.from, s.at), to: max(meanwhile.to, s.at+1)}
	}
	sent := int((meanwhile.to-meanwhile.from)/at.hop.period) + 1
	if len(stamps) < sent+postcard.LossCycles {
		return false
	}

	for before, more := at.before(); more; before, more = before.before() {
		if !v.canWitness(before) {
			continue
		}
		came := 0
		for _, s := range v.trackAt(before).stamps {
			if s.at >= meanwhile.from-at.hop.period && s.at < meanwhile.to+v.planTolerance(at.hop.Link, at.side) {
				came++
			}
		}
		return len(stamps) >= came+postcard.LossCycles
	}
	return true
}

// isOutOfBacklog reports whether frames seem to be missing at a talker only because later ones were seen further on,
// though its own tap has seen none. Those are old frames out of a backlog.
func (v *review) isOutOfBacklog(top station, frames run) bool {
	if !v.tapped || !top.isTalker() || !v.canWitness(top) {
		return false
	}
	isLater := func(seq postcard.Seq) bool { return seq >= frames.end }
	return slices.ContainsFunc(v.trackAt(top).passed, isLater) && !slices.ContainsFunc(v.trackAt(top).seen, isLater)
}

// doubtFit widens a dispute between the two ends of a link if their clocks were fitted apart. The
// fit may then be wrong, misled by frames that anyone before the link has put off the plan.
func (v *review) doubtFit(s *symptom, link topo.LinkID) {
	sent, came := v.taps[link][postcard.Egress], v.taps[link][postcard.Ingress]
	if len(sent) == 0 || len(came) == 0 || sent[0].FittedClock == came[0].FittedClock {
		return
	}
	if first := v.lags[link][0]; s.from > first.sentAt()+postcard.LossCycles*v.cycle { // they agreed at first
		return
	}
	s.weight = min(s.weight, doubtful)
	s.suspects.addAll(v.allUpstreamOf(link))
	s.suspects.addAll(v.allUpstreamOf(v.reverse[link]))
}

// doubtWaiting widens a loss in captures whose frames may only be waiting. A few seem to be missing where a flow falls
// whole periods behind, which anyone before that place can cause. And while a backlog drains, the frames of a talker
// that has stopped, and has no tap, seem to come with gaps.
func (v *review) doubtWaiting(s *symptom) {
	if !v.tapped {
		return
	}
	hasBacklog := slices.ContainsFunc(v.troubles, func(t *trouble) bool { return t != nil && len(t.lasting) > 0 })
	if top := s.loss.top(); hasBacklog && top.isTalker() && !v.canWitness(top) {
		s.weight = min(s.weight, doubtful)
	}
	if s.weight < lasting {
		s.suspects.addAll(v.allUpstreamOf(s.loss.lastWitness().hop.Link))
	}
}
