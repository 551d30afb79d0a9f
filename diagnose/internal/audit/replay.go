package audit

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// A trace is the frames that one port was seen to send, by the time Tx at which they left. Each joined its queue
// between queuedFrom and queuedBy, as processing takes any time up to its bound. No healthy port commits a breach.
// checkGaps finds the other kind of breach: idle times, in which a frame waited at an open gate on a free link. A log
// has a row for each report of a frame, and unseenTx holds the spans in which one is known to be lost.

// checkFrames reports each frame that a port with these gates could not have sent when it did:
//
//   - OutsideWindow: the frame does not lie wholly in a time in which its gate is open (IEEE 802.1Q 8.6.8.4).
//   - LeftBeforeArrival: the frame left before it was queued.
//   - Reordered: the frame was queued before the overtaker, and left after it. Only this breach has an overtaker.
//
// These rules hold for any few postcards, so the port's other flows need not have been watched. At a port that other
// traffic disturbs, only LeftBeforeArrival is a breach. The check stops, and returns false, once report returns false.
func (t *trace) checkFrames(g *gates, report func(breach Breach, f, overtaker *frame) bool) bool {
	var lastQueued [topo.Queues]*frame // of the frames that have left each queue, the one that joined it last
	for i := range t.frames {
		f := &t.frames[i]
		newest := lastQueued[f.queue]
		gateWasShut := !t.fitsWindow(&g[f.queue], f)

		goOn := true
		switch {
		case gateWasShut:
			if !t.disturbed {
				goOn = report(OutsideWindow, f, nil)
			}
		case f.Tx+t.Noise < f.queuedFrom:
			goOn = report(LeftBeforeArrival, f, nil)
		case newest != nil && f.queuedBy < newest.queuedFrom && !t.disturbed:
			goOn = report(Reordered, f, newest)
		}
		if !goOn {
			return false
		}

		if newest == nil || f.queuedFrom > newest.queuedFrom {
			lastQueued[f.queue] = f
		}
	}
	return true
}

// fitsWindow reports whether a gate would let a frame start at about the time at which it did.
func (t *trace) fitsWindow(gate *timeline.Gate, f *frame) bool {
	start, opens := t.earliestStart(gate, f.Tx-t.gateTolerance(), f.shortest)
	return opens && start <= f.Tx+t.gateTolerance()
}

// earliestStart is [timeline.Gate.Earliest] for a list that runs as late as the trace says.
func (t *trace) earliestStart(gate *timeline.Gate, from, need time.Duration) (time.Duration, bool) {
	start, opens := gate.Earliest(from-t.listShift, need)
	return start + t.listShift, opens
}

// obeys reports whether a port with these gates would have sent just what the trace shows. Not every lost row of a log
// can be known, so one breach is forgiven for each span that is known to lack a row, up to one in fifty frames.
func (t *trace) obeys(g *gates) bool {
	forgivable := t.forgivableBreaches()
	forgive := func() bool {
		forgivable--
		return forgivable >= 0
	}

	if !t.checkFrames(g, func(Breach, *frame, *frame) bool { return forgive() }) {
		return false
	}
	// An idle time that a frame without a row may have filled is no breach.
	return t.checkGaps(g, func(idle gap) bool { return t.mayHideFrame(idle) || forgive() })
}

func (t *trace) forgivableBreaches() int {
	const framesPerForgiven = 50 // arbitrary
	return min(len(t.frames)/framesPerForgiven, len(t.unseenTx))
}

// countBreaches returns how often the trace contradicts the planned gates, by a wrong frame or by an idle time.
func (t *trace) countBreaches() int {
	breaches := 0
	t.checkFrames(&t.gates, func(Breach, *frame, *frame) bool {
		breaches++
		return true
	})
	t.checkGaps(&t.gates, func(gap) bool {
		breaches++
		return true
	})
	return breaches
}

// firstWrongFrame returns the first frame that the planned port could not have sent when it did, or nil.
func (t *trace) firstWrongFrame() *frame {
	var first *frame
	t.checkFrames(&t.gates, func(_ Breach, f, _ *frame) bool {
		first = f
		return false
	})
	return first
}
