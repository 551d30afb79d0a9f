package cli

import (
	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// scoreResult says how some strategies did on a campaign. Its JSON has the first strategy's figures at the top, and
// those of all strategies in a list.
type scoreResult struct {
	done
	outcomeCounts
	strategyRecord
	Budget     topo.Rate        `json:"budget_bps"`
	Strategies []strategyRecord `json:"strategies"`

	results    []bench.Result // what the records were made from, for the report
	listsSorts bool           // whether the text has a row for each sort of fault
	isTimed    bool           // whether the records have the CPU time
}

// strategyRecord says how one strategy did on the cases that raised an alarm.
type strategyRecord struct {
	Strategy diagnose.Strategy `json:"strategy"`

	// The verdicts that named only faulty nodes, an innocent one, and none.
	Localized    int `json:"localized"`
	Wrong        int `json:"wrong"`
	Inconclusive int `json:"inconclusive"`

	// The share of cases that were localized, and its 95% interval.
	Success     float64 `json:"success"`
	SuccessLow  float64 `json:"success_low"`
	SuccessHigh float64 `json:"success_high"`

	// What it cost to name the node.
	MeanLatency   float64   `json:"mean_latency_ms"`
	MeanPostcards float64   `json:"mean_postcards"`
	MeanBandwidth topo.Rate `json:"mean_bandwidth_bps"`

	// MeanVerdictLatency is the time until the verdict is given, with the kind of the fault.
	MeanVerdictLatency float64 `json:"mean_verdict_latency_ms"`
	// The processor time of a diagnosis, under --timing.
	MeanCPU   float64 `json:"mean_cpu_ms,omitempty"`
	MedianCPU float64 `json:"median_cpu_ms,omitempty"`

	// TrueKind counts the localized cases whose verdict lists the kind of the injected fault.
	TrueKind int `json:"true_kind"`
	// MeanKinds is how many kinds the verdict of a localized case lists.
	MeanKinds float64 `json:"mean_kinds"`
	// KindPostcards is how many further postcards it took to tell the kind.
	KindPostcards float64 `json:"mean_kind_postcards"`

	Patrol *patrolRecord `json:"patrol,omitempty"`
	Sorts  []sortRecord  `json:"by_kind"`

	// Naive counts the cases that blaming the alarmed flow's first late switch gets right.
	Naive  int           `json:"naive_localized"`
	Chains []chainRecord `json:"by_chain"`
	Misses []missRecord  `json:"misses"`
}

// chainRecord says how a strategy did on the cases whose chain of errors has one length, which is 0 if it is untraced.
type chainRecord struct {
	Length       bench.ChainLength `json:"length"`
	Alarmed      int               `json:"alarmed"`
	Localized    int               `json:"localized"`
	Wrong        int               `json:"wrong"`
	Inconclusive int               `json:"inconclusive"`
	Naive        int               `json:"naive_localized"`
	latencyRecord
}

// latencyRecord has the mean times until the node is named, and until the verdict is given.
type latencyRecord struct {
	MeanLatency        float64 `json:"mean_latency_ms"`
	MeanVerdictLatency float64 `json:"mean_verdict_latency_ms"`
}

func newLatencyRecord(latency bench.Latency) latencyRecord {
	return latencyRecord{
		MeanLatency:        unit.Milliseconds(latency.Named),
		MeanVerdictLatency: unit.Milliseconds(latency.Verdict),
	}
}

// missRecord is a case that went wrong.
type missRecord struct {
	Case     int       `json:"case"`
	Injected []string  `json:"injected"`
	Judged   judgement `json:"judged"`
	Named    []string  `json:"named"`
	// Command gives the same verdict again.
	Command string `json:"command"`
}

func newMissRecord(testbed *campaign.Testbed, miss bench.Miss, command string) missRecord {
	record := missRecord{
		Case:     miss.Case,
		Injected: faultTexts(testbed, miss.Faults),
		Judged:   judgedWrong,
		Named:    nodeNames(testbed.Timetable().Plan.Network, miss.Named),
		Command:  command,
	}
	if len(miss.Named) == 0 {
		record.Judged = judgedInconclusive
	}
	return record
}

// faultTexts writes faults as --fault takes them.
func faultTexts(testbed *campaign.Testbed, faults []sim.Fault) []string {
	var texts []string
	for _, fault := range faults {
		texts = append(texts, testbed.Model().FormatFault(fault))
	}
	return texts
}

// patrolRecord says how a patrol did on the cases that raised no alarm.
type patrolRecord struct {
	Found       int     `json:"found"`
	Wrong       int     `json:"wrong"`
	MeanLatency float64 `json:"mean_latency_ms"`
}

// sortRecord says how a strategy did on one sort of fault.
type sortRecord struct {
	Kind campaign.Sort `json:"kind"`
	outcomeCounts
	Localized    int `json:"localized"`
	Wrong        int `json:"wrong"`
	Inconclusive int `json:"inconclusive"`
	TrueKind     int `json:"true_kind"`
	latencyRecord
}

// newStrategyRecord leaves the misses and the CPU time to its caller.
func newStrategyRecord(scored bench.Result, patrolled bool) strategyRecord {
	success, low, high := scored.Success()
	record := strategyRecord{
		Strategy:      scored.Strategy,
		Localized:     scored.Localized,
		Wrong:         scored.Wrong,
		Inconclusive:  scored.Inconclusive,
		Success:       success,
		SuccessLow:    low,
		SuccessHigh:   high,
		MeanLatency:   unit.Milliseconds(scored.MeanLatency),
		MeanPostcards: scored.MeanPostcards,
		MeanBandwidth: scored.MeanBandwidth,
		TrueKind:      scored.TrueKind,
		MeanKinds:     float64(scored.Kinds) / float64(max(scored.Localized, 1)),
		KindPostcards: scored.MeanKindPostcards,
		Sorts:         newSortRecords(scored),

		MeanVerdictLatency: unit.Milliseconds(scored.MeanVerdictLatency),
		Naive:              scored.Naive(),
		Chains:             newChainRecords(scored),
		Misses:             []missRecord{},
	}
	if patrolled {
		record.Patrol = &patrolRecord{
			Found:       scored.Found,
			Wrong:       scored.Accused,
			MeanLatency: unit.Milliseconds(scored.MeanPatrol),
		}
	}
	return record
}

// newSortRecords returns a record for each sort of fault that the campaign has.
func newSortRecords(scored bench.Result) []sortRecord {
	var records []sortRecord
	for _, sort := range campaign.Sorts() {
		tally := scored.BySort[sort]
		if tally.Cases == 0 {
			continue
		}
		records = append(records, sortRecord{
			Kind:          sort,
			outcomeCounts: outcomesOfTally(tally),
			Localized:     tally.Localized,
			Wrong:         tally.Wrong,
			Inconclusive:  tally.Inconclusive,
			TrueKind:      tally.TrueKind,
			latencyRecord: newLatencyRecord(scored.LatencyBySort[sort]),
		})
	}
	return records
}

func newChainRecords(scored bench.Result) []chainRecord {
	records := []chainRecord{}
	for _, chain := range scored.ByChain {
		records = append(records, chainRecord{
			Length:        chain.Length,
			Alarmed:       chain.Alarmed,
			Localized:     chain.Localized,
			Wrong:         chain.Wrong,
			Inconclusive:  chain.Inconclusive,
			Naive:         chain.Naive,
			latencyRecord: newLatencyRecord(chain.Latency),
		})
	}
	return records
}

func outcomesOfTally(tally bench.Tally) outcomeCounts {
	return outcomeCounts{Cases: tally.Cases, Alarmed: tally.Alarmed, Silent: tally.Silent, Latent: tally.Latent}
}
