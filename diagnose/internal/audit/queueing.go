package audit

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A trace is the frames that one port was seen to send, by the time Tx at which they left. Each joined its queue
// between queuedFrom and queuedBy, as processing takes any time up to its bound. A passage is one flow at the port,
// and a frame's Point names its passage. Frames may have left unseen outside the spans fullyWatched, and in the spans
// unseenTx.

// requeuedUnder returns a copy of the trace in which each frame joins the queue that it would under a fault, at the
// time that it would. The fault fits if a healthy port would then have sent the frames as they were seen. victim is the
// flow that the fault names. It returns false if the order of the frames already rules the fault out.
func (t *trace) requeuedUnder(fault sim.Fault, victim *passage) (*trace, bool) {
	changed := *t
	if fault.Kind == sim.Shift {
		changed.listShift = fault.Size
	}
	if fault.Kind.Family() == sim.GateFamily || fault.Kind == sim.Drop {
		return &changed, true // these leave the queues alone
	}

	changed.frames = slices.Clone(t.frames)
	possible := true
	switch fault.Kind {
	case sim.Delay:
		delay(changed.frames, victim, fault.Size)
	case sim.Misclass:
		misclassify(changed.frames, victim.plannedQueue, fault.Queue)
	case sim.Behind:
		t.holdUntilNextComes(changed.frames, victim.plannedQueue)
	case sim.Overtake:
		possible = t.holdUntilOvertaken(changed.frames, victim)
	}
	changed.findBacklogs() // since when each queue has held frames
	return &changed, possible
}

// delay has the frames of one flow join their queue later.
func delay(frames []frame, victim *passage, by time.Duration) {
	for i := range frames {
		f := &frames[i]
		if f.whole == victim.whole {
			f.queuedFrom += by
			f.queuedBy += by
		}
	}
}

// misclassify puts the frames that are meant for one queue into another.
func misclassify(frames []frame, planned, actual topo.Queue) {
	for i := range frames {
		if frames[i].plannedQueue == planned {
			frames[i].queue = actual
		}
	}
}

// holdUntilNextComes changes a copy of the trace's frames so that each frame of a queue is ready only when the next
// comes. If frames may have gone unseen in between, the next that was seen only bounds that time.
func (t *trace) holdUntilNextComes(frames []frame, queue topo.Queue) {
	for i := range frames {
		f := &frames[i]
		if f.plannedQueue != queue {
			continue
		}
		next, adjacent := t.neighbour(i, later)
		switch {
		case adjacent:
			f.queuedFrom, f.queuedBy = next.queuedFrom, next.queuedBy
		case next != nil:
			f.queuedBy = next.queuedBy
		default:
			f.queuedBy = never
		}
	}
}

// holdUntilOvertaken changes a copy of the trace's frames so that each frame of a flow is ready only when another frame
// of its queue has passed it. It returns false if a frame was plainly not held, or if none seems to have been.
func (t *trace) holdUntilOvertaken(frames []frame, victim *passage) bool {
	anyOvertaken := false
	for i := range frames {
		f := &frames[i]
		if f.whole != victim.whole {
			continue
		}
		before, adjacentBefore := t.neighbour(i, earlier)
		after, adjacentAfter := t.neighbour(i, later)

		switch {
		case before != nil && before.queuedAt() > f.queuedAt():
			// The frame that left before this one came after it, and released it.
			f.queuedFrom, f.queuedBy = before.queuedFrom, before.queuedBy
			anyOvertaken = true
		case after != nil && after.whole == f.whole && after.isOlderThan(f):
			// This frame is itself the overtaker of an older one of its flow, and was not held.
		case !adjacentBefore, !adjacentAfter && len(t.passages) == 1:
			// The other frame of the pair may have gone unseen, so nothing bounds when this one was ready.
			f.queuedBy = never
		default:
			return false
		}
	}
	return anyOvertaken || t.seemsOvertakenUnseen(victim)
}

// isOlderThan reports whether a frame has left its talker before another of the same stated flow. The points of a flow's
// parts are in the order of these.
func (f *frame) isOlderThan(other *frame) bool {
	return f.Seq < other.Seq || f.Seq == other.Seq && f.Point < other.Point
}

// A direction is a way to step through the frames of a trace.
type direction int

const (
	earlier direction = -1
	later   direction = 1
)

// neighbour returns the frame of the same planned queue that was seen to leave next before or after the i-th, or nil.
// The two are adjacent if no unseen frame can have left between them.
func (t *trace) neighbour(i int, step direction) (other *frame, adjacent bool) {
	f := &t.frames[i]
	for j := i + int(step); j >= 0 && j < len(t.frames); j += int(step) {
		other = &t.frames[j]
		if other.plannedQueue != f.plannedQueue {
			continue
		}
		span, watched := spanAt(t.fullyWatched, f.Tx)
		midway := f.Tx + (other.Tx-f.Tx)/2
		return other, watched && span.holds(other.Tx) && !anyHolds(t.unseenTx, midway)
	}
	return nil, false
}

// seemsOvertakenUnseen reports whether a frame of a flow seems to have been overtaken while the port was not watched.
// The other flows of its queue are taken to come at the same time in each period. The frame seems overtaken if one of
// them then came while it waited, and is not the frame that left after it.
func (t *trace) seemsOvertakenUnseen(victim *passage) bool {
	for i := range t.frames {
		f := &t.frames[i]
		if f.whole != victim.whole {
			continue
		}
		if _, adjacent := t.neighbour(i, earlier); adjacent {
			continue
		}

		until := f.Tx
		if after, adjacent := t.neighbour(i, later); adjacent {
			until = min(until, after.queuedAt()-3*t.Noise)
		}
		cameMeanwhile := func(other frame) bool {
			if other.Point == f.Point || other.plannedQueue != f.plannedQueue {
				return false
			}
			nextArrival := f.queuedAt() - t.Noise + cyclic.Mod(other.queuedAt()-f.queuedAt(), other.period)
			return nextArrival < until
		}
		if slices.ContainsFunc(t.frames, cameMeanwhile) {
			return true
		}
	}
	return false
}
