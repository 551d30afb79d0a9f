package bench

import (
	"context"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/topo"
)

// budgetStep is the distance between the budgets that are tried. It buys about one more postcard in each period.
const budgetStep = topo.Mbps / 2

// runBudgets reproduces Fig. 10 of the TSNCard paper (section V-C): the latency of each way to choose the switches
// that are asked for postcards, against the bandwidth that postcards may take.
func runBudgets(ctx context.Context, settings Settings) (*Report, error) {
	config := configuration{Topology: barabasiAlbert, Flows: fullOrQuick(settings, 200, 50)}
	cases := fullOrQuick(settings, 1200, 150)
	maxBudget := fullOrQuick(settings, 6*budgetStep, 4*budgetStep)
	strategies := []diagnose.Strategy{
		diagnose.Replay, diagnose.Bayes, diagnose.Random, diagnose.Uniform, diagnose.Greedy,
	}

	trial, err := newTrial(ctx, settings, config)
	if err != nil {
		return nil, err
	}
	var options []diagnose.Options
	for budget := budgetStep; budget <= maxBudget; budget += budgetStep {
		options = append(options, diagnoserOptions(budget, strategies...)...)
	}
	rows, err := trial.scoreDrawn(ctx, campaign.Paper, cases, options)
	if err != nil {
		return nil, err
	}

	data := newScoresData(rows)
	report := &Report{Data: data}
	report.addMethod("The same %d cases on %v are diagnosed under each budget. The paper does not say which of its "+
		"configurations it took. Its four strategies differ only in which switches of a flow they ask first.",
		cases, config)
	addBudgetTable(report, rows, strategies)
	addMisses(report, data.Misses)
	addBudgetFigure(report, rows)
	return report, nil
}

// addBudgetTable presents rows that come budget by budget, each in the order of the strategies.
func addBudgetTable(report *Report, rows []scoreRecord, strategies []diagnose.Strategy) {
	table := newTable("Mean latency until the node is named, ms", strategyHeadings("Mb/s", strategies)...)
	for sameBudget := range slices.Chunk(rows, len(strategies)) {
		budget := unit.Megabits(sameBudget[0].Budget)
		cells := []any{budget}
		for _, row := range sameBudget {
			cells = append(cells, row.latencyMs().Format(2))
			report.addMeasure(string(row.Strategy), fmt.Sprint(budget, " Mb/s"), row.latencyMs())
		}
		table.addRow(cells...)
	}
	report.addTable(table)
}

func addBudgetFigure(report *Report, rows []scoreRecord) {
	curves := strategyCurves(rows, func(row scoreRecord) chart.Sample {
		return row.latencyMs().sampleAt(unit.Megabits(row.Budget))
	})
	xAxis := chart.Axis{Title: "budget, Mb/s"}
	yAxis := chart.Axis{Title: "ms"}
	report.addFigure("fig10", chart.Curves("Fig. 10: latency by strategy and budget", xAxis, yAxis, curves))
}
