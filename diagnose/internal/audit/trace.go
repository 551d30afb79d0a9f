package audit

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A frame is one that has left a port. It has joined its queue between soonest and latest.
type frame struct {
	postcard.Postcard
	*passage
	queue           topo.Queue
	soonest, latest time.Duration
	// eldest is the least latest among it and those that leave its queue after it.
	eldest time.Duration
}

// A trace is what a port has been seen to send, in order.
type trace struct {
	*port
	Tolerances
	frames []frame
	shift  time.Duration // of the seams
	// In the complete spans all flows were watched. In a doubtful one, a frame is known to have left unseen.
	complete, doubtful []Span
	// In the hidden spans of a log, a frame may have joined its queue that has no row.
	hidden []Span
}

// wholeTrace returns all that a record has of a port, or nil for the lack of one at a listener.
func (a *Auditor) wholeTrace(r *Record, id topo.LinkID) *trace {
	if id != topo.NoLink && r.traces[id] == nil {
		r.traces[id] = a.traceOf(r, a.ports[id](), everything())
	}
	return r.traces[id]
}

func (a *Auditor) traceOf(r *Record, p *port, within Span) *trace {
	t := &trace{port: p, Tolerances: a.Tolerances}
	for i, id := range p.points {
		each, cards := &p.passages[i], r.cards[id]
		from := firstSent(cards, within.From)
		for at := from; at < len(cards) && cards[at].Tx < within.To; at++ {
			ready := cards[at].Rx + each.lead
			t.frames = append(t.frames, frame{cards[at], each, each.planned, ready - a.Noise, ready + a.Noise, 0})
		}
		if r.whole && len(cards) > 0 {
			t.hidden = append(t.hidden, a.hiddenFrames(r, each, cards[max(from-1, 0):min(firstSent(cards, within.To)+1, len(cards))])...)
		}
		for at := max(from, 1); r.whole && at < len(cards) && cards[at-1].Tx < within.To; at++ {
			if a.skipsPassedFrame(r, cards[at-1], cards[at]) {
				t.doubtful = append(t.doubtful, Span{cards[at-1].Tx, cards[at].Tx})
			}
		}
	}
	slices.SortFunc(t.frames, func(a, b frame) int { return cmp.Or(cmp.Compare(a.Tx, b.Tx), cmp.Compare(a.Point, b.Point)) })
	t.doubtful, t.complete = merged(t.doubtful), r.watchedAll(p.points, everything())
	for i := range t.complete {
		span := &t.complete[i]
		if r.whole {
			*span = r.allSeen(p, *span, r.clean[i])
		}
		span.From, span.To = max(span.From, within.From), min(span.To, within.To)
	}
	t.complete = slices.DeleteFunc(t.complete, func(span Span) bool { return span.From >= span.To })
	t.hidden = merged(t.hidden)
	t.findEldest()
	return t
}

func firstSent(cards []postcard.Postcard, from time.Duration) int {
	at, _ := slices.BinarySearchFunc(cards, from, func(card postcard.Postcard, t time.Duration) int { return cmp.Compare(card.Tx, t) })
	return at
}

func (t *trace) findEldest() {
	eldest := [topo.Queues]time.Duration{never, never, never, never, never, never, never, never}
	for i := len(t.frames) - 1; i >= 0; i-- {
		f := &t.frames[i]
		eldest[f.queue] = min(eldest[f.queue], f.latest)
		f.eldest = eldest[f.queue]
	}
}

// firstFrom returns the index of the first frame that has left from a time on.
func (t *trace) firstFrom(moment time.Duration) int {
	at, _ := slices.BinarySearchFunc(t.frames, moment, func(f frame, t time.Duration) int { return cmp.Compare(f.Tx, t) })
	return at
}
