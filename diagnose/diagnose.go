package diagnose

import (
	"context"
	"errors"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/diagnose/internal/replay"
	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
	"github.com/tsnforge/tsnforge/diagnose/internal/tsncard"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// A postcard reports one frame's times in and out of a node, and a round is one request for postcards. Package replay
// is our own method, and package tsncard that of the TSNCard paper. A chain of errors leads from a faulty port, through
// the flows that it puts off the plan, to an alarm.

// Diagnose follows the source's alarms to their cause, asking for postcards in rounds from the time start on.
// The seed matters only to [Random]. A source that runs out makes the verdict inconclusive.
func (d *Diagnoser) Diagnose(source postcard.Source, start time.Duration, seed int64) (Verdict, error) {
	return d.DiagnoseContext(context.Background(), source, start, seed)
}

// DiagnoseContext is [Diagnoser.Diagnose] with a context, whose error it returns if that ends first. It looks at the
// context before each round and each fault that it simulates. It cannot interrupt a source that is answering a request.
// The diagnoser stays usable.
func (d *Diagnoser) DiagnoseContext(
	ctx context.Context, source postcard.Source, start time.Duration, seed int64,
) (Verdict, error) {
	verdict, err := d.diagnoseInRounds(ctx, source, start, seed)
	return verdict.withoutLog(), err
}

func (d *Diagnoser) diagnoseInRounds(
	ctx context.Context, source postcard.Source, start time.Duration, seed int64,
) (roundsVerdict, error) {
	collector := d.newCollector(source, start)
	if d.options.Strategy == Replay {
		return d.verdictOfRounds(ctx, d.replay.Diagnose(ctx, collector), collector)
	}

	verdict := d.excuseFilters(verdictOfPaper(d.paper.Diagnose(ctx, collector, seed)))
	verdict.Cost = Cost(collector.Cost())
	verdict, err := finish(ctx, verdict, collector)
	return roundsVerdict{Verdict: verdict}, err
}

// Patrol spends the budget on a sweep of the ports from start on, to find a fault that shifts timestamps but has raised
// no alarm yet. It follows up whatever strays, and any alarm, as [Replay] does. It ends with the first fault, or is
// healthy once it has asked about every frame of a cycle at every port as often as sweeps says.
func (d *Diagnoser) Patrol(source postcard.Source, start time.Duration, sweeps int) (Verdict, error) {
	return d.PatrolContext(context.Background(), source, start, sweeps)
}

// PatrolContext is [Diagnoser.Patrol] with a context, which it heeds as [Diagnoser.DiagnoseContext] does.
func (d *Diagnoser) PatrolContext(
	ctx context.Context, source postcard.Source, start time.Duration, sweeps int,
) (Verdict, error) {
	verdict, err := d.patrol(ctx, source, start, sweeps)
	return verdict.withoutLog(), err
}

func (d *Diagnoser) patrol(
	ctx context.Context, source postcard.Source, start time.Duration, sweeps int,
) (roundsVerdict, error) {
	collector := d.newCollector(source, start)
	return d.verdictOfRounds(ctx, d.replay.Patrol(ctx, collector, sweeps), collector)
}

// LogOptions say how [Diagnoser.DiagnoseLog] goes through a log. With the zero value, [Replay] reads it whole.
type LogOptions struct {
	// InRounds plays the log back in rounds within the budget, as a live diagnosis would see it. The paper's strategies
	// always do so.
	InRounds bool
	// Patrol plays it back to one sweep of [Diagnoser.Patrol]. It takes precedence over InRounds.
	Patrol bool
	// Seed matters only to [Random].
	Seed int64
}

// DiagnoseLog gives the verdict on a log that the command "diagnose --postcards" gives. A patrol begins one cycle into
// the log, and a diagnosis in rounds at its first alarm. In every other case the log is reviewed whole, and so is one
// that has no postcard to patrol or no alarm to follow up. A verdict of rounds that the whole log speaks against is
// made inconclusive.
func (d *Diagnoser) DiagnoseLog(ctx context.Context, log *postcard.Log, options LogOptions) (Verdict, error) {
	first, _, hasPostcards := log.Span()
	if options.Patrol && hasPostcards {
		const sweeps = 1
		start := max(first, 0) + d.table.Plan.Cycle()
		verdict, err := d.patrol(ctx, log, start, sweeps)
		if err != nil {
			return Verdict{}, err
		}
		return d.holdAgainstLog(ctx, verdict, log)
	}

	if options.InRounds || d.options.Strategy != Replay {
		alarms := log.Alarms()
		if len(alarms) > 0 {
			start := max(d.table.Raised(alarms[0]), first) // not before the log begins
			verdict, err := d.diagnoseInRounds(ctx, log, start, options.Seed)
			if err != nil {
				return Verdict{}, err
			}
			return d.holdAgainstLog(ctx, verdict, log)
		}
	}
	return d.ReviewContext(ctx, log)
}

func (d *Diagnoser) newCollector(source postcard.Source, start time.Duration) *rounds.Collector {
	return rounds.NewCollector(d.table, source, start, rounds.Options{
		Budget:       d.options.Budget,
		PostcardSize: d.options.PostcardSize,
	})
}

// verdictOfRounds returns the verdict of a search or a patrol.
func (d *Diagnoser) verdictOfRounds(
	ctx context.Context, outcome replay.Outcome, collector *rounds.Collector,
) (roundsVerdict, error) {
	verdict := d.verdictOfReplay(ctx, outcome, alsoFromSimulation)
	verdict = d.excuseFilters(d.surveyed(ctx, verdict, collector, outcome))
	verdict.Offsets = offsetsOf(d.reviewer().Learn(collector.Postcards()))
	verdict, err := finish(ctx, verdict, collector)
	return roundsVerdict{Verdict: verdict, provisional: outcome.Provisional}, err
}

// finish adds the source's alarms to a verdict, or returns the error that has cut the rounds short. A source that has
// merely run out is no error.
func finish(ctx context.Context, verdict Verdict, collector *rounds.Collector) (Verdict, error) {
	if err := ctx.Err(); err != nil {
		return Verdict{}, err
	}
	if err := collector.Err(); err != nil && !errors.Is(err, postcard.ErrEnded) {
		return Verdict{}, err
	}
	verdict.Alarms = collector.Alarms()
	return verdict, nil
}

// verdictOfReplay turns an outcome into a verdict, with the kinds of fault and the chain of errors for each convicted
// node. source says whether a simulation may fill in the chain. It stops early if ctx is cancelled.
func (d *Diagnoser) verdictOfReplay(ctx context.Context, outcome replay.Outcome, source chainSource) Verdict {
	verdict := Verdict{
		Status:   statusOf(outcome.Healthy, len(outcome.Findings) > 0),
		Suspects: outcome.Suspects,
		Remark:   outcome.Remark,
		Deciding: outcome.Deciding,
		Strays:   outcome.Strays,
		Cost:     Cost(outcome.Cost),
		KindCost: Cost(outcome.KindCost),
	}
	for i, finding := range outcome.Findings {
		if ctx.Err() != nil {
			break
		}
		fault := d.faultOf(finding, outcome.Record, outcome.Hints)
		if i == 0 && len(outcome.Known) > 0 {
			d.setKinds(&fault, outcome.Known)
		}
		fault.Chain = d.chainOf(fault, outcome.Record, outcome.Alarms, source)
		verdict.Faults = append(verdict.Faults, fault)
	}
	return verdict
}

// setKinds replaces a fault's kinds and explanations by those of some faults that are known to fit.
func (d *Diagnoser) setKinds(fault *Fault, known []sim.Fault) {
	fault.Kinds = nil
	fault.Explanations = nil
	for _, each := range known {
		fault.Kinds = append(fault.Kinds, each.Kind)
		fault.Explanations = append(fault.Explanations, d.explanationOf(audit.Fit{Fault: each}, nil))
	}
}

// verdictOfPaper names the root of the chain of errors, if the paper's method has found one.
func verdictOfPaper(result tsncard.Result) Verdict {
	verdict := Verdict{Status: statusOf(result.Healthy, len(result.Chain) > 0), Suspects: result.Suspects}
	verdict.Remark = result.Remark
	if verdict.Status != Faulty {
		return verdict
	}

	root := result.Chain[0]
	fault := Fault{Step: Step(root), Kinds: tsncard.KindsFor(root.Misbehaviour), Alternative: result.Alternative}
	for _, step := range result.Chain {
		fault.Chain = append(fault.Chain, Step(step))
	}
	verdict.Faults = []Fault{fault}
	return verdict
}

func statusOf(healthy, convicted bool) Status {
	switch {
	case convicted:
		return Faulty
	case healthy:
		return Healthy
	}
	return Inconclusive
}
