package sim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A hop is one link on the route of one stream, which is a scheduled flow or background traffic.
// The agenda holds the simulator's future events, the earliest at index 0. True time is the simulation's own.

// Transit is a frame on its way to a port that has a [StandIn].
//
// Low-level: it serves the co-simulation in package hw.
type Transit struct {
	Stream Stream
	Seq    postcard.Seq
	// In is the link on which the frame comes to the switch.
	In topo.LinkID
	// Queue is the frame's queue at the port.
	Queue topo.Queue
	// Rx is the frame's first bit in, and Ready is when it joins its queue, both by true time.
	Rx, Ready time.Duration
	// Bytes is the frame as a capture has it, without its FCS.
	Bytes []byte

	frame frame
}

// StandIn lets something else, such as hardware, do the work of one port.
//
// The simulator and the stand-in take turns. The simulator runs ahead by no more than the least time that any frame
// takes to reach the port, or to get from it to the next, and then the stand-in catches up. So neither gets a frame in
// its past. The engine knows nothing of this, since between turns the port's frames are taken off its agenda.
//
// Low-level: it serves the co-simulation in package hw, which is what most programs should call.
type StandIn struct {
	simulator *Simulator
	port      topo.LinkID
	lookahead time.Duration         // how far the simulator may run ahead in one turn
	hops      []hopID               // those that leave by the port
	inLinks   map[hopID]topo.LinkID // the link on which the frames of each of these hops come in
}

// Detach hands a port of a switch over to a stand-in. It must be called before the first event.
//
// Low-level: it serves the co-simulation in package hw.
func (s *Simulator) Detach(port topo.LinkID) (*StandIn, error) {
	if !s.model.hasLink(port) {
		return nil, fmt.Errorf("there is no port %d", port)
	}
	if s.altered != nil {
		return nil, errors.New("a stand-in needs a tidy run, whose faults leave links and routes as they are")
	}
	s.activateAll()

	standIn := &StandIn{simulator: s, port: port, lookahead: never, inLinks: map[hopID]topo.LinkID{}}
	for id := range s.model.hops {
		if err := standIn.addHop(&s.model.hops[id]); err != nil {
			return nil, err
		}
	}
	if len(standIn.hops) == 0 {
		return nil, errors.New("nothing leaves by it")
	}
	return standIn, nil
}

// addHop takes note of a hop if it leaves by the stand-in's port or leads to it, and shortens the lookahead to suit.
// It fails if the port is a talker's, if its max SDU drops frames, or if frames may come to it in fragments.
func (in *StandIn) addHop(h *hop) error {
	m := in.simulator.model
	leavesPort := h.port == in.port
	if leavesPort && h.leavesTalker {
		return errors.New("it is a talker's, which sends no postcards")
	}
	if settings := m.net.PortOf(h.port); leavesPort && settings.ExceedsMaxSDU(h.queue, h.size) {
		return errors.New("its max SDU drops frames, and a stand-in would not")
	}
	if leavesPort && h.sizesVary {
		flow := m.flowOf(h.stream)
		return fmt.Errorf("flow %q has frames of varying size (min_size), which a stand-in cannot time", flow.Stated().Name)
	}
	if leavesPort && h.reachesListener {
		in.lookahead = min(in.lookahead, h.delivery)
	}

	for _, id := range h.next {
		next := &m.hops[id]
		leadsToPort := next.port == in.port
		if leavesPort || leadsToPort {
			in.lookahead = min(in.lookahead, next.forwardingDelay)
		}
		if !leadsToPort {
			continue
		}
		isPreemptable := m.net.PortOf(h.port).Preemptable.Open(h.queue) // Open tests for a member of the set
		if isPreemptable {
			return fmt.Errorf("frames come to it in fragments from %s", m.net.PortName(h.port))
		}
		in.hops = append(in.hops, id)
		in.inLinks[id] = h.port
	}
	return nil
}

// Samples returns frame 0 of each stream that leaves by the port, without times.
func (in *StandIn) Samples() (samples []Transit) {
	for _, id := range in.hops {
		samples = append(samples, in.transit(frame{hop: id}, 0))
	}
	return samples
}

// Limits returns what each of the port's queues holds.
func (in *StandIn) Limits() (frames int, bytes topo.Bytes) {
	p := in.simulator.ports[in.port]
	return int(p.maxFrames), p.maxBytes
}

func (in *StandIn) transit(f frame, ready time.Duration) Transit {
	h := &in.simulator.model.hops[f.hop]
	return Transit{
		Stream: h.stream,
		Seq:    f.seq,
		In:     in.inLinks[f.hop],
		Queue:  h.queue,
		Rx:     f.rx,
		Ready:  ready,
		Bytes:  slices.Clone(in.simulator.frameBytes(f)),
		frame:  f,
	}
}

// Next returns the time of the network's next event, if it has one. No frame sets out for the port before that, so the
// stand-in may run ahead until then, or until it sends a frame.
func (in *StandIn) Next() (at time.Duration, ok bool) {
	if len(in.simulator.agenda) == 0 {
		return 0, false
	}
	return in.simulator.agenda[0].at, true
}

// Turn runs the network on, and returns the frames that have set out for the port.
//
// The stand-in must have sent all that it will send before the time reached, and must afterwards catch up with
// [Simulator.Now]. The talkers stop at the time stop. Once they have, moving is false if no frame is under way but
// those that the stand-in has.
func (in *StandIn) Turn(reached, stop time.Duration, tap func(postcard.Postcard)) (coming []Transit, moving bool) {
	s := in.simulator
	if next, exists := in.Next(); exists {
		reached = min(reached, next)
	}
	until := max(s.now, reached) + in.lookahead
	if s.now < stop {
		until = min(until, stop)
	} else {
		s.stopTalkers()
	}
	s.Run(until, tap)

	coming = in.takeArrivals()
	return coming, !s.talkersStopped || len(s.agenda) > 0
}

// takeArrivals removes from the agenda the frames that are on their way to the port, and returns them.
func (in *StandIn) takeArrivals() []Transit {
	s := in.simulator
	var taken []Transit
	s.agenda.removeIf(func(e event) bool {
		isForPort := s.slots.isArrival(e.slot) && s.model.hops[s.slots.arrivalHop(e.slot)].port == in.port
		if isForPort {
			taken = append(taken, in.transit(s.frames[e.frame], e.at))
			s.discard(e.frame)
		}
		return isForPort
	})
	return taken
}

// Send puts a frame on the port's link at a true time. That must not be before the time that the stand-in had reached
// at the last turn.
func (in *StandIn) Send(t Transit, at time.Duration) {
	s := in.simulator
	t.frame.rx = at + s.model.hops[t.frame.hop].propagation
	s.forward(s.ports[in.port], t.frame, at, asPlanned)
}
