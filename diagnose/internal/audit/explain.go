package audit

import (
	"math"
	"slices"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A finding is what a node or port was seen to do wrong, and a breach is one such act. A record holds the postcards
// (timestamp reports) of a live diagnosis or of a whole log. A point is one flow at one node, and a trace is the frames
// that one port sent. A fitter's run returns the faults under which the port would have sent just those.

// Fit is a kind of fault under which a node would have done what it did.
type Fit struct {
	// Fault is one fault of that kind.
	Fault sim.Fault
	// Least and Most are the smallest and the greatest size with which that fault fits.
	Least, Most time.Duration
	// AnyFlow says that the same fault of another flow fits too.
	AnyFlow bool
	// Passing says that the fault fits only for a while.
	Passing bool
	// BehindBacklog says that the port has done no wrong but to hold a backlog, so that the fault may be over.
	BehindBacklog bool
	// Share is the share of all faults of the kind at the port that fit. It is small if one fits only by coincidence.
	Share float64
}

// exactFit returns the fit of a fault of which only one size is known to fit.
func exactFit(fault sim.Fault) Fit { return Fit{Fault: fault, Least: fault.Size, Most: fault.Size} }

// Explain returns the kinds of fault that fit all that a node has done since a finding began. Beside faults of its own
// making it tries the hints.
func (a *Auditor) Explain(r *Record, finding Finding, hints []sim.Fault) []Fit {
	switch {
	case finding.Breach == SentOffPlan || finding.Breach == ClockDisagrees:
		return a.explainTiming(r, finding)
	case finding.Port == topo.NoLink:
		return a.explainLosses(r, finding)
	case len(a.table.AtPort(finding.Port)) == 0: // a talker's port, which only a tap shows
		return a.explainTiming(r, finding)
	default:
		return a.explainPort(r, finding, hints)
	}
}

// explainPort returns the faults of a port that fit a finding. Faults that strike at random or only for a while can do
// almost anything, so they are tried only if no lasting fault fits.
func (a *Auditor) explainPort(r *Record, finding Finding, hints []sim.Fault) []Fit {
	const logCycles = 12 // how much of a log is looked at; arbitrary, to bound the work

	// The span begins two frames before the first breach, to show what led up to it.
	p := a.ports[finding.Port]()
	within := Span{From: finding.Since - 2*p.longestOccupancy - 2*a.PlanTolerance(), To: distantFuture}
	if r.isLog {
		within.To = finding.Since + logCycles*a.cycle
	}

	lasting := a.newFitter(r, p, finding, within, hints)
	if fits := lasting.run(); len(fits) > 0 {
		return discountFastSwitch(fits, lasting.atDeclaredSpeed().run())
	}
	if finding.Breach == Vanished {
		return a.explainLosses(r, finding)
	}
	if lasting.seen.startsJitter() {
		return []Fit{{Fault: sim.Fault{Kind: sim.Unguarded, Port: finding.Port}}}
	}

	// A short span fits many faults by chance, so it says nothing of one that evidently lasts.
	if lasting.seen.breachesInEachCycle(finding.Since, a.cycle) {
		return nil
	}

	// A fault that has passed fits a shorter span.
	for _, length := range []time.Duration{2 * a.cycle, a.cycle, p.shortestPeriod / 4} {
		within.To = finding.Since + length
		fits := a.newFitter(r, p, finding, within, hints).run()
		for i := range fits {
			fits[i].Passing = true
		}
		if len(fits) > 0 {
			return fits
		}
	}
	return nil
}

// breachesInEachCycle reports whether the port has done wrong in each cycle from a time until the trace ends, and these
// are several.
func (t *trace) breachesInEachCycle(since, cycle time.Duration) bool {
	if len(t.frames) == 0 {
		return false
	}
	wholeCycles := (t.frames[len(t.frames)-1].Tx - since) / cycle
	if wholeCycles < 2 {
		return false
	}

	hasBreach := make([]bool, wholeCycles)
	note := func(at time.Duration) bool {
		if number := max(at-since, 0) / cycle; number < wholeCycles {
			hasBreach[number] = true
		}
		return true
	}
	t.checkFrames(&t.gates, func(_ Breach, f, _ *frame) bool { return note(f.Tx) })
	t.checkGaps(&t.gates, func(idle gap) bool { return note(idle.From) })
	return !slices.Contains(hasBreach, false)
}

// discountFastSwitch takes the fits of a switch that may be faster than declared, and those of one that is not. Unless
// the switch must be faster, a kind that fits only if it is needs a coincidence, and is far less likely.
func discountFastSwitch(atAnySpeed, atDeclaredSpeed []Fit) []Fit {
	const chanceOfCoincidence = 1e-3 // arbitrary
	if len(atDeclaredSpeed) == 0 {
		return atAnySpeed
	}

	fits := atDeclaredSpeed
	for _, fit := range atAnySpeed {
		if !slices.ContainsFunc(fits, func(other Fit) bool { return other.Fault.Kind == fit.Fault.Kind }) {
			fit.Share *= chanceOfCoincidence
			fits = append(fits, fit)
		}
	}
	return fits
}

// startsJitter reports whether frames keep to their gates and their order, but mostly start at differing times after a
// window opens. That is what best-effort frames cause when they run into the window for lack of a guard band.
func (t *trace) startsJitter() bool {
	var starts []time.Duration // in the cycle, in steps of half the noise
	for i := range t.frames {
		f := &t.frames[i]
		gate := &t.gates[f.queue]
		if gate.Cycle() == 0 || !t.waitedForGate(i) {
			continue
		}
		couldStart, _ := gate.Earliest(f.Tx-3*t.Noise, f.transmission)
		gateWasAlreadyOpen := couldStart < f.Tx-t.Noise
		if gateWasAlreadyOpen {
			starts = append(starts, cyclic.Mod(f.Tx, gate.Cycle())/(t.Noise/2+1))
		}
	}

	slices.Sort(starts)
	differing := len(slices.Compact(starts))
	mostDiffer := differing > 1 && 2*differing > len(starts)
	return mostDiffer && !t.repeatsEachCycle() && t.firstWrongFrame() == nil
}

// repeatsEachCycle reports whether each frame that has waited for its gate left one gate cycle later again, if the trace
// is that long. Best-effort frames of random sizes leave no such pattern, while a wrong list does.
func (t *trace) repeatsEachCycle() bool {
	tolerance := 4 * t.Noise // two timestamps, and the wander of the node's clock between them
	repeats := false
	for i := range t.frames {
		f := &t.frames[i]
		again := f.Tx + t.gates[f.queue].Cycle()
		if !t.waitedForGate(i) || again > t.frames[len(t.frames)-1].Tx {
			continue
		}
		at := sort.Search(len(t.frames), func(j int) bool { return t.frames[j].Tx >= again-tolerance })
		if t.frames[at].Tx > again+tolerance {
			return false
		}
		repeats = true
	}
	return repeats
}

// explainLosses returns the faults that fit a node which has lost some frames but not all, or has lost them whatever
// their port: a lossy link, a flow that was dropped for a while, or both.
func (a *Auditor) explainLosses(r *Record, finding Finding) []Fit {
	point := &a.table.Points[finding.Point]

	// These are taken over all flows that come in by the same link.
	var total lossCount
	flowsHit := 0
	sparedFrames := 0 // of the other flows that have lost next to nothing
	for _, id := range r.points {
		other := &a.table.Points[id]
		if other.In != point.In {
			continue
		}
		count := a.countLosses(r, id, a.wholeTrace(r, other.Out), allTime())
		total.due += count.due
		total.vanished += count.vanished
		if count.vanished > 0 {
			flowsHit++
		}
		// The Cycles of a loss counts its vanished frames. A spared flow has lost less than one in so many.
		isSpared := count.vanished*finding.Cycles < count.due
		if id != finding.Point && isSpared {
			sparedFrames += count.due
		}
	}

	// A lossy link spares no flow. It fits if several are hit, or if the spared ones have too few frames to tell.
	var fits []Fit
	atListener := finding.Port == topo.NoLink
	const minChance = 0.01 // arbitrary
	chanceOfSparing := math.Pow(1-float64(total.vanished)/float64(max(total.due, 1)), float64(sparedFrames))
	if atListener || flowsHit > 1 || sparedFrames < total.due/3 || chanceOfSparing > minChance {
		percent := max(100*total.vanished/max(total.due, 1), 1)
		fits = append(fits, Fit{Fault: sim.Fault{Kind: sim.Lossy, Port: point.In, Loss: sim.Percent(percent)}})
	}
	if !atListener && (flowsHit == 1 || len(fits) == 0) {
		fits = append(fits, Fit{Fault: sim.Fault{Kind: sim.Drop, Port: finding.Port, Flow: point.Flow}, Passing: true})
	}
	return fits
}
