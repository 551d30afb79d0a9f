package review

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// kindsOfLoss returns the faults that fit frames which vanish at a node, and whether no fault of a port's list or
// queues can fit too.
func (s suspicion) kindsOfLoss(finding *Finding) (faults []sim.Fault, settled bool) {
	lost := s.loss.longestAbsence()
	const longOutage = 4 // frames; chance seldom takes so many in a row from all flows of a cable
	comesAndGoes := len(s.loss.absences) >= postcard.LossCycles
	if lost.length() < 2 || comesAndGoes && (lost.length() < longOutage || !s.isDeadDuring(lost)) {
		faults = s.partialLoss()
		return faults, len(faults) > 0 && s.loss.isMetered()
	}

	h := s.loss.top().hop
	if out := s.hopAtFault(s.conviction); out != nil {
		h = out
	}
	outage := span{from: h.planned(lost.first), to: h.planned(lost.end - 1)}
	isOver := has(s.trackAt(s.loss.top()).passed, lost.end)
	began := sim.Fault{From: max(outage.from, 0)}
	if s.isAtStart(outage.from) {
		began.From = 0
	}
	if isOver {
		began.For = outage.to - began.From + h.period
	}
	// The frames that were on their way as it began or ended may have had either fate.
	meanwhile := span{from: outage.from + h.period/4, to: outage.to + 1}
	if outage.to-outage.from > postcard.LossCycles*s.cycle {
		meanwhile = outage.widenedBy(-s.cycle)
	}

	for _, cable := range s.place.cables {
		if s.isDead(cable, meanwhile) {
			faults = append(faults, s.withKind(began, sim.Down, cable))
		}
	}
	if s.net.Nodes[s.node].Switch && !s.hasForwarded(s.node, meanwhile) && !s.isCutBothWays(faults) {
		reboot := s.withKind(began, sim.Reboot, s.anyPort())
		if s.forwardsSeveralFlows() {
			finding.Port = topo.NoLink
			return []sim.Fault{reboot}, true
		}
		faults = append(faults, reboot)
	}
	isCut := len(faults) > 0 && faults[0].Kind == sim.Down
	switch speed := s.wrongSpeed(); {
	case len(speed) > 0 && s.hasCrossedSlowly(speed[0].Port):
		faults = append(speed, faults...)
	case isCut:
		faults = append(faults, speed...)
	default:
		finding.Also = fitsOf(speed)
	}

	if isCut && len(s.onLink[faults[0].Port]) > 0 && len(s.onLink[s.reverse[faults[0].Port]]) > 0 {
		finding.Port = faults[0].Port
		finding.Alternative = topo.NoLink
		return faults, true // no fault of one port silences both directions
	}
	if s.port != topo.NoLink {
		if limit := s.sizeLimit(began, meanwhile); s.isShut(meanwhile) {
			s.tellShutPort(finding, limit)
		} else {
			faults = append(faults, limit...)
		}
		finding.Also = append(finding.Also, fitsOf(s.heldOffRoute(meanwhile))...)
	}
	return faults, false
}

// isDeadDuring reports whether a suspect cable of several flows carried none of them during an absence.
func (s suspicion) isDeadDuring(lost absence) bool {
	h := s.loss.top().hop
	meanwhile := span{from: h.planned(lost.first + 1), to: h.planned(lost.end - 1)}
	return slices.ContainsFunc(s.place.cables, func(cable topo.LinkID) bool {
		return len(s.onLink[cable])+len(s.onLink[s.reverse[cable]]) > 1 && s.isDead(cable, meanwhile)
	})
}

// withKind returns a fault of a kind at a link's end that is the node's own.
func (s suspicion) withKind(fault sim.Fault, kind sim.Kind, link topo.LinkID) sim.Fault {
	fault.Kind = kind
	fault.Port = link
	if s.sender(link) != s.node {
		fault.Port = s.reverse[link]
	}
	return fault
}

func (s suspicion) forwardsSeveralFlows() bool {
	return slices.ContainsFunc(s.outOf[s.node], func(port topo.LinkID) bool {
		return slices.ContainsFunc(s.onLink[port], func(h *hop) bool { return h.flow != s.hop().flow })
	})
}

// isDead reports whether nothing has crossed a cable in a span, either way.
func (v *review) isDead(cable topo.LinkID, within span) bool {
	return !v.hasCarried(cable, within) && !v.hasCarried(v.reverse[cable], within)
}

// partialLoss returns the faults that fit a flow which loses some of its frames: a meter takes them from one flow and
// at even steps, and a bad cable from all flows by chance.
func (s suspicion) partialLoss() []sim.Fault {
	flow := s.loss.top().hop.flow
	share := float64(s.loss.frames()) / float64(max(s.loss.sent, s.loss.frames()))
	in := s.hopInto(flow, s.node)
	if s.loss.top().side == postcard.Ingress {
		in = s.loss.top().hop
	}

	// Of the other flows on the link, as many frames as this would be lost if the cable were bad.
	expected, lost := 0.0, 0
	for _, h := range s.onLink[in.Link] {
		if h == in {
			continue
		}
		arrived := s.track(h, postcard.Ingress).passed
		sent := len(s.track(h, postcard.Egress).passed)
		if len(arrived) > 0 && !s.canWitness(station{hop: h, side: postcard.Egress}) {
			sent = int(arrived[len(arrived)-1]-arrived[0]) + 1
		}
		expected += share * float64(sent)
		lost += sent - len(arrived) + s.lostOnArrival(h)
	}
	const telling = 4 // lost frames; fewer may be missing by chance
	sparesOthers := expected >= telling && float64(lost) < expected/3
	hitsOthers := lost >= telling && float64(lost) >= expected/3

	var faults []sim.Fault
	isEven := s.loss.evenStep() > 0
	mayBeCable := s.tapped || contains(s.place.cables, s.cableOf(in.Link)) // a frame may be damaged after the tap
	if !sparesOthers && (!isEven || hitsOthers) && mayBeCable {
		percent := sim.Percent(max(int(100*share), 1))
		faults = append(faults, sim.Fault{Kind: sim.Lossy, Port: in.Link, Loss: percent})
	}
	if !hitsOthers && s.port != topo.NoLink && s.loss.isMetered() {
		whole := s.net.Flows[flow].Stated()
		bitsPerSecond := 8 * float64(whole.BytesPerPeriod()) / whole.Period.Seconds()
		rate := topo.Rate((1 - share) * bitsPerSecond)
		faults = append(faults, sim.Fault{Kind: sim.Policer, Port: s.port, Flow: flow, Rate: rate})
	}
	return faults
}

// isMetered reports whether most absences are of one frame, or one frame apart. A meter that is too tight either drops
// a frame now and then, or lets one pass now and then.
func (l *loss) isMetered() bool {
	metered := 0
	for i, lost := range l.absences {
		if lost.length() == 1 || i > 0 && lost.first == l.absences[i-1].end+1 {
			metered++
		}
	}
	return 2*metered > len(l.absences)
}

// sizeLimit returns a max SDU, if the flows that the port has lost are larger than all that pass.
func (s suspicion) sizeLimit(began sim.Fault, meanwhile span) []sim.Fault {
	smallestLost := s.sizeOf(s.loss.top().hop.flow)
	var largestPassed topo.Bytes
	for _, h := range s.onLink[s.port] {
		switch {
		case s.passes(h, postcard.Egress, meanwhile):
			largestPassed = max(largestPassed, s.sizeOf(h.flow))
		case h.parent != nil && s.passes(h.parent, postcard.Egress, meanwhile):
			smallestLost = min(smallestLost, s.sizeOf(h.flow))
		}
	}
	if largestPassed >= smallestLost {
		return nil
	}
	began.Limit = smallestLost - 1
	return []sim.Fault{s.withKind(began, sim.MaxSDU, s.port)}
}

// heldOffRoute returns a wrong forwarding entry, if the port has lost one flow alone and the switch has another port
// that would never let it out.
func (s suspicion) heldOffRoute(meanwhile span) []sim.Fault {
	lost := s.hopOf(s.loss.top().hop.flow, s.port)
	isLostToo := func(h *hop) bool { return h != lost && !s.passes(h, postcard.Egress, meanwhile) }
	if lost == nil || lost.parent == nil || slices.ContainsFunc(s.onLink[s.port], isLostToo) {
		return nil
	}
	for _, port := range s.portsOffRoute(lost) {
		if !s.gate(port, lost.Queue).Fits(s.net.Transmission(port, s.sizeOf(lost.flow))) {
			return []sim.Fault{{Kind: sim.Misroute, Port: s.port, Flow: lost.flow, WrongPort: port}}
		}
	}
	return nil
}
