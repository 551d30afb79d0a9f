package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Options describe one run. The zero value is the network as its plan has it.
type Options struct {
	Faults []Fault
	// Clocks, unless empty, has one for each node in place of its own.
	Clocks []topo.Clock
	// Seed is that of random background traffic and faults.
	Seed int64

	// Measure takes the figures of [Simulator.Report]. Delivered, unless nil, then hears of each latency that they count.
	Measure   bool
	Delivered func(stream Stream, at, latency time.Duration)
	// Capture is given the packets on the links in Captured, in order of time for each.
	Capture  func(Packet)
	Captured []topo.LinkID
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
	model      *Model
	now        time.Duration
	agenda     agenda
	frames     []frame
	unused     frameID
	ports      []port
	undecided  []*port // ports at which something happened in this instant
	handling   []handling
	listeners  []listener // by point
	sent       []postcard.Seq
	draining   bool
	stopped    time.Duration // when draining began
	tap        func(postcard.Postcard)
	options    Options
	sources    []source
	meter      *meter
	events     int64
	nextSwitch time.Duration // when a fault next comes or goes
	// repeats says that nothing but the gates and the periods depends on time, so that a state can come back.
	repeats                 bool
	frameBytes, packetBytes []byte
}

// Start returns a simulator before its first event.
func (m *Model) Start(options Options) (*Simulator, error) {
	s := &Simulator{model: m}
	if err := s.Restart(options); err != nil {
		return nil, err
	}
	return s, nil
}

// zeroed returns so many zero values, in the memory of an old slice if that has room.
func zeroed[T any](old []T, n int) []T {
	fresh := slices.Grow(old[:0], n)[:n]
	clear(fresh)
	return fresh
}

// Restart makes it what [Model.Start] would return, in the memory that it has. Cores that run many short simulations then
// keep out of each other's way. After an error it can only be restarted.
func (s *Simulator) Restart(options Options) error {
	m := s.model
	*s = Simulator{
		model: m, options: options, unused: noFrame, agenda: s.agenda[:0], frames: s.frames[:0], undecided: s.undecided[:0],
		ports: zeroed(s.ports, len(m.net.Links)), handling: zeroed(s.handling, len(m.hops)), listeners: zeroed(s.listeners, len(m.table.Points)),
		sent: zeroed(s.sent, len(m.net.Flows)+len(m.net.Traffic)), sources: m.newSources(options.Seed),
	}
	if err := s.checkFaults(); err != nil {
		return err
	}
	clocks, err := s.setClocks(options.Clocks)
	if err != nil {
		return err
	}
	for id := range s.ports {
		s.setUp(&s.ports[id], topo.LinkID(id), clocks)
	}
	for _, link := range options.Captured {
		if link < 0 || int(link) >= len(s.ports) || options.Capture == nil {
			return fmt.Errorf("link %d cannot be captured: it must exist, and Capture be set", link)
		}
		s.ports[link].captured = true
	}
	if options.Measure {
		s.meter = newMeter(m.net)
	}
	for id := range m.hops {
		s.handling[id].queue = m.hops[id].queue
	}
	s.bringUp()
	s.repeats = len(s.sources)+len(options.Captured) == 0 && !options.Measure && !slices.ContainsFunc(m.net.Links, func(link topo.Link) bool {
		return link.Port != nil && (len(link.Port.IdleSlopes) > 0 || link.Port.Preemptable != 0)
	}) && !slices.ContainsFunc(clocks, func(c topo.Clock) bool { return !(*clock)(&c).steady() }) && !slices.ContainsFunc(options.Faults, Fault.random)
	s.switchFaults()
	s.findPlainHops()
	for id := range m.hops {
		if m.hops[id].first {
			s.release(hopID(id), 0)
		}
	}
	return nil
}

// setClocks starts the run when the first of them reads 0.
func (s *Simulator) setClocks(given []topo.Clock) ([]topo.Clock, error) {
	nodes := s.model.net.Nodes
	if len(given) != 0 && len(given) != len(nodes) {
		return nil, fmt.Errorf("%d clocks for %d nodes", len(given), len(nodes))
	}
	clocks := slices.Clone(given)
	for id, node := range nodes {
		if len(given) == 0 {
			clocks = append(clocks, node.Clock)
		}
		clocks[id] = s.skew(topo.NodeID(id), clocks[id])
		if err := clocks[id].Validate(); err != nil {
			return nil, fmt.Errorf("the clock of %s: %w", node.Name, err)
		}
		s.now = min(s.now, (*clock)(&clocks[id]).when(0, -2*topo.MaxTime))
	}
	return clocks, nil
}

// Events returns how many have been simulated.
func (s *Simulator) Events() int64 { return s.events }

// Now returns the true time up to which the simulator has run.
func (s *Simulator) Now() time.Duration { return s.now }

// Run simulates all that happens before until, and passes every postcard to tap unless that is nil.
func (s *Simulator) Run(until time.Duration, tap func(postcard.Postcard)) {
	for s.nextSwitch < until {
		s.process(s.nextSwitch, tap)
		s.now = s.nextSwitch
		s.switchFaults()
	}
	s.process(until, tap)
	s.now = max(s.now, until)
}

// Drain stops the talkers for good, leaves each fault as it is now, and runs until no frame can move any more.
func (s *Simulator) Drain(tap func(postcard.Postcard)) {
	if s.meter != nil && !s.draining {
		s.meter.stopped = s.now
	}
	if !s.draining {
		s.draining, s.stopped = true, s.now
	}
	s.process(never, tap)
}

func (s *Simulator) process(until time.Duration, tap func(postcard.Postcard)) {
	s.tap = tap
	hops := int32(len(s.model.hops))
	for len(s.agenda) > 0 && s.agenda[0].at < until {
		s.now = s.agenda[0].at
		if s.agenda[0].slot < hops && s.passThrough() {
			continue
		}
		for len(s.agenda) > 0 && s.agenda[0].at == s.now {
			s.events++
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

// sendNext counts a frame that a talker has handed over, and has it hand over the next in its time.
func (s *Simulator) sendNext(id hopID, seq postcard.Seq) {
	stream := s.model.hops[id].stream
	s.sent[stream] = max(s.sent[stream], seq+1)
	s.release(id, seq+1)
}

// release has a talker hand over a frame when its own clock says so. Frames whose time a step of the clock has jumped over
// are handed over at the step, in order, and none is sent again after a step back.
func (s *Simulator) release(id hopID, seq postcard.Seq) {
	h := &s.model.hops[id]
	var at time.Duration
	if h.planned != nil {
		local := h.planned.StartOf(int64(seq), h.period)
		if interval := s.handling[id].interval; interval > 0 {
			local = h.planned.Start + time.Duration(seq)*interval
		}
		at = s.ports[h.port].clock.when(local, s.now-s.handling[id].delay)
	} else {
		at = s.sources[int(h.stream)-len(s.model.net.Flows)].timeOf(seq, h.occupancy)
	}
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
			cards, wanted[card.Point] = append(cards, card), request.Every
		}
	})
	return cards, nil
}
