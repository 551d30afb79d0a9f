package sim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Transit is a frame on its way to a port that has a [StandIn].
type Transit struct {
	Stream Stream
	Seq    postcard.Seq
	In     topo.LinkID
	Queue  topo.Queue
	// Rx is its first bit in, and Ready when it joins its queue, both by true time.
	Rx, Ready time.Duration
	// Bytes is the frame as a capture has it, without its FCS.
	Bytes []byte

	frame frame
}

// StandIn lets something else, such as hardware, do the work of one port. The two take turns: the simulator runs ahead
// by less than any frame takes to reach the port or to get from it to the next, and the stand-in catches up.
// The engine knows nothing of this, since between turns the port's frames are taken off its agenda.
type StandIn struct {
	simulator *Simulator
	port      topo.LinkID
	lookahead time.Duration
	feeders   map[hopID]topo.LinkID
	hops      []hopID
}

// Detach hands a port of a switch over to a stand-in. It must come before the first event.
func (s *Simulator) Detach(port topo.LinkID) (*StandIn, error) {
	m := s.model
	if port < 0 || int(port) >= len(s.ports) {
		return nil, fmt.Errorf("there is no port %d", port)
	}
	in := &StandIn{simulator: s, port: port, lookahead: never, feeders: map[hopID]topo.LinkID{}}
	for _, h := range m.hops {
		if h.port == port && h.first {
			return nil, errors.New("it is a talker's, which sends no postcards")
		}
		if h.port == port && h.last {
			in.lookahead = min(in.lookahead, h.delivery)
		}
		for _, id := range h.next {
			next := &m.hops[id]
			if next.port == port && m.net.PortOf(h.port).Preemptable.Open(h.queue) {
				return nil, fmt.Errorf("frames come to it in fragments from %s", m.net.PortName(h.port))
			} else if next.port == port {
				in.feeders[id], in.hops = h.port, append(in.hops, id)
			}
			if next.port == port || h.port == port {
				in.lookahead = min(in.lookahead, next.lead)
			}
		}
	}
	if len(in.hops) == 0 {
		return nil, errors.New("nothing leaves by it")
	}
	return in, nil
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
	p := &in.simulator.ports[in.port]
	return int(p.mostFrames), p.mostBytes
}

func (in *StandIn) transit(f frame, ready time.Duration) Transit {
	h := &in.simulator.model.hops[f.hop]
	return Transit{h.stream, f.seq, in.feeders[f.hop], h.queue, f.rx, ready, slices.Clone(in.simulator.bytesOf(f)), f}
}

// Next returns the time of the network's next event, if it has one. No frame sets out for the port before that, so the
// stand-in may run ahead until then, or until it sends one.
func (in *StandIn) Next() (at time.Duration, ok bool) {
	if len(in.simulator.agenda) == 0 {
		return 0, false
	}
	return in.simulator.agenda[0].at, true
}

// Turn runs the network on, and returns the frames that have set out for the port. The stand-in has sent all that it will
// before reached, and must then catch up with [Simulator.Now]. The talkers stop at stop.
// moving is false once they have, and no frame is under way but those that the stand-in has.
func (in *StandIn) Turn(reached, stop time.Duration, tap func(postcard.Postcard)) (coming []Transit, moving bool) {
	s := in.simulator
	if next, ok := in.Next(); ok {
		reached = min(reached, next)
	}
	until := max(s.now, reached) + in.lookahead
	if s.now < stop {
		until = min(until, stop)
	} else if !s.draining {
		s.draining, s.stopped = true, s.now
	}
	s.Run(until, tap)

	all := s.agenda
	s.agenda = s.agenda[:0] // pushing never passes the event that is read
	for _, e := range all {
		if int(e.slot) < len(s.model.hops) && s.model.hops[e.slot].port == in.port {
			coming = append(coming, in.transit(s.frames[e.frame], e.at))
			s.discard(e.frame)
		} else {
			s.agenda.push(e)
		}
	}
	return coming, !s.draining || len(s.agenda) > 0
}

// Send puts a frame on the port's link, at a true time from what the stand-in had reached at the last turn on.
func (in *StandIn) Send(t Transit, at time.Duration) {
	s := in.simulator
	t.frame.rx = at + s.model.hops[t.frame.hop].propagation
	s.forward(&s.ports[in.port], t.frame, at, false)
}
