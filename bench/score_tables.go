package bench

import (
	"maps"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose"
)

// The functions here take the rows of each configuration, one for each of [diagnose.Strategies].

// addScoreTables shows how often each strategy is right, and what it takes.
func addScoreTables(report *Report, byConfiguration [][]scoreRecord) {
	addStrategyTables(report, "Alarmed cases that are localized, %", byConfiguration, func(row scoreRecord) string {
		return row.successPercent().Format(1)
	})
	addStrategyTables(report, "Mean latency until the node is named, ms", byConfiguration, func(row scoreRecord) string {
		return row.latencyMs().Format(2)
	})
	addTimeTable(report, byConfiguration)
	addChainTable(report, byConfiguration)
}

// rowOfStrategy picks one strategy's row from the rows of a configuration.
func rowOfStrategy(rows []scoreRecord, strategy diagnose.Strategy) scoreRecord {
	index := slices.IndexFunc(rows, func(row scoreRecord) bool { return row.Strategy == strategy })
	return rows[index]
}

// addStrategyTables shows one value for each configuration and strategy, in as many tables as it takes to fit a page.
func addStrategyTables(report *Report, title string, byConfiguration [][]scoreRecord, cell func(scoreRecord) string) {
	const maxStrategiesPerTable = 4
	for strategies := range slices.Chunk(diagnose.Strategies(), maxStrategiesPerTable) {
		table := newTable(title, strategyHeadings("configuration", strategies)...)
		for _, rows := range byConfiguration {
			cells := []any{rows[0].configuration}
			for _, strategy := range strategies {
				cells = append(cells, cell(rowOfStrategy(rows, strategy)))
			}
			table.addRow(cells...)
		}
		report.addTable(table)
	}
}

// addTimeTable shows the mean times of our method and of the paper's.
func addTimeTable(report *Report, byConfiguration [][]scoreRecord) {
	table := newTable("Mean times of a diagnosis, ms", "configuration",
		"replay: named", "verdict", "CPU", "bayes: named", "verdict", "CPU")
	for _, rows := range byConfiguration {
		cells := []any{rows[0].configuration}
		for _, strategy := range []diagnose.Strategy{diagnose.Replay, diagnose.Bayes} {
			row := rowOfStrategy(rows, strategy)
			cells = append(cells, fixed(row.Latency, 2), fixed(row.VerdictLatency, 2), fixed(row.MeanCPU, 2))
		}
		table.addRow(cells...)
	}
	report.addTable(table)
}

// addChainTable shows the success in all configurations together, by the length of the chain of errors.
func addChainTable(report *Report, byConfiguration [][]scoreRecord) {
	strategies := diagnose.Strategies()
	sums := map[ChainLength][]ChainResult{} // one for each strategy
	for _, rows := range byConfiguration {
		for i, row := range rows {
			for _, chain := range row.result.ByChain {
				if sums[chain.Length] == nil {
					sums[chain.Length] = make([]ChainResult, len(strategies))
				}
				sums[chain.Length][i].Add(chain.Tally)
				sums[chain.Length][i].Naive += chain.Naive
			}
		}
	}

	headings := slices.Insert(strategyHeadings("length", strategies), 1, "alarmed", "first late switch")
	table := newTable("Localized by the length of the chain of errors, %", headings...)
	for _, length := range slices.Sorted(maps.Keys(sums)) {
		alarmed := sums[length][0].Alarmed
		cells := []any{length, alarmed, fixed(percentOf(sums[length][0].Naive, alarmed).Mean, 1)}
		for _, sum := range sums[length] {
			cells = append(cells, fixed(sum.successPercent().Mean, 1))
		}
		table.addRow(cells...)
	}
	report.addTable(table)
}
