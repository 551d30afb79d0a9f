package bench

import (
	"context"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/topo"
)

type table1Data struct {
	Rows []methodRecord `json:"rows"`
	// Growth has the bandwidth of each baseline, for one number of flows after another.
	Growth []bandwidthRecord `json:"growth"`
}

// A methodRecord is how one method of diagnosis did: a baseline, or a strategy of the diagnoser.
type methodRecord struct {
	Method  string `json:"method"`
	Alarmed int    `json:"alarmed"`
	// Exact counts the verdicts with timestamps that have no error.
	Exact verdictCounts `json:"exact_timestamps"`
	// Software counts the verdicts with the model of software timestamps. Only the baselines take those.
	Software  *verdictCounts `json:"software_timestamps,omitempty"`
	Bandwidth topo.Rate      `json:"bandwidth_bps"`
	// HopError is the mean size of the error in a link's measured delay, in µs.
	HopError Estimate `json:"modelled_hop_error_us"`
}

// verdictCounts says how often the right switch is named, a wrong one, and none.
type verdictCounts struct {
	Localized    int      `json:"localized"`
	Wrong        int      `json:"wrong"`
	Inconclusive int      `json:"inconclusive"`
	Success      Estimate `json:"success_percent"`
}

func newVerdictCounts(tally Tally) verdictCounts {
	return verdictCounts{
		Localized:    tally.Localized,
		Wrong:        tally.Wrong,
		Inconclusive: tally.Inconclusive,
		Success:      tally.successPercent(),
	}
}

// A bandwidthRecord is the bandwidth that a baseline takes on a healthy network with so many flows.
type bandwidthRecord struct {
	Method    string    `json:"method"`
	Flows     int       `json:"flows"`
	Bandwidth topo.Rate `json:"bandwidth_bps"`
}

// runTable1 reproduces Table I and Fig. 3 of the TSNCard paper (section II-B). It sets three established kinds of
// telemetry, the baselines, beside the paper's method and ours.
func runTable1(ctx context.Context, settings Settings) (*Report, error) {
	cases := fullOrQuick(settings, 1200, 150)
	trial, err := newTrial(ctx, settings, fullRing6())
	if err != nil {
		return nil, err
	}

	growth, err := measureBandwidthGrowth(ctx, trial.configuration, settings.Seed)
	if err != nil {
		return nil, err
	}
	baselineRows, err := scoreBaselines(ctx, trial, cases)
	if err != nil {
		return nil, err
	}
	diagnoserRows, err := scoreDiagnosers(ctx, trial, cases)
	if err != nil {
		return nil, err
	}

	data := table1Data{Rows: append(baselineRows, diagnoserRows...), Growth: growth}
	return data.report(trial.configuration, cases), nil
}

// measureBandwidthGrowth measures each baseline with 5, 10, … flows, up to those of the given configuration (Fig. 3a).
func measureBandwidthGrowth(ctx context.Context, largest configuration, seed int64) ([]bandwidthRecord, error) {
	const flowStep = 5
	var records []bandwidthRecord
	for flows := flowStep; flows <= largest.Flows; flows += flowStep {
		config := configuration{Topology: largest.Topology, Flows: flows}
		testbed, err := config.testbed(ctx, seed)
		if err != nil {
			return nil, err
		}
		baselines, err := newBaselines(ctx, testbed, seed)
		if err != nil {
			return nil, err
		}

		for _, baseline := range baselines {
			healthy, err := observeHealthy(baseline)
			if err != nil {
				return nil, err
			}
			record := bandwidthRecord{Method: baseline.name(), Flows: flows, Bandwidth: bandwidthOf(healthy)}
			records = append(records, record)
		}
	}
	return records, nil
}

func scoreBaselines(ctx context.Context, trial *trial, cases int) ([]methodRecord, error) {
	baselines, err := newBaselines(ctx, trial.testbed, trial.settings.Seed)
	if err != nil {
		return nil, err
	}

	rows := make([]methodRecord, len(baselines))
	for i, baseline := range baselines {
		rows[i], err = scoreBaseline(ctx, trial.settings, baseline, cases)
		if err != nil {
			return nil, err
		}
	}
	return rows, nil
}

// baselineTallies counts a baseline's verdicts on the same cases under two models of timestamps.
type baselineTallies struct {
	exact    Tally
	software Tally
}

// scoreBaseline counts a baseline's verdicts, and measures its bandwidth and its errors on the healthy network.
func scoreBaseline(ctx context.Context, settings Settings, baseline telemetry, cases int) (methodRecord, error) {
	stepDone := settings.beginStage(baseline.name(), cases)
	byCase, err := parallel.Map(ctx, cases, settings.Workers, stepDone, func(number int) (baselineTallies, error) {
		return scoreBaselineCase(baseline, settings.Seed, number)
	})
	if err != nil {
		return methodRecord{}, err
	}
	var total baselineTallies
	for _, tallies := range byCase {
		total.exact.Add(tallies.exact)
		total.software.Add(tallies.software)
	}

	healthy, err := observeHealthy(baseline)
	if err != nil {
		return methodRecord{}, err
	}
	hopErrors := healthy.hopErrors(softwareTimestamps(), seeded.Stream(settings.Seed, baseline.name(), 0))

	return methodRecord{
		Method:    baseline.name(),
		Alarmed:   total.exact.Alarmed,
		Exact:     newVerdictCounts(total.exact),
		Software:  new(newVerdictCounts(total.software)),
		Bandwidth: bandwidthOf(healthy),
		HopError:  meanAbsoluteError(hopErrors),
	}, nil
}

// scoreBaselineCase has a baseline watch one case from its first alarm on. A case without an alarm counts nowhere.
func scoreBaselineCase(baseline telemetry, seed int64, number int) (baselineTallies, error) {
	c, err := baseline.testbed().Case(campaign.Paper, seed, number)
	if err != nil || c.Outcome != campaign.Alarmed {
		return baselineTallies{}, err
	}
	observed, err := baseline.observe(c.Faults, c.FirstAlarm)
	if err != nil {
		return baselineTallies{}, err
	}

	net := baseline.testbed().Timetable().Plan.Network
	judgeWith := func(model timestampModel) Tally {
		var verdict diagnose.Verdict
		node, named := observed.locateFault(model, seeded.Stream(seed, "stamps", number))
		if named {
			verdict.Faults = []diagnose.Fault{{Step: diagnose.Step{Node: node}}}
		}
		return judge(verdict, c.Faults, net)
	}
	return baselineTallies{exact: judgeWith(exactTimestamps()), software: judgeWith(softwareTimestamps())}, nil
}

// scoreDiagnosers scores the paper's method and ours, both of which take their timestamps in hardware.
func scoreDiagnosers(ctx context.Context, trial *trial, cases int) ([]methodRecord, error) {
	options := diagnoserOptions(diagnose.DefaultBudget, diagnose.Bayes, diagnose.Replay)
	scores, err := trial.scoreDrawn(ctx, campaign.Paper, cases, options)
	if err != nil {
		return nil, err
	}

	const errorSamples = 1000
	rng := seeded.Stream(trial.settings.Seed, "hardware stamps", 0)
	hopErrors := make([]float64, errorSamples)
	for i := range hopErrors {
		hopErrors[i] = hardwareTimestamps().drawHopError(rng)
	}

	rows := make([]methodRecord, len(scores))
	for i, score := range scores {
		rows[i] = methodRecord{
			Method:    string(score.Strategy),
			Alarmed:   score.Alarmed,
			Exact:     newVerdictCounts(score.Tally),
			Bandwidth: score.Bandwidth,
			HopError:  meanAbsoluteError(hopErrors),
		}
	}
	return rows, nil
}
