package sim

import (
	"slices"

	"github.com/tsnforge/tsnforge/topo"
)

// An outage is a cable that is cut or a switch that reboots. A hop is one link on the route of one stream. The agenda
// holds the future events, of which an arrival brings a frame to a queue, and a delivery brings it to a listener.

// An outage says what is out of order, by link.
type outage struct {
	isMute []bool // the link's port discards all that comes to it
	isDeaf []bool // the link's far node gets nothing from it
	isLost []bool // the far node also forgets what it has got, and is still processing
}

// outageOf returns what some faults put out of order.
func (m *Model) outageOf(faults []Fault) outage {
	links := len(m.net.Links)
	out := outage{isMute: make([]bool, links), isDeaf: make([]bool, links), isLost: make([]bool, links)}
	for _, f := range faults {
		switch f.Kind {
		case Down:
			for _, link := range m.cableOf(f.Port) {
				out.isMute[link] = true
				out.isDeaf[link] = true
			}
		case Reboot:
			node := f.Culprit(m.net)
			for id, link := range m.net.Links {
				if link.From == node {
					out.isMute[id] = true
				}
				if link.To == node {
					out.isDeaf[id] = true
					out.isLost[id] = true
				}
			}
		}
	}
	return out
}

// applyOutages stops the links and switches that some faults take down, and loses the frames that are in them.
func (s *Simulator) applyOutages(active []Fault) {
	if !slices.ContainsFunc(active, func(f Fault) bool { return f.Kind == Down || f.Kind == Reboot }) {
		return
	}

	out := s.model.outageOf(active)
	for id := range hopID(len(s.model.hops)) {
		h := &s.model.hops[id]
		if out.isMute[h.port] {
			s.handlingOf(id).drop = true
		}
		if out.isDeaf[h.port] {
			h.isDeadEnd = true
		}
	}
	for id := range s.ports {
		if out.isMute[id] {
			s.flush(s.ports[id])
		}
	}
	s.loseFramesUnderWay(out)
}

// flush discards all that a port holds: its queues, and a frame that it has begun to send in fragments.
func (s *Simulator) flush(p *port) {
	for class := range topo.Queue(topo.Queues) {
		q := &p.queues[class]
		for ; q.length > 0; q.length-- {
			head := q.head
			q.head = s.frames[head].next
			s.lose(p, head)
		}
		q.bytes = 0
		if q.withheld != noFrame {
			s.lose(p, q.withheld)
			q.withheld = noFrame
		}
	}
	p.nonEmptyQueues = 0

	switch merge := p.merge; {
	case merge == nil:
	case merge.sending:
		merge.isCutOff = true
	case merge.unfinished:
		merge.unfinished = false
		s.countDrop(p, s.model.hops[merge.frame.hop].stream)
	}
}

// lose discards a frame, and counts it at a port.
func (s *Simulator) lose(p *port, id frameID) {
	s.countDrop(p, s.hopOfFrame(id).stream)
	s.discard(id)
}

// loseFramesUnderWay takes the frames off the agenda that an outage keeps from their next queue or their listener.
func (s *Simulator) loseFramesUnderWay(out outage) {
	s.agenda.removeIf(func(e event) bool {
		link, isLost := s.lostOn(e, out)
		if isLost {
			s.lose(s.ports[link], e.frame)
		}
		return isLost
	})
}

// lostOn returns the link by which an event's frame has last been sent, and whether an outage loses the frame.
func (s *Simulator) lostOn(e event, out outage) (topo.LinkID, bool) {
	if e.frame == noFrame {
		return topo.NoLink, false
	}
	f := &s.frames[e.frame]
	h := &s.model.hops[f.hop]
	if !s.slots.isArrival(e.slot) { // a delivery, which is the frame's last bit
		return h.port, out.isDeaf[h.port]
	}
	if h.leavesTalker {
		return topo.NoLink, false
	}

	in := &s.model.hops[h.previous]
	isOnCable := f.rx+s.transmissionOf(in, f.seq) >= s.now
	return in.port, out.isLost[in.port] || out.isDeaf[in.port] && isOnCable
}
