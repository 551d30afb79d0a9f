package review

import (
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// checkRoutes makes a symptom of each flow that was seen off its route. A switch that has no entry for a frame floods
// it, so the fault is that of the node at which the frame left the route.
func (v *review) checkRoutes() {
	type place struct {
		flow topo.FlowID
		node topo.NodeID
		link topo.LinkID
	}
	byPlace := map[place]*symptom{}
	var symptoms []*symptom
	for _, seen := range v.offRoute {
		at := place{seen.Flow, seen.Node, seen.Link}
		if byPlace[at] == nil {
			byPlace[at] = v.newOffRoute(seen)
			symptoms = append(symptoms, byPlace[at])
		}
		s := byPlace[at]
		h := v.hopInto(seen.Flow, s.suspects.nodes[0])
		when := seen.At
		if when == postcard.NoTime {
			when = h.planned(seen.Seq)
		}
		s.count(sighted{hop: h, side: postcard.Ingress, stamp: stamp{seq: seen.Seq, at: when}}, when, h.period)
	}
	for _, s := range symptoms {
		v.add(s)
	}
}

func (v *review) newOffRoute(seen postcard.Sighting) *symptom {
	s := &symptom{breach: audit.OffRoute}
	where := "at " + v.nodeName(seen.Node)
	from := seen.Node
	if seen.Link != topo.NoLink {
		where = "on " + v.net.PortName(seen.Link)
		from = v.sender(seen.Link)
	}
	s.seen = fmt.Sprintf("frames of flow %s were %s, which is off its route", v.flowName(seen.Flow), where)

	// A node on the route that has the frame by right may have sent it. Others must have got it from somewhere.
	isSender := seen.Link != topo.NoLink && v.isOnRoute(seen.Flow, from)
	if isSender {
		s.suspects.addNode(from)
		s.suspects.addAll(v.leaksTo(seen.Flow, from, true))
	} else {
		s.suspects = v.leaksTo(seen.Flow, from, false)
	}
	if len(s.suspects.nodes) == 0 {
		s.suspects.addNode(from)
	}
	return s
}

// leaksTo returns the nodes of a flow's route from which its frames can have come to a node by links off the route. If
// seenOnly is set, it follows only links on which such frames were seen.
func (v *review) leaksTo(flow topo.FlowID, node topo.NodeID, seenOnly bool) suspects {
	var sources suspects
	visited := map[topo.NodeID]bool{node: true}
	for nodes := []topo.NodeID{node}; len(nodes) > 0; nodes = nodes[1:] {
		for _, link := range v.into[nodes[0]] {
			from := v.sender(link)
			wasSeen := slices.ContainsFunc(v.strangers[link], func(s postcard.Sighting) bool { return s.Flow == flow })
			isTapped := len(v.taps[link][postcard.Egress])+len(v.taps[link][postcard.Ingress]) > 0
			if visited[from] || v.hopOf(flow, link) != nil || !wasSeen && (seenOnly || isTapped) {
				continue
			}
			visited[from] = true
			switch {
			case v.isOnRoute(flow, from):
				sources.addNode(from)
			case v.net.Nodes[from].Switch:
				nodes = append(nodes, from)
			}
		}
	}
	return sources
}

// isOnRoute reports whether a node has a flow's frames by the plan, and can send them on.
func (r *Reviewer) isOnRoute(flow topo.FlowID, node topo.NodeID) bool {
	return slices.ContainsFunc(r.ofFlow[flow], func(h *hop) bool { return r.sender(h.Link) == node })
}

// hopInto returns the hop that brings a flow to a node, or its first hop if there is none.
func (r *Reviewer) hopInto(flow topo.FlowID, node topo.NodeID) *hop {
	at := slices.IndexFunc(r.ofFlow[flow], func(h *hop) bool { return r.receiver(h.Link) == node })
	return r.ofFlow[flow][max(at, 0)]
}

// checkCopies finds the places at which a flow's frames are first seen more than once.
func (v *review) checkCopies() {
	for _, h := range v.hops {
		for _, side := range bothSides {
			v.checkCopiesAt(station{hop: h, side: side})
		}
	}
}

func (v *review) checkCopiesAt(at station) {
	stamps := v.trackAt(at).stamps
	if len(stamps) == len(v.trackAt(at).seen) {
		return
	}
	s := &symptom{breach: audit.Duplicated}
	var doubled []postcard.Seq
	for i := 1; i < len(stamps); i++ {
		if stamps[i].seq == stamps[i-1].seq && !has(doubled, stamps[i].seq) {
			doubled = append(doubled, stamps[i].seq)
			s.count(sighted{hop: at.hop, side: at.side, stamp: stamps[i]}, at.hop.planned(stamps[i].seq), 0)
		}
	}

	if len(doubled) == 0 {
		return
	}
	// Two late frames of a capture may have been given one number. Only copies make more frames than were planned.
	planned := run{first: stamps[0].seq, end: stamps[len(stamps)-1].seq + 1}
	surplus := len(stamps) - planned.length()
	if v.tapped && (surplus < postcard.LossCycles || 2*surplus < len(doubled) || !v.hasGainedFrames(at)) {
		return
	}

	// The copies were made after the last place that has seen the same frames once.
	for place, more := at, true; more; {
		v.addBetween(&s.suspects, place)
		place, more = place.before()
		if !more {
			break
		}
		if place.side == postcard.Ingress && place.hop.leastOccupancy < 2*v.arrivalSpread(place.hop, v.auditor.Noise) {
			continue // two copies back to back may have been taken for one
		}
		once, twice := v.countCopies(place, doubled)
		lostCopy := min(2*v.lostShare(v.nodeAt(place)).utmost, 1)
		if !v.tapped && v.nodeAt(place) == v.nodeAt(at) { // both copies' rows are there, and have one arrival
			lostCopy = 0
		}
		if once >= postcard.LossCycles && stats.Tail(once, once+twice, lostCopy) < chanceOfPlace {
			s.trusts = append(s.trusts, v.observer(place.hop.Link, place.side))
			break
		}
		if twice >= postcard.LossCycles {
			return // that place has the symptom already
		}
	}
	s.suspects.cables = nil // a cable makes no copies
	if s.suspects.isEmpty() {
		s.suspects.addNode(v.sender(at.hop.Link))
		s.suspects.addNode(v.receiver(at.hop.Link))
	}
	s.seen = fmt.Sprintf("%d %s were on %s more than once",
		len(doubled), v.countedFrames(at.hop.flow), v.net.PortName(at.hop.Link))
	v.add(s)
}

// countCopies returns how many of some frames a station has seen once, and how many more often.
func (v *review) countCopies(at station, frames []postcard.Seq) (once, twice int) {
	for _, seq := range frames {
		switch len(v.trackAt(at).of(seq)) {
		case 0:
		case 1:
			once++
		default:
			twice++
		}
	}
	return once, twice
}
