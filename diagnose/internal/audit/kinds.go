package audit

import (
	"time"

	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Fit is a kind of fault under which a node would have done what it did.
type Fit struct {
	// Fault is one of that kind. Others, with sizes from Least to Most, fit as well.
	Fault       sim.Fault
	Least, Most time.Duration
	// AnyFlow says that the same fault of another flow fits too, and Passing that it fits only for a while.
	AnyFlow, Passing bool
	// Hidden says that the port has done no wrong but to hold a backlog, so that the fault may be over.
	Hidden bool
	// Share is that of all faults of the kind at the port which fit. It is small for one that fits only by coincidence.
	Share float64
}

// Explain returns the kinds that fit all that a node has done since a finding began. Those that strike at random or only
// for a while can do almost anything, so they are tried only if no other fits. It tries the hints too.
func (a *Auditor) Explain(r *Record, f Finding, hints []sim.Fault) []Fit {
	const cycles = 12
	if f.Breach == Mistimed || f.Breach == Skewed {
		return a.explainTiming(r, f)
	}
	if f.Port == topo.NoLink {
		return a.explainLosses(r, f)
	}
	p := a.ports[f.Port]()
	within := Span{f.Since - 2*p.occupancy - 2*a.OnTime(), everything().To}
	if r.whole {
		within.To = f.Since + cycles*a.cycle
	}
	fitting := a.newFitting(r, p, f, within, hints)
	if fits := fitting.all(); len(fits) > 0 {
		return fits
	}
	if f.Breach == Vanished {
		return a.explainLosses(r, f)
	}
	if fitting.jitters() {
		return []Fit{{Fault: sim.Fault{Kind: sim.Unguarded, Port: f.Port}}}
	}
	for _, length := range []time.Duration{2 * a.cycle, a.cycle, p.period / 4} {
		within.To = f.Since + length
		if fits := a.newFitting(r, p, f, within, hints).all(); len(fits) > 0 {
			for i := range fits {
				fits[i].Passing = true
			}
			return fits
		}
	}
	return nil
}

// explainLosses is for a node that has lost some frames but not all, or lost them whatever their port.
func (a *Auditor) explainLosses(r *Record, f Finding) (fits []Fit) {
	point := &a.table.Points[f.Point]
	due, gone, hit, spared := 0, 0, 0, 0
	for _, id := range r.points {
		if other := &a.table.Points[id]; other.In == point.In {
			own := a.tally(r, id, a.wholeTrace(r, other.Out), everything())
			due, gone, hit = due+own.due, gone+own.gone, hit+min(own.gone, 1)
			if id != f.Point && own.gone*f.Cycles < own.due {
				spared += own.due
			}
		}
	}
	if f.Port == topo.NoLink || hit > 1 || spared < due/3 {
		fits = append(fits, Fit{Fault: sim.Fault{Kind: sim.Lossy, Port: point.In, Loss: sim.Percent(max(100*gone/max(due, 1), 1))}})
	}
	if f.Port != topo.NoLink && (hit == 1 || len(fits) == 0) {
		fits = append(fits, Fit{Fault: sim.Fault{Kind: sim.Drop, Port: f.Port, Flow: point.Flow}, Passing: true})
	}
	return fits
}
