package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// A hop is one link on the route of one stream, which is a scheduled flow or background traffic.
// An arrival is the event in which a frame comes to its queue at a hop's port. The agenda holds the future events.

// A queue holds the frames of one traffic class at a port, first in, first out. They are linked by frame.next.
type queue struct {
	gate       timeline.Cursor // goes by the port's own clock
	head, tail frameID         // valid while length is above 0
	length     int32
	withheld   frameID    // a frame that a fault keeps out of the queue, or noFrame
	bytes      topo.Bytes // of the frames in the queue
	shaper     *shaper    // nil unless the queue has a credit-based shaper
}

// handling is what a port does with the frames of one hop. Only a fault or a max SDU makes it differ from the plan.
type handling struct {
	delay          time.Duration // how much later than planned a frame joins the queue; negative at an early talker
	babbleInterval time.Duration // unless zero, the talker sends so often in place of once in each period
	largest        topo.Bytes    // unless zero, larger frames are dropped; only for a hop whose sizes vary
	policer        *policer      // nil unless a fault meters the frames
	queue          topo.Queue
	drop           bool // by a fault, or by the max SDU of the queue
	withhold       withholding
	mayPassThrough bool // whether a frame that finds the port idle may skip the queue, which saves work
	isSetUp        bool
}

// handlingOf returns the handling of a hop that has been set up.
func (s *Simulator) handlingOf(id hopID) *handling { return s.handling.at(int(id)) }

// applyMaxSDU has a hop's frames dropped if they are too large for the queue that they take (IEEE 802.1Q 8.6.8.4).
func (s *Simulator) applyMaxSDU(id hopID) {
	h := &s.model.hops[id]
	settings := s.model.net.Links[h.port].Port
	if settings != nil && settings.ExceedsMaxSDU(s.handlingOf(id).queue, h.size) {
		s.dropAbove(id, settings.MaxSDU[s.handlingOf(id).queue]+frameOverhead)
	}
}

// withholding says for how long a faulty queue keeps a frame aside.
type withholding uint8

const (
	notWithheld    withholding = iota
	untilOvertaken             // the frame joins the queue behind the next one
	untilReplaced              // the frame joins the queue when the next one is withheld in its place
)

// scheduleArrival sends a frame towards the queue of its hop, which it joins at ready unless a fault delays it.
func (s *Simulator) scheduleArrival(ready time.Duration, f frame) {
	if w := s.sweep; w != nil && w.ports[w.hops[f.hop].port].isSwept {
		w.calendar.add(ready, f.seq, f.hop)
		return
	}
	at := ready + s.handlingOf(f.hop).delay
	s.agenda.push(event{at: at, slot: s.slots.arrival(f.hop), frame: s.newFrame(f)})
	if s.regularity != nil {
		s.claimUnlessPlanned(&s.model.hops[f.hop], f.seq, at)
	}
}

// arrive handles a frame that has come to the port of its hop, from the talker or from the hop before. The frame
// joins its queue, unless the talkers have stopped before it, or it is dropped, or a fault keeps it aside.
func (s *Simulator) arrive(id frameID) {
	f := s.frames[id]
	h := &s.model.hops[f.hop]
	if h.leavesTalker {
		if s.talkersStopped {
			s.discard(id)
			return
		}
		s.afterRelease(f.hop, f.seq) // counts the frame, and schedules the talker's next
	}

	p := s.ports[h.port]
	handling := s.handlingOf(f.hop)
	size := s.lengthOf(h, f.seq).size
	isTooLarge := handling.largest != 0 && size > handling.largest
	if handling.drop || isTooLarge || handling.policer != nil && !handling.policer.admits(size, s.now) {
		s.lose(p, id)
		return
	}

	// Any new frame sets free the one that a fault has withheld.
	q := &p.queues[handling.queue]
	freed := q.withheld
	q.withheld = noFrame
	if handling.withholds(freed) {
		q.withheld = id
	} else {
		s.enqueue(p, handling.queue, id)
	}
	if freed != noFrame {
		s.enqueue(p, handling.queue, freed)
	}
}

// withholds reports whether a new frame is kept aside, given the frame that was kept aside until now, or noFrame.
func (h *handling) withholds(earlier frameID) bool {
	return h.withhold == untilReplaced || h.withhold == untilOvertaken && earlier == noFrame
}

// enqueue adds a frame to the end of a queue, or drops it if the queue is full.
func (s *Simulator) enqueue(p *port, class topo.Queue, id frameID) {
	q := &p.queues[class]
	size := s.lengthOfFrame(id).size
	if q.length == p.maxFrames || size > p.maxBytes-q.bytes {
		s.lose(p, id)
		return
	}

	if q.length > 0 {
		s.frames[q.tail].next = id
	} else {
		q.head = id
		p.nonEmptyQueues |= class.Gate()
		s.requestSelection(p) // only a new head can change what the port does next
		if q.shaper != nil {
			q.shaper.resume(&q.gate, s.now, p.clock.at(s.now))
		}
	}
	q.tail = id
	q.length++
	q.bytes += size

	if s.meter != nil && !s.talkersStopped {
		s.meter.noteQueueLength(p.id, int(q.length))
	}
}

// dequeue takes out the head of a queue, whose first bit leaves now. It charges the queue's shaper, and records the
// departure.
func (s *Simulator) dequeue(p *port, class topo.Queue) frame {
	q := &p.queues[class]
	f := s.frames[q.head]
	h := &s.model.hops[f.hop]
	length := s.lengthOf(h, f.seq)

	s.discard(q.head)
	q.head = f.next
	q.length--
	q.bytes -= length.size
	if q.length == 0 {
		p.nonEmptyQueues &^= class.Gate()
	}

	if q.shaper != nil {
		wireBytes := length.size + s.model.net.Preamble + s.model.net.Gap
		q.shaper.charge(wireBytes, s.now+length.occupancy)
	}
	s.recordDeparture(p, h, &f)
	return f
}
