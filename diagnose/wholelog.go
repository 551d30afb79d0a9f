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

// A roundsVerdict is a verdict of rounds, before it is held against a log.
type roundsVerdict struct {
	Verdict
	// provisional says that the source has ended before the conviction could be borne out. Suspects then has the nodes
	// that the rounds have not cleared.
	provisional bool
}

// withoutLog returns the verdict for a source that has nothing more to show.
func (v roundsVerdict) withoutLog() Verdict {
	verdict := v.Verdict
	if v.provisional && verdict.Status == Faulty {
		verdict.Status = Inconclusive
		verdict.Remark = "the postcards have ended before the first suspect could be convicted"
		verdict.Faults = nil
	}
	return verdict
}

// lacksKind reports whether the rounds have ended before they could tell the kind of a convicted node's fault.
func (v roundsVerdict) lacksKind() bool { return v.provisional || !hasLastingKind(v.Faults[0]) }

// holdAgainstLog returns the verdict of some rounds, unless a review of their whole log speaks against it. The rounds
// get no credit for what only the review has found: its culprits become the suspects.
func (d *Diagnoser) holdAgainstLog(ctx context.Context, rounds roundsVerdict, log *postcard.Log) (Verdict, error) {
	whole, err := d.ReviewContext(ctx, log)
	if err != nil {
		return Verdict{}, err
	}
	ofRounds := rounds.Verdict
	if ofRounds.Status == Faulty {
		ofRounds.Suspects = nil
	}
	notCleared := slices.Concat(convictedIn(whole), whole.Suspects)
	borneOut := d.culpritsIn(whole)
	if d.options.Strategy == Replay && !rounds.provisional { // the paper's method and a suspicion prove nothing
		borneOut = append(borneOut, whole.Suspects...)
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
	case ofRounds.Status == Faulty && d.options.Strategy == Replay && rounds.lacksKind():
		return withKindsOf(whole, ofRounds), nil // the log may have ended before the survey
	case ofRounds.Status != Inconclusive:
		return ofRounds, nil
	}

	verdict.Status = Inconclusive
	verdict.Faults = nil
	verdict.Taps = whole.Taps
	verdict.Suspects = nil
	if len(notCleared) == 0 {
		notCleared = rounds.Suspects
	}
	for _, node := range slices.Concat(notCleared, convictedIn(ofRounds)) {
		if !slices.Contains(verdict.Suspects, node) {
			verdict.Suspects = append(verdict.Suspects, node)
		}
	}
	return verdict, nil
}

// culpritsIn returns the convicted nodes, and the other end of each cable whose fault fits.
func (d *Diagnoser) culpritsIn(verdict Verdict) []topo.NodeID {
	nodes := convictedIn(verdict)
	for _, fault := range verdict.Faults {
		for _, explanation := range fault.Explanations {
			if explanation.Fault.Port != topo.NoLink {
				nodes = append(nodes, explanation.Fault.Culprits(d.table.Plan.Network)...)
			}
		}
	}
	return nodes
}

func convictedIn(verdict Verdict) []topo.NodeID {
	var nodes []topo.NodeID
	for _, fault := range verdict.Faults {
		nodes = append(nodes, fault.Node)
	}
	return nodes
}
