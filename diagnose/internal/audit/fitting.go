package audit

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A fitting tries faults on the trace of one port.
type fitting struct {
	*Auditor
	seen, planned *trace
	since         time.Duration
	hints         []sim.Fault
	// heard and lost say of each passage whether a frame has left, and whether all that were due have vanished.
	heard, lost []bool
	// A harmless fault would not disturb a healthy network. It may still fit, but only another fault can have brought it out.
	fits, harmless []Fit
}

func (a *Auditor) newFitting(r *Record, p *port, f Finding, within Span, hints []sim.Fault) *fitting {
	fit := &fitting{Auditor: a, seen: a.traceOf(r, p, within), planned: a.plannedTrace(p), since: f.Since, hints: hints}
	for _, id := range p.points {
		counted := a.tally(r, id, fit.seen, within)
		heard := slices.ContainsFunc(fit.seen.frames, func(each frame) bool { return each.Point == id })
		fit.heard, fit.lost = append(fit.heard, heard), append(fit.lost, !heard && (counted.gone > 1 || f.Breach == Vanished && id == f.Point))
	}
	return fit
}

// plannedTrace returns what a healthy port sends in two cycles.
func (a *Auditor) plannedTrace(p *port) *trace {
	const mostFrames = 2000
	r, request := NewRecord(a.table), postcard.Request{Points: p.points, Every: true}
	for _, id := range p.points {
		request.From = max(request.From, a.table.Points[id].Tx)
	}
	request.To = request.From + min(2*a.cycle, mostFrames/time.Duration(len(p.points))*p.period+p.period)
	var cards []postcard.Postcard
	for _, id := range p.points {
		point := &a.table.Points[id]
		for seq := postcard.Seq(max((request.From-point.Tx)/point.Period-1, 0)); point.Reports(seq) < request.To; seq++ {
			_, rx, tx := point.Planned(seq)
			cards = append(cards, postcard.Postcard{Point: id, Seq: seq, Rx: rx, Tx: tx})
		}
	}
	r.Add(request, cards)
	return a.traceOf(r, p, everything())
}

// obeys forgives one frame in fifty if rows are lost, since not each loss can be known.
func (t *trace) obeys(g *gates) bool {
	forgiven := min(len(t.frames)/50, len(t.doubtful))
	forgive := func() bool { forgiven--; return forgiven >= 0 }
	return t.checkFrames(g, func(Breach, *frame, *frame) bool { return forgive() }) &&
		t.checkGaps(g, func(g gap) bool { return t.mayHide(g) || forgive() })
}

func (f *fitting) all() []Fit {
	p, lost := f.seen.port, slices.Contains(f.lost, true)
	for _, hint := range f.hints {
		if hint.Port == p.id {
			f.try(candidate{Fault: hint}, lost)
		}
	}
	for _, fault := range slices.Concat(f.packetFaults(), f.shifts(), f.stretches(), f.cuts()) {
		f.try(fault, lost)
	}
	for _, v := range f.variantsNear(p, f.trouble()) {
		if f.silences(&v.gates, sim.Fault{}) && f.seen.obeys(&v.gates) {
			harmless := !lost && f.planned.obeys(&v.gates)
			for _, fault := range v.faults {
				f.add(fault, harmless)
			}
		}
	}
	breaches := 0
	f.seen.checkFrames(&p.gates, func(Breach, *frame, *frame) bool { breaches++; return true })
	f.seen.checkGaps(&p.gates, func(gap) bool { breaches++; return true })
	if len(f.fits) == 0 && breaches > 0 {
		return f.harmless
	}
	for i := range f.fits {
		f.fits[i].Hidden = f.fits[i].Fault.Kind == sim.Delay && breaches <= 1 && len(f.seen.frames) > 2*len(p.passages)
	}
	return f.fits
}

// trouble returns a moment at which the list is likely to be wrong.
func (f *fitting) trouble() time.Duration {
	moment := f.since
	if at := slices.IndexFunc(f.hints, func(hint sim.Fault) bool { return hint.Port == f.seen.id && hint.Entry > 0 }); at >= 0 {
		moment = f.table.Plan.Gates[f.seen.id][:f.hints[at].Entry].Cycle()
	}
	_ = f.seen.checkFrames(&f.seen.gates, func(_ Breach, each, _ *frame) bool { moment = each.Tx; return false }) &&
		f.seen.checkGaps(&f.seen.gates, func(g gap) bool { moment = g.From; return false })
	return moment
}

func (f *fitting) try(fault candidate, lost bool) {
	g := &f.seen.gates
	if fault.Kind.Family() == sim.GateFamily {
		list, err := f.model.GateList(fault.Fault)
		if err != nil {
			return
		}
		g = new(gatesOf(list, f.seen.queues))
	}
	fits := func(t *trace) bool {
		changed, possible := t.under(fault.Fault, f.passageOf(fault.Fault))
		return possible && changed.obeys(g)
	}
	if f.silences(g, fault.Fault) && fits(f.seen) {
		f.add(fault, !lost && fits(f.planned))
	}
}

func (f *fitting) add(fault candidate, harmless bool) {
	fits := &f.fits
	if harmless {
		fits = &f.harmless
	}
	at := slices.IndexFunc(*fits, func(fit Fit) bool { return fit.Fault.Kind == fault.Kind })
	if at < 0 {
		*fits = append(*fits, Fit{Fault: fault.Fault, Least: fault.Size, Most: fault.Size, Share: fault.share})
		return
	}
	fit := &(*fits)[at]
	fit.Share += fault.share
	if fault.Flow != fit.Fault.Flow {
		fit.AnyFlow = true
	} else if fault.Entry == fit.Fault.Entry {
		fit.Least, fit.Most = min(fit.Least, fault.Size), max(fit.Most, fault.Size)
	}
}

func (f *fitting) passageOf(fault sim.Fault) *passage {
	return &f.seen.passages[max(slices.IndexFunc(f.seen.points, func(id postcard.PointID) bool { return f.table.Points[id].Flow == fault.Flow }), 0)]
}

// silences reports whether a fault silences all flows that are lost, and none that is heard. A frame that fits no window
// blocks its queue.
func (f *fitting) silences(g *gates, fault sim.Fault) bool {
	victim, blocked := f.passageOf(fault), topo.Gates(0)
	queueOf := func(each *passage) topo.Queue {
		if fault.Kind == sim.Misclass && each.planned == victim.planned {
			return fault.Queue
		}
		return each.planned
	}
	for i := range f.seen.passages {
		each := &f.seen.passages[i]
		if _, ever := g[queueOf(each)].Earliest(0, each.length); !ever {
			blocked |= queueOf(each).Gate()
		}
	}
	for i := range f.seen.passages {
		each := &f.seen.passages[i]
		silenced := blocked.Open(queueOf(each)) || fault.Kind == sim.Drop && each == victim
		if silenced && f.heard[i] && fault.Kind == sim.Drop || !silenced && f.lost[i] || fault.Kind == sim.Drop && each == victim && !f.lost[i] {
			return false
		}
	}
	return true
}

// jitters reports whether frames keep to their gates and their order, but start at ever other times after a window opens.
func (f *fitting) jitters() bool {
	t := f.seen
	var starts []time.Duration
	for i, each := range t.frames {
		cycle := t.gates[each.queue].Cycle()
		opens, _ := t.gates[each.queue].Earliest(each.Tx-3*t.Noise, each.length)
		queued := i > 0 && each.Tx <= t.frames[i-1].Tx+t.frames[i-1].occupancy+2*t.Noise
		if cycle > 0 && !queued && each.Tx > each.latest+t.Noise && opens < each.Tx-t.Noise {
			starts = append(starts, cyclic.Mod(each.Tx, cycle)/(t.Noise/2+1))
		}
	}
	slices.Sort(starts)
	return len(starts) > 0 && 2*len(slices.Compact(starts)) > len(starts) && t.checkFrames(&t.gates, func(Breach, *frame, *frame) bool { return false })
}
