package sim

import (
	"math"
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

	maxFrames int32      // in each queue
	maxBytes  topo.Bytes // in each queue

	busyUntil time.Duration // the true time at which the link is free, after the gap
	wakeAt    time.Duration // the true time of the port's next transmission selection, or never

	merge      *macMerge   // the MAC Merge sublayer; nil unless either end of the cable preempts
	impairment *impairment // nil unless the port has had a fault that acts on single transmissions

	clock         clock // of the sending node
	receiverClock clock // of the receiving node
	queues        [topo.Queues]queue
}

// setUpPort puts a port into its state at the start of a run. The clocks are by node.
func (s *Simulator) setUpPort(id topo.LinkID, clocks []clock) {
	link := &s.model.net.Links[id]
	settings := s.model.net.PortOf(id)
	p := &s.ports[id]

	p.id = id
	p.maxFrames, p.maxBytes = queueLimits(&settings)
	p.busyUntil = s.now
	p.wakeAt = never
	p.clock = clocks[link.From]
	p.receiverClock = clocks[link.To]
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

func gatesOf(list topo.GateList) portGates {
	var gates portGates
	for class := range topo.Queue(topo.Queues) {
		gates[class] = timeline.GateOf(list, class)
	}
	return gates
}

// setGates has the port run a list from now on, as if it had been running since the base time.
func (p *port) setGates(gates *portGates) {
	for class := range p.queues {
		p.queues[class].gate = timeline.NewCursor(&gates[class])
	}
}

// requestSelection has a port run transmission selection after all events of this instant.
func (s *Simulator) requestSelection(p *port) {
	if !p.selectionRequested {
		p.selectionRequested = true
		s.toSelect = append(s.toSelect, p)
	}
}

// sleepUntil has a port run transmission selection at a true time, unless it will do so sooner anyway.
func (s *Simulator) sleepUntil(p *port, at time.Duration) {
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
