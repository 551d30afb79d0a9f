package sim

import (
	"context"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A postcard reports a frame's timestamps at a point: a flow's way through one switch, or its end at one listener.
// True time is the simulation's own. The agenda holds the future events, the earliest at index 0. An event's slot says
// whether a frame arrives at a queue, a frame is delivered to a listener, or a port wakes.

// cancelCheckInterval is how much time is simulated between two looks at a context. Its size is arbitrary.
const cancelCheckInterval = 10 * time.Millisecond

// Run simulates all that happens before the true time until, and passes every postcard to tap unless that is nil.
// It may be called again with a later time.
//
// Without a tap, it takes time only for what leaves the timetable, where it can. A tap needs every frame, so from then
// on the whole network is simulated; [Simulator.Collect] and [Simulator.RunDifferences] need less.
func (s *Simulator) Run(until time.Duration, tap func(postcard.Postcard)) {
	if tap != nil {
		s.activateAll()
	}
	s.advance(until, tap)
}

// runActive processes the agenda up to a true time. The tap gets the postcards of the flows that are simulated.
func (s *Simulator) runActive(until time.Duration, tap func(postcard.Postcard)) {
	for s.now < until {
		s.runToPause(until, tap)
	}
}

// runToPause is runActive up to the next change of a fault or review of the flows, which it carries out.
func (s *Simulator) runToPause(until time.Duration, tap func(postcard.Postcard)) {
	s.processEvents(min(until, s.nextFaultChange), tap) // which may bring the next review forward
	s.now = min(until, s.nextFaultChange, s.nextReview)
	switch s.now {
	case until:
	case s.nextFaultChange:
		s.applyFaults()
	default:
		s.review()
	}
}

// RunContext is like [Simulator.Run], but returns the context's error within 10 ms of simulated time once the context
// is done. [Simulator.Now] then says how far the run has got, and a later call goes on from there.
func (s *Simulator) RunContext(ctx context.Context, until time.Duration, tap func(postcard.Postcard)) error {
	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		s.Run(min(s.now+cancelCheckInterval, until), tap)
		if s.now >= until {
			return nil
		}
	}
}

// Drain stops the talkers for good, leaves each fault as it is now, and runs until no frame can move any more.
func (s *Simulator) Drain(tap func(postcard.Postcard)) {
	s.beginDrain()
	s.processEvents(never, tap)
}

// DrainContext is like [Simulator.Drain], but returns the context's error within 10 ms of simulated time once the
// context is done. The talkers have stopped even then, and a later call finishes the work.
func (s *Simulator) DrainContext(ctx context.Context, tap func(postcard.Postcard)) error {
	s.beginDrain()
	for len(s.agenda) > 0 && s.agenda[0].at < never {
		if err := ctx.Err(); err != nil {
			return err
		}
		next := min(s.agenda[0].at, never-cancelCheckInterval) // so that the sum cannot overflow
		s.processEvents(next+cancelCheckInterval, tap)
	}
	return nil
}

// beginDrain stops the talkers, and with them the figures of ports and of background traffic.
func (s *Simulator) beginDrain() {
	s.activateAll()
	if s.meter != nil && !s.talkersStopped {
		s.meter.stoppedAt = s.now
	}
	s.stopTalkers()
}

// processEvents is the event loop. It takes the instants before until and the next review in turn. In each it first
// processes all events, and then runs transmission selection at the ports that they have touched.
func (s *Simulator) processEvents(until time.Duration, tap func(postcard.Postcard)) {
	s.onPostcard = tap
	slots := s.slots
	s.isWithinInstant = true
	for len(s.agenda) > 0 && s.agenda[0].at < min(until, s.nextReview) {
		s.now = s.agenda[0].at
		// A frame that finds its port idle and its gate open is sent on at once, past the queue.
		if slots.isArrival(s.agenda[0].slot) && s.tryPassThrough() {
			continue
		}

		for len(s.agenda) > 0 && s.agenda[0].at == s.now {
			s.events++
			next := s.agenda.pop()
			if s.isTied(next) {
				next = s.breakTie(next)
			}
			s.cause = next.slot
			switch {
			case slots.isArrival(next.slot):
				s.arrive(next.frame)
			case slots.isWake(next.slot):
				s.wake(s.ports[slots.wokenPort(next.slot)])
			default:
				s.deliver(next.frame)
			}
		}

		for _, p := range s.toSelect {
			s.cause = p.cause
			s.selectTransmission(p)
		}
		s.toSelect = s.toSelect[:0]
	}
	s.isWithinInstant = false
}

// isTied reports whether the agenda's first event has the time and the slot of one that has just been taken off it. As a
// delay ends, two frames of one flow can come to a queue at once.
func (s *Simulator) isTied(taken event) bool {
	return len(s.agenda) > 0 && s.agenda[0].slot == taken.slot && s.agenda[0].at == taken.at && taken.frame != noFrame
}

// breakTie returns the event of the oldest frame among one that is tied and its like, and leaves the others on the
// agenda. So their order does not depend on what else is there.
func (s *Simulator) breakTie(taken event) event {
	other := s.agenda.pop()
	if s.isTied(other) {
		other = s.breakTie(other)
	}
	if s.frames[other.frame].seq < s.frames[taken.frame].seq {
		taken, other = other, taken
	}
	s.agenda.push(other)
	return taken
}
