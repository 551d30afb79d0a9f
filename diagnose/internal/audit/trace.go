package audit

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A postcard reports when one frame came in (Rx) and left (Tx) at a point, which is one flow at one switch or listener.
// A record holds the postcards of a live diagnosis, or of a log, where each is a row. A flow is watched while all of
// its postcards are asked for. Its passage has its planned queue, its forwarding time from Rx to that queue, and its
// occupancy of the link. Noise is the greatest error of a timestamp.

// A frame is one that has been seen to leave a port.
type frame struct {
	postcard.Postcard
	*passage
	// queue is the planned one, unless a fault that is being tried says otherwise.
	queue topo.Queue
	// The frame joined its queue between queuedFrom, if the switch took no time to process it, and queuedBy, if it took
	// all of the declared time. Both allow for the noise of its timestamp.
	queuedFrom, queuedBy time.Duration
	// backlogSince is the least queuedBy of this frame and those that leave its queue later. From then until this frame
	// left, the queue was not empty.
	backlogSince time.Duration
}

// queuedAt returns when a frame joined its queue if its timestamp is exact and the node took its declared time.
func (f *frame) queuedAt() time.Duration { return f.Rx + f.forwarding }

// receivedAt returns when the switch had enough of a frame to forward it, if its timestamp is exact.
func (f *frame) receivedAt() time.Duration { return f.queuedAt() - f.processing }

// A trace is what one port has been seen to send.
type trace struct {
	*port
	Tolerances
	// frames is in the order in which they left.
	frames []frame
	// listShift is how much later than its gates say the port's list runs, under a fault that is being tried.
	listShift time.Duration
	// fullyWatched holds the spans in which all of the port's flows were watched.
	fullyWatched []Span
	// unseenTx holds the spans of a log in which a frame is known to have left without a row.
	unseenTx []Span
	// unseenQueued holds the spans of a log in which a frame without a row may have joined its queue.
	unseenQueued []Span
}

// wholeTrace returns all that a record has of a port. For [topo.NoLink], which follows a listener, it returns nil.
func (a *Auditor) wholeTrace(r *Record, id topo.LinkID) *trace {
	if id == topo.NoLink {
		return nil
	}
	if cached := r.traces[id]; cached == nil || cached.Tolerances != a.Tolerances {
		r.traces[id] = a.traceOf(r, a.ports[id](), allTime())
	}
	return r.traces[id]
}

// traceOf returns what a port has sent within a span.
func (a *Auditor) traceOf(r *Record, p *port, within Span) *trace {
	t := &trace{port: p, Tolerances: a.Tolerances}
	for i, id := range p.points {
		t.addFrames(&p.passages[i], r.cards[id], within)
		if r.isLog && r.wasHeard(id) {
			t.unseenQueued = append(t.unseenQueued, a.unseenQueuedSpans(r, &p.passages[i], within)...)
			t.unseenTx = append(t.unseenTx, a.unseenTxSpans(r, id, within)...)
		}
	}

	for i := range t.frames {
		f := &t.frames[i]
		f.queuedBy -= a.offsetRuledOut(r, f.Postcard)
	}

	slices.SortFunc(t.frames, func(a, b frame) int {
		return cmp.Or(cmp.Compare(a.Tx, b.Tx), cmp.Compare(a.Point, b.Point))
	})
	t.findBacklogs()
	t.unseenQueued = union(t.unseenQueued)
	t.unseenTx = union(t.unseenTx)
	t.fullyWatched = r.fullyWatchedSpans(p, within)
	return t
}

// offsetRuledOut returns by how much sooner a frame has come in than an unknown offset of its timestamp would allow.
//
// The offset may be as large as the plan's margin, and would then excuse every missed window. But the cables of a
// healthy network bring in time what was sent in time. So a timestamp near the plan is not taken to hide lateness, and
// if the sender's timestamp is on time, what lateness it shows is the link's steady offset.
func (a *Auditor) offsetRuledOut(r *Record, card postcard.Postcard) time.Duration {
	point := &a.table.Points[card.Point]
	rxLate, _ := point.Deviation(card)
	if a.phy == 0 || rxLate.Abs() > a.PlanTolerance() {
		return 0
	}
	if point.Upstream == postcard.NoPoint || rxLate <= 0 {
		return a.phy
	}

	sent, seen := r.find(point.Upstream, card.Seq)
	_, txLate := a.table.Points[point.Upstream].Deviation(sent)
	if seen && txLate <= a.Noise-a.phy {
		return a.phy + rxLate
	}
	return a.phy
}

// addFrames appends the frames of one flow that have left within a span.
func (t *trace) addFrames(pass *passage, cards []postcard.Postcard, within Span) {
	for _, card := range cards[firstSentFrom(cards, within.From):] {
		if card.Tx >= within.To {
			break
		}
		queued := card.Rx + pass.forwarding
		t.frames = append(t.frames, frame{
			Postcard:   card,
			passage:    pass,
			queue:      pass.plannedQueue,
			queuedFrom: queued - pass.processing - t.Noise,
			queuedBy:   queued + t.Noise,
		})
	}
}

// fullyWatchedSpans returns the parts of a span in which the record has watched all flows of a port.
func (r *Record) fullyWatchedSpans(p *port, within Span) []Span {
	spans := r.watchedTogether(p.points, allTime())
	for i, span := range spans {
		if r.isLog { // then the spans are the log's stretches
			span = r.trimRaggedEdges(p, span, r.edges[i]) // some flows may begin later or end sooner than the rest
		}
		spans[i] = span.intersect(within)
	}
	return slices.DeleteFunc(spans, Span.isEmpty)
}

// findBacklogs sets the backlogSince of every frame.
func (t *trace) findBacklogs() {
	var since [topo.Queues]time.Duration
	for queue := range since {
		since[queue] = never
	}
	for i := len(t.frames) - 1; i >= 0; i-- {
		f := &t.frames[i]
		since[f.queue] = min(since[f.queue], f.queuedBy)
		f.backlogSince = since[f.queue]
	}
}

// firstFrom returns the index of the first frame that left at a time or later.
func (t *trace) firstFrom(moment time.Duration) int {
	at, _ := slices.BinarySearchFunc(t.frames, moment, func(f frame, t time.Duration) int {
		return cmp.Compare(f.Tx, t)
	})
	return at
}

// waitedForGate reports whether the i-th frame left later than it was queued, and not right behind another frame.
func (t *trace) waitedForGate(i int) bool {
	f := &t.frames[i]
	if f.Tx <= f.queuedBy+t.Noise {
		return false
	}
	if i == 0 {
		return true
	}
	before := &t.frames[i-1]
	return f.Tx > before.Tx+before.occupancy+2*t.Noise
}

// shortestWait returns the least time that a frame of a stated flow has spent in its queue, or never if none was seen.
func (t *trace) shortestWait(whole topo.FlowID) time.Duration {
	shortest := never
	for i := range t.frames {
		f := &t.frames[i]
		if f.whole == whole {
			shortest = min(shortest, f.Tx-f.queuedAt())
		}
	}
	return shortest
}
