package audit

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// allSeen narrows a stretch of a log to where each flow shows, at each end at which it may have been cut by frames.
func (r *Record) allSeen(p *port, stretch Span, clean [2]bool) Span {
	narrowed := stretch
	for _, each := range p.passages {
		if cards := r.cards[each.point]; firstSent(cards, stretch.From) < firstSent(cards, stretch.To) {
			narrowed.From = max(narrowed.From, cards[firstSent(cards, stretch.From)].Tx-each.period)
			narrowed.To = min(narrowed.To, cards[firstSent(cards, stretch.To)-1].Tx+each.period)
		}
	}
	if clean[0] {
		narrowed.From = stretch.From
	}
	if clean[1] {
		narrowed.To = stretch.To
	}
	return narrowed
}

// hiddenFrames returns when those of a flow may have been queued that lack a row beside or between some that have one.
func (a *Auditor) hiddenFrames(r *Record, each *passage, cards []postcard.Postcard) (queued []Span) {
	const mostAsked = 4
	point, slack := &a.table.Points[each.point], 2*a.OnTime()
	add := func(seq postcard.Seq, otherwise Span) {
		if _, seen := r.find(each.point, seq); seen || seq < 0 {
			return
		}
		_, rx, _ := point.Planned(seq)
		if point.Upstream != postcard.NoPoint {
			sent, seen := r.find(point.Upstream, seq)
			rx = sent.Tx + a.net.Links[point.In].Propagation
			if !seen {
				queued = append(queued, Span{otherwise.From + each.lead, otherwise.To + each.lead})
				return
			}
		}
		queued = append(queued, Span{rx + each.lead - slack, rx + each.lead + slack})
	}
	for i, card := range cards {
		next, between := card.Seq+2, Span{} // if the last is not followed by one that was sent, none has come
		if i+1 < len(cards) {
			next, between = cards[i+1].Seq, Span{card.Rx, cards[i+1].Rx}
		}
		for seq := card.Seq + 1; seq < min(next, card.Seq+mostAsked); seq++ {
			add(seq, between)
		}
	}
	add(cards[0].Seq-1, Span{everything().From, min(cards[0].Rx, r.receiving[0].From)})
	return slices.DeleteFunc(queued, func(span Span) bool { return span.From >= span.To })
}

// skipsPassedFrame reports whether the row of a frame between two others is lost. Without a next point to ask, it may be.
func (a *Auditor) skipsPassedFrame(r *Record, before, after postcard.Postcard) bool {
	const mostAsked = 8
	unwitnessed := !slices.ContainsFunc(a.next[before.Point], func(next postcard.PointID) bool { return len(r.cards[next]) > 0 })
	for seq := before.Seq + 1; seq < min(after.Seq, before.Seq+mostAsked); seq++ {
		if _, seen := r.find(before.Point, seq); !seen && (unwitnessed || a.passed(r, before.Point, seq)) {
			return true
		}
	}
	return false
}

// mayHide reports whether a frame without a row may have filled a gap. It would have come after the one that left before.
func (t *trace) mayHide(g gap) bool {
	after := everything().From
	for i := t.firstFrom(g.From) - 1; i >= 0 && after == everything().From; i-- {
		if t.frames[i].queue == g.waiting.queue {
			after = t.frames[i].Rx + t.frames[i].lead
		}
	}
	at, _ := slices.BinarySearchFunc(t.hidden, after, func(span Span, t time.Duration) int { return cmp.Compare(span.To, t) })
	before := g.waiting.Rx + g.waiting.lead
	if t.queues&(t.queues-1) != 0 { // that of another queue need not have come first
		at, before = 0, g.To
	}
	return at < len(t.hidden) && t.hidden[at].From <= before
}

// heardAll reports whether no postcard is missing around a gap. Outside a log, each flow must have sent as many frames as planned.
func (t *trace) heardAll(r *Record, g gap) bool {
	if r.whole {
		return !t.mayHide(g)
	}
	span, moment := g.within, g.From
	longest := slices.MaxFunc(t.passages, func(a, b passage) int { return cmp.Compare(a.period, b.period) }).period
	span.From += max(moment-span.From, 0) / longest * longest
	span.To = min(span.To, span.From+longest)
	frames := t.frames[t.firstFrom(span.From):t.firstFrom(span.To)]
	for _, each := range t.passages {
		due := max((span.To-span.From)/each.period, 1)
		for i := range frames {
			if frames[i].Point == each.point {
				due--
			}
		}
		if due > 0 {
			return false
		}
	}
	return true
}
