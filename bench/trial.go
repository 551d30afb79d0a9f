package bench

import (
	"context"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/topo"
)

// A trial is a network that has been scheduled and has a trained prior, so that diagnosers can be scored on it.
type trial struct {
	configuration configuration
	settings      Settings
	testbed       *campaign.Testbed
	prior         *prior.Prior
}

// trainingCases returns the number of cases from which a trial's prior is learned.
func trainingCases(settings Settings) int {
	return fullOrQuick(settings, 2000, 250)
}

// newTrial generates and schedules a configuration, and trains its prior.
func newTrial(ctx context.Context, settings Settings, config configuration) (*trial, error) {
	testbed, err := config.testbed(ctx, settings.Seed)
	if err != nil {
		return nil, err
	}

	training := campaign.Options{Cases: trainingCases(settings), Seed: settings.Seed, Workers: settings.Workers}
	trained, err := prior.Train(ctx, testbed, training)
	if err != nil {
		return nil, err
	}
	return &trial{configuration: config, settings: settings, testbed: testbed, prior: trained}, nil
}

// diagnoserOptions returns the options of one diagnoser for each strategy, all with the same budget.
func diagnoserOptions(budget topo.Rate, strategies ...diagnose.Strategy) []diagnose.Options {
	options := make([]diagnose.Options, len(strategies))
	for i, strategy := range strategies {
		options[i] = diagnose.Options{Strategy: strategy, Budget: budget}
	}
	return options
}

// scoreDrawn scores a diagnoser for each of the options on cases of a mix that training has not seen.
func (t *trial) scoreDrawn(
	ctx context.Context, mix campaign.Mix, cases int, options []diagnose.Options,
) ([]scoreRecord, error) {
	source, err := t.testbed.Draw(campaign.Options{
		Cases:   cases,
		Seed:    t.settings.Seed,
		Mix:     mix,
		Workers: t.settings.Workers,
	})
	if err != nil {
		return nil, err
	}
	return t.score(ctx, source, options)
}

// score makes a diagnoser with the trial's prior from each of the options, and scores them on some cases. The silent
// cases of the mix [campaign.Beyond] are patrolled.
func (t *trial) score(ctx context.Context, source campaign.Source, options []diagnose.Options) ([]scoreRecord, error) {
	diagnosers := make([]*diagnose.Diagnoser, len(options))
	for i, withPrior := range options {
		withPrior.Prior = t.prior
		diagnoser, err := diagnose.New(t.testbed.Timetable(), withPrior)
		if err != nil {
			return nil, err
		}
		diagnosers[i] = diagnoser
	}

	outline := source.Outline()
	results, err := Score(ctx, source, diagnosers, ScoreOptions{
		Workers:  t.settings.Workers,
		Progress: t.settings.beginStage(t.configuration.String(), outline.Cases),
		Patrol:   outline.Mix == campaign.Beyond,
		Timed:    true,
	})
	if err != nil {
		return nil, err
	}

	records := make([]scoreRecord, len(results))
	for i, result := range results {
		records[i] = newScoreRecord(t.configuration, options[i].Budget, result)
		records[i].misses = t.missRecords(result, outline.Mix, options[i])
	}
	return records, nil
}
