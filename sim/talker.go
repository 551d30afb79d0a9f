package sim

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A hop is one link on the route of one stream, which is a scheduled flow or background traffic.
// A release is a talker's handing a frame to its port. The agenda holds the future events.
// True time is the simulation's own, and local time is what a node's clock reads.

// startTalkers schedules frame 0 of every stream that is simulated from the start. From then on the arrival of each
// frame at its talker's queue schedules the next, so the agenda holds only one future frame for each hop that leaves a
// talker.
func (s *Simulator) startTalkers() {
	pinned := s.known // releases may activate more
	for id := range s.model.hopsOf(pinned) {
		if h := &s.model.hops[id]; h.planned != nil {
			s.ports[h.port].dormantFlows--
		}
		s.markPassThrough(id) // for a short cut past empty queues
	}
	for id := range s.model.hopsOf(pinned) {
		if s.model.hops[id].leavesTalker {
			s.scheduleRelease(id, 0)
		}
	}
}

// stopTalkers has all frames discarded that talkers hand over from now on.
func (s *Simulator) stopTalkers() {
	if !s.talkersStopped {
		s.talkersStopped = true
		s.talkersStoppedAt = s.now
	}
}

// afterRelease counts a frame that a talker has just handed to its port, and schedules the next.
func (s *Simulator) afterRelease(id hopID, seq postcard.Seq) {
	state := s.streams.at(int(s.model.hops[id].stream))
	state.sent = max(state.sent, seq+1) // a multicast frame may leave by several ports
	s.scheduleRelease(id, seq+1)
}

// scheduleRelease has a talker hand a frame to the port of a first hop. Background traffic goes by true time, and a
// flow by its talker's clock. Frames whose time a step of that clock has jumped over are handed over at the step, in
// order, and none is sent again after a step back.
func (s *Simulator) scheduleRelease(id hopID, seq postcard.Seq) {
	h := &s.model.hops[id]

	if h.planned == nil { // background traffic
		at := s.sources[s.model.trafficIndex(h.stream)].releaseTime(seq, h.occupancy)
		s.scheduleArrival(at, frame{seq: seq, sentAt: at, rx: at, hop: id})
		return
	}

	handling := s.handlingOf(id)
	local := s.handOverTime(h, seq)
	if handling.babbleInterval > 0 { // a fault has the talker send too often
		local = s.model.babblingStart(h, seq, handling.babbleInterval)
	}
	clock := &s.ports[h.port].clock
	delay := handling.delay
	if s.nextFaultChange != never {
		delay = s.talkerDelayAt(id, clock.reaches(local, s.now))
	}

	at := clock.reaches(local, s.now-delay) // with its delay, the frame must not be in the past
	ready := at + delay - handling.delay    // scheduleArrival adds the delay that holds now
	s.scheduleArrival(ready, frame{seq: seq, sentAt: at, rx: at, hop: id})
}

// talkerDelayAt returns by how much faults delay a frame that is due at its talker at some time. A frame is scheduled a
// period ahead, and a fault may begin or end in between.
func (s *Simulator) talkerDelayAt(id hopID, due time.Duration) (delay time.Duration) {
	for _, f := range s.options.Faults {
		acts, _ := f.activeAt(due)
		movesFrames := f.Kind == Delay || f.Kind == Late || f.Kind == Early
		if !acts || !movesFrames || !slices.Contains(s.model.victimsOf(f), id) {
			continue
		}
		if f.Kind == Early {
			delay -= f.Size
		} else {
			delay += f.Size
		}
	}
	return delay
}
