package sim

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// An incremental run simulates only the flows that need it. All others are dormant: they are regular (see regular.go),
// keep to the timetable, and have no frames, no events and no state.
//
// A run begins with the irregular flows and those that its faults strike, which are pinned: they are simulated
// throughout. A frame that is off the plan claims its port for as long as it waits there or holds the link. A claim
// activates each dormant flow that the plan has at that port in that time, before they can meet. So the engine sees
// every frame that matters to another, and the results are those of the whole network. Where errors spread everywhere,
// all flows end up active. A flow whose ports have long been unclaimed is retired, and is dormant again.
//
// A hop is one link on the route of one stream, which is a scheduled flow or background traffic. The agenda holds the
// future events.

// periodsUntilReview is for how many of its periods a flow stays active at least. It changes the cost, and no result.
const periodsUntilReview = 16

// streamState is what a run knows of one stream.
type streamState struct {
	sent     postcard.Seq // how many frames its talker has handed over, unless it is dormant
	isKnown  bool         // whether it has ever been active, and so has its ports, its handling and its listeners
	isActive bool
	isPinned bool
}

// canBeIncremental reports whether a run with some options may leave flows dormant.
func (m *Model) canBeIncremental(o *Options) bool {
	needsEveryFrame := o.Whole || o.Measure || len(o.Captured) > 0
	if needsEveryFrame || o.altersModel() || m.shapesOrPreempts || m.hasFilters() {
		return false
	}
	stepsAllClocks := slices.ContainsFunc(o.Faults, func(f Fault) bool { return f.Kind == Step })
	return m.hasTrueClocks && len(o.Clocks) == 0 && !stepsAllClocks
}

// pinDisturbed pins the streams of which the timetable proves nothing under the run's faults.
func (s *Simulator) pinDisturbed() {
	for _, stream := range s.regularity.irregular {
		s.pin(stream)
	}
	for _, f := range s.options.Faults {
		switch {
		case f.Kind == Delay || f.Kind == Drop || f.Kind.Family() == TalkerFamily:
			// Gates that are all open, as under a talker's fault, hinder no other flow.
			for _, victim := range s.model.victimsOf(f) {
				s.pin(s.model.hops[victim].stream)
			}
		case f.Kind.Family() == ClockFamily:
			s.pinNode(f.Culprit(s.model.net))
		case s.setsListForGood(f):
			s.model.eachMisfit(s.regularity.ports[f.Port], s.ports[f.Port].gates, s.pin)
		default:
			s.pinPort(f.Port)
		}
	}
}

// setsListForGood reports whether a fault has its port run one list of the planned cycle throughout the run.
func (s *Simulator) setsListForGood(f Fault) bool {
	changesLater := func(other Fault) bool { return other.Port == f.Port && (other.From != 0 || other.For != 0) }
	return f.Kind.changesList() && !s.hasFault(f.Port, WrongCycle) && !slices.ContainsFunc(s.options.Faults, changesLater)
}

// pinNode pins the flows that a node sends, forwards or receives.
func (s *Simulator) pinNode(node topo.NodeID) {
	for id := range s.model.net.Links {
		if link := &s.model.net.Links[id]; link.From == node || link.To == node {
			s.pinPort(topo.LinkID(id))
		}
	}
}

func (s *Simulator) pinPort(port topo.LinkID) {
	for _, id := range s.model.flowHopsAt[port] {
		s.pin(s.model.hops[id].stream)
	}
}

// pin has a stream simulated from its first frame to the end of the run. The talkers must not have started.
func (s *Simulator) pin(stream Stream) {
	state := s.setUpStream(stream)
	if !state.isActive {
		s.activeFlows++
	}
	state.isActive = true
	state.isPinned = true
}

// setUpStream gives a stream the state that simulating it needs, unless it has that.
func (s *Simulator) setUpStream(stream Stream) *streamState {
	state := s.streams.use(int(stream))
	if state.isKnown {
		return state
	}
	state.isKnown = true
	s.known = append(s.known, stream)
	for id := s.model.firstHop[stream]; id < s.model.firstHop[stream+1]; id++ {
		s.setUpHop(id)
	}
	return state
}

// setUpHop gives a hop its port, its handling and its listener. A faulty port has had the first two from the start.
func (s *Simulator) setUpHop(id hopID) {
	h := &s.model.hops[id]
	s.setUpPort(h.port)
	if handling := s.handling.use(int(id)); !handling.isSetUp {
		handling.isSetUp = true
		handling.queue = h.queue
		s.applyMaxSDU(id)
	}
	s.setUpListener(h)
}

// setUpListener gives a hop its listener, if it leads to one.
func (s *Simulator) setUpListener(h *hop) {
	if h.listenerPoint == postcard.NoPoint {
		return
	}
	l := s.listeners.use(int(h.listener))
	isSkewed := s.model.patterns[h.stream] != h.period
	if !isSkewed || s.model.isHeldOrUntimed(h.stream) { // a hold counts against the deadline, and so does not move it
		l.firstDue = s.model.table.Due(h.listenerPoint, 0) + s.phaseOf(h.stream)
		l.period = h.period
	}
}

// claimUnlessPlanned claims a hop's port for a frame that comes to it or starts at a true time. A regular flow's frame
// that does so as planned is in nobody's way.
func (s *Simulator) claimUnlessPlanned(h *hop, seq postcard.Seq, at time.Duration) {
	if h.planned == nil || at != h.plannedStart(seq) || !s.regularity.isRegular[h.stream] {
		s.claim(s.ports[h.port], at, at+h.occupancy)
	}
}

// claim activates the dormant flows that the plan has at a port within the true times [from, to).
func (s *Simulator) claim(p *port, from, to time.Duration) {
	p.claimedUntil = max(p.claimedUntil, to)
	if p.dormantFlows > 0 {
		s.regularity.ports[p.id].eachWithin(from, to, s.activate)
	}
}

// horizon returns the first true time of which no dormant flow has done its part. Within an instant they count as
// having done it, since any that could meet a frame in that instant has been activated before.
func (s *Simulator) horizon() time.Duration {
	if s.isWithinInstant {
		return s.now + time.Nanosecond
	}
	return s.now
}

// activate has a flow simulated from now on, unless it is already. It gets the state that the timetable gives it.
func (s *Simulator) activate(flow Stream) {
	if s.streams.peek(int(flow)).isActive {
		return
	}
	state := s.setUpStream(flow)
	state.isActive = true
	s.activeFlows++

	first := s.model.firstHop[flow]
	for id := first; id < s.model.firstHop[flow+1]; id++ {
		s.markPassThrough(id)
		s.resumeHop(id, state)
	}
	if s.comparison.isOn {
		s.beginComparing(flow)
	}
	if s.collection.isOn {
		for point := range s.pointsOf(flow) {
			s.collectPlanned(point, s.horizon())
		}
	}

	s.reviewInterval = periodsUntilReview * s.model.hops[first].period
	s.nextReview = min(s.nextReview, s.now+s.reviewInterval)
	if s.activeFlows == s.planned.flowsToSweep {
		s.nextReview = min(s.nextReview, s.horizon()) // a pause, in which the run may change to a sweep
	}
}

// resumeHop puts on the agenda the frames that the plan has on their way to a hop's port, or from it to a listener.
func (s *Simulator) resumeHop(id hopID, state *streamState) {
	h := &s.model.hops[id]
	horizon := s.horizon()
	next := h.firstStartFrom(horizon)

	p := s.ports[h.port]
	p.dormantFlows--
	if next > 0 {
		p.busyUntil = max(p.busyUntil, h.plannedStart(next-1)+h.occupancy)
	}

	if h.leavesTalker {
		state.sent = max(state.sent, next)
		s.scheduleRelease(id, next)
	} else {
		in := &s.model.hops[h.previous]
		for seq := next; in.plannedStart(seq) < horizon; seq++ {
			f := s.model.plannedFrame(h.previous, seq)
			f.hop = id
			s.agenda.push(event{at: h.plannedStart(seq), slot: s.slots.arrival(id), frame: s.newFrame(f)})
		}
	}

	if !h.reachesListener {
		return
	}
	delivered := h.firstStartFrom(horizon - h.delivery)
	s.listenerOf(h).catchUp(delivered, s.model.plannedLatency(id))
	for seq := delivered; seq < next; seq++ {
		stored := s.newFrame(s.model.plannedFrame(id, seq))
		s.agenda.push(event{at: h.plannedStart(seq) + h.delivery, slot: s.slots.delivery(id), frame: stored})
	}
}

// plannedFrame returns a frame of a regular flow as it is once it has started on a hop.
func (m *Model) plannedFrame(id hopID, seq postcard.Seq) frame {
	h := &m.hops[id]
	first := h
	for !first.leavesTalker {
		first = &m.hops[first.previous]
	}
	return frame{seq: seq, sentAt: first.plannedStart(seq), rx: h.plannedStart(seq) + h.propagation, hop: id}
}

// plannedLatency returns how long each frame of a regular flow takes from its talker to the end of a hop.
func (m *Model) plannedLatency(id hopID) time.Duration {
	return m.hops[id].start + m.hops[id].delivery - m.plannedFrame(id, 0).sentAt
}

// activateAll makes the run one of the whole network from now on, for a caller who needs every frame.
func (s *Simulator) activateAll() {
	s.leaveSweep()
	if s.regularity == nil {
		return
	}
	for flow := range Stream(len(s.model.net.Flows)) {
		s.activate(flow)
	}
	for link := range topo.LinkID(len(s.ports)) {
		s.setUpPort(link)
	}
	s.regularity = nil
	s.nextReview = never
}
