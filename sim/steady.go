package sim

import (
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A steady state is one that the network comes back to after some hyperperiods, the common cycle of talkers and gates.
// The agenda holds the future events, and an event's slot says what it does. A hop is one link on one flow's route.
// A listener awaits the first frame that has not come in time. Overtakers are later frames that have come before it.

// These three tune the search for a steady state. They change its cost, and never a result.
const (
	// minHyperperiodsToSkip is the shortest wait for which the search is tried.
	minHyperperiodsToSkip = 8

	// A backlog that grows makes snapshots large and never repeats. So after the first denseSnapshots hyperperiods,
	// a snapshot is taken only in every sparseSnapshotStride.
	denseSnapshots       = 32
	sparseSnapshotStride = 12
)

// isPeriodic reports whether nothing but the gates and the flows' periods depends on time, and nobody watches single
// frames. Only then can the network come back to an earlier state, and its repeats be jumped over.
func (s *Simulator) isPeriodic() bool {
	if len(s.sources) > 0 {
		return false // background traffic has no part in the hyperperiod
	}
	if s.options.Untidy || s.model.sizesVary {
		return false // each frame has its own processing time or size
	}
	if s.options.Measure || len(s.options.Captured) > 0 || s.options.OffRoute != nil {
		return false // these need every frame
	}
	if s.model.shapesOrPreempts {
		return false // a snapshot holds neither credit nor fragments
	}
	if s.model.hasFilters() {
		return false // nor the state of a filter
	}
	for i := range s.clocks {
		if !s.clocks[i].isSteady {
			return false
		}
	}
	return !slices.ContainsFunc(s.options.Faults, Fault.isAperiodic)
}

func shapesOrPreempts(link topo.Link) bool {
	return link.Port != nil && (len(link.Port.IdleSlopes) > 0 || link.Port.Preemptable != 0)
}

// skipTo ends in the same state as a Run that discards its postcards, but may get there much sooner.
func (s *Simulator) skipTo(until time.Duration) {
	if s.isWorthSkipping(until) {
		s.keepsFlowsActive = true // so that equal states have had the same flows simulated in between
		s.skipRepeats(until)
		s.keepsFlowsActive = false
	}
	s.Run(until, nil)
}

// isWorthSkipping reports whether the network can repeat itself from now on, and the wait is long enough to search.
func (s *Simulator) isWorthSkipping(until time.Duration) bool {
	if !s.periodic || s.nextFaultChange != never || s.talkersStopped {
		return false
	}
	hyperperiod := s.model.hyperperiod
	if hyperperiod == 0 {
		return false
	}
	return (until-s.now)/hyperperiod >= minHyperperiodsToSkip
}

// skipRepeats runs one hyperperiod at a time until the network comes back to an earlier state. It will then go on
// doing so, and all whole repeats before until are jumped over.
//
// This is Brent's method of finding a cycle: each state is compared with one reference, which moves up to the present
// whenever the run has doubled in length. It keeps two snapshots, and finds a repeat of any number of hyperperiods.
func (s *Simulator) skipRepeats(until time.Duration) {
	hyperperiod := s.model.hyperperiod
	reference := s.snapshot(hyperperiod)
	for steps := 1; until-s.now > hyperperiod; steps++ {
		if s.shouldSweep(until) {
			s.beginSweep()
		}
		s.advance(s.now+hyperperiod, nil)
		sinceReference := s.now - reference.at
		stepsSinceReference := int(sinceReference / hyperperiod)
		if steps > denseSnapshots && stepsSinceReference%sparseSnapshotStride != 0 {
			continue
		}
		isNextReference := 2*stepsSinceReference >= steps
		if !isNextReference && s.parkedFrames() != reference.parkedFrames {
			continue
		}

		present := s.snapshot(hyperperiod)
		if present.isOfSweep == reference.isOfSweep && slices.Equal(present.state, reference.state) {
			s.jump(reference, int64((until-s.now)/sinceReference))
			return
		}
		if isNextReference {
			reference = present
		}
	}
}

// A snapshot is the state of a simulator at one moment. It leaves out the flows that do not repeat with its beat,
// which are slow (see stretch.go), but for their frames in queues. With the hyperperiod as the beat there are none.
type snapshot struct {
	beat time.Duration
	at   time.Duration
	// state has all that decides the future, with times and frame numbers counted from the moment. It is only compared.
	state []int64
	// listeners has the counts from which a jump extrapolates, in the order of fastListeners.
	listeners []listener

	isOfSweep bool
	// parkedFrames tells most states of a sweep apart without a snapshot.
	parkedFrames int
}

func (s *Simulator) snapshot(beat time.Duration) snapshot {
	var state []int64
	oldestLive := map[Stream]postcard.Seq{} // by active flow: the least number of a frame that may still arrive
	s.eachActiveFlow(func(flow Stream) {
		oldestLive[flow] = s.streams.at(int(flow)).sent
		if s.sweep != nil { // it counts no frames as sent, but has the next of each flow under way
			oldestLive[flow] = math.MaxInt64
		}
	})
	noteLive := func(id hopID, seq postcard.Seq) {
		flow := s.model.hops[id].stream
		oldestLive[flow] = min(oldestLive[flow], seq)
	}
	state = append(state, int64(len(oldestLive)))
	if s.sweep != nil {
		state = s.appendSweepState(state, noteLive)
	}

	s.eachLiveFrame(beat, func(f *frame, where whereabouts) {
		h := &s.model.hops[f.hop]
		noteLive(f.hop, f.seq)
		state = append(state, int64(where), int64(f.hop), s.ageOf(f.seq, h.period))
		state = append(state, int64(s.now-f.sentAt), int64(s.now-f.rx))
	})
	for _, e := range s.agenda { // which eachLiveFrame has sorted
		if !s.isOfSlowFlow(e, beat) {
			state = append(state, int64(e.slot), int64(e.at-s.now))
		}
	}
	for _, p := range s.portsInUse {
		stillBusyFor := max(p.busyUntil-s.now, 0)
		state = append(state, int64(stillBusyFor))
	}
	state = s.appendListenerStates(state, beat, oldestLive)

	var listeners []listener
	for _, h := range s.fastListeners(beat) {
		listeners = append(listeners, *s.listenerOf(h))
	}
	return snapshot{
		beat:         beat,
		at:           s.now,
		state:        state,
		listeners:    listeners,
		isOfSweep:    s.sweep != nil,
		parkedFrames: s.parkedFrames(),
	}
}

// fastListeners returns the hops that lead to the listeners of the active flows that repeat with a beat.
func (s *Simulator) fastListeners(beat time.Duration) (hops []*hop) {
	for _, id := range s.fastHops(beat) {
		if h := &s.model.hops[id]; h.reachesListener && !s.isOutOfReach(id) {
			hops = append(hops, h)
		}
	}
	return hops
}

// appendListenerStates adds what each listener waits for. A listener whose alarm is settled is left out: its awaited
// frame has come late or is lost, so it will not change again.
func (s *Simulator) appendListenerStates(state []int64, beat time.Duration, oldestLive map[Stream]postcard.Seq) []int64 {
	for _, h := range s.fastListeners(beat) {
		l := s.listenerOf(h)
		isSettled := l.awaited.Came || l.awaited.Seq < oldestLive[h.stream]
		if isSettled {
			continue
		}

		state = append(state, int64(h.listener), s.ageOf(l.awaited.Seq, h.period), int64(len(l.overtakers)))
		for _, seq := range l.overtakers {
			state = append(state, s.ageOf(seq, h.period))
		}
	}
	return state
}

// ageOf stands for a frame's number in a snapshot: it is how long ago the frame's period began.
func (s *Simulator) ageOf(seq postcard.Seq, period time.Duration) int64 {
	return int64(s.now - time.Duration(seq)*period)
}

// whereabouts tells apart the places in which a frame of one hop can be.
type whereabouts int64

const onAgenda whereabouts = 0

func inQueue(class int) whereabouts      { return whereabouts(1 + class) }
func withheldFrom(class int) whereabouts { return -inQueue(class) }

// eachLiveFrame visits the frames that may still move, in an order that depends on the state alone. It leaves the
// agenda sorted.
func (s *Simulator) eachLiveFrame(beat time.Duration, visit func(*frame, whereabouts)) {
	s.agenda.sort()
	for _, e := range s.agenda {
		if e.frame != noFrame && !s.isOfSlowFlow(e, beat) {
			visit(&s.frames[e.frame], onAgenda)
		}
	}

	for _, p := range s.portsInUse {
		for class := range topo.Queues {
			q := &p.queues[class]
			if q.withheld != noFrame {
				visit(&s.frames[q.withheld], withheldFrom(class))
			}
			if q.length == 0 || !q.gate.Fits(s.hopOfFrame(q.head).gateTime) {
				continue // nothing gets past a frame that fits no window
			}
			next := q.head
			for range q.length {
				visit(&s.frames[next], inQueue(class))
				next = s.frames[next].next
			}
		}
	}
}

// jump does at once what some repeats of the time since a snapshot would do. The present state must equal the
// snapshot's.
func (s *Simulator) jump(since snapshot, repeats int64) {
	leap := time.Duration(repeats) * (s.now - since.at)

	s.eachLiveFrame(since.beat, func(f *frame, _ whereabouts) {
		f.seq += postcard.Seq(leap / s.model.hops[f.hop].period)
		f.sentAt += leap
		f.rx += leap
	})
	for i := range s.agenda {
		if !s.isOfSlowFlow(s.agenda[i], since.beat) {
			s.agenda[i].at += leap
		}
	}
	s.agenda.sort()
	if s.sweep != nil {
		s.sweep.postpone(leap)
	}
	for _, p := range s.portsInUse {
		p.busyUntil += leap
		if p.wakeAt != never {
			p.wakeAt += leap
		}
		if p.claimedUntil != never {
			p.claimedUntil += leap
		}
	}
	s.eachFastFlow(since.beat, func(flow Stream) {
		s.streams.at(int(flow)).sent += postcard.Seq(leap / s.model.net.Flows[flow].Period)
	})
	for i, h := range s.fastListeners(since.beat) {
		s.listenerOf(h).extrapolate(&since.listeners[i], repeats)
	}
	s.now += leap
	s.nextReview = max(s.nextReview, s.now)
}

// extrapolate repeats what has happened to a listener since an earlier state of it.
func (l *listener) extrapolate(earlier *listener, repeats int64) {
	l.received += repeats * (l.received - earlier.received)
	l.late += repeats * (l.late - earlier.late)

	progress := postcard.Seq(repeats) * (l.awaited.Seq - earlier.awaited.Seq)
	l.awaited.Seq += progress
	for i := range l.overtakers {
		l.overtakers[i] += progress
	}
}
