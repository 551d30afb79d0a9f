package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A run begins as an incremental one (see incremental.go), which simulates only its active flows. If errors become
// widespread, it changes to a sweep (see sweep.go), and it changes back for a caller who needs more than a sweep gives.
// Each change starts the run again, and repeats it in silence up to the present.

// These decide when to change. They change the cost, and no result.
const (
	// sweepSpeedup is about how many times less a frame costs in a sweep.
	sweepSpeedup = 8
	// minFlowsToSweep is how many flows must be active at least.
	minFlowsToSweep = 12
	// maxCyclesToRepeat is for how many cycles a run may be repeated, unless it has still as far to go.
	maxCyclesToRepeat = 4
)

// advance simulates all that happens before a true time, in the cheapest way. The tap gets the postcards of the
// agenda's ports, and a sweep passes its own straight to the comparison or the collection.
func (s *Simulator) advance(until time.Duration, tap func(postcard.Postcard)) {
	for s.sweep == nil && s.now < until {
		if s.shouldSweep(until) {
			s.beginSweep()
			break
		}
		s.runOn(until, tap)
	}
	if s.sweep != nil {
		s.runSweep(until, tap)
	}
}

// isWidespread reports whether so many flows of an incremental run are active that a sweep of all would cost less.
func (s *Simulator) isWidespread() bool {
	return s.regularity != nil && s.activeFlows >= s.planned.flowsToSweep
}

// shouldSweep reports whether a sweep is the cheaper way to a true time.
func (s *Simulator) shouldSweep(until time.Duration) bool {
	if !s.isWidespread() || s.hasLeftSweep {
		return false
	}
	isShortToRepeat := s.now <= maxCyclesToRepeat*s.model.cycle || s.now <= until-s.now
	return isShortToRepeat && s.planned.fifo().isWorthIt
}

func (s *Simulator) beginSweep() {
	if s.comparison.isOn {
		s.eachComparedFlow(s.endComparing)
	}
	if s.collection.isOn {
		s.collectUnsimulated()
	}
	if s.idleSweep == nil {
		s.idleSweep = s.planned.newSweep()
	}
	s.repeatRun(s.idleSweep)
	if s.comparison.isOn {
		s.eachComparedFlow(s.beginComparing)
	}
}

// leaveSweep gives the agenda all ports back, for the rest of the run.
func (s *Simulator) leaveSweep() {
	if s.sweep != nil {
		s.repeatRun(nil)
	}
}

// repeatRun starts the run again, with a sweep or without, and brings it up to the present in silence.
func (s *Simulator) repeatRun(with *sweep) {
	before := *s
	s.reset(s.options)
	s.sweep = with
	s.hasLeftSweep = with == nil
	_ = s.setUp() // it has succeeded with these options before
	if with != nil {
		s.runSweep(before.now, nil)
	} else {
		s.skipTo(before.now)
	}

	s.events += before.events
	s.comparison = before.comparison
	s.collection = before.collection
}
