package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A hop is one link on the route of one stream, which is a scheduled flow or background traffic.
// A postcard reports when a frame came into a switch and when it left, by that switch's clock. All other times here
// are true times, the simulation's own. The agenda holds the future events.

// transmit sends the head of a queue now, in one piece. The frame goes on to the far node unless a fault loses it.
func (s *Simulator) transmit(p *port, class topo.Queue) {
	f := s.dequeue(p, class)
	h := &s.model.hops[f.hop]
	p.busyUntil = s.now + s.lengthOf(h, f.seq).occupancy
	if s.regularity != nil {
		s.claimUnlessPlanned(h, f.seq, s.now)
	}
	if p.nonEmptyQueues != 0 {
		s.sleepUntil(p, p.busyUntil)
	}

	if s.meter != nil {
		s.meter.addBusyTime(p.id, s.now, p.busyUntil)
	}
	if p.captured {
		s.captureWhole(p, f)
	}

	if p.impairment.losesPacket() {
		s.countDrop(p, h.stream)
		return
	}
	s.forward(p, f, s.now, asPlanned)
}

// recordDeparture notes that a frame's first bit leaves a port now. A switch sends its postcard, and the frame's rx
// becomes the time of its first bit into the far node.
func (s *Simulator) recordDeparture(p *port, h *hop, f *frame) {
	switch {
	case h.leavesTalker:
		f.sentAt = s.now
	case s.onPostcard != nil && h.departurePoint != postcard.NoPoint:
		rx, tx := p.clock.at(f.rx), p.clock.at(s.now)
		if s.stamps != nil {
			rx, tx = s.withStampErrors(h, f.seq, rx, tx)
		}
		s.onPostcard(postcard.Postcard{Point: h.departurePoint, Seq: f.seq, Rx: rx, Tx: tx})
	case h.isDetour:
		s.reportDetour(p, h, f)
	}
	if s.meter != nil && !s.talkersStopped {
		s.meter.ports[p.id].Frames++
	}
	f.rx = s.now + h.propagation
}

// forwarding says when a switch may pass a frame on.
type forwarding uint8

const (
	asPlanned       forwarding = iota // by cut-through where the network has that, and otherwise store and forward
	storeAndForward                   // only once all of the frame has come
)

// forward hands a frame to the far node of a port, as if it had been sent in one piece from the true time start on.
// A listener there receives it, and a switch puts a copy into the queue of each next hop.
func (s *Simulator) forward(p *port, f frame, start time.Duration, mode forwarding) {
	h := &s.model.hops[f.hop]
	if h.isDeadEnd {
		s.countDrop(p, h.stream)
		return
	}
	length := s.lengthOf(h, f.seq)
	if h.reachesListener {
		s.agenda.push(event{at: start + length.delivery, slot: s.slots.delivery(f.hop), frame: s.newFrame(f)})
	}
	for _, next := range h.next {
		delay := s.model.hops[next].forwardingDelay
		if h.sizesVary {
			delay = s.model.net.Forwarding(h.port, s.model.hops[next].port, length.size)
		}
		if mode == storeAndForward {
			delay = length.delivery + s.model.net.Links[p.id].Processing
		}
		ready := start + delay
		if s.untidiness != nil {
			ready = s.untidyReady(h, f.seq, ready)
		}
		if h.isFiltered {
			s.readyAt = append(s.readyAt, ready)
			continue
		}
		f.hop = next
		s.scheduleArrival(ready, f)
	}
	if len(s.readyAt) > 0 {
		s.filterAndQueue(p, f)
	}
}
