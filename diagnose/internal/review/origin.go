package review

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// An originSearch follows lateness upstream. A frame is off the plan because of its own port, or because some frame
// came to that port off the plan. So the search goes back through every flow of each port, and stops only at a hop
// whose frames were seen to be punctual.
type originSearch struct {
	*review
	// punctualBy has, for each end of a link, how late its stamps may be before the next port has an excuse. That is
	// less than the healthy range allows, since a frame within that range can still miss its next window.
	punctualBy [len(bothSides)]time.Duration
	// firstOnset is when the first lasting trouble began.
	firstOnset time.Duration
}

func (v *review) newOriginSearch() *originSearch {
	const spreads = 3 // how many median deviations from the median are still usual

	search := &originSearch{review: v, firstOnset: never}
	for _, trouble := range v.troubles {
		if trouble != nil && len(trouble.lasting) > 0 {
			search.firstOnset = min(search.firstOnset, trouble.lasting[0].onset())
		}
	}
	for _, side := range bothSides {
		steady := v.steadyLateness(side)
		usual := median(steady)
		for i := range steady {
			steady[i] = (steady[i] - usual).Abs()
		}
		jitter := max(v.net.Margin/2, v.measuredNoise)
		offset := min(max(usual+spreads*median(steady), 0), v.stampOffset+v.baseError)
		search.punctualBy[side] = offset + jitter
	}
	return search
}

// steadyLateness returns, for each hop that keeps to the plan, how late its stamps at one end usually are.
func (v *review) steadyLateness(side postcard.Side) []time.Duration {
	var steady, lateness []time.Duration
	for _, h := range v.hops {
		lateness = lateness[:0]
		for _, s := range v.track(h, side).stamps {
			if h.lateness(s).Abs() <= v.planTolerance(h.Link, side) {
				lateness = append(lateness, h.lateness(s))
			}
		}
		if len(lateness) > 0 {
			steady = append(steady, median(lateness))
		}
	}
	return steady
}

// of returns where it can have begun that a frame is off the plan.
func (o *originSearch) of(f sighted) suspects {
	link := f.hop.Link
	lookBack := o.longestPeriod(link)
	causes := span{from: f.onset() - lookBack, to: f.onset()}
	switch {
	case o.wasInOrder(link, causes):
		// A port on the way may have fallen behind sooner, and been passing late frames to others.
		causes.from = max(min(causes.from, o.firstOnset-lookBack), causes.from-2*o.cycle)
		return o.upstreamOf(link, func(h *hop) bool { return o.wasPunctual(h, causes) })
	case o.isAtStart(f.onset()):
		// The cause is older than the log. A port that has once fallen behind stays so, and will show.
		causes = span{from: o.first, to: f.onset() + 2*o.cycle}
		return o.upstreamOf(link, func(h *hop) bool { return o.looksPunctual(h, causes) })
	}
	return o.allUpstreamOf(link) // the cause may have come and gone unobserved
}

// isAtStart reports whether a time is so early that the log cannot show what led up to it.
func (v *review) isAtStart(t time.Duration) bool { return t < v.first+v.cycle }

// sawPlanBegin reports whether the log goes back to the base time, before which nothing can have happened.
func (v *review) sawPlanBegin() bool { return v.first < v.cycle }

// wasInOrder reports whether a link is known to have had no backlog in a span: the last frame planned before its end
// was seen on time, or the plan had only just begun.
func (v *review) wasInOrder(link topo.LinkID, within span) bool {
	if within.from < 0 && v.sawPlanBegin() {
		return true
	}
	for _, h := range v.onLink[link] {
		for _, side := range bothSides {
			stamps := v.track(h, side).between(h.firstFrom(within.from), h.firstFrom(within.to))
			isOnTime := func(s stamp) bool { return !v.isOffPlan(sighted{hop: h, side: side, stamp: s}) }
			if slices.ContainsFunc(stamps, isOnTime) {
				return true
			}
		}
	}
	return false
}

// upstreamOf returns a link's sender and all whose frames reach it by hops that are not cleared.
func (v *review) upstreamOf(link topo.LinkID, isCleared func(*hop) bool) suspects {
	var found suspects
	visited := map[topo.LinkID]bool{link: true}
	for ports := []topo.LinkID{link}; len(ports) > 0; ports = ports[1:] {
		port := ports[0]
		found.addNode(v.sender(port))
		v.addCable(&found, port)
		for _, h := range v.onLink[port] {
			in := h.parent
			if in == nil || visited[in.Link] {
				continue
			}
			v.addCable(&found, in.Link) // at the wrong speed it delivers late what has started on time
			if !isCleared(in) {
				visited[in.Link] = true
				ports = append(ports, in.Link)
			}
		}
	}
	return found
}

func (v *review) allUpstreamOf(link topo.LinkID) suspects {
	return v.upstreamOf(link, func(*hop) bool { return false })
}

// sourcesOfLatenessAt returns all that is upstream of the links by which frames keep coming to a node off the plan.
func (v *review) sourcesOfLatenessAt(node topo.NodeID) suspects {
	var sources suspects
	for _, link := range v.into[node] {
		if trouble := v.troubles[link]; trouble != nil && len(trouble.lasting) > 0 {
			sources.addAll(v.allUpstreamOf(link))
		}
	}
	return sources
}

// wasPunctual reports whether every frame of a hop that was due in a span was seen, once and on time, and no later
// frame came so early as to fall into the span.
func (o *originSearch) wasPunctual(h *hop, within span) bool {
	due := run{first: h.firstFrom(within.from), end: h.firstFrom(within.to)}
	egress, ingress := o.track(h, postcard.Egress), o.track(h, postcard.Ingress)
	for seq := due.first; seq < due.end; seq++ {
		if max(len(egress.of(seq)), len(ingress.of(seq))) != 1 {
			return false
		}
	}

	if trouble := o.troubles[h.Link]; h.parent == nil && trouble != nil && len(trouble.lasting) > 0 {
		return false // nothing but its own clock puts a talker off later, and that may have begun to drift
	}
	isObserved := len(egress.stamps) > 0 || len(ingress.stamps) > 0
	return isObserved && o.arePunctual(h, due) && !o.mayHaveJumpedInto(h, due.end, within)
}

// mayHaveJumpedInto reports whether a hop's first frame that is due after a span may have been so early as to start in
// it.
func (o *originSearch) mayHaveJumpedInto(h *hop, seq postcard.Seq, within span) bool {
	for _, side := range bothSides {
		if later := o.track(h, side).from(seq); len(later) > 0 { // the next one that was seen stands in for it
			next := sighted{hop: h, side: side, stamp: later[0]}
			return o.isTooEarly(next) && h.planned(seq)+next.lateness() <= within.to
		}
	}
	return false
}

// looksPunctual reports whether some frames of a hop were seen in a span, and all of those were on time.
func (o *originSearch) looksPunctual(h *hop, within span) bool {
	if trouble := o.troubles[h.Link]; trouble != nil && len(trouble.lasting) > 0 {
		return false // as its port fell behind, these frames may have been late too
	}
	due := run{first: 0, end: h.firstFrom(within.to)} // frames that are very late have low numbers
	for _, side := range bothSides {
		if len(o.track(h, side).between(due.first, due.end)) > 0 {
			return o.arePunctual(h, due)
		}
	}
	return false
}

// limitOf returns how late a hop's stamps at one end may be and count as punctual. Where the sender vouches for the
// frame, the receiver's may have a longer cable in them. They must not have crept up since the log began, as they do
// when a clock drifts.
func (o *originSearch) limitOf(h *hop, side postcard.Side) time.Duration {
	const firstFew = 3
	limit := o.punctualBy[side]
	if side == postcard.Ingress && len(o.track(h, postcard.Egress).stamps) > 0 {
		limit += min(max(o.firstLag(h.Link), 0), o.cableError)
	}

	var atFirst time.Duration
	stamps := o.track(h, side).stamps
	for _, s := range stamps[:min(len(stamps), firstFew)] {
		atFirst = max(atFirst, h.lateness(s))
	}
	return min(limit, atFirst+o.net.Margin/2+2*o.measuredNoise) + o.tapError[h.Link][side]
}

// firstLag returns by how much a link's ends disagreed as the log began, or 0.
func (v *review) firstLag(link topo.LinkID) time.Duration {
	if len(v.lags[link]) == 0 {
		return 0
	}
	return v.lags[link][0].lag
}

// arePunctual reports whether all stamps of some frames of a hop are on time.
func (o *originSearch) arePunctual(h *hop, frames run) bool {
	isTooCoarse := o.measuredNoise > max(o.net.Margin, o.auditor.Noise)*2 // to show what costs a frame its window
	if h.delayable || isTooCoarse {
		return false
	}
	for _, side := range bothSides {
		if o.tapped && o.track(h, side).skipsBefore(frames.first) { // since then its frames may be whole periods late
			return false
		}
		for _, s := range o.track(h, side).between(frames.first, frames.end) {
			isLate := h.lateness(s) > o.limitOf(h, side)
			if isLate || o.isTooEarly(sighted{hop: h, side: side, stamp: s}) {
				return false
			}
		}
	}
	return true
}
