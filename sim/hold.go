package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A held flow's frames wait for slots: at the talker, which then hands each over as its slot begins, or in a queue. An
// untimed flow's talker keeps to the period, but not to the plan's times. Its phase is how much later it sends.

// handOverTime returns the local time at which a talker hands a flow's frame to the port of a first hop.
func (s *Simulator) handOverTime(h *hop, seq postcard.Seq) time.Duration {
	at := h.plannedStart(seq)
	if !h.hasSkews {
		return at
	}
	if hold := h.planned.Hold; hold != nil && hold.Queued {
		at -= hold.Of(int64(seq), h.period)
	}
	return at + s.phaseOf(h.stream)
}

// phaseOf returns the phase of a flow, which is 0 unless it is untimed. It follows from the seed, for all parts alike.
func (s *Simulator) phaseOf(stream Stream) time.Duration {
	flow := &s.model.net.Flows[stream]
	if !flow.Untimed {
		return 0
	}
	chance := chanceOf(uint64(s.options.Seed), uint64(ofPhase), uint64(s.model.statedStreams[stream]))
	return time.Duration(chance * float64(flow.Stated().Period))
}

// isHeldOrUntimed reports whether a flow's frames may be off its period in a way that is too long to write out.
func (m *Model) isHeldOrUntimed(flow Stream) bool {
	for _, planned := range m.table.Plan.Hops[flow] {
		if planned.Hold != nil {
			return true
		}
	}
	return m.net.Flows[flow].Untimed
}
