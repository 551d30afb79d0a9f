package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// StuckQueue is a queue whose frames never leave.
type StuckQueue struct {
	Port   topo.LinkID
	Queue  topo.Queue
	Frames int64
	// Head is the stream of the first frame, behind which the others wait. FrameTime is for how long that frame needs
	// its gate open.
	Head      Stream
	FrameTime time.Duration
	// FitsNoWindow says that the gate never stays open for so long. Otherwise a fault or a clock keeps the frame back.
	FitsNoWindow bool
}

// stuckQueues returns the queues that hold frames when nothing can move any more, and counts these for their streams.
func (s *Simulator) stuckQueues(streams []StreamReport) []StuckQueue {
	isDrained := s.talkersStopped && (len(s.agenda) == 0 || s.agenda[0].at >= never)
	if !isDrained {
		return nil
	}

	var queues []StuckQueue
	for _, p := range s.ports {
		for class := range topo.Queue(topo.Queues) {
			frames := s.framesIn(&p.queues[class])
			if len(frames) == 0 {
				continue
			}
			for _, id := range frames {
				streams[s.hopOfFrame(id).stream].Stuck++
			}
			frameTime := s.lengthOfFrame(frames[0]).gateTime
			queues = append(queues, StuckQueue{
				Port:         p.id,
				Queue:        class,
				Frames:       int64(len(frames)),
				Head:         s.hopOfFrame(frames[0]).stream,
				FrameTime:    frameTime,
				FitsNoWindow: !p.queues[class].gate.Fits(frameTime),
			})
		}
	}
	return queues
}

// framesIn returns the frames of a queue from its head on, and last the one that a fault keeps aside.
func (s *Simulator) framesIn(q *queue) []frameID {
	var frames []frameID
	for id := q.head; len(frames) < int(q.length); id = s.frames[id].next {
		frames = append(frames, id)
	}
	if q.withheld != noFrame {
		frames = append(frames, q.withheld)
	}
	return frames
}
