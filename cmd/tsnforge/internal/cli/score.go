package cli

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/topo"
)

// diagnoserFlags holds the flags that configure diagnosers, which the commands diagnose and run share.
type diagnoserFlags struct {
	strategies []string // as the user wrote them
	patrol     bool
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

// score has each chosen strategy diagnose the cases of a campaign, and sums up how they did.
func (a *app) score(
	ctx context.Context, flags *diagnoserFlags, source campaign.Source, learned *prior.Prior,
) (scoreResult, error) {
	outline := source.Outline()
	diagnosers, err := flags.diagnosers(outline.Testbed.Timetable(), learned)
	if err != nil {
		return scoreResult{}, err
	}
	results, err := bench.Score(ctx, source, diagnosers, bench.ScoreOptions{
		Workers:  a.jobs,
		Progress: a.progress("diagnosing", outline.Cases),
		Patrol:   flags.patrol,
	})
	if err != nil {
		return scoreResult{}, err
	}

	var records []strategyRecord
	for _, each := range results {
		patrolled := flags.patrol && each.Strategy == diagnose.Replay
		records = append(records, newStrategyRecord(each, patrolled))
	}
	return scoreResult{
		outcomeCounts:  outcomesOfTally(results[0].Tally),
		strategyRecord: records[0],
		Budget:         flags.budget.value,
		Strategies:     records,
		results:        results,
		listsSorts:     outline.Mix != campaign.Paper,
	}, nil
}
