package diagnose

import (
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/diagnose/internal/placement"
	"github.com/tsnforge/tsnforge/diagnose/internal/posterior"
	"github.com/tsnforge/tsnforge/diagnose/internal/review"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Review diagnoses a whole log at no cost, whether or not it holds an alarm. It names each node that the log proves to
// be at fault, and else the one node that accounts for all that went wrong. It learns the steady offsets of a real
// network, and takes what was not observed for no evidence.
func (d *Diagnoser) Review(log *postcard.Log) Verdict {
	verdict, _ := d.ReviewContext(context.Background(), log) // only the context can make it fail
	return verdict
}

// ReviewContext is [Diagnoser.Review] with a context, whose error it returns if that ends first. It looks at the
// context between its checks of the log, before it tells the kinds of each node's fault, and while it simulates faults.
func (d *Diagnoser) ReviewContext(ctx context.Context, log *postcard.Log) (Verdict, error) {
	outcome := d.reviewer().Review(ctx, log)
	var hints []sim.Fault
	if outcome.OldBacklog {
		hints = d.weighOrigins(&outcome, d.catalogue.Origins(ctx, log))
	}
	verdict := d.excuseFilters(d.verdictOfReview(ctx, log, outcome, hints))
	if err := ctx.Err(); err != nil {
		return Verdict{}, err
	}
	return verdict, nil
}

// weighOrigins revises the outcome for backlogs that are older than their log, by the ports at which a simulated delay
// leaves the same ones. It keeps a conviction only if that port is the one origin, or by far the likeliest, or if
// there is neither an origin nor a rival. It returns the faults of that port.
func (d *Diagnoser) weighOrigins(outcome *review.Outcome, origins []posterior.Origin) []sim.Fault {
	const minShare = 0.9
	isConvicted := func(port topo.LinkID) bool { return len(outcome.Findings) > 0 && outcome.Findings[0].Port == port }
	if len(origins) == 0 && len(outcome.Rivals) == 0 {
		return nil
	}
	if len(origins) == 0 {
		outcome.Suspects = outcome.Rivals
	} else if best := origins[0]; best.Share > minShare && isConvicted(best.Port) {
		return best.Faults
	}

	links := d.table.Plan.Network.Links
	for _, finding := range outcome.Findings {
		outcome.Suspects = append(outcome.Suspects, finding.Node)
		outcome.Remark = finding.Seen
	}
	outcome.Findings = nil
	for _, origin := range origins {
		outcome.Suspects = append(outcome.Suspects, links[origin.Port].From)
		outcome.Deciding = append(outcome.Deciding, origin.Point)
	}
	slices.Sort(outcome.Suspects)
	outcome.Suspects = slices.Compact(outcome.Suspects)
	slices.Sort(outcome.Deciding)
	outcome.Deciding = slices.Compact(outcome.Deciding)
	return nil
}

// verdictOfReview adds the kinds and the chain of errors to each finding, or else the taps that would decide.
func (d *Diagnoser) verdictOfReview(
	ctx context.Context, log *postcard.Log, outcome review.Outcome, hints []sim.Fault,
) Verdict {
	verdict := Verdict{
		Status:   statusOf(outcome.Healthy, len(outcome.Findings) > 0),
		Suspects: outcome.Suspects,
		Remark:   outcome.Remark,
		Deciding: outcome.Deciding,
		Strays:   outcome.Strays,
		Alarms:   log.Alarms(),
		Offsets:  offsetsOf(outcome.Offsets),
		Notes:    outcome.Notes,
	}
	if len(outcome.Findings) == 0 {
		verdict.Taps = d.decidingTaps(outcome)
		return verdict
	}

	record := d.auditor.RecordOf(outcome.Levelled())
	for _, finding := range outcome.Findings {
		if ctx.Err() != nil {
			break
		}
		fault := d.faultOfReview(finding, record, hints)
		fault.Chain = d.chainOf(fault, record, verdict.Alarms, fromRecordAlone)
		verdict.Faults = append(verdict.Faults, fault)
	}
	return verdict
}

// faultOfReview returns a finding as a fault, with its kinds but without its chain. The review's own kinds come first,
// and then the faults of a port under which it would have sent just what it did.
func (d *Diagnoser) faultOfReview(finding review.Finding, record *audit.Record, hints []sim.Fault) Fault {
	fault := Fault{
		Step: Step{
			Flow:         finding.Flow,
			Node:         finding.Node,
			Port:         finding.Port,
			Misbehaviour: finding.Misbehaviour,
			Deviation:    finding.Deviation,
		},
		Reason:      reasonFor(finding.Breach),
		Seen:        finding.Seen,
		Proof:       finding.Proof,
		Alternative: finding.Alternative,
	}

	var ofPort []audit.Fit
	if !finding.Settled {
		ofPort = d.fitsOf(finding.Finding, record, hints)
	}
	ofPort = slices.DeleteFunc(ofPort, func(fit audit.Fit) bool { return slices.Contains(finding.RuledOut, fit.Fault.Kind) })
	isLasting := func(fit audit.Fit) bool { return !fit.Passing && fit.Fault.Kind != sim.Unguarded }
	if len(finding.LastResort) > 0 && !slices.ContainsFunc(ofPort, isLasting) {
		ofPort = finding.LastResort
	}
	likely, unlikely := d.splitByChance(ofPort)
	fault.Kinds, fault.Explanations = d.explain(slices.Concat(finding.Fits, likely, finding.Also), unlikely, hints)
	return fault
}

// decidingTaps returns the one or two cables whose taps would best tell the suspects of an outcome apart.
func (d *Diagnoser) decidingTaps(outcome review.Outcome) []topo.LinkID {
	if len(outcome.Suspects) < 2 || len(outcome.Anomalies) == 0 {
		return nil
	}
	doubt := placement.Doubt{Observed: outcome.Observed, Suspects: outcome.Suspects}
	for _, anomaly := range outcome.Anomalies {
		doubt.Anomalies = append(doubt.Anomalies, placement.Anomaly(anomaly))
	}
	return placement.Deciding(d.table, doubt).Cables
}

func offsetsOf(learned review.Offsets) Offsets {
	return Offsets{
		Noise:    learned.Noise,
		Links:    convertAll(learned.Links, func(link review.LinkOffset) LinkOffset { return LinkOffset(link) }),
		Switches: convertAll(learned.Switches, func(node review.Processing) Processing { return Processing(node) }),
	}
}
