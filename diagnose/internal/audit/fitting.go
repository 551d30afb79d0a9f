package audit

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A trace is the frames that one port has sent. It obeys some gates if a healthy port with those would have sent the
// same, and a breach is a frame or an idle time by which it does not. A candidate is a fault with the share of all
// faults of its kind that it stands for, and a Fit sums up the candidates of one kind that fit. A variant is the gates
// that several faults of the list give alike. Each flow of the port has a point, its id in postcards, and a passage,
// its planned queue and times.

// A fitter tries candidate faults on the trace of one port. A fault fits if a port that has it would have sent just
// what was seen. Each try takes at most one pass over the trace, and most end at the first frames.
type fitter struct {
	*Auditor
	// seen is what the port has sent.
	seen *trace
	// planned is what the port sends in a healthy network.
	planned *trace
	// list is the port's planned gate control list.
	list topo.GateList
	// since is when the port first did wrong.
	since time.Duration
	// hints holds faults that the caller wants tried. Those of other ports are passed over.
	hints []sim.Fault

	// heard says, for each of the port's flows, whether a frame of it has left.
	heard []bool
	// lost says, for each of the port's flows, whether all frames that were due have vanished.
	lost []bool
	// anyLost says whether any flow is lost.
	anyLost bool

	// harmful holds a fit for each kind of which a fault fits and would disturb a healthy network.
	harmful []Fit
	// harmless holds the fits that would not. Such a fault shows only if another fault has put frames off the plan.
	harmless []Fit
	// tries counts the faults and variants that have taken a pass over the trace of their own.
	tries int
}

// newFitter returns a fitter for what a port has sent within a span.
func (a *Auditor) newFitter(r *Record, p *port, finding Finding, within Span, hints []sim.Fault) *fitter {
	f := &fitter{
		Auditor: a,
		seen:    a.traceOf(r, p, within),
		planned: a.plannedTrace(p),
		list:    a.table.Plan.Gates[p.id],
		since:   finding.Since,
		hints:   hints,
	}
	for _, id := range p.points {
		heard := slices.ContainsFunc(f.seen.frames, func(sent frame) bool { return sent.Point == id })
		foundLost := finding.Breach == Vanished && id == finding.Point
		// One frame that seems to have vanished may be only a lost postcard.
		lost := !heard && (foundLost || a.countLosses(r, id, f.seen, within).vanished > 1)
		f.heard = append(f.heard, heard)
		f.lost = append(f.lost, lost)
	}
	f.anyLost = slices.Contains(f.lost, true)
	return f
}

// atDeclaredSpeed returns a fitter without fits that takes each frame to have used all of its processing time.
func (f *fitter) atDeclaredSpeed() *fitter {
	seen := *f.seen
	seen.frames = slices.Clone(seen.frames)
	for i := range seen.frames {
		seen.frames[i].queuedFrom += seen.frames[i].processing
	}

	exact := *f
	exact.seen = &seen
	exact.harmful = nil
	exact.harmless = nil
	return &exact
}

// plannedTrace returns what a healthy port sends in two cycles, from when all of its flows have begun.
func (a *Auditor) plannedTrace(p *port) *trace {
	const maxFrames = 2000 // roughly; arbitrary, to bound the work for a long cycle

	request := postcard.Request{Points: p.points, Every: true}
	for _, id := range p.points {
		request.From = max(request.From, a.table.Points[id].Tx)
	}
	maxPeriods := maxFrames/time.Duration(len(p.points)) + 1
	request.To = request.From + min(2*a.cycle, maxPeriods*p.shortestPeriod)

	var cards []postcard.Postcard
	for _, id := range p.points {
		point := &a.table.Points[id]
		first := postcard.Seq(max((request.From-point.Tx)/point.Period-1, 0))
		for seq := first; point.Reports(seq) < request.To; seq++ {
			_, rx, tx := point.Planned(seq)
			cards = append(cards, postcard.Postcard{Point: id, Seq: seq, Rx: rx, Tx: tx})
		}
	}

	record := NewRecord(a.table)
	record.Add(request, cards)
	return a.traceOf(record, p, allTime())
}

// run tries the hints and all candidates, and returns a fit for each kind that has one. Harmless faults are returned
// only if the port has done wrong and no other fault fits.
func (f *fitter) run() []Fit {
	for _, hint := range f.hints {
		if hint.Port == f.seen.id {
			f.try(candidate{Fault: hint})
		}
	}
	f.tryAll(f.flowFaults())
	f.tryShifts(f.shifts())
	f.tryAll(slices.Concat(f.longWindows(), f.shortWindows()))
	variants := f.variantsNear(f.suspectMoment())
	for i := range variants {
		f.tryVariant(&variants[i])
	}
	if len(f.harmful) == 0 {
		f.tryAll(f.delaysOfFastSwitch())
	}

	breaches := f.seen.countBreaches()
	if len(f.harmful) == 0 && breaches > 0 {
		return f.harmless
	}

	// One breach among many frames has left a backlog, behind which a delay would no longer show.
	onlyBacklog := breaches <= 1 && len(f.seen.frames) > 2*len(f.seen.passages)
	for i := range f.harmful {
		fit := &f.harmful[i]
		fit.BehindBacklog = onlyBacklog && fit.Fault.Kind == sim.Delay
	}
	return f.harmful
}

// suspectMoment returns a time at which the gate control list is likely to be wrong: that of the first wrong frame, or
// else of the first idle time, of a hint's entry, or of the finding.
func (f *fitter) suspectMoment() time.Duration {
	if wrong := f.seen.firstWrongFrame(); wrong != nil {
		return wrong.Tx
	}

	moment := f.since
	for _, hint := range f.hints {
		if hint.Port == f.seen.id && hint.Entry > 0 {
			moment = f.list[:hint.Entry].Cycle() // when that entry begins
			break
		}
	}
	f.seen.checkGaps(&f.seen.gates, func(first gap) bool {
		moment = first.From
		return false
	})
	return moment
}

// tryAll tries some faults in order. Delays of one flow that follow each other are tried together.
func (f *fitter) tryAll(faults []candidate) {
	for len(faults) > 0 {
		first := faults[0]
		count := 1
		if first.Kind == sim.Delay {
			for count < len(faults) && faults[count].Kind == sim.Delay && faults[count].Flow == first.Flow {
				count++
			}
			f.tryDelays(faults[:count])
		} else {
			f.try(first)
		}
		faults = faults[count:]
	}
}

// try adds a fault to the fits if it explains both the flows that are lost and the frames that were seen.
func (f *fitter) try(fault candidate) {
	g := &f.seen.gates
	f.tries++
	if fault.Kind.Family() == sim.GateFamily && fault.Kind != sim.Shift { // a shift leaves the list itself as it is
		list, err := f.model.GateList(fault.Fault)
		if err != nil {
			return // the list cannot have this fault
		}
		g = new(gatesOf(list, f.seen.queues))
	}

	victim := f.passageOf(fault.Flow)
	explains := func(t *trace) bool {
		requeued, possible := t.requeuedUnder(fault.Fault, victim)
		return possible && requeued.obeys(g)
	}
	if f.explainsSilence(g, fault.Fault) && explains(f.seen) {
		harmless := !f.anyLost && explains(f.planned)
		f.add(fault, harmless)
	}
}

// tryVariant adds all faults of a variant to the fits if its gates explain what was seen.
func (f *fitter) tryVariant(v *variant) {
	f.tries++
	if !f.explainsSilence(&v.gates, sim.Fault{}) || !f.seen.obeys(&v.gates) {
		return
	}
	harmless := !f.anyLost && f.planned.obeys(&v.gates)
	for _, fault := range v.faults {
		f.add(fault, harmless)
	}
}

// add merges a fault that fits into the fit of its kind. The first fault of a kind stands for all that follow.
func (f *fitter) add(fault candidate, harmless bool) {
	fits := &f.harmful
	if harmless {
		fits = &f.harmless
	}

	at := slices.IndexFunc(*fits, func(fit Fit) bool { return fit.Fault.Kind == fault.Kind })
	if at < 0 {
		fit := exactFit(fault.Fault)
		fit.Share = fault.share
		*fits = append(*fits, fit)
		return
	}

	fit := &(*fits)[at]
	fit.Share += fault.share
	if fault.Flow != fit.Fault.Flow {
		fit.AnyFlow = true
	} else if fault.Entry == fit.Fault.Entry {
		fit.Least = min(fit.Least, fault.Size)
		fit.Most = max(fit.Most, fault.Size)
	}
}

// passageOf returns how a flow crosses the port. For a flow that does not, as in a fault that names none, it returns
// the port's first passage.
func (f *fitter) passageOf(flow topo.FlowID) *passage {
	for i, id := range f.seen.points {
		if f.table.Points[id].Flow == flow {
			return &f.seen.passages[i]
		}
	}
	return &f.seen.passages[0]
}

// explainsSilence reports whether a fault, with the gates that it leaves, silences every flow that is lost. A frame
// that fits no window blocks its whole queue. A Drop must be of a lost flow, and must silence none that was heard.
func (f *fitter) explainsSilence(g *gates, fault sim.Fault) bool {
	victim := f.passageOf(fault.Flow)
	queueOf := func(pass *passage) topo.Queue {
		if fault.Kind == sim.Misclass && pass.plannedQueue == victim.plannedQueue {
			return fault.Queue
		}
		return pass.plannedQueue
	}

	var blocked topo.Gates
	for i := range f.seen.passages {
		pass := &f.seen.passages[i]
		queue := queueOf(pass)
		_, fitsWindow := g[queue].Earliest(0, pass.transmission)
		if !fitsWindow {
			blocked |= queue.Gate()
		}
	}

	isDrop := fault.Kind == sim.Drop
	dropsLostFlow := false
	for i := range f.seen.passages {
		pass := &f.seen.passages[i]
		dropped := isDrop && pass.whole == victim.whole
		inBlockedQueue := blocked.Open(queueOf(pass))
		silenced := dropped || inBlockedQueue
		switch {
		case f.lost[i] && !silenced:
			return false
		case isDrop && silenced && f.heard[i]:
			return false
		}
		dropsLostFlow = dropsLostFlow || dropped && f.lost[i]
	}
	return !isDrop || dropsLostFlow
}
