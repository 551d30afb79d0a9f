package sim

import (
	"math/bits"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// queueFrames is how many frames a queue holds. It drops those that come when it is full.
const queueFrames = 256

type queue struct {
	gate
	head, tail frameID
	length     int32
	held       frameID // kept aside by a faulty queue
}

type port struct {
	id                topo.LinkID
	waiting           topo.Gates // the queues that hold a frame
	undecided         bool
	offset, farOffset time.Duration // of the clocks at both ends of the link
	busyUntil, wakeAt time.Duration
	queues            [topo.Queues]queue
}

func (p *port) setGates(gates *[topo.Queues]openings, now time.Duration) {
	for q := range p.queues {
		p.queues[q] = queue{gate: newGate(&gates[q], now+p.offset), held: noFrame}
	}
}

// handling is what a port does with one flow's frames. Only a fault makes it differ from the plan.
type handling struct {
	delay time.Duration
	queue topo.Queue
	drop  bool
	hold  holding
}

type holding uint8

const (
	holdNone       holding = iota
	holdUntilPast          // the frame joins the queue after the next one
	holdUntilNudge         // the frame joins the queue when the next one takes its place
)

func (s *Simulator) arrive(id frameID) {
	f := s.frames[id]
	h, handling := &s.model.hops[f.hop], &s.handling[f.hop]
	if h.sender == postcard.NoPoint {
		if s.draining {
			s.discard(id)
			return
		}
		s.sent[h.flow] = max(s.sent[h.flow], f.seq+1)
		s.release(f.hop, f.seq+1)
	}
	if handling.drop {
		s.discard(id)
		return
	}
	p := &s.ports[h.port]
	q := &p.queues[handling.queue]
	held := q.held
	q.held = noFrame
	if handling.hold == holdUntilNudge || handling.hold == holdUntilPast && held == noFrame {
		q.held = id
	} else {
		s.enqueue(p, handling.queue, id)
	}
	if held != noFrame {
		s.enqueue(p, handling.queue, held)
	}
}

func (s *Simulator) enqueue(p *port, class topo.Queue, id frameID) {
	q := &p.queues[class]
	switch q.length {
	case queueFrames:
		s.discard(id)
		return
	case 0: // only a new head can change what the port does next
		q.head = id
		p.waiting |= class.Gate()
		s.reconsider(p)
	default:
		s.frames[q.tail].behind = id
	}
	q.tail = id
	q.length++
}

func (s *Simulator) reconsider(p *port) {
	if !p.undecided {
		p.undecided, s.undecided = true, append(s.undecided, p)
	}
}

func (s *Simulator) wake(p *port) {
	if p.wakeAt == s.now {
		p.wakeAt = never
		s.reconsider(p)
	}
}

// sleep has the port choose again at a later time, unless it will do so sooner anyway.
func (s *Simulator) sleep(p *port, until time.Duration) {
	if until < p.wakeAt {
		p.wakeAt = until
		s.agenda.push(event{until, 2*int32(len(s.model.hops)) + int32(p.id), noFrame})
	}
}

// choose is transmission selection: the highest queue whose first frame fits its gate now.
func (s *Simulator) choose(p *port) {
	p.undecided = false
	if s.now < p.busyUntil {
		s.sleep(p, p.busyUntil)
		return
	}
	local, soonest := s.now+p.offset, never
	for left := p.waiting; left != 0; {
		class := topo.Queue(bits.Len8(uint8(left)) - 1)
		left &^= class.Gate()
		q := &p.queues[class]
		start := q.earliest(local, s.model.hops[s.frames[q.head].hop].transmission)
		if start == local {
			s.transmit(p, class)
			return
		}
		soonest = min(soonest, start)
	}
	if soonest != never {
		s.sleep(p, soonest-p.offset)
	}
}

func (s *Simulator) transmit(p *port, class topo.Queue) {
	q := &p.queues[class]
	f := s.frames[q.head]
	h := &s.model.hops[f.hop]
	s.discard(q.head)
	if q.head, q.length = f.behind, q.length-1; q.length == 0 {
		p.waiting &^= class.Gate()
	}
	if p.busyUntil = s.now + h.occupancy; p.waiting != 0 {
		s.sleep(p, p.busyUntil)
	}

	if h.sender == postcard.NoPoint {
		f.born = s.now
	} else if s.tap != nil {
		s.tap(postcard.Postcard{Point: h.sender, Seq: f.seq, Rx: f.rx + p.offset, Tx: s.now + p.offset})
	}
	f.rx = s.now + h.propagation
	if h.listener != postcard.NoPoint {
		s.agenda.push(event{s.now + h.delivery, int32(len(s.model.hops)) + int32(f.hop), s.newFrame(f)})
	}
	for _, f.hop = range h.next {
		s.approach(s.now+s.model.hops[f.hop].lead, f)
	}
}
