package sim

// SweepFrom has runs change to a sweep as soon as so many flows are active, even where that does not pay.
func (m *Model) SweepFrom(activeFlows int) {
	m.flowsToSweep = activeFlows
	m.fifo().isWorthIt = true
}

// IsSweeping reports whether a sweep serves the run.
func (s *Simulator) IsSweeping() bool { return s.sweep != nil }
