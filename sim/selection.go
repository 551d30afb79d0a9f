package sim

import (
	"math/bits"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// True time is the simulation's own, and local time is what a node's clock reads.
// A queue's gate goes by local time: NextStart(t, d) is the first time from t on at which it stays open for d.

// selectTransmission is transmission selection (IEEE 802.1Q 8.6.8). The port starts a frame if it can, and otherwise
// sleeps until it might.
func (s *Simulator) selectTransmission(p *port) {
	p.selectionRequested = false // this call answers the request

	if p.merge != nil { // the port has a MAC Merge sublayer
		s.selectWithPreemption(p)
		return
	}
	if s.now < p.busyUntil {
		s.sleepUntil(p, p.busyUntil)
		return
	}

	class, start := s.highestReady(p, p.nonEmptyQueues, never)
	if start == s.now {
		s.transmit(p, class)
	} else {
		s.sleepUntil(p, start)
	}

	// A port whose fault is a missing guard band may make up best-effort frames, to fill the time that others leave.
	if p.impairment != nil && p.impairment.makesBestEffort && !s.talkersStopped {
		s.fillWithBestEffort(p)
	}
}

// highestReady is strict priority (802.1Q 8.6.8.1) among some queues that hold a frame. If the head of one may start
// now, it returns the highest such queue and the present time. If not, it returns the true time at which to look again.
//
// A frame may start if its shaper has credit (8.6.8.2) and if it ends by the time its gate shuts (8.6.8.4). A
// preemptable frame needs its gate open only until the next hold, which cuts it to clear the link for express frames.
// holdStart is the local time of that hold, or never.
func (s *Simulator) highestReady(p *port, among topo.Gates, holdStart time.Duration) (topo.Queue, time.Duration) {
	const oneInstant = time.Nanosecond // a gate that is open at all is open for so long

	local := p.clock.at(s.now)
	soonest := never
	for among != 0 {
		class := highestQueue(among)
		among &^= class.Gate()
		q := &p.queues[class]

		// frameTime is how long the gate must stay open for the whole frame. A fault can take that check away.
		frameTime := s.lengthOfFrame(q.head).gateTime
		lacksGuardBand := p.impairment != nil && p.impairment.withoutGuardBand&class.Gate() != 0
		if lacksGuardBand {
			frameTime = oneInstant
		}
		minOpenTime := frameTime
		if holdStart != never {
			minOpenTime = oneInstant // the hold may cut the frame, so a shorter opening may do
		}

		var start time.Duration
		if q.shaper == nil {
			start = q.gate.NextStart(local, minOpenTime)
		} else {
			start = q.shaper.nextStart(&q.gate, s.now, local, minOpenTime)
		}

		mayBeCut := minOpenTime < frameTime
		if start == local && mayBeCut {
			// The gate is open now. If it shuts before the frame ends or is cut, look again when it has shut.
			leavesLink := min(holdStart, local+frameTime)
			if q.gate.Shuts() < leavesLink {
				start = q.gate.Shuts()
			}
		}
		if start == local {
			return class, s.now
		}
		soonest = min(soonest, start)
	}
	return 0, s.wakeTime(p, soonest)
}

// highestQueue returns the queue of highest priority in a set, which must not be empty.
func highestQueue(set topo.Gates) topo.Queue { return topo.Queue(bits.Len8(uint8(set)) - 1) }

// wakeTime returns the true time at which to wake a port that waits for a later local time. That is when its clock
// gets there, or when synchronization steps the clock before that, since a step back may bring a window back.
func (s *Simulator) wakeTime(p *port, local time.Duration) time.Duration {
	if local == never {
		return never
	}
	clockIsStepped := p.clock.Sync > 0 // Sync is the interval between synchronizations
	if s.talkersStopped && clockIsStepped && s.isStarved(p) {
		return never // else the run would wait for ever for the port's last frames
	}
	return min(p.clock.reaches(local, s.now), p.clock.nextStep(s.now))
}

// isStarved reports whether a port has sent nothing for so long since the talkers stopped that each step of its clock
// must be jumping over the window.
func (s *Simulator) isStarved(p *port) bool {
	// Both limits are arbitrary, and generous.
	const (
		maxIdleCycles = 64
		maxCreditWait = 10 * time.Minute // a shaper's credit can take long to come back
	)
	limit := maxIdleCycles * p.queues[0].gate.ListCycle() // all gates of a port have the same list
	hasShapers := len(s.model.net.PortOf(p.id).IdleSlopes) > 0
	if hasShapers {
		limit += maxCreditWait
	}
	idleSince := max(p.busyUntil, s.talkersStoppedAt)
	return s.now-idleSince > limit
}
