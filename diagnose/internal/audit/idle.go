package audit

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// A trace is the frames that one port was seen to send, by the time Tx at which they left. A flow is watched while all
// of its postcards (timestamp reports) are asked for. Noise is the greatest error of a timestamp, and Clocks the
// greatest difference between two clocks. A frame's occupancy is its time on the link with the interframe gap. A seam
// is a time in the cycle at which two windows may touch.

// A gap is a time in which a port sent nothing, though a frame was queued and its gate should have been open.
type gap struct {
	Span
	// within is the span around the gap in which all of the port's flows were watched.
	within Span
	// waiting is the frame that was kept waiting.
	waiting *frame
	// frames is how many frames the port could have sent in the gap, at the least.
	frames int
}

// checkGaps reports each frame that waited while a port with these gates would have sent one. It looks only at spans in
// which all flows were watched, and not at a port that other traffic disturbs. Times are taken as late as the noise
// allows, but a start that the gates fix is known exactly. The check stops, and returns false, once report returns
// false. It takes one pass over the frames.
func (t *trace) checkGaps(g *gates, report func(gap) bool) bool {
	if t.disturbed {
		return true
	}
	search := gapSearch{trace: t, gates: g, longest: t.longestTransmissions(), report: report}
	for _, span := range t.fullyWatched {
		if !search.scan(span) {
			return false
		}
	}
	return true
}

// longestTransmissions returns, by queue, the longest frame that it may hold, or 0 if it has sent none. Only a fault
// puts frames into a queue that no flow is planned for, and those may be of any flow.
func (t *trace) longestTransmissions() [topo.Queues]time.Duration {
	var used topo.Gates
	for i := range t.frames {
		used |= t.frames[i].queue.Gate()
	}

	var longest [topo.Queues]time.Duration
	for queue := range topo.Queue(topo.Queues) {
		if !used.Open(queue) {
			continue
		}
		longest[queue] = time.Nanosecond // marks the queue as used
		unplanned := !t.queues.Open(queue)
		for _, pass := range t.passages {
			if unplanned || pass.plannedQueue == queue {
				longest[queue] = max(longest[queue], pass.transmission)
			}
		}
	}
	return longest
}

// A gapSearch is the state of one pass over a trace in search of gaps.
type gapSearch struct {
	*trace
	gates *gates
	// longest holds, by queue, the transmission time of its longest frame, or 0 if it has sent none.
	longest [topo.Queues]time.Duration
	// heads holds, by queue, the index of the next frame to leave it.
	heads [topo.Queues]int
	// reported holds, by queue, the last frame that was found waiting, so that each counts once.
	reported [topo.Queues]*frame
	report   func(gap) bool
}

// scan looks for a gap before each frame that leaves in a span, and before the span's end. It returns false once
// report does.
func (s *gapSearch) scan(span Span) bool {
	firstFree := span.From + s.longestOccupancy + s.PlanTolerance() // an unseen frame may just have begun
	free := firstFree                                               // by when the link is sure to be free

	for i := s.firstFrom(span.From); ; i++ {
		// The link is silent until the next frame, or until the span ends by any node's clock.
		var next *frame
		silentUntil := span.To - s.Clocks
		if i < len(s.frames) && s.frames[i].Tx < span.To {
			next = &s.frames[i]
			silentUntil = next.Tx
		}

		nextStartedBy := silentUntil + s.Noise
		for queue := range topo.Queue(topo.Queues) {
			if s.longest[queue] == 0 {
				continue
			}
			head, due := s.dueStart(queue, i, free, span)
			overdue := due < silentUntil-s.Noise
			if overdue && !s.reportOnce(head, Span{From: due, To: silentUntil}, span) {
				return false
			}
			if !overdue && next != nil && head == next {
				nextStartedBy = min(nextStartedBy, due)
			}
		}

		if next == nil {
			return true
		}
		free = max(nextStartedBy+next.occupancy, firstFree)
	}
}

// reportOnce reports that a frame waited through an idle time, unless it has been found waiting before or a frame is
// known to have left unseen then. It returns false if the search is to stop.
func (s *gapSearch) reportOnce(waiting *frame, idle, within Span) bool {
	if s.reported[waiting.queue] == waiting {
		return true
	}
	s.reported[waiting.queue] = waiting
	if anyHolds(s.unseenTx, idle.From) {
		return true
	}
	return s.report(gap{Span: idle, within: within, waiting: waiting, frames: s.framesIn(waiting.queue, idle)})
}

// framesIn returns how many frames a queue could have sent in an idle time, and at least 1.
func (s *gapSearch) framesIn(queue topo.Queue, idle Span) int {
	const maxFrames = 8 // arbitrary; it bounds the work for a long gap
	frames := 0
	for from := idle.From; frames < maxFrames; frames++ {
		start := s.certainStart(&s.gates[queue], from, s.longest[queue])
		if start > idle.To-s.longestOccupancy {
			break
		}
		from = start + s.longestOccupancy
	}
	return max(frames, 1)
}

// dueStart returns the next frame of a queue from the i-th on, and by when the queue would have started a frame on a
// link that is free from a time on. That is never if the queue has no frame before the span ends.
func (s *gapSearch) dueStart(queue topo.Queue, i int, free time.Duration, span Span) (*frame, time.Duration) {
	at := max(s.heads[queue], i)
	for at < len(s.frames) && s.frames[at].queue != queue {
		at++
	}
	s.heads[queue] = at
	if at == len(s.frames) {
		return nil, never
	}

	head := &s.frames[at]
	ready := head.queuedBy // the latest that it can have joined the queue
	need := head.transmission
	if head.Tx >= span.To { // it left after the span, so an unseen frame of any length may have been ahead of it
		ready = head.backlogSince // from then until it left, the queue was never empty
		need = s.longest[queue]
	}
	if ready >= span.To {
		return head, never
	}
	return head, s.certainStart(&s.gates[queue], max(free, ready), need)
}

// certainStart returns the first time, from a time on, at which any port would start a frame that needs its gate open
// for so long. That includes a port which does not join windows that touch, and so starts no frame across a seam.
func (t *trace) certainStart(gate *timeline.Gate, from, need time.Duration) time.Duration {
	for range len(t.seams) + 2 { // each try passes a seam, so these cover a whole cycle
		start, opens := t.earliestStart(gate, from, need)
		if !opens {
			return never
		}
		if len(t.seams) == 0 || gate.Cycle() == 0 {
			return start
		}

		phase := cyclic.Mod(start-t.listShift, t.cycle) // a fault that shifts the list shifts its seams
		seam := t.seamAfter(phase)
		if phase+need <= seam {
			return start
		}
		from = start + seam - phase
	}
	return never
}

// seamAfter returns the first seam after a time in the cycle. The cycle's end is a seam too.
func (p *port) seamAfter(phase time.Duration) time.Duration {
	at, _ := slices.BinarySearch(p.seams, phase+1)
	if at == len(p.seams) {
		return p.cycle
	}
	return p.seams[at]
}
