package sim

import (
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// True time is the simulation's own, and local time is what a node's clock reads.
// The agenda holds the future events, and an event's slot says what it does and where.

// defaultQueueFrames is how many frames a queue holds unless its port says otherwise. Its size is arbitrary.
const defaultQueueFrames = 256

// A port is the sending end of a link. It sleeps until a frame comes to one of its empty queues, or until the time
// that its last transmission selection asked for.
type port struct {
	id                 topo.LinkID
	nonEmptyQueues     topo.Gates
	selectionRequested bool // whether the port is in Simulator.toSelect
	captured           bool // whether its packets go to Options.Capture
	cause              slot // of the event that has requested the selection

	maxFrames int32      // in each queue
	maxBytes  topo.Bytes // in each queue

	busyUntil time.Duration // the true time at which the link is free, after the gap
	wakeAt    time.Duration // the true time of the port's next transmission selection, or never

	// These serve incremental runs: see incremental.go.
	claimedUntil time.Duration // the true time at which the last of its claims ends
	dormantFlows int32         // how many of its flows are dormant

	gates *portGates // those that it runs now

	merge      *macMerge   // the MAC Merge sublayer; nil unless either end of the cable preempts
	impairment *impairment // nil unless the port has had a fault that acts on single transmissions

	clock         clock // of the sending node
	receiverClock clock // of the receiving node
	queues        [topo.Queues]queue
}

// setUpPort gives a link its port, idle and healthy, unless it has one.
func (s *Simulator) setUpPort(id topo.LinkID) {
	if s.ports[id] != nil {
		return
	}
	link := &s.model.net.Links[id]
	settings := s.model.net.PortOf(id)
	p := s.newPort()
	s.ports[id] = p

	p.id = id
	p.dormantFlows = int32(len(s.model.flowHopsAt[id]))
	p.maxFrames, p.maxBytes = queueLimits(&settings)
	p.busyUntil = s.now
	p.wakeAt = never
	p.clock = s.clockOf(link.From)
	p.receiverClock = s.clockOf(link.To)
	p.setGates(&s.model.gates[id])

	for class := range p.queues {
		p.queues[class].withheld = noFrame // no fault has kept a frame aside yet
	}
	for class, slope := range settings.IdleSlopes {
		if slope > 0 {
			p.queues[class].shaper = newShaper(slope, s.now, p.clock.at(s.now))
		}
	}
}

// newPort adds a zeroed port to those in use. It takes one that an earlier run has left beyond their end, if it can.
func (s *Simulator) newPort() *port {
	count := len(s.portsInUse)
	s.portsInUse = slices.Grow(s.portsInUse, 1)[:count+1]
	if s.portsInUse[count] == nil {
		s.portsInUse[count] = new(port)
	} else {
		*s.portsInUse[count] = port{}
	}
	return s.portsInUse[count]
}

// queueLimits returns what each queue of a port holds. The default applies only if the port sets neither limit.
func queueLimits(settings *topo.Port) (frames int32, bytes topo.Bytes) {
	frames, bytes = defaultQueueFrames, math.MaxInt64
	if settings.QueueBytes > 0 {
		frames, bytes = math.MaxInt32, settings.QueueBytes
	}
	if settings.QueueFrames > 0 {
		frames = int32(settings.QueueFrames)
	}
	return frames, bytes
}

// portGates is the transmission gate of each queue under one gate control list (IEEE 802.1Q 8.6.8.4).
type portGates [topo.Queues]timeline.Gate

// gatesOf returns the gates of a list. Queues that open and shut together, as most do, share the memory of one gate.
func gatesOf(list topo.GateList) portGates {
	var gates portGates
	for pending := timeline.AllOpen; pending != 0; {
		class := lowestQueue(pending)
		alike := pending
		for _, entry := range list {
			if entry.Gates.Open(class) {
				alike &= entry.Gates
			} else {
				alike &^= entry.Gates
			}
		}

		gate := timeline.GateOf(list, class)
		for other := range topo.Queue(topo.Queues) {
			if alike.Open(other) {
				gates[other] = gate
			}
		}
		pending &^= alike
	}
	return gates
}

// setGates has the port run a list from now on, as if it had been running since the base time.
func (p *port) setGates(gates *portGates) {
	p.gates = gates
	for class := range p.queues {
		p.queues[class].gate = timeline.NewCursor(&gates[class])
	}
}

// requestSelection has a port run transmission selection after all events of this instant.
func (s *Simulator) requestSelection(p *port) {
	if !p.selectionRequested {
		p.selectionRequested = true
		p.cause = s.cause
		s.toSelect = append(s.toSelect, p)
	}
}

// sleepUntil has a port run transmission selection at a true time, unless it will do so sooner anyway.
func (s *Simulator) sleepUntil(p *port, at time.Duration) {
	if s.regularity != nil && p.nonEmptyQueues != 0 {
		s.claim(p, s.now, min(at, never-1)+1) // a frame that comes at that very time would meet those that wait
	}
	if at < p.wakeAt {
		p.wakeAt = at
		s.agenda.push(event{at: at, slot: s.slots.wake(p.id), frame: noFrame})
	}
}

// wake ends a port's sleep, and finishes its fragment if that ends now. Events are never taken off the agenda, so one
// that an earlier wake has superseded still comes, and does nothing.
func (s *Simulator) wake(p *port) {
	if p.wakeAt != s.now {
		return
	}
	p.wakeAt = never
	s.requestSelection(p)
	if p.merge != nil && p.merge.sending && p.merge.fragmentEnd == s.now {
		s.finishFragment(p)
	}
}
