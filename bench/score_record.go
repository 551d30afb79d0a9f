package bench

import (
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/topo"
)

// scoresData is the data of the benchmarks that set strategies side by side: table3, budgets and chains.
type scoresData struct {
	Rows   []scoreRecord `json:"rows"`
	Misses []missRecord  `json:"misses"`
}

func newScoresData(rows []scoreRecord) scoresData {
	return scoresData{Rows: rows, Misses: missesOf(rows)}
}

func missesOf(rows []scoreRecord) []missRecord {
	misses := []missRecord{}
	for _, row := range rows {
		misses = append(misses, row.misses...)
	}
	return misses
}

// A scoreRecord is how one strategy did with one budget in one configuration. Its means are over the alarmed cases.
type scoreRecord struct {
	configuration
	Strategy diagnose.Strategy `json:"strategy"`
	Budget   topo.Rate         `json:"budget_bps"`
	tallyRecord
	Latency       float64   `json:"mean_latency_ms"`
	LatencyMargin float64   `json:"latency_margin_ms"` // half the 95% interval
	Postcards     float64   `json:"mean_postcards"`
	Bandwidth     topo.Rate `json:"mean_bandwidth_bps"`
	KindPostcards float64   `json:"mean_kind_postcards"`

	VerdictLatency float64 `json:"mean_verdict_latency_ms"`
	MeanCPU        float64 `json:"mean_cpu_ms"`
	MedianCPU      float64 `json:"median_cpu_ms"`
	// Naive counts the cases that blaming the alarmed flow's first late switch gets right.
	Naive  int           `json:"naive_localized"`
	Chains []chainRecord `json:"by_chain"`

	// result and misses have the details that the row's JSON leaves out.
	result Result
	misses []missRecord
}

// A chainRecord is the part of a scoreRecord whose chains of errors have one length.
type chainRecord struct {
	Length    ChainLength `json:"length"`
	Alarmed   int         `json:"alarmed"`
	Localized int         `json:"localized"`
	Naive     int         `json:"naive_localized"`
}

func newScoreRecord(config configuration, budget topo.Rate, result Result) scoreRecord {
	record := scoreRecord{
		configuration:  config,
		Strategy:       result.Strategy,
		Budget:         budget,
		tallyRecord:    newTallyRecord(result.Tally),
		Latency:        unit.Milliseconds(result.MeanLatency),
		LatencyMargin:  unit.Milliseconds(result.LatencyMargin),
		Postcards:      result.MeanPostcards,
		Bandwidth:      result.MeanBandwidth,
		KindPostcards:  result.MeanKindPostcards,
		VerdictLatency: unit.Milliseconds(result.MeanVerdictLatency),
		MeanCPU:        unit.Milliseconds(result.MeanCPU),
		MedianCPU:      unit.Milliseconds(result.MedianCPU),
		Naive:          result.Naive(),
		result:         result,
	}
	for _, chain := range result.ByChain {
		record.Chains = append(record.Chains, chainRecord{
			Length:    chain.Length,
			Alarmed:   chain.Alarmed,
			Localized: chain.Localized,
			Naive:     chain.Naive,
		})
	}
	return record
}

// latencyMs returns the mean latency with its interval, in ms.
func (r scoreRecord) latencyMs() Estimate {
	return plusMinus(r.Latency, r.LatencyMargin)
}

// bandwidthMbps returns the mean bandwidth, in Mb/s.
func (r scoreRecord) bandwidthMbps() Estimate {
	return exact(unit.Megabits(r.Bandwidth))
}

// strategyHeadings returns the headings of a table that has one column for each strategy after its first.
func strategyHeadings(first string, strategies []diagnose.Strategy) []string {
	headings := []string{first}
	for _, strategy := range strategies {
		headings = append(headings, string(strategy))
	}
	return headings
}

// strategyCurves plots some rows with one series for each strategy. A strategy without rows gets an empty series, so
// that each has the same colour in all figures.
func strategyCurves(rows []scoreRecord, sampleOf func(scoreRecord) chart.Sample) []chart.Series {
	var curves []chart.Series
	for _, strategy := range diagnose.Strategies() {
		curve := chart.Series{Name: string(strategy)}
		for _, row := range rows {
			if row.Strategy == strategy {
				curve.Samples = append(curve.Samples, sampleOf(row))
			}
		}
		curves = append(curves, curve)
	}
	return curves
}
