package sim

import "github.com/tsnforge/tsnforge/topo"

// A hop is one link on the route of one stream, which is a scheduled flow or background traffic.
// Its handling is what the port does with its frames, faults included. The agenda holds the future events, the
// earliest at index 0. An arrival is the event in which a frame comes to its queue.

// markPassThrough notes whether tryPassThrough may take a hop's frames. The hop must lead on in exactly one way, from a
// port that has nothing but queues and gates.
func (s *Simulator) markPassThrough(id hopID) {
	if s.altered != nil {
		return // where a hop leads, and how long that takes, may change from frame to frame
	}
	h := &s.model.hops[id]
	if h.sizesVary {
		return // the short cut goes by the times of the largest frame
	}
	handling := s.handlingOf(id)
	p := s.ports[h.port]

	hasMACMerge := p.merge != nil
	isPlainPort := !hasMACMerge && !p.captured && !s.hasFaultBeyondGates(h.port)
	isPlainQueue := p.queues[handling.queue].shaper == nil && h.size <= p.maxBytes && !handling.drop
	handling.mayPassThrough = isPlainPort && isPlainQueue && h.leadsOneWay() && !h.isFiltered
}

// leadsOneWay reports whether a hop leads either to a listener or to one next hop.
func (h *hop) leadsOneWay() bool {
	if h.reachesListener {
		return len(h.next) == 0
	}
	return len(h.next) == 1
}

// hasFaultBeyondGates reports whether a port has, at any time, a fault that does more than change its gate list.
func (s *Simulator) hasFaultBeyondGates(port topo.LinkID) bool {
	for i := range s.options.Faults {
		fault := &s.options.Faults[i]
		if fault.Port == port && !fault.Kind.changesList() {
			return true
		}
	}
	return false
}

// tryPassThrough is a short cut for the commonest event, in which a frame arrives at an idle port and leaves at once.
// The frame never enters the queue, and its next event takes the place of this one on the agenda. The result is that
// of the long way through the queue and transmission selection.
//
// The agenda's first event must be an arrival at the present time. If the short cut does not apply to it, nothing
// happens and the result is false.
func (s *Simulator) tryPassThrough() bool {
	agenda := s.agenda
	now := s.now
	id := s.slots.arrivalHop(agenda[0].slot)
	h := &s.model.hops[id]
	handling := s.handlingOf(id)
	p := s.ports[h.port]

	if !handling.mayPassThrough {
		return false
	}
	if p.nonEmptyQueues != 0 || p.busyUntil > now {
		return false
	}
	if h.leavesTalker && s.talkersStopped {
		return false
	}
	if !agenda.firstIsAlone() { // another event of this instant might bring a frame of higher priority
		return false
	}
	local := p.clock.at(now)
	fitsGateNow := p.queues[handling.queue].gate.NextStart(local, h.gateTime) == local
	if !fitsGateNow {
		return false
	}

	stored := agenda[0].frame
	f := &s.frames[stored]
	seq := f.seq
	s.events++
	s.cause = agenda[0].slot
	p.busyUntil = now + h.occupancy
	s.recordDeparture(p, h, f)
	if s.meter != nil {
		s.meter.addPassThrough(p.id, now, p.busyUntil)
	}

	if h.reachesListener {
		agenda.replaceFirst(event{at: now + h.delivery, slot: s.slots.delivery(id), frame: stored})
	} else {
		next := h.next[0]
		f.hop = next
		arrives := now + s.model.hops[next].forwardingDelay + s.handlingOf(next).delay
		agenda.replaceFirst(event{at: arrives, slot: s.slots.arrival(next), frame: stored})
		if s.regularity != nil {
			s.claimUnlessPlanned(&s.model.hops[next], seq, arrives)
		}
	}
	if h.leavesTalker {
		s.afterRelease(id, seq) // counts the frame, and schedules the talker's next
	}
	return true
}
