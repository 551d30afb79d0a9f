package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// In an incremental run (see incremental.go) a flow is active, and simulated, or dormant, and left to the timetable.
// A frame that is off the plan claims its port. A pinned flow must stay active. A hop is one link on a flow's route.

// review retires the flows that have come back to the timetable, so that a passing disturbance costs nothing once it
// has passed. Reviews grow rarer until a flow is activated again.
func (s *Simulator) review() {
	s.nextReview = never
	hasRetired := false
	for _, flow := range s.known {
		state := s.streams.at(int(flow))
		switch {
		case !state.isActive || state.isPinned:
		case s.keepsFlowsActive || !s.isUndisturbed(flow):
			s.nextReview = s.now + s.reviewInterval
		default:
			s.retire(flow)
			hasRetired = true
		}
	}
	s.reviewInterval = min(2*s.reviewInterval, topo.MaxTime)
	if hasRetired {
		s.dropDormantFrames()
	}
}

// isUndisturbed reports whether the last claim on any of a flow's ports ended before its oldest frame that the plan
// has under way was sent. Its frames are then just those of the timetable.
func (s *Simulator) isUndisturbed(flow Stream) bool {
	m := s.model
	var lastClaim, longestLatency time.Duration
	for id := m.firstHop[flow]; id < m.firstHop[flow+1]; id++ {
		lastClaim = max(lastClaim, s.ports[m.hops[id].port].claimedUntil)
		if lastClaim >= s.now {
			return false
		}
		longestLatency = max(longestLatency, m.plannedLatency(id))
	}
	return lastClaim+longestLatency < s.now
}

// retire makes a flow dormant. Its frames stay on the agenda until dropDormantFrames.
func (s *Simulator) retire(flow Stream) {
	if s.comparison.isOn {
		s.endComparing(flow)
	}
	s.streams.at(int(flow)).isActive = false
	s.activeFlows--
	for id := s.model.firstHop[flow]; id < s.model.firstHop[flow+1]; id++ {
		h := &s.model.hops[id]
		s.ports[h.port].dormantFlows++
		if h.reachesListener {
			s.listenerOf(h).dormantFrom = h.firstStartFrom(s.now - h.delivery)
		}
	}
}

// dropDormantFrames takes the frames of dormant flows off the agenda.
func (s *Simulator) dropDormantFrames() {
	s.agenda.removeIf(func(e event) bool {
		if e.frame == noFrame || s.streams.at(int(s.hopOfFrame(e.frame).stream)).isActive {
			return false
		}
		s.discard(e.frame)
		return true
	})
}
