package sim

import (
	"slices"

	"github.com/tsnforge/tsnforge/topo"
)

// A fault acts in one of four places: a node's clock, a port's gate list, the port's handling of one hop (one flow's
// frames at that port), or the port's impairment (frame loss, a missing guard band and the faults of preemption).
// The faults of plants also act on links and on forwarding, in the run's own copy of the model: see altered.go.

// hasFault reports whether the run has a fault of a kind at a port, at any time.
func (s *Simulator) hasFault(port topo.LinkID, kind Kind) bool {
	return slices.ContainsFunc(s.options.Faults, func(f Fault) bool { return f.Port == port && f.Kind == kind })
}

// withClockFaults returns a node's clock with the faults that it has.
func (s *Simulator) withClockFaults(node topo.NodeID, healthy topo.Clock) topo.Clock {
	faulty := healthy
	for i := range s.options.Faults {
		f := &s.options.Faults[i]
		if f.Kind != Offset && f.Kind != Drift || f.Culprit(s.model.net) != node { // the culprit owns the clock
			continue
		}
		faulty.Sync = 0 // a clock that was still synchronized would not stay wrong
		if f.Kind == Offset {
			faulty.Offset += f.Size
		} else {
			faulty.Drift += f.Drift
		}
	}
	return faulty
}

// applyFaults gives each faulty port the mechanism of the faults that act now, and notes when that next changes.
func (s *Simulator) applyFaults() {
	if s.altered != nil {
		s.restoreModel()
		defer s.alterModel() // once the ports have their other faults
	}

	s.cause = faultChange
	faults := s.options.Faults
	s.nextFaultChange = never
	for i, f := range faults {
		_, changesAt := f.activeAt(s.now)
		s.nextFaultChange = min(s.nextFaultChange, changesAt)

		isPortDone := slices.ContainsFunc(faults[:i], func(earlier Fault) bool { return earlier.Port == f.Port })
		if !isPortDone {
			s.setUpPort(f.Port)
			s.setPortFaults(s.ports[f.Port], s.activeFaults(f.Port))
		}
	}
}

// activeFaults returns the faults that act on a port now.
func (s *Simulator) activeFaults(port topo.LinkID) []Fault {
	var active []Fault
	for _, f := range s.options.Faults {
		acts, _ := f.activeAt(s.now)
		if acts && f.Port == port {
			active = append(active, f)
		}
	}
	return active
}

// setPortFaults makes a port healthy but for some faults. The frames in its queues stay.
func (s *Simulator) setPortFaults(p *port, faults []Fault) {
	s.setFaultyGates(p, faults)

	for _, id := range s.model.flowHopsAt[p.id] {
		own := s.handling.use(int(id))
		*own = handling{queue: s.model.hops[id].queue, mayPassThrough: own.mayPassThrough, isSetUp: true}
	}
	if p.impairment != nil {
		*p.impairment = impairment{rng: p.impairment.rng} // the random draws go on where they were
	}
	for _, f := range faults {
		if f.Kind.hasFlow() {
			s.addFlowFault(f)
		} else if f.impairsTransmissions() {
			s.addImpairment(p, f)
		}
	}
	for _, id := range s.model.flowHopsAt[p.id] {
		s.applyMaxSDU(id) // after the faults, which may have changed the queue
	}

	s.freeWithheldFrames(p)
	if p.nonEmptyQueues != 0 || p.impairment != nil {
		s.sleepUntil(p, s.now) // the port may now have something to send
	}
}

// setFaultyGates has a port run the gate list that follows from its faults. Its preemption holds, which clear
// the link for express frames, follow that list.
func (s *Simulator) setFaultyGates(p *port, faults []Fault) {
	isTalkerFault := func(f Fault) bool { return f.Kind.Family() == TalkerFamily }
	changesList := func(f Fault) bool { return f.Kind.changesList() }

	list := s.model.table.Plan.Gates[p.id]
	gates := &s.model.gates[p.id]
	switch {
	case slices.ContainsFunc(faults, isTalkerFault):
		list = nil // all gates open, since the talker's own would hide that it sends at the wrong time
		gates = new(gatesOf(list))
	case slices.ContainsFunc(faults, changesList):
		faulty := s.gatesUnder(p.id, faults)
		list, gates = faulty.list, faulty.gates
	}
	p.setGates(gates)
	s.setHolds(p, list)
}

// faultyGates are the list and the gates with which a faulty port begins a run.
type faultyGates struct {
	port  topo.LinkID
	list  topo.GateList
	gates *portGates
}

// gatesUnder returns the gates of a port under the faults that act on it now.
func (s *Simulator) gatesUnder(port topo.LinkID, faults []Fault) faultyGates {
	isAtStart := s.now == 0
	at := slices.IndexFunc(s.faultyGates, func(known faultyGates) bool { return known.port == port })
	if isAtStart && at >= 0 {
		return s.faultyGates[at]
	}

	list := s.model.faultyList(port, faults)
	built := faultyGates{port: port, list: list, gates: new(gatesOf(list))}
	if isAtStart {
		s.faultyGates = append(s.faultyGates, built)
	}
	return built
}

// addFlowFault changes how a port handles the frames of the fault's flow, or of all flows in that flow's queue.
func (s *Simulator) addFlowFault(f Fault) {
	m := s.model
	victim, _ := m.hopOf(f.Flow, f.Port) // the fault has been checked

	for _, id := range m.victimsOf(f) {
		own := s.handlingOf(id)
		switch f.Kind {
		case Delay, Late:
			own.delay += f.Size
		case Early:
			own.delay -= f.Size
		case Babble: // the talker sends too often
			own.babbleInterval = f.Size
		case Drop:
			own.drop = true
		case Overtake:
			own.withhold = untilOvertaken
		}
	}

	for _, id := range m.flowHopsAt[f.Port] {
		if m.hops[id].queue != m.hops[victim].queue {
			continue
		}
		switch f.Kind {
		case Behind: // the queue lets a frame go only when the next one comes
			s.handlingOf(id).withhold = untilReplaced
		case Misclass: // the frames go into the wrong queue
			s.handlingOf(id).queue = f.Queue
		}
	}
}

// freeWithheldFrames queues each frame that was kept aside by a fault which has now passed.
func (s *Simulator) freeWithheldFrames(p *port) {
	for class := range topo.Queue(topo.Queues) {
		id := p.queues[class].withheld
		if id != noFrame && s.handlingOf(s.frames[id].hop).withhold == notWithheld {
			p.queues[class].withheld = noFrame
			s.enqueue(p, class, id)
		}
	}
}
