package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/topo"
)

// diagnoserFlags holds the flags that configure diagnosers, which the commands diagnose and run share.
type diagnoserFlags struct {
	strategies []string // as the user wrote them
	patrol     bool
	timing     bool
	budget     quantityFlag[topo.Rate]
	tolerance  quantityFlag[time.Duration]
}

// addDiagnoserFlags adds those flags to a command.
func addDiagnoserFlags(cmd *cobra.Command, defaultStrategy string) *diagnoserFlags {
	d := &diagnoserFlags{budget: rateFlag(diagnose.DefaultBudget)}
	flags := cmd.Flags()
	strategyNames := strings.Join(words(diagnose.Strategies()), ", ")
	flags.StringSliceVar(&d.strategies, "strategy", []string{defaultStrategy}, strategyNames+", a list of them, or all")
	flags.Var(&d.budget, "budget", "bandwidth for postcards")
	addTimestampToleranceFlag(cmd, &d.tolerance)
	flags.BoolVar(&d.patrol, "patrol", false, "have replay sweep the ports for faults that raise no alarm")
	flags.BoolVar(&d.timing, "timing", false, "put the CPU time of a diagnosis into the scores, which then vary from run to run")
	return d
}

// addTimestampToleranceFlag adds --tolerance. Unless it is given its value is 0, which leaves it to the diagnoser.
func addTimestampToleranceFlag(cmd *cobra.Command, tolerance *quantityFlag[time.Duration]) {
	*tolerance = durationFlag(0, time.Nanosecond)
	cmd.Flags().Var(tolerance, "tolerance",
		"how far a timestamp may stray and count as on time (default: 200ns beside the plan's margin)")
	cmd.Flags().Lookup("tolerance").DefValue = "" // keeps the 0 out of the help
}

// chosen returns the strategies of --strategy, each once and in the order given.
func (d *diagnoserFlags) chosen() ([]diagnose.Strategy, error) {
	const all diagnose.Strategy = "all"
	if len(d.strategies) == 0 {
		d.strategies = []string{""} // so that an empty list is refused like an unknown name
	}

	var strategies []diagnose.Strategy
	for _, name := range d.strategies {
		strategy, err := oneOf("strategy", name, append(diagnose.Strategies(), all))
		if err != nil {
			return nil, err
		}
		if !slices.Contains(strategies, strategy) {
			strategies = append(strategies, strategy)
		}
	}
	if slices.Contains(strategies, all) {
		strategies = diagnose.Strategies()
	}
	if d.patrol && !slices.Contains(strategies, diagnose.Replay) {
		return nil, errors.New("--patrol goes with the strategy replay")
	}
	return strategies, nil
}

// diagnosers returns one for each chosen strategy. The prior may be nil.
func (d *diagnoserFlags) diagnosers(table *postcard.Timetable, learned *prior.Prior) ([]*diagnose.Diagnoser, error) {
	strategies, err := d.chosen()
	if err != nil {
		return nil, err
	}
	var diagnosers []*diagnose.Diagnoser
	for _, strategy := range strategies {
		diagnoser, err := diagnose.New(table, diagnose.Options{
			Strategy:  strategy,
			Prior:     learned,
			Budget:    d.budget.value,
			Tolerance: d.tolerance.value,
		})
		if err != nil {
			return nil, err
		}
		diagnosers = append(diagnosers, diagnoser)
	}
	return diagnosers, nil
}

// A scoring is the cases that some strategies are to be scored on.
type scoring struct {
	source   campaign.Source
	learned  *prior.Prior // or nil
	origin   caseOrigin
	forecast *forecast // or nil
}

// score has each chosen strategy diagnose the cases of a campaign, and sums up how they did.
func (a *app) score(ctx context.Context, flags *diagnoserFlags, task scoring) (scoreResult, error) {
	outline := task.source.Outline()
	diagnosers, err := flags.diagnosers(outline.Testbed.Timetable(), task.learned)
	if err != nil {
		return scoreResult{}, err
	}
	releaseBallast := parallel.CollectLess()
	defer releaseBallast()
	progress := task.forecast.after(a.progress("diagnosing", outline.Cases))
	options := bench.ScoreOptions{Workers: a.jobs, Progress: progress, Patrol: flags.patrol, Timed: true}
	results, err := bench.Score(ctx, task.source, diagnosers, options)
	if err != nil {
		return scoreResult{}, err
	}

	var records []strategyRecord
	for _, each := range results {
		records = append(records, flags.recordOf(each, outline, task.origin))
	}
	return scoreResult{
		outcomeCounts:  outcomesOfTally(results[0].Tally),
		strategyRecord: records[0],
		Budget:         flags.budget.value,
		Strategies:     records,
		results:        results,
		listsSorts:     outline.Mix != campaign.Paper,
		isTimed:        flags.timing && results[0].MeanCPU > 0,
	}, nil
}

// recordOf returns what is printed of one strategy's result.
func (d *diagnoserFlags) recordOf(scored bench.Result, outline campaign.Outline, origin caseOrigin) strategyRecord {
	patrolled := d.patrol && scored.Strategy == diagnose.Replay
	record := newStrategyRecord(scored, patrolled)
	if d.timing {
		record.MeanCPU = unit.Milliseconds(scored.MeanCPU)
		record.MedianCPU = unit.Milliseconds(scored.MedianCPU)
	}
	for _, miss := range scored.Misses {
		command := d.commandOfCase(origin, outline.ID, miss.Case, scored.Strategy)
		record.Misses = append(record.Misses, newMissRecord(outline.Testbed, miss, command))
	}
	return record
}

// tellCPUTime writes the CPU time of a diagnosis to standard error, unless the scores have it. They leave it out by
// default, so that the same input gives the same bytes.
func (a *app) tellCPUTime(scores scoreResult) {
	if scores.isTimed || scores.results[0].MeanCPU == 0 {
		return
	}
	var times []string
	for _, each := range scores.results {
		times = append(times, fmt.Sprintf("%s %.2f", each.Strategy, unit.Milliseconds(each.MeanCPU)))
	}
	fmt.Fprintf(a.stderr, "mean CPU time of a diagnosis, ms: %s\n", strings.Join(times, ", "))
}
