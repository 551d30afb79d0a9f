package sim

import (
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Clock is a node's local time. Its talkers, gates, timestamps and alarms all go by it.
type Clock struct {
	// Offset is how far the clock is ahead of true time.
	Offset time.Duration
}

// Options describe one run. The zero value is a healthy network with perfect clocks.
type Options struct {
	// Faults act from the start.
	Faults []Fault
	// Clocks is empty, or has one entry for each node.
	Clocks []Clock
}

// frameID is an index into Simulator.frames.
type frameID int32

const noFrame frameID = -1

type frame struct {
	seq      postcard.Seq
	born, rx time.Duration // its first bit out of the talker, and into the present node
	hop      hopID
	behind   frameID // the next in its queue, or among the unused frames
}

// Simulator is one run of a model. It is a [postcard.Source], and shows nothing of its faults.
type Simulator struct {
	model     *Model
	now       time.Duration
	agenda    agenda
	frames    []frame
	unused    frameID
	ports     []port
	undecided []*port // ports at which something happened in this instant
	handling  []handling
	listeners []listener // by point
	sent      []postcard.Seq
	draining  bool
	tap       func(postcard.Postcard)
}

// Start returns a simulator before its first event.
func (m *Model) Start(options Options) (*Simulator, error) {
	s := &Simulator{
		model: m, unused: noFrame, ports: make([]port, len(m.net.Links)), handling: make([]handling, len(m.hops)),
		listeners: make([]listener, len(m.table.Points)), sent: make([]postcard.Seq, len(m.net.Flows)),
	}
	if err := s.setClocks(options.Clocks); err != nil {
		return nil, err
	}
	for id := range s.ports {
		s.ports[id].id, s.ports[id].wakeAt, s.ports[id].busyUntil = topo.LinkID(id), never, s.now
		s.ports[id].setGates(&m.gates[id], s.now)
	}
	for id := range m.hops {
		s.handling[id].queue = m.hops[id].queue
	}
	if err := s.inject(options.Faults); err != nil {
		return nil, err
	}
	for id := range m.hops {
		if m.hops[id].sender == postcard.NoPoint {
			s.release(hopID(id), 0)
		}
	}
	return s, nil
}

func (s *Simulator) setClocks(clocks []Clock) error {
	net := s.model.net
	if len(clocks) == 0 {
		return nil
	}
	if len(clocks) != len(net.Nodes) {
		return fmt.Errorf("%d clocks for %d nodes", len(clocks), len(net.Nodes))
	}
	for id, clock := range clocks {
		if clock.Offset.Abs() > topo.MaxTime {
			return fmt.Errorf("the clock of %s is off by more than %v", net.Nodes[id].Name, topo.MaxTime)
		}
		s.now = min(s.now, -clock.Offset)
	}
	for id, link := range net.Links {
		s.ports[id].offset, s.ports[id].farOffset = clocks[link.From].Offset, clocks[link.To].Offset
	}
	return nil
}

// Now returns the true time up to which the simulator has run.
func (s *Simulator) Now() time.Duration { return s.now }

// Run simulates all that happens before until, and passes every postcard to tap unless that is nil.
func (s *Simulator) Run(until time.Duration, tap func(postcard.Postcard)) {
	s.process(until, tap)
	s.now = max(s.now, until)
}

// Drain stops the talkers for good, and runs until no frame can move any more.
func (s *Simulator) Drain(tap func(postcard.Postcard)) {
	s.draining = true
	s.process(never, tap)
}

func (s *Simulator) process(until time.Duration, tap func(postcard.Postcard)) {
	s.tap = tap
	hops := int32(len(s.model.hops))
	for len(s.agenda) > 0 && s.agenda[0].at < until {
		s.now = s.agenda[0].at
		for len(s.agenda) > 0 && s.agenda[0].at == s.now {
			switch e := s.agenda.pop(); {
			case e.slot < hops:
				s.arrive(e.frame)
			case e.slot < 2*hops:
				s.deliver(e.frame)
			default:
				s.wake(&s.ports[e.slot-2*hops])
			}
		}
		for _, p := range s.undecided {
			s.choose(p)
		}
		s.undecided = s.undecided[:0]
	}
}

func (s *Simulator) newFrame(f frame) frameID {
	id := s.unused
	if id == noFrame {
		s.frames = append(s.frames, f)
		return frameID(len(s.frames) - 1)
	}
	s.unused, s.frames[id] = s.frames[id].behind, f
	return id
}

func (s *Simulator) discard(id frameID) { s.frames[id].behind, s.unused = s.unused, id }

// release has a talker hand over a frame when its own clock says so.
func (s *Simulator) release(id hopID, seq postcard.Seq) {
	h := &s.model.hops[id]
	at := h.planned.StartOf(int64(seq), h.period) - s.ports[h.port].offset
	s.approach(at, frame{seq: seq, born: at, rx: at, hop: id})
}

// approach sends a frame towards the queue of its hop, which it joins at ready unless a fault delays it.
func (s *Simulator) approach(ready time.Duration, f frame) {
	s.agenda.push(event{ready + s.handling[f.hop].delay, int32(f.hop), s.newFrame(f)})
}

// Collect runs until the request ends, and returns what its points saw.
func (s *Simulator) Collect(request postcard.Request) (cards []postcard.Postcard, err error) {
	if request.From < s.now {
		return nil, fmt.Errorf("the request starts at %v, but it is %v already", request.From, s.now)
	}
	wanted := make([]bool, len(s.listeners))
	for _, point := range request.Points {
		wanted[point] = true
	}
	s.skipTo(request.From)
	s.Run(request.To, func(card postcard.Postcard) {
		if wanted[card.Point] {
			cards, wanted[card.Point] = append(cards, card), false
		}
	})
	return cards, nil
}
