package sim

import (
	"context"
	"fmt"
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
	s.runActive(until, tap)
}

// runActive is Run with a tap that gets only the postcards of the flows that are simulated.
func (s *Simulator) runActive(until time.Duration, tap func(postcard.Postcard)) {
	for {
		s.processEvents(min(until, s.nextFaultChange), tap) // which may bring the next review forward
		pause := min(s.nextFaultChange, s.nextReview)
		if pause >= until {
			break
		}
		s.now = pause
		if pause == s.nextFaultChange {
			s.applyFaults()
		} else {
			s.review()
		}
	}
	s.now = max(s.now, until)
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

// Collect runs until the request ends, and returns what the request's points saw. On the way to the request's start
// it jumps over the repeats of a steady state, which changes no result.
func (s *Simulator) Collect(request postcard.Request) (cards []postcard.Postcard, err error) {
	if request.From < s.now {
		return nil, fmt.Errorf("the request starts at %v, but it is %v already", request.From, s.now)
	}
	s.skipTo(request.From)

	if s.wanted == nil {
		s.wanted = make([]bool, len(s.model.table.Points))
	}
	for _, point := range request.Points {
		s.wanted[point] = true
		if s.regularity != nil && s.model.reportsWithin(point, request.From, request.To) {
			s.activate(Stream(s.model.table.Points[point].Flow))
		}
	}

	s.keepsFlowsActive = true
	s.runActive(request.To, func(card postcard.Postcard) {
		if s.wanted[card.Point] {
			cards = append(cards, card)
			s.wanted[card.Point] = request.Every // otherwise the first is enough
		}
	})
	s.keepsFlowsActive = false

	for _, point := range request.Points {
		s.wanted[point] = false
	}
	return cards, nil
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
			s.selectTransmission(p)
		}
		s.toSelect = s.toSelect[:0]
	}
	s.isWithinInstant = false
}
