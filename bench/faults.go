package bench

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/unit"
)

// faultsData is summed over all configurations.
type faultsData struct {
	Rows []sortRecord `json:"rows"`
	// Silent counts the cases that changed a timestamp but raised no alarm, and Patrol is how a patrol did on those.
	Silent int          `json:"silent"`
	Patrol patrolRecord `json:"patrol"`
	// HealthyLogs and HealthyPatrols count the verdicts on runs without a fault.
	HealthyLogs    statusCounts `json:"healthy_logs"`
	HealthyPatrols statusCounts `json:"healthy_patrols"`
	// Scores has each configuration and mix apart.
	Scores []mixRecord  `json:"scores"`
	Misses []missRecord `json:"misses"`
}

// A mixRecord is how a strategy did on one mix of faults in one configuration.
type mixRecord struct {
	Mix campaign.Mix `json:"mix"`
	scoreRecord
}

// A sortRecord is how the diagnoser did on one sort of fault.
type sortRecord struct {
	Kind campaign.Sort `json:"kind"`
	tallyRecord
	// Latency is the mean time until the node is named, and VerdictLatency that until the verdict is given.
	Latency        float64 `json:"mean_latency_ms"`
	VerdictLatency float64 `json:"mean_verdict_latency_ms"`
}

// A patrolRecord counts the patrols that have named the faulty node, and those that have named an innocent one.
type patrolRecord struct {
	Found int `json:"found"`
	Wrong int `json:"wrong"`
	// LatencyMs is the mean time that the successful patrols took.
	LatencyMs float64 `json:"mean_latency_ms"`
}

// runFaults scores the strategy replay on what the TSNCard paper leaves out: other kinds of fault, faults that raise no
// alarm, and healthy networks with noisy timestamps. It reproduces no paper.
func runFaults(ctx context.Context, settings Settings) (*Report, error) {
	configurations := []configuration{
		{Topology: ring6, Flows: 15},
		{Topology: a380, Flows: 30},
		{Topology: ring6, Flows: 30},
		{Topology: barabasiAlbert, Flows: 100},
	}
	if settings.Quick {
		configurations = configurations[:2]
	}
	cases := fullOrQuick(settings, 1800, 90)
	healthyRuns := fullOrQuick(settings, 2500, 100)
	plantCases := fullOrQuick(settings, 260, 26)

	var scores []mixRecord
	var healthy []healthyVerdicts
	for _, config := range configurations {
		trial, err := newTrial(ctx, settings, config)
		if err != nil {
			return nil, err
		}
		beyond, err := trial.scoreMix(ctx, campaign.Beyond, cases)
		if err != nil {
			return nil, err
		}
		plant, err := trial.scoreMix(ctx, campaign.Plant, plantCases)
		if err != nil {
			return nil, err
		}
		verdicts, err := trial.diagnoseHealthyRuns(ctx, healthyRuns)
		if err != nil {
			return nil, err
		}
		scores = slices.Concat(scores, beyond, plant)
		healthy = append(healthy, verdicts...)
	}

	data := newFaultsData(scores, healthy)
	report := &Report{Data: data}
	report.addMethod("replay diagnoses %d cases of the mix beyond in each of %d configurations, with a prior that "+
		"knows only the paper's faults. It then reviews %d healthy runs of each as logs, and patrols them: clocks "+
		"differ by up to the plan's margin, timestamps have up to %v of noise, and 1%% of the postcards are lost.",
		cases, len(configurations), healthyRuns, maxTimestampNoise)
	report.addMethod("The first table sets bayes beside it, and adds %d cases of the mix plant in each. The others "+
		"are of replay and the mix beyond.", plantCases)
	data.addMixes(report)
	data.addKinds(report)
	data.addPatrol(report)
	data.addHealthy(report)
	addMisses(report, data.Misses)
	return report, nil
}

// scoreMix scores our method and the paper's on a mix of faults.
func (t *trial) scoreMix(ctx context.Context, mix campaign.Mix, cases int) ([]mixRecord, error) {
	rows, err := t.scoreDrawn(ctx, mix, cases, diagnoserOptions(diagnose.DefaultBudget, diagnose.Replay, diagnose.Bayes))
	var records []mixRecord
	for _, row := range rows {
		records = append(records, mixRecord{Mix: mix, scoreRecord: row})
	}
	return records, err
}

// newFaultsData adds up what replay has done with the mix beyond in all configurations, and counts the verdicts on all
// healthy runs.
func newFaultsData(scores []mixRecord, healthy []healthyVerdicts) faultsData {
	var results []Result
	var total Tally
	var patrolTime time.Duration
	misses := []missRecord{}
	for _, score := range scores {
		misses = append(misses, score.misses...)
		if score.Mix == campaign.Beyond && score.Strategy == diagnose.Replay {
			results = append(results, score.result)
			total.Add(score.Tally)
			patrolTime += score.result.MeanPatrol * time.Duration(score.Found)
		}
	}

	data := faultsData{
		Scores: scores,
		Misses: misses,
		Silent: total.Silent,
		Patrol: patrolRecord{
			Found:     total.Found,
			Wrong:     total.Accused,
			LatencyMs: unit.Milliseconds(patrolTime) / float64(max(total.Found, 1)),
		},
	}
	for _, sort := range campaign.Sorts() {
		if row := newSortRecord(sort, results); row.Cases > 0 {
			data.Rows = append(data.Rows, row)
		}
	}
	for _, verdicts := range healthy {
		data.HealthyLogs.add(verdicts.onLog)
		data.HealthyPatrols.add(verdicts.onPatrol)
	}
	return data
}

// newSortRecord adds up some results on one sort of fault.
func newSortRecord(sort campaign.Sort, results []Result) sortRecord {
	var total Tally
	var named, verdict time.Duration
	for _, result := range results {
		tally := result.BySort[sort]
		total.Add(tally)
		named += result.LatencyBySort[sort].Named * time.Duration(tally.Alarmed)
		verdict += result.LatencyBySort[sort].Verdict * time.Duration(tally.Alarmed)
	}

	alarmed := float64(max(total.Alarmed, 1))
	return sortRecord{
		Kind:           sort,
		tallyRecord:    newTallyRecord(total),
		Latency:        unit.Milliseconds(named) / alarmed,
		VerdictLatency: unit.Milliseconds(verdict) / alarmed,
	}
}

func (d faultsData) addMixes(report *Report) {
	table := newTable("Mixes and strategies; the times are means in ms", "configuration", "mix", "strategy",
		"alarmed", "localized, %", "wrong", "inconclusive", "named", "verdict", "CPU")
	for _, row := range d.Scores {
		table.addRow(row.configuration, row.Mix, row.Strategy, row.Alarmed, fixed(row.successPercent().Mean, 1),
			row.Wrong, row.Inconclusive, fixed(row.Latency, 2), fixed(row.VerdictLatency, 2), fixed(row.MeanCPU, 2))
	}
	report.addTable(table)
}

func (d faultsData) addKinds(report *Report) {
	table := newTable("Faults by kind",
		"kind", "cases", "alarmed", "localized, %", "wrong", "inconclusive", "true kind listed",
		"named, ms", "verdict, ms")
	var bars []chart.Bar
	for _, row := range d.Rows {
		success := row.successPercent().Format(1)
		table.addRow(row.Kind, row.Cases, row.Alarmed, success, row.Wrong, row.Inconclusive, row.TrueKind,
			fixed(row.Latency, 2), fixed(row.VerdictLatency, 2))
		bars = append(bars, chart.Bar{
			Name:      string(row.Kind),
			Value:     row.Rate,
			Text:      fmt.Sprint(row.Localized, " of ", row.Alarmed),
			Highlight: true,
		})
	}
	report.addTable(table)
	report.addFigure("success", chart.TitledBars("Alarmed cases that are localized", bars))
}

func (d faultsData) addPatrol(report *Report) {
	foundPercent := percentOf(d.Patrol.Found, d.Silent)
	table := newTable("Silent cases under patrol", "cases", "found, %", "wrong", "mean latency, ms")
	table.addRow(d.Silent, foundPercent.Format(1), d.Patrol.Wrong, fixed(d.Patrol.LatencyMs, 1))
	report.addTable(table)
}

// addHealthy requires that no verdict on a healthy network accuses a node.
func (d faultsData) addHealthy(report *Report) {
	table := newTable("Verdicts without a fault", "on", "healthy", "inconclusive", "faulty")
	addCounts := func(name string, counts statusCounts) {
		table.addRow(name, counts.Healthy, counts.Inconclusive, counts.Faulty)
		report.require(counts.Faulty == 0, "%d healthy %s accuse a node", counts.Faulty, name)
	}
	addCounts("logs", d.HealthyLogs)
	addCounts("patrols", d.HealthyPatrols)
	report.addTable(table)
}
