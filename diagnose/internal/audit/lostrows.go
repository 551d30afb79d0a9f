package audit

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
)

// A postcard reports when one frame came in (Rx) and left (Tx) at a point, which is one flow at one switch or listener.
// In a log it is a row. A frame whose postcard is lost leaves a hole in the trace of what its port sent. The hole looks
// like a gap, in which the link was idle though a frame waited. This file works out where such holes may be, so that
// they accuse no port. A passage is one flow at the port, and its forwarding is the time from Rx until a frame is
// queued.

// trimRaggedEdges narrows a stretch of a log to where every flow of a port shows, give or take its period. A clean
// edge, at which the log was cut by time, stays where it is.
func (r *Record) trimRaggedEdges(p *port, stretch Span, edges stretchEdges) Span {
	trimmed := stretch
	for _, pass := range p.passages {
		cards := r.cards[pass.point]
		first, end := firstSentFrom(cards, stretch.From), firstSentFrom(cards, stretch.To)
		if first < end {
			shown := Span{From: cards[first].Tx - pass.period, To: cards[end-1].Tx + pass.period}
			trimmed = trimmed.intersect(shown)
		}
	}

	if edges.cleanStart {
		trimmed.From = stretch.From
	}
	if edges.cleanEnd {
		trimmed.To = stretch.To
	}
	return trimmed
}

// unseenQueuedSpans returns when frames of a flow that have no row may have been queued. It looks at the frame numbers
// between and beside those that left within a span. The flow must have some row.
func (a *Auditor) unseenQueuedSpans(r *Record, pass *passage, within Span) []Span {
	const maxSkipped = 3 // frames that are looked up after each row; arbitrary, to bound the work

	all := r.cards[pass.point]
	first := max(firstSentFrom(all, within.From)-1, 0)
	end := min(firstSentFrom(all, within.To)+1, len(all))
	cards := all[first:end]

	var spans []Span
	addIfMissing := func(seq postcard.Seq, otherwise Span) {
		if seq < 0 || r.has(pass.point, seq) {
			return
		}
		arrival := a.arrivalOf(r, pass.point, seq, otherwise)
		if !arrival.isEmpty() {
			soonest := arrival.From + pass.forwarding - pass.processing
			spans = append(spans, Span{From: soonest, To: arrival.To + pass.forwarding})
		}
	}

	// A frame that is missing between two rows came in between them.
	for i := 1; i < len(cards); i++ {
		before, after := cards[i-1], cards[i]
		for seq := before.Seq + 1; seq < after.Seq && seq <= before.Seq+maxSkipped; seq++ {
			addIfMissing(seq, Span{From: before.Rx, To: after.Rx})
		}
	}
	// The frame after the last row has come only if it is known to have been sent.
	addIfMissing(cards[len(cards)-1].Seq+1, Span{})
	// The frame before the first row may have come at any time before the log began.
	logBegins := r.receiving[0].From
	addIfMissing(cards[0].Seq-1, Span{From: distantPast, To: min(cards[0].Rx, logBegins)})
	return spans
}

// arrivalOf returns when a frame without a row came in at a point, by the row of the switch that sent it or by the
// talker's plan. If the switch has no row of it either, it returns otherwise.
func (a *Auditor) arrivalOf(r *Record, id postcard.PointID, seq postcard.Seq, otherwise Span) Span {
	point := &a.table.Points[id]
	_, rx, _ := point.Planned(seq)
	if point.Upstream != postcard.NoPoint {
		sent, seen := r.find(point.Upstream, seq)
		if !seen {
			return otherwise
		}
		rx = sent.Tx + a.net.Links[point.In].Propagation
	}
	slack := 2 * a.PlanTolerance()
	return Span{From: rx - slack, To: rx + slack}
}

// unseenTxSpans returns the times between two rows of a point in which a frame has left whose row is lost. It looks
// only at those that reach into a span.
func (a *Auditor) unseenTxSpans(r *Record, id postcard.PointID, within Span) []Span {
	cards := r.cards[id]
	var spans []Span
	for i := max(firstSentFrom(cards, within.From), 1); i < len(cards) && cards[i-1].Tx < within.To; i++ {
		if a.isRowLostBetween(r, cards[i-1], cards[i]) {
			spans = append(spans, Span{From: cards[i-1].Tx, To: cards[i].Tx})
		}
	}
	return spans
}

// isRowLostBetween reports whether a frame between two others has passed their point and has no row. A later point
// shows that it passed. If no next point reports, any frame without a row is taken to have passed.
func (a *Auditor) isRowLostBetween(r *Record, before, after postcard.Postcard) bool {
	const maxSkipped = 7 // frames that are looked up; arbitrary, to bound the work

	point := before.Point
	nextReports := slices.ContainsFunc(a.next[point], r.wasHeard)
	for seq := before.Seq + 1; seq < after.Seq && seq <= before.Seq+maxSkipped; seq++ {
		if r.has(point, seq) {
			continue
		}
		if !nextReports || a.hasPassed(r, point, seq) {
			return true
		}
	}
	return false
}

// mayHideFrame reports whether a frame without a row may have filled a gap. In the waiting frame's own queue it must
// have been queued after the frame that left before the gap, and before the waiting one.
func (t *trace) mayHideFrame(g gap) bool {
	if len(t.unseenQueued) == 0 { // the spans from unseenQueuedSpans, in order
		return false
	}
	if t.hasSeveralQueues() { // a frame of another queue need not have come first
		return t.unseenQueued[0].From <= g.To
	}

	queuedAfter := distantPast
	for i := t.firstFrom(g.From) - 1; i >= 0; i-- {
		if t.frames[i].queue == g.waiting.queue {
			queuedAfter = t.frames[i].receivedAt()
			break
		}
	}
	at := firstEndingFrom(t.unseenQueued, queuedAfter)
	return at < len(t.unseenQueued) && t.unseenQueued[at].From <= g.waiting.queuedAt()
}

// hasAllPostcardsAround reports whether no postcard is missing around a gap. Outside a log, each flow must have sent as
// many frames as planned in the longest period that holds the gap's start.
func (t *trace) hasAllPostcardsAround(r *Record, g gap) bool {
	if r.isLog {
		return !t.mayHideFrame(g)
	}

	var longestPeriod time.Duration
	for _, pass := range t.passages {
		longestPeriod = max(longestPeriod, pass.period)
	}
	from := g.within.From + cyclic.Floor(max(g.From-g.within.From, 0), longestPeriod)
	to := min(g.within.To, from+longestPeriod)
	frames := t.frames[t.firstFrom(from):t.firstFrom(to)]

	for _, pass := range t.passages {
		missing := max((to-from)/pass.period, 1)
		for i := range frames {
			if frames[i].Point == pass.point {
				missing--
			}
		}
		if missing > 0 {
			return false
		}
	}
	return true
}
