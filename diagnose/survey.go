package diagnose

import (
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/replay"
	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
)

// The rounds ask too little to tell the faults of plants apart, or to learn a network's offsets. A review can, but
// needs an unbroken log of whole nodes. A survey is such a log, of a convicted node and its neighbours.

// surveyed returns a conviction of the rounds as the review of a survey leaves it.
func (d *Diagnoser) surveyed(
	ctx context.Context, verdict Verdict, collector *rounds.Collector, ofRounds replay.Outcome,
) Verdict {
	if len(verdict.Faults) == 0 || !needsSurvey(verdict.Faults[0], ofRounds, collector.IsLive()) {
		return verdict
	}
	before := collector.Tally()
	log := collector.Survey(ctx, verdict.Faults[0].Node)
	if log == nil {
		return verdict
	}
	verdict.KindCost = Cost(rounds.Cost(verdict.KindCost).Plus(collector.CostSince(before)))

	outcome := d.reviewer().Review(ctx, log)
	ofSurvey := d.verdictOfReview(ctx, log, outcome, ofRounds.Hints)
	convicted := convictedIn(ofSurvey)
	// Where a backlog began is known better from the alarms, which a survey lacks.
	if len(convicted) == 0 || outcome.OldBacklog || slices.Contains(d.culpritsIn(ofSurvey), verdict.Faults[0].Node) {
		return withKindsOf(ofSurvey, verdict)
	}

	verdict.Status = Inconclusive
	verdict.Suspects = slices.Concat(convicted, convictedIn(verdict)[:1])
	verdict.Remark = "the rounds point to one node, and a longer look at it and its neighbours to another"
	verdict.Faults = nil
	return verdict
}

// needsSurvey reports whether a survey can add to what is known of a fault. It can if no lasting kind fits. In a real
// network it also can unless a simulated fault has predicted everything, and for losses and bare backlogs, which many
// faults of plants have in common.
func needsSurvey(fault Fault, ofRounds replay.Outcome, isLive bool) bool {
	switch {
	case !hasLastingKind(fault):
		return true
	case !isLive || fault.Reason == SentTwice:
		return false
	}
	return !ofRounds.Explained || fault.Reason == Vanished || fault.Reason == Unexcused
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
