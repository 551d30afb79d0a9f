package diagnose

import (
	"cmp"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/diagnose/internal/tsncard"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A finding names a convicted node and its breach, the thing that no healthy node does. Its proof is postcards, which
// report a frame's times at one point (one flow at one port or listener). The record has all postcards of the
// diagnosis. A fit is a fault, one of each kind, under which the node would have done what it did.

const (
	// maxHints is how many of the faults that fit the alarms are tried on the postcards too. It bounds the work.
	maxHints = 8
	// negligibleShare is the chance that the least likely kinds may have together and be left out of [Fault.Kinds].
	negligibleShare = 0.03
	// minFitShare is an arbitrary floor, so that every kind that fits has some chance.
	minFitShare = 1e-6
)

// faultOf returns a finding as a fault, with its kinds but without its chain. Hints are faults that are known to fit
// the alarms, the likeliest first.
func (d *Diagnoser) faultOf(finding audit.Finding, record *audit.Record, hints []sim.Fault) Fault {
	fault := Fault{
		Step:        d.stepOf(finding),
		Reason:      reasonFor(finding.Breach),
		Proof:       finding.Proof,
		Alternative: topo.NoLink,
	}
	if finding.Breach == audit.Vanished {
		fault.Alternative = d.table.Points[finding.Point].In
	}

	likely, unlikely := d.splitByChance(d.fitsOf(finding, record, hints))
	fault.Kinds, fault.Explanations = d.explain(likely, unlikely, hints)
	return fault
}

// explain returns the kinds of the likely fits, and explanations of all. Of each kind, only the first fit counts.
func (d *Diagnoser) explain(likely, unlikely []audit.Fit, hints []sim.Fault) ([]sim.Kind, []Explanation) {
	var kinds []sim.Kind
	var explanations []Explanation
	for i, fit := range slices.Concat(likely, unlikely) {
		isSameKind := func(earlier Explanation) bool { return earlier.Fault.Kind == fit.Fault.Kind }
		if slices.ContainsFunc(explanations, isSameKind) {
			continue
		}
		explanations = append(explanations, d.explanationOf(fit, hints))
		if i < len(likely) {
			kinds = append(kinds, fit.Fault.Kind)
		}
	}
	return kinds, explanations
}

// fitsOf returns the faults of a port, a talker or a clock that fit a finding, the likeliest first.
func (d *Diagnoser) fitsOf(finding audit.Finding, record *audit.Record, hints []sim.Fault) []audit.Fit {
	fits := d.auditor.Explain(record, finding, hints[:min(len(hints), maxHints)])
	slices.SortStableFunc(fits, func(a, b audit.Fit) int { return cmp.Compare(d.oddsOf(b), d.oddsOf(a)) })
	return fits
}

func (d *Diagnoser) explanationOf(fit audit.Fit, hints []sim.Fault) Explanation {
	fit.AnyFlow = fitsOtherFlows(fit, hints)
	return Explanation{
		Fault:   fit.Fault,
		Least:   fit.Least,
		Most:    fit.Most,
		Passing: fit.Passing,
		Text:    d.describe(fit),
		Check:   adviceFor(fit.Fault.Kind),
	}
}

// stepOf returns the misbehaviour that a finding's first postcard shows. Without one, it is a loss.
func (d *Diagnoser) stepOf(finding audit.Finding) Step {
	point := &d.table.Points[finding.Point]
	step := Step{Flow: point.Flow, Node: finding.Node, Port: finding.Port, Misbehaviour: postcard.Loss}
	if finding.Breach == audit.Vanished || len(finding.Proof) == 0 {
		return step
	}

	const noTolerance = 0 // the postcard is already known to be wrong
	ingress, egress := point.Classify(finding.Proof[0], noTolerance)
	rxLate, txLate := point.Deviation(finding.Proof[0])
	switch {
	case finding.Breach == audit.ClockDisagrees && finding.Node == point.Node: // the receiver's own clock is wrong
		step.Misbehaviour = ingress
		step.Deviation = rxLate
	case finding.Breach == audit.ClockDisagrees || finding.Breach == audit.SentOffPlan: // the sender is judged by what arrived
		step.Misbehaviour = tsncard.AsEgress(ingress)
		step.Deviation = rxLate
	default:
		step.Misbehaviour = egress
		step.Deviation = txLate
	}
	return step
}

// reasonFor returns the public wording of a breach.
func reasonFor(breach audit.Breach) Reason {
	switch breach {
	case audit.Backlog:
		return Unexcused
	case audit.OutsideWindow:
		return OutsideWindow
	case audit.LeftBeforeArrival:
		return LeftBeforeArrival
	case audit.Reordered:
		return OutOfOrder
	case audit.Idle:
		return IdleWindow
	case audit.Vanished:
		return Vanished
	case audit.SentOffPlan:
		return SentOffPlan
	case audit.ClockDisagrees:
		return ClockDisagrees
	case audit.Duplicated:
		return SentTwice
	case audit.OffRoute:
		return OffRoute
	}
	return ""
}

// oddsOf is Bayes' rule, up to a constant: how common a kind is, times the share of its faults that fit.
func (d *Diagnoser) oddsOf(fit audit.Fit) float64 {
	return d.trainedOddsOf(fit) * d.catalogue.Weight(fit.Fault)
}

// trainedOddsOf is oddsOf without what the plant knows of its failures.
func (d *Diagnoser) trainedOddsOf(fit audit.Fit) float64 {
	return d.catalogue.Share(fit.Fault.Kind) * (fit.Share + minFitShare)
}

// splitByChance divides some fits, which come likeliest first. Only a prior makes any unlikely: those of a tail that is
// negligible both with and without the plant's knowledge, which may be wrong.
func (d *Diagnoser) splitByChance(fits []audit.Fit) (likely, unlikely []audit.Fit) {
	if d.options.Prior == nil {
		return fits, nil
	}
	tail := max(beforeNegligibleTail(fits, d.oddsOf), beforeNegligibleTail(fits, d.trainedOddsOf))
	return fits[:tail], fits[tail:]
}

// beforeNegligibleTail returns how many fits come before the last ones, whose odds are negligible together.
func beforeNegligibleTail(fits []audit.Fit, oddsOf func(audit.Fit) float64) int {
	total := 0.0
	for _, fit := range fits {
		total += oddsOf(fit)
	}

	tail := total
	for i, fit := range fits {
		if tail <= negligibleShare*total {
			return i
		}
		tail -= oddsOf(fit)
	}
	return len(fits)
}

// fitsOtherFlows reports whether a fit's kind of fault would fit for another flow as well. Hints of that kind decide if
// there are any, since they have been compared with the alarms too.
func fitsOtherFlows(fit audit.Fit, hints []sim.Fault) bool {
	hasHint := false
	for _, hint := range hints {
		if hint.Kind != fit.Fault.Kind {
			continue
		}
		if hint.Flow != fit.Fault.Flow {
			return true
		}
		hasHint = true
	}
	return !hasHint && fit.AnyFlow
}
