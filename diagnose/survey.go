package diagnose

import (
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/replay"
	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// The rounds ask too little to tell the faults of plants apart. A review can, but needs an unbroken log of whole nodes.
// A survey is such a log, of a convicted node and its neighbours.

// surveyed returns a conviction of the rounds as the review of a survey leaves it.
func (d *Diagnoser) surveyed(
	ctx context.Context, verdict Verdict, collector *rounds.Collector, ofRounds replay.Outcome,
) Verdict {
	if len(verdict.Faults) == 0 || !needsSurvey(verdict.Faults[0], ofRounds, collector.IsLive()) {
		return verdict
	}
	named := verdict.Faults[0].Node
	before := collector.Tally()
	ofSurvey, rivals := d.survey(ctx, collector, ofRounds.Hints, named)
	if len(rivals) > 0 { // a rival is at the survey's edge, where no one has seen what it sends
		wider, stillRivals := d.survey(ctx, collector, ofRounds.Hints, named, rivals...)
		if len(wider.Faults) > 0 {
			ofSurvey, rivals = wider, stillRivals
		}
	}
	if spent := collector.CostSince(before); spent.Rounds > 0 {
		verdict.KindCost = Cost(rounds.Cost(verdict.KindCost).Plus(spent))
	}
	// A simulation observes everything, so a loss that a lasting fault fits is certain, and a rival is a second fault.
	isCertain := !collector.IsLive() && hasLastingKind(verdict.Faults[0])
	if len(rivals) == 0 || isCertain {
		ofSurvey.Faults = append(ofSurvey.Faults, d.cableFaultsAt(named, ofSurvey.Faults)...)
		return withKindsOf(ofSurvey, verdict)
	}

	verdict.Status = Inconclusive
	verdict.Suspects = slices.Concat(rivals, convictedIn(verdict)[:1])
	verdict.Remark = "the rounds point to one node, and a longer look at it and its neighbours to another"
	verdict.Faults = nil
	return verdict
}

// survey records a named node, some others and the neighbours of all, and reviews that. The rivals are the nodes that
// the review convicts in place of the named one. If the round fails, the verdict is empty.
func (d *Diagnoser) survey(
	ctx context.Context, collector *rounds.Collector, hints []sim.Fault, named topo.NodeID, others ...topo.NodeID,
) (verdict Verdict, rivals []topo.NodeID) {
	log := collector.Survey(ctx, append([]topo.NodeID{named}, others...)...)
	if log == nil {
		return Verdict{}, nil
	}
	outcome := d.reviewer().Review(ctx, log)
	verdict = d.verdictOfReview(ctx, log, outcome, hints)
	// Where a backlog began is known better from the alarms, which a survey lacks.
	if outcome.OldBacklog || slices.Contains(d.culpritsIn(verdict), named) {
		return verdict, nil
	}
	return verdict, convictedIn(verdict)
}

// needsSurvey reports whether a survey can add to what is known of a fault. It can if no lasting kind fits, and for
// a loss that no simulated fault has predicted. In a real network it can for whatever none has predicted, and for all
// losses and bare backlogs, which many faults of plants have in common.
func needsSurvey(fault Fault, ofRounds replay.Outcome, isLive bool) bool {
	switch {
	case !hasLastingKind(fault):
		return true
	case fault.Reason == SentTwice:
		return false
	case !isLive:
		return fault.Reason == Vanished && !ofRounds.Explained && len(ofRounds.Known) == 0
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

// cableFaultsAt returns those of some faults that may be of a node's cables, as that node's and with just those kinds.
// A review names one end of a bad cable, and the rounds may have named the other.
func (d *Diagnoser) cableFaultsAt(node topo.NodeID, faults []Fault) []Fault {
	var ofCables []Fault
	for _, fault := range faults {
		ofCable := Fault{Step: Step{Node: node}, Seen: fault.Seen}
		for _, explanation := range fault.Explanations {
			fit := explanation.Fault
			if fit.Port != topo.NoLink && slices.Contains(fit.Culprits(d.table.Plan.Network), node) {
				ofCable.Kinds = append(ofCable.Kinds, fit.Kind)
				ofCable.Explanations = append(ofCable.Explanations, explanation)
			}
		}
		if len(ofCable.Kinds) > 0 {
			ofCables = append(ofCables, ofCable)
		}
	}
	return ofCables
}
