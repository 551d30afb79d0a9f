package review

import (
	"slices"

	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// placeOf returns what lies between the last sighting of some vanished frames and the first witness to their absence.
// Frames that vanish further on, and whose rows at that witness are lost, look the same. So the place reaches on to the
// next witness until that is ruled out.
func (v *review) placeOf(losses []*loss) suspects {
	var place suspects
	reached := make([]int, len(losses)) // for each loss, how many stations of its path are in the place
	lostRows := 1.0
	for {
		misses, further, share := 0, 0, 0.0
		for i, l := range losses {
			at, found := v.extendToWitness(&place, l, &reached[i])
			if found {
				misses += l.missesAt[at]
				further += l.further[at]
				share = max(share, v.lostShare(v.nodeAt(l.path[at])).utmost)
			}
		}
		lostRows *= share
		if misses == 0 || stats.Tail(misses, misses+further, lostRows) < chanceOfPlace {
			return place
		}
	}
}

// extendToWitness adds to a place the stretch of a loss's path up to its next witness, and returns that station's
// index. If there is none, it adds nothing.
func (v *review) extendToWitness(place *suspects, l *loss, reached *int) (int, bool) {
	const fewest = 8 // a witness has one miss in so many at least; a node that reports seldom has few
	ahead := slices.IndexFunc(l.missesAt[*reached:], func(misses int) bool { return fewest*misses > l.misses })
	if ahead < 0 && *reached == 0 && l.misses > 0 { // each witness has seen only a little of it
		ahead = len(l.path) - 1
	}
	if ahead < 0 {
		return 0, false
	}
	witness := *reached + ahead
	for _, at := range l.path[*reached : witness+1] {
		// By the paper's rule, silence after an end station is laid to the first node that should have reported.
		if at.isTalker() && !v.canWitness(at) && !v.net.Nodes[v.nodeAt(at)].Switch {
			v.addCable(place, at.hop.Link)
			continue
		}
		v.addBetween(place, at)
		if at.side == postcard.Ingress && at.hop.toListener && !v.tapped {
			place.addNode(v.receiver(at.hop.Link))
		}
	}
	*reached = witness + 1
	return witness, true
}

// doubtLastSighting makes a suspect of the switch that has last reported some vanished frames, unless its rows prove
// that it sent them on their way. A row without the time or the port of departure may not.
func (v *review) doubtLastSighting(s *symptom) {
	top := s.loss.top()
	if top.side != postcard.Ingress {
		return
	}
	sender := v.sender(top.hop.Link)
	s.trusts = append(s.trusts, sender)

	var left []sighted
	for _, f := range s.frames {
		for _, sent := range v.trackAt(station{hop: top.hop, side: postcard.Egress}).of(f.seq) {
			left = append(left, sighted{hop: top.hop, side: postcard.Egress, stamp: sent})
		}
	}
	isWholeFlow := s.loss.longestRun >= postcard.LossCycles // a wrong forwarding entry spares no frame
	if len(left) == 0 || isWholeFlow && v.log.AssumesPorts() && len(v.otherPortsFitting(left)) > 0 {
		s.suspects.addNode(sender)
	}
}

// otherPortsFitting returns the ports off a flow's route by which all of some frames can have left a switch: their
// gates were open, and they sent nothing else then.
func (v *review) otherPortsFitting(left []sighted) []topo.LinkID {
	h := left[0].hop
	var ports []topo.LinkID
	for _, port := range v.portsOffRoute(h) {
		isShut := func(f sighted) bool { return !v.fitsWindow(f, v.gate(port, h.Queue)) }
		isBusy := func(f sighted) bool { return v.wasSending(port, span{from: f.at, to: f.at + h.shortest}) }
		if !slices.ContainsFunc(left, isShut) && !slices.ContainsFunc(left, isBusy) {
			ports = append(ports, port)
		}
	}
	return ports
}

// wasSending reports whether a port surely had a planned frame on its link at some time in a span.
func (v *review) wasSending(port topo.LinkID, within span) bool {
	for _, h := range v.onLink[port] {
		nearby := v.track(h, postcard.Egress).between(h.firstFrom(within.from-h.period), h.firstFrom(within.to+h.period))
		for _, s := range nearby {
			if min(within.to, s.at+h.leastOccupancy)-max(within.from, s.at) > 2*v.measuredNoise {
				return true
			}
		}
	}
	return false
}

// portsOffRoute returns the ports of a hop's sender by which its flow neither comes nor goes.
func (r *Reviewer) portsOffRoute(h *hop) []topo.LinkID {
	return slices.DeleteFunc(slices.Clone(r.outOf[r.sender(h.Link)]), func(port topo.LinkID) bool {
		return r.hopOf(h.flow, port) != nil || r.hopOf(h.flow, r.reverse[port]) != nil
	})
}
