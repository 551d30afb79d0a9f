package audit

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

const never = time.Duration(math.MaxInt64)

type gates [topo.Queues]timeline.Gate

func gatesOf(list topo.GateList, queues topo.Gates) (g gates) {
	for queue := range topo.Queue(topo.Queues) {
		if queues.Open(queue) {
			g[queue] = timeline.GateOf(list, queue)
		}
	}
	return g
}

// A passage is how one flow crosses a port.
type passage struct {
	point                           postcard.PointID
	planned                         topo.Queue
	lead, length, occupancy, period time.Duration // lead runs from the first bit in until the frame is queued
}

// A port is what the plan says of one.
type port struct {
	id       topo.LinkID
	points   []postcard.PointID
	passages []passage
	queues   topo.Gates // those that its flows take
	gates    gates
	// period is the shortest among its flows, and occupancy the longest. Each queue has room for so many of their frames.
	period, occupancy time.Duration
	room              int
	// Frames may wait in a lenient port for traffic that sends no postcards.
	lenient  bool
	variants func() []variant
	// Some ports do not join windows that touch. The seams are where these meet in the cycle, in order.
	seams []time.Duration
	cycle time.Duration
}

func (a *Auditor) newPort(id topo.LinkID) *port {
	const usualRoom = 256
	settings := a.net.PortOf(id)
	p := &port{id: id, points: a.table.AtPort(id), period: never, room: cmp.Or(settings.QueueFrames, usualRoom), lenient: a.disturbed[id]}
	for _, point := range p.points {
		at, hops := &a.table.Points[point], a.table.Plan.Hops[a.table.Points[point].Flow]
		size, hop := a.net.Flows[at.Flow].Size, hops[slices.IndexFunc(hops, func(hop schedule.Hop) bool { return hop.Link == id })]
		each := passage{point, hop.Queue, a.net.Forwarding(at.In, id, size) - a.net.Links[at.In].Propagation, a.net.Transmission(id, size), a.net.Occupancy(id, size), at.Period}
		p.passages, p.queues, p.period, p.occupancy = append(p.passages, each), p.queues|hop.Queue.Gate(), min(p.period, at.Period), max(p.occupancy, each.occupancy)
		if p.lenient = p.lenient || a.net.PortOf(at.In).Preemptable != 0 && a.disturbed[at.In]; settings.QueueBytes > 0 {
			p.room = min(p.room, int(settings.QueueBytes/size))
		}
	}
	p.gates = gatesOf(a.table.Plan.Gates[id], ^topo.Gates(0))
	if p.cycle = a.table.Plan.Gates[id].Cycle(); a.net.Gap == 0 && p.cycle > 0 { // with a gap, a window's frame is not all of it
		p.seams = a.startsInCycle(p)
	}
	p.variants = sync.OnceValue(func() []variant { return a.variantsOf(p, 0, len(a.table.Plan.Gates[id])) })
	return p
}

// startsInCycle returns its beginning, and when each frame is planned to start in it.
func (a *Auditor) startsInCycle(p *port) []time.Duration {
	starts := []time.Duration{0}
	for _, id := range p.points {
		point := &a.table.Points[id]
		for seq := postcard.Seq(0); time.Duration(seq)*point.Period < p.cycle; seq++ {
			starts = append(starts, cyclic.Mod(point.Reports(seq), p.cycle))
		}
	}
	slices.Sort(starts)
	return slices.Compact(starts)
}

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
	// In the gapped spans of a log, some flow has skipped a number, for whatever reason, or has no row before or after.
	gapped []Span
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
		if r.whole && len(cards) > 0 && cards[0].Seq > 0 {
			t.gapped = append(t.gapped, Span{everything().From, cards[0].Tx})
		}
		if r.whole && len(cards) > 0 {
			t.gapped = append(t.gapped, Span{cards[len(cards)-1].Tx, everything().To})
		}
		for at := max(from, 1); r.whole && at < len(cards) && cards[at-1].Tx < within.To; at++ {
			if cards[at].Seq != cards[at-1].Seq+1 {
				t.gapped = append(t.gapped, Span{cards[at-1].Tx, cards[at].Tx})
			}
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
	t.gapped = merged(t.gapped)
	t.findEldest()
	return t
}

func firstSent(cards []postcard.Postcard, from time.Duration) int {
	at, _ := slices.BinarySearchFunc(cards, from, func(card postcard.Postcard, t time.Duration) int { return cmp.Compare(card.Tx, t) })
	return at
}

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

func merged(spans []Span) (all []Span) {
	slices.SortFunc(spans, func(a, b Span) int { return cmp.Compare(a.From, b.From) })
	for _, span := range spans {
		if last := len(all) - 1; last >= 0 && span.From <= all[last].To {
			all[last].To = max(all[last].To, span.To)
		} else {
			all = append(all, span)
		}
	}
	return all
}

func spanAt(spans []Span, t time.Duration) (Span, bool) {
	at, _ := slices.BinarySearchFunc(spans, t+1, func(span Span, t time.Duration) int { return cmp.Compare(span.To, t) })
	if at == len(spans) {
		return Span{}, false
	}
	return spans[at], spans[at].holds(t)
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

// heardAll reports whether no postcard is missing around a moment of a span: in a log no number is skipped, and otherwise
// each flow has sent as many frames as planned.
func (t *trace) heardAll(r *Record, span Span, moment time.Duration) bool {
	if _, skipped := spanAt(t.gapped, moment); r.whole {
		return !skipped
	}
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
