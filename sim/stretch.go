package sim

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Beside a flow of 125 µs, a heartbeat once a second makes a long hyperperiod in which little is new. Between two
// heartbeats lies a stretch in which the gates and the fast flows repeat with a short common period, the beat. An
// incremental run (see incremental.go) looks for a steady state within such a stretch, and jumps to its end.
//
// A flow is fast if it repeats with the beat, and slow if not. A hop is one link on the route of one flow.

// These tune the search. They change its cost, and never a result.
const (
	// minBeatsInStretch is the shortest stretch for which a search is made.
	minBeatsInStretch = 32
	// maxBeatsInRepeat is how many beats a search runs before it gives up.
	maxBeatsInRepeat = 4
)

// runOn is runToPause, but jumps over the repeats of a stretch where it finds any. Searches that fail grow rarer.
func (s *Simulator) runOn(until time.Duration, tap func(postcard.Postcard)) {
	mayRepeat := s.regularity != nil && s.periodic && s.nextFaultChange == never
	if !mayRepeat || (until-s.now)/minBeatsInStretch < s.model.shortestPeriod {
		s.runToPause(until, tap)
		return
	}
	if s.now < s.nextSearch {
		s.runToPause(min(until, s.nextSearch), tap)
		return
	}

	beat := s.beatUntil(until)
	if beat > 0 && s.skipStretch(beat, until, tap) {
		s.searchInterval = 0
	}
	s.searchInterval = min(max(2*s.searchInterval, maxBeatsInRepeat*s.model.shortestPeriod), topo.MaxTime)
	s.nextSearch = s.now + s.searchInterval
}

// beatUntil returns the common period of the active flows that come often before a true time, or 0 if there is none.
func (s *Simulator) beatUntil(until time.Duration) (beat time.Duration) {
	var patterns []time.Duration
	s.eachActiveFlow(func(flow Stream) { patterns = append(patterns, s.model.patterns[flow]) })
	slices.Sort(patterns)

	longest := (until - s.now) / minBeatsInStretch
	for _, pattern := range slices.Compact(patterns) {
		if beat > 0 && pattern/minBeatsInStretch >= beat {
			break // a stretch fits between its frames
		}
		var fits bool
		if beat, fits = cyclic.LCM(max(beat, 1), pattern, longest); !fits {
			return 0
		}
	}
	return beat
}

// isFast reports whether a flow repeats with a beat.
func (m *Model) isFast(flow Stream, beat time.Duration) bool { return beat%m.patterns[flow] == 0 }

func (s *Simulator) eachFastFlow(beat time.Duration, visit func(Stream)) {
	s.eachActiveFlow(func(flow Stream) {
		if s.model.isFast(flow, beat) {
			visit(flow)
		}
	})
}

// skipStretch runs for a few beats. If the fast flows come back to their state, it jumps over the repeats of that which
// fit into the stretch. It reports whether there were any.
func (s *Simulator) skipStretch(beat, until time.Duration, tap func(postcard.Postcard)) bool {
	end := min(until, s.nextSlowFrame(beat))
	if (end-s.now)/beat <= maxBeatsInRepeat {
		return false
	}
	keptFlowsActive := s.keepsFlowsActive
	s.keepsFlowsActive = true // so that equal states have had the same flows simulated in between
	defer func() { s.keepsFlowsActive = keptFlowsActive }()

	reference := s.snapshot(beat)
	recording := s.beginRecording(beat)
	hasRepeated := false
	for beats := 0; beats < maxBeatsInRepeat && !hasRepeated; beats++ {
		s.runActive(s.now+beat, tap)
		hasRepeated = slices.Equal(s.snapshot(beat).state, reference.state)
	}
	s.endRecording(recording)
	if !hasRepeated {
		return false
	}

	// The last repeat too must look ahead into the stretch alone, as far as its events and then for a frame's length.
	end = s.gatesRepeatUntil(reference.at, beat, end) - s.longestLead(beat) - beat
	length := s.now - reference.at
	repeats := int64((end - s.now) / length)
	if repeats <= 0 {
		return false
	}
	s.replay(recording, length, repeats)
	s.jump(reference, repeats)
	return true
}

// nextSlowFrame returns the first true time at which a frame of a slow flow moves, or is planned at a port of a fast
// one. It returns the present if the plan has yet to begin at such a port for a fast flow.
func (s *Simulator) nextSlowFrame(beat time.Duration) time.Duration {
	m := s.model
	next := never
	for _, e := range s.agenda {
		if s.isOfSlowFlow(e, beat) {
			next = min(next, e.at)
		}
	}

	isSeen := map[topo.LinkID]bool{}
	for _, h := range s.fastHops(beat) {
		if m.hops[h].start+m.hops[h].delivery >= s.now {
			return s.now
		}
		port := m.hops[h].port
		if isSeen[port] {
			continue
		}
		isSeen[port] = true
		for _, id := range m.flowHopsAt[port] {
			other := &m.hops[id]
			if !m.isFast(other.stream, beat) && !s.streams.peek(int(other.stream)).isActive {
				next = min(next, other.plannedStart(other.firstStartFrom(s.now-other.occupancy)))
			}
		}
	}
	return next
}

func (s *Simulator) isOfSlowFlow(e event, beat time.Duration) bool {
	return e.frame != noFrame && !s.model.isFast(s.hopOfFrame(e.frame).stream, beat)
}

// fastHops returns the hops of the fast flows that are active.
func (s *Simulator) fastHops(beat time.Duration) []hopID {
	var flows []Stream
	s.eachFastFlow(beat, func(flow Stream) { flows = append(flows, flow) })
	return slices.Collect(s.model.hopsOf(flows))
}

// gatesRepeatUntil returns up to which true time, within [from, limit], the gates of all fast flows keep to a beat.
func (s *Simulator) gatesRepeatUntil(from, beat, limit time.Duration) time.Duration {
	seen := map[topo.LinkID]topo.Gates{}
	for _, id := range s.fastHops(beat) {
		p := s.ports[s.model.hops[id].port]
		class := s.handlingOf(id).queue
		if !seen[p.id].Open(class) {
			seen[p.id] |= class.Gate()
			offset := p.clock.Offset // all clocks are steady
			limit = p.gates[class].RepeatsUntil(from+offset, beat, limit+offset) - offset
		}
	}
	return limit
}

// longestLead returns how far ahead the last event lies that is not a slow flow's.
func (s *Simulator) longestLead(beat time.Duration) (lead time.Duration) {
	for _, e := range s.agenda {
		if !s.isOfSlowFlow(e, beat) {
			lead = max(lead, e.at-s.now)
		}
	}
	return lead
}
