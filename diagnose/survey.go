package diagnose

import (
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
	"github.com/tsnforge/tsnforge/sim"
)

// The rounds ask too little to tell the faults of plants apart, or to learn a network's offsets. A review can, but
// needs an unbroken log of whole nodes. A survey is such a log, of a convicted node and its neighbours.

// surveyed returns a conviction of the rounds as the review of a survey leaves it. hints are faults that are known to
// fit the alarms. A simulation is surveyed only if no lasting fault has been found to fit.
func (d *Diagnoser) surveyed(
	ctx context.Context, verdict Verdict, collector *rounds.Collector, hints []sim.Fault,
) Verdict {
	if len(verdict.Faults) == 0 {
		return verdict
	}
	if !collector.IsLive() && hasLastingKind(verdict.Faults[0]) {
		return verdict
	}
	before := collector.Tally()
	log := collector.Survey(ctx, verdict.Faults[0].Node)
	if log == nil {
		return verdict
	}
	verdict.KindCost = Cost(rounds.Cost(verdict.KindCost).Plus(collector.CostSince(before)))

	outcome := d.reviewer().Review(ctx, log)
	ofSurvey := d.verdictOfReview(ctx, log, outcome, hints)
	convicted := convictedIn(ofSurvey)
	// Where a backlog began is known better from the alarms, which a survey lacks.
	if len(convicted) == 0 || outcome.OldBacklog || slices.Contains(convicted, verdict.Faults[0].Node) {
		return withKindsOf(ofSurvey, verdict)
	}

	verdict.Status = Inconclusive
	verdict.Suspects = slices.Concat(convicted, convictedIn(verdict)[:1])
	verdict.Remark = "the rounds point to one node, and a longer look at it and its neighbours to another"
	verdict.Faults = nil
	return verdict
}

func lasts(explanation Explanation) bool { return !explanation.Passing }

func hasLastingKind(fault Fault) bool { return slices.ContainsFunc(fault.Explanations, lasts) }

// withKindsOf adds to a verdict of rounds what a review has learned of the network and of the same nodes' faults. The
// review has seen more, so its kinds come first. Those of the rounds stay if they last.
func withKindsOf(review, verdict Verdict) Verdict {
	verdict.Offsets = review.Offsets
	for i := range verdict.Faults {
		fault := &verdict.Faults[i]
		at := slices.IndexFunc(review.Faults, func(other Fault) bool { return other.Node == fault.Node })
		if at < 0 || len(review.Faults[at].Kinds) == 0 {
			continue
		}

		reviewed := review.Faults[at]
		for _, explanation := range fault.Explanations {
			kind := explanation.Fault.Kind
			isOfKind := func(other Explanation) bool { return other.Fault.Kind == kind }
			if !lasts(explanation) || slices.ContainsFunc(reviewed.Explanations, isOfKind) {
				continue
			}
			reviewed.Explanations = append(reviewed.Explanations, explanation)
			if slices.Contains(fault.Kinds, kind) {
				reviewed.Kinds = append(reviewed.Kinds, kind)
			}
		}
		fault.Kinds = reviewed.Kinds
		fault.Explanations = reviewed.Explanations
		fault.Seen = reviewed.Seen
	}
	return verdict
}
