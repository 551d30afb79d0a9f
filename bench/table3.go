package bench

import (
	"context"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/sim"
)

// A table3Input is a configuration of the TSNCard paper's Table III, with the number of cases that the paper ran on it.
type table3Input struct {
	topology string
	flows    int
	cases    int
}

func table3Inputs() []table3Input {
	return []table3Input{
		{topology: ring6, flows: 10, cases: 1185},
		{topology: ring6, flows: 15, cases: 1337},
		{topology: ring6, flows: 20, cases: 1296},
		{topology: ring6, flows: 25, cases: 1209},
		{topology: ring6, flows: 30, cases: 1186},
		{topology: a380, flows: 10, cases: 1248},
		{topology: a380, flows: 15, cases: 1285},
		{topology: a380, flows: 20, cases: 1373},
		{topology: a380, flows: 25, cases: 1249},
		{topology: a380, flows: 30, cases: 1206},
		{topology: barabasiAlbert, flows: 50, cases: 1242},
		{topology: barabasiAlbert, flows: 100, cases: 1346},
		{topology: barabasiAlbert, flows: 150, cases: 1285},
		{topology: barabasiAlbert, flows: 200, cases: 1377},
	}
}

// quickCases returns the number of cases for a quick run: an eighth, and fewer still where many flows make each costly.
func (in table3Input) quickCases() int {
	return in.cases / max(in.flows/10, 8)
}

// runTable3 reproduces Table III and Figs. 7 to 9 of the TSNCard paper (sections V-B and V-C): the success, bandwidth
// and latency of every strategy in every configuration.
func runTable3(ctx context.Context, settings Settings) (*Report, error) {
	options := diagnoserOptions(diagnose.DefaultBudget, diagnose.Strategies()...)
	var rows []scoreRecord
	for _, input := range table3Inputs() {
		trial, err := newTrial(ctx, settings, configuration{Topology: input.topology, Flows: input.flows})
		if err != nil {
			return nil, err
		}
		cases := fullOrQuick(settings, input.cases, input.quickCases())
		records, err := trial.scoreDrawn(ctx, campaign.Paper, cases, options)
		if err != nil {
			return nil, err
		}
		rows = append(rows, records...)
	}
	return table3Report(settings, rows), nil
}

// table3Report presents rows that come configuration by configuration, each in the order of [diagnose.Strategies].
func table3Report(settings Settings, rows []scoreRecord) *Report {
	data := newScoresData(rows)
	report := &Report{Data: data}
	testCases := fullOrQuick(settings, "as many other cases as the paper ran", "a part of the cases that the paper ran")
	report.addMethod("Each configuration has one schedule of random flows, a prior from %d cases, and %s, each with "+
		"one fault in one switch. Rates and means are over the cases that raise an alarm. bayes is the paper's "+
		"method and replay ours; the others are the paper's baselines. A postcard costs 64 bytes, and the budget "+
		"is %v.", trainingCases(settings), testCases, diagnose.DefaultBudget)

	byConfiguration := slices.Collect(slices.Chunk(rows, len(diagnose.Strategies())))
	addScoreTables(report, byConfiguration)
	addKindTable(report, byConfiguration)
	addMisses(report, data.Misses)

	addStrategyMeasures(report, byConfiguration)
	addFamilyShares(report, byConfiguration)

	addFlowFigures(report, rows, "7", ring6, diagnose.Vanilla)
	addFlowFigures(report, rows, "8", a380, diagnose.Vanilla)
	addFlowFigures(report, rows, "9", barabasiAlbert, diagnose.Unadapted)
	return report
}

// addKindTable shows the outcomes of the cases, and how well the strategy replay tells the kind of a fault.
func addKindTable(report *Report, byConfiguration [][]scoreRecord) {
	table := newTable("The cases, and what replay tells of their kind",
		"configuration", "cases", "latent", "silent", "alarmed",
		"true kind listed, %", "kinds listed", "postcards for the kind")
	for _, rows := range byConfiguration {
		replay := rowOfStrategy(rows, diagnose.Replay)
		trueKindPercent := percentOf(replay.TrueKind, replay.Localized)
		meanKinds := float64(replay.Kinds) / float64(max(replay.Localized, 1))
		table.addRow(replay.configuration, replay.Cases, replay.Latent, replay.Silent, replay.Alarmed,
			trueKindPercent.Format(1), fixed(meanKinds, 2), fixed(replay.KindPostcards, 1))
	}
	report.addTable(table)
}

// addStrategyMeasures gives the success, latency and bandwidth of every strategy, and more of the paper's own.
func addStrategyMeasures(report *Report, byConfiguration [][]scoreRecord) {
	for _, rows := range byConfiguration {
		for _, row := range rows {
			of := row.String()
			report.addMeasure(fmt.Sprint("success of ", row.Strategy), of, row.successPercent())
			report.addMeasure(fmt.Sprint("latency of ", row.Strategy), of, row.latencyMs())
			report.addMeasure(fmt.Sprint("bandwidth of ", row.Strategy), of, row.bandwidthMbps())
			if row.Strategy == diagnose.Bayes {
				addBayesMeasures(report, row, rowOfStrategy(rows, diagnose.Vanilla))
			}
		}
	}
}

// addBayesMeasures gives what the paper says only of its own method, in one configuration.
func addBayesMeasures(report *Report, bayes, vanilla scoreRecord) {
	latencySavedPercent := 100 * (1 - bayes.Latency/vanilla.Latency)

	of := bayes.String()
	report.addMeasure("bayes", of, exact(latencySavedPercent))
	report.addMeasure("wrong", of, exact(bayes.Wrong))
	report.addMeasure("inconclusive", of, exact(bayes.Inconclusive))
	report.addMeasure("mean length", of, exact(meanChainLength(bayes.result)))
}

// meanChainLength returns the mean length of the chains of errors that could be traced.
func meanChainLength(result Result) float64 {
	var flows, chains int
	for _, chain := range result.ByChain {
		if chain.Length != Untraced {
			flows += int(chain.Length) * chain.Alarmed
			chains += chain.Alarmed
		}
	}
	return float64(flows) / float64(max(chains, 1))
}

// addFamilyShares gives the share of each family of faults among all cases.
func addFamilyShares(report *Report, byConfiguration [][]scoreRecord) {
	for _, family := range sim.Families() {
		if family == sim.ForwardingFamily || family == sim.SwitchFamily {
			continue // only plants have these, and the table's mixes draw none
		}
		var inFamily, all int
		for _, rows := range byConfiguration {
			result := rowOfStrategy(rows, diagnose.Bayes).result // every strategy has seen the same cases
			inFamily += result.Family(family).Cases
			all += result.Cases
		}
		report.addMeasure("share", string(family), percentOf(inFamily, all))
	}
}

// addFlowFigures plots bandwidth and latency against the number of flows on one topology, as the paper's figure of the
// given number does. It shows our strategy, the paper's, and the baseline of that figure.
func addFlowFigures(report *Report, rows []scoreRecord, figure, topology string, baseline diagnose.Strategy) {
	strategies := []diagnose.Strategy{diagnose.Replay, diagnose.Bayes, baseline}
	var shown []scoreRecord
	for _, row := range rows {
		if row.Topology == topology && slices.Contains(strategies, row.Strategy) {
			shown = append(shown, row)
		}
	}

	plot := func(quantity, unit string, valueOf func(scoreRecord) Estimate) {
		title := fmt.Sprintf("Fig. %s: %s on %s", figure, quantity, topology)
		xAxis := chart.Axis{Title: "flows", Zoomed: true}
		yAxis := chart.Axis{Title: unit, Logarithmic: baseline == diagnose.Vanilla} // vanilla dwarfs the others
		curves := strategyCurves(shown, func(row scoreRecord) chart.Sample {
			return valueOf(row).sampleAt(float64(row.Flows))
		})
		report.addFigure("fig"+figure+"-"+quantity, chart.Curves(title, xAxis, yAxis, curves))
	}
	plot("bandwidth", "Mb/s", scoreRecord.bandwidthMbps)
	plot("latency", "ms", scoreRecord.latencyMs)
}
