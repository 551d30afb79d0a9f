package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// True time is the simulation's own, and local time is what a node's clock reads.
// A hop is one link on the route of one stream, which is a scheduled flow or background traffic.
// A postcard reports a frame's timestamps at a point: a flow's way through one switch, or its end at one listener.

// Options describe one run. The zero value is the network as its plan has it.
type Options struct {
	Faults []Fault
	// Clocks, unless empty, has a clock for each node in place of the node's own.
	Clocks []topo.Clock
	// Seed decides random background traffic, random faults, untidiness, and the sizes of frames that vary.
	Seed int64
	// Untidy makes the network as inexact as a real and healthy one. Each switch takes from none to all of its declared
	// processing time, varying by frame. Each cable is up to 500 ns shorter or longer. Each port's timestamps are
	// steadily up to 500 ns off, rx and tx apart, and have up to 100 ns of noise either way.
	//
	// No frame is ready later than planned for that. But one that is early can take another's window, so a plan that
	// relies on exact times may raise alarms.
	Untidy bool

	// Whole simulates every frame from the start. Otherwise a run leaves out, where it can, the flows that keep to the
	// timetable. That changes its speed and [Simulator.Events], and nothing else.
	Whole bool

	// OffRoute, unless nil, is called with what a switch reports of each frame that a fault sends off its flow's route.
	OffRoute func(postcard.Row)

	// Measure turns on the figures of [Simulator.Report].
	Measure bool
	// Delivered, unless nil, is called with each latency that those figures count. It needs Measure. Of a flow
	// with parts it gets that of each message, with the stream of the first part.
	Delivered func(stream Stream, at, latency time.Duration)

	// Capture is called with each packet on the links in Captured, in order of time for each link.
	Capture  func(Packet)
	Captured []topo.LinkID
}

// Simulator is one run of a model. It is a [postcard.Source], and shows nothing of its faults.
type Simulator struct {
	planned *Model // as all runs share it
	model   *Model // the same, or the run's own copy if it has alterations
	options Options

	// These are nil unless the run is untidy or has faults of plants.
	altered    *alterations
	stamps     *stampErrors
	untidiness *untidiness

	now    time.Duration // true time
	agenda agenda        // the future events
	slots  slotLayout    // encodes what each event does, and where
	events int64         // how many have been processed
	cause  slot          // of the event that has led to what happens now

	frames      []frame // the pool of frames
	firstUnused frameID // the head of the pool's list of unused frames

	// A stream has its ports, its handling and its listeners once it is known.
	known      []Stream // those that are simulated, or have been
	streams    paged[streamState]
	ports      []*port         // by link
	portsInUse []*port         // those of them that are not nil
	toSelect   []*port         // the ports that run transmission selection at the end of this instant
	handling   paged[handling] // by hop: what the port does with its frames, faults included
	listeners  paged[listener] // by listenerID
	sources    []source        // by background traffic
	filters    []filterRun     // by filter of the network
	clocks     []clock         // by node, or nil if all read true time

	// These serve incremental runs: see incremental.go.
	regularity       *regularity   // nil if all streams are active for good
	isWithinInstant  bool          // whether events are being processed
	nextReview       time.Duration // when to look for flows to retire, or never
	reviewInterval   time.Duration
	keepsFlowsActive bool          // whether none may be retired for now
	nextSearch       time.Duration // when to look for the repeats of a stretch
	searchInterval   time.Duration
	activeFlows      int

	// These serve runs whose errors are widespread: see widespread.go.
	sweep        *sweep // nil unless one serves the FIFO ports
	idleSweep    *sweep // the memory of the last
	hasLeftSweep bool
	faultyGates  []faultyGates // kept when the run is repeated, since a long list takes long to build

	comparison comparison // with the timetable
	collection collection // of the answer to a request

	talkersStopped   bool          // whether the talkers have stopped
	talkersStoppedAt time.Duration // when they stopped
	nextFaultChange  time.Duration // when a fault next begins or ends, or never
	periodic         bool          // whether the network can come back to an earlier state

	onPostcard func(postcard.Postcard) // may be nil
	meter      *meter                  // nil unless the options ask to measure

	readyAt []time.Duration // by next hop, of the frame that is being forwarded through a filter

	frameBuffer, packetBuffer []byte // reused for each captured packet
}

// Start returns a simulator before its first event. It fails if a fault, a clock or a captured link is invalid.
func (m *Model) Start(options Options) (*Simulator, error) {
	s := &Simulator{planned: m}
	if err := s.Restart(options); err != nil {
		return nil, err
	}
	return s, nil
}

// Restart makes the simulator what [Model.Start] would return, and reuses its memory. Cores that run many short
// simulations then do not wait for each other in the allocator. After an error the simulator can only be restarted.
func (s *Simulator) Restart(options Options) error {
	if err := s.planned.checkFaults(options.Faults); err != nil {
		return err
	}
	s.faultyGates = s.faultyGates[:0]
	s.reset(options)
	return s.setUp()
}

// setUp brings a run that has been reset to the moment before its first event.
func (s *Simulator) setUp() error {
	options := &s.options
	mayLeaveOut := s.planned.canBeIncremental(options)
	hasClockFault := slices.ContainsFunc(options.Faults, func(f Fault) bool { return f.Kind.Family() == ClockFamily })
	if !mayLeaveOut || hasClockFault {
		var err error
		if s.clocks, err = s.nodeClocks(); err != nil {
			return err
		}
	}
	s.now = startTime(s.clocks)
	s.periodic = s.isPeriodic()

	switch {
	case s.sweep != nil:
		s.setUpReach()
		s.applyFaults()
		s.startEntries()
	case mayLeaveOut:
		s.regularity = s.planned.regularity()
		s.applyFaults()
		s.pinDisturbed()
		s.startTalkers()
	default:
		if err := s.setUpWholeNetwork(); err != nil {
			return err
		}
		s.applyFaults()
		s.startTalkers()
	}
	return nil
}

// setUpWholeNetwork has every stream and every port simulated from the start.
func (s *Simulator) setUpWholeNetwork() error {
	for link := range topo.LinkID(len(s.ports)) {
		s.setUpPort(link)
	}
	for stream := range Stream(s.model.streamCount()) {
		s.pin(stream)
	}
	for detour := len(s.planned.hops); detour < len(s.model.hops); detour++ {
		s.setUpHop(hopID(detour))
	}

	for _, link := range s.options.Captured {
		if !s.model.hasLink(link) || s.options.Capture == nil {
			return cannotCapture(link)
		}
		s.ports[link].captured = true
	}
	if s.options.Measure {
		s.meter = newMeter(s.model)
	}
	s.bringLinksUp() // with the handshake that turns preemption on
	return nil
}

func cannotCapture(link topo.LinkID) error {
	return fmt.Errorf("link %d cannot be captured: it must exist, and Capture be set", link)
}

// reset forgets the last run, but keeps the memory of its slices.
func (s *Simulator) reset(options Options) {
	m := s.planned
	if s.ports == nil {
		s.ports = make([]*port, len(m.net.Links))
	}
	for _, p := range s.portsInUse {
		s.ports[p.id] = nil
	}

	*s = Simulator{
		planned:     m,
		model:       m,
		options:     options,
		agenda:      s.agenda[:0],
		frames:      s.frames[:0],
		firstUnused: noFrame,
		known:       s.known[:0],
		streams:     s.streams,
		ports:       s.ports,
		portsInUse:  s.portsInUse[:0],
		toSelect:    s.toSelect[:0],
		handling:    s.handling,
		listeners:   s.listeners,
		sources:     m.newSources(options.Seed),
		filters:     make([]filterRun, len(m.net.Filters)),
		nextReview:  never,
		comparison:  comparison{awaited: s.comparison.awaited, isChosen: s.comparison.isChosen},
		collection:  collection{wanted: s.collection.wanted, cards: s.collection.cards[:0]},
		idleSweep:   s.idleSweep,
		faultyGates: s.faultyGates,
	}
	if options.altersModel() {
		s.copyModel() // which may have more hops
	}
	s.slots = slotLayout{hops: slot(len(s.model.hops))}
	s.streams.reset(m.streamCount())
	s.handling.reset(len(s.model.hops))
	s.listeners.reset(m.listenerCount)
}

func (s *Simulator) clockOf(node topo.NodeID) clock {
	if s.clocks == nil {
		return newClock(topo.Clock{})
	}
	return s.clocks[node]
}

// nodeClocks returns the clock of each node: that of the options or else its own, with the faults that it has.
func (s *Simulator) nodeClocks() ([]clock, error) {
	nodes := s.model.net.Nodes
	given := s.options.Clocks
	if len(given) != 0 && len(given) != len(nodes) {
		return nil, fmt.Errorf("%d clocks for %d nodes", len(given), len(nodes))
	}

	clocks := make([]clock, len(nodes))
	for id := range nodes {
		healthy := nodes[id].Clock
		if len(given) != 0 {
			healthy = given[id]
		}
		clocks[id] = newClock(s.withClockFaults(topo.NodeID(id), healthy))
		if err := clocks[id].Validate(); err != nil {
			return nil, fmt.Errorf("the clock of %s: %w", nodes[id].Name, err)
		}
	}
	for i := range s.options.Faults {
		if f := &s.options.Faults[i]; f.Kind == Step {
			s.model.followGrandmaster(*f, clocks)
		}
	}
	return clocks, nil
}

// startTime returns the true time at which the first of the clocks reads 0, or 0 if none is ahead.
func startTime(clocks []clock) time.Duration {
	const beforeAnyClock = -2 * topo.MaxTime // an offset is at most MaxTime

	var start time.Duration
	for i := range clocks {
		start = min(start, clocks[i].reaches(0, beforeAnyClock))
	}
	return start
}

// Events returns how many events have been simulated. Flows that are left to the timetable have none: see
// [Options.Whole].
func (s *Simulator) Events() int64 { return s.events }

// Now returns the true time up to which the simulator has run.
func (s *Simulator) Now() time.Duration { return s.now }
