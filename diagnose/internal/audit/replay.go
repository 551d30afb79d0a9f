package audit

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// checkFrames reports each frame that a port with these gates could not have sent when it did, with the one that has
// overtaken it if that is why. It holds for any few postcards. It stops, and returns false, once report does.
func (t *trace) checkFrames(g *gates, report func(breach Breach, f, other *frame) bool) bool {
	var youngest [topo.Queues]*frame
	for i := range t.frames {
		f := &t.frames[i]
		goOn, other := true, youngest[f.queue]
		switch start, ever := g[f.queue].Earliest(f.Tx-t.onGate(), f.length); {
		case !ever || start > f.Tx+t.onGate():
			goOn = t.lenient || report(Outside, f, nil)
		case f.Tx+t.Noise < f.soonest:
			goOn = report(Hasty, f, nil)
		case other != nil && f.latest < other.soonest && !t.lenient:
			goOn = report(Reordered, f, other)
		}
		if !goOn {
			return false
		}
		if other == nil || f.soonest > other.soonest {
			youngest[f.queue] = f
		}
	}
	return true
}

// A gap is a time in which a port would have sent, within a complete span. It has room for at least so many frames.
type gap struct {
	Span
	within  Span
	waiting *frame
	frames  int
}

// checkGaps reports each frame that waited while a port with these gates would have sent one. It needs all flows to have
// been watched. Times are taken as late as the noise allows, but a start that the gates fix is known exactly.
func (t *trace) checkGaps(g *gates, report func(gap) bool) bool {
	if t.lenient {
		return true
	}
	var longest [topo.Queues]time.Duration
	for i := range t.frames {
		longest[t.frames[i].queue] = 1
	}
	for _, each := range t.passages {
		for queue, length := range longest {
			if length > 0 && (each.planned == topo.Queue(queue) || !t.queues.Open(topo.Queue(queue))) {
				longest[queue] = max(length, each.length)
			}
		}
	}
	walk := gapWalk{trace: t, gates: g, longest: longest, report: report}
	for _, span := range t.complete {
		if !walk.through(span) {
			return false
		}
	}
	return true
}

type gapWalk struct {
	*trace
	gates   *gates
	longest [topo.Queues]time.Duration // of each queue's frames, or 0 if it has sent none
	heads   [topo.Queues]int           // the next frame of each
	blamed  [topo.Queues]*frame
	report  func(gap) bool
}

func (w *gapWalk) through(span Span) bool {
	free := span.From + w.occupancy + w.OnTime() // a frame may just have begun
	for i := w.firstFrom(span.From); ; i++ {
		inside := i < len(w.frames) && w.frames[i].Tx < span.To
		end := span.To - w.Clocks
		if inside {
			end = w.frames[i].Tx
		}
		start := end + w.Noise
		for queue := range topo.Queue(topo.Queues) {
			head, chance := w.chance(queue, i, free, span)
			if chance < end-w.Noise && head != w.blamed[queue] {
				if _, doubted := spanAt(w.doubtful, chance); !doubted && !w.report(gap{Span{chance, end}, span, head, w.framesIn(queue, Span{chance, end})}) {
					return false
				}
				w.blamed[queue] = head
			} else if inside && head == &w.frames[i] && chance >= end-w.Noise {
				start = min(start, chance)
			}
		}
		if !inside {
			return true
		}
		free = max(start+w.frames[i].occupancy, span.From+w.occupancy+w.OnTime())
	}
}

func (w *gapWalk) framesIn(queue topo.Queue, idle Span) (frames int) {
	const enough = 8
	for ; frames < enough; frames++ {
		start := w.surely(&w.gates[queue], idle.From, w.longest[queue])
		if start > idle.To-w.occupancy {
			break
		}
		idle.From = start + w.occupancy
	}
	return max(frames, 1)
}

// chance returns the next frame of a queue from the i-th on, and by when the queue would have sent. If that frame leaves
// after the span, an unseen one may be ahead of it.
func (w *gapWalk) chance(queue topo.Queue, i int, free time.Duration, span Span) (*frame, time.Duration) {
	if w.longest[queue] == 0 {
		return nil, never
	}
	at := max(w.heads[queue], i)
	for at < len(w.frames) && w.frames[at].queue != queue {
		at++
	}
	w.heads[queue] = at
	if at == len(w.frames) {
		return nil, never
	}
	head := &w.frames[at]
	ready, need := head.latest, head.length
	if head.Tx >= span.To {
		ready, need = head.eldest, w.longest[queue]
	}
	if ready >= span.To {
		return head, never
	}
	return head, w.surely(&w.gates[queue], max(free, ready), need)
}

// surely returns the first time at which any port would start a frame, even one that does not join windows.
func (t *trace) surely(gate *timeline.Gate, from, need time.Duration) time.Duration {
	for range len(t.seams) + 2 {
		start, ever := gate.Earliest(from, need)
		if !ever {
			break
		} else if len(t.seams) == 0 || gate.Cycle() == 0 {
			return start
		}
		phase, seam := cyclic.Mod(start-t.shift, t.cycle), t.cycle
		if at, _ := slices.BinarySearch(t.seams, phase+1); at < len(t.seams) {
			seam = t.seams[at]
		}
		if phase+need <= seam {
			return start
		}
		from = start + seam - phase
	}
	return never
}
