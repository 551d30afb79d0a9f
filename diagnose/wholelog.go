package diagnose

import (
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A log that is played back in rounds shows what a live diagnosis would have made of it. The rounds see only a part of
// the log, though, and whoever has given all of it should not get an answer that the rest disproves.

// readItWhole ends a remark on rounds that have fallen short of their log.
const readItWhole = "; diagnose it without --budget, --patrol and --strategy"

// holdAgainstLog returns the verdict of some rounds, unless a review of their whole log speaks against it. The rounds
// get no credit for what only the review has found: its culprits become the suspects.
func (d *Diagnoser) holdAgainstLog(ctx context.Context, ofRounds Verdict, log *postcard.Log) (Verdict, error) {
	whole, err := d.ReviewContext(ctx, log)
	if err != nil {
		return Verdict{}, err
	}
	notCleared := slices.Concat(convictedIn(whole), whole.Suspects)
	borneOut := notCleared
	if d.options.Strategy != Replay { // the paper's method proves nothing by itself
		borneOut = convictedIn(whole)
	}
	isDoubtful := func(node topo.NodeID) bool { return !slices.Contains(borneOut, node) }
	verdict := ofRounds

	switch {
	case ofRounds.Status == Inconclusive && whole.Status == Healthy && len(log.Alarms()) > 0:
		// The alarms were for a talker that had stopped, or for frames that were not recorded.
		whole.Cost = ofRounds.Cost
		return whole, nil
	case ofRounds.Status == Healthy && whole.Status != Healthy:
		verdict.Remark = "the sweep has seen nothing go wrong, but the rest of the log is not as clear" + readItWhole
	case ofRounds.Status == Faulty && slices.ContainsFunc(convictedIn(ofRounds), isDoubtful):
		verdict.Remark = "the rounds point to a node that the rest of the log does not convict" + readItWhole
	case ofRounds.Status == Faulty && d.options.Strategy == Replay && !hasLastingKind(ofRounds.Faults[0]):
		return withKindsOf(whole, ofRounds), nil // the log may have ended before the survey
	case ofRounds.Status != Inconclusive:
		return ofRounds, nil
	}

	verdict.Status = Inconclusive
	verdict.Faults = nil
	verdict.Taps = whole.Taps
	verdict.Suspects = nil
	if len(notCleared) == 0 {
		notCleared = ofRounds.Suspects
	}
	for _, node := range slices.Concat(notCleared, convictedIn(ofRounds)) {
		if !slices.Contains(verdict.Suspects, node) {
			verdict.Suspects = append(verdict.Suspects, node)
		}
	}
	return verdict, nil
}

func convictedIn(verdict Verdict) []topo.NodeID {
	var nodes []topo.NodeID
	for _, fault := range verdict.Faults {
		nodes = append(nodes, fault.Node)
	}
	return nodes
}
