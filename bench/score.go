package bench

import (
	"context"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// ScoreOptions steer [Score]. The scores do not depend on Workers.
type ScoreOptions struct {
	// Workers is the number of cores to use. Zero means all.
	Workers int
	// Progress, unless nil, is called after each case, and never by two workers at once.
	Progress func()
	// Patrol has the silent cases diagnosed too, by one sweep of [diagnose.Diagnoser.Patrol] from time zero.
	// Only diagnosers with the strategy [diagnose.Replay] patrol.
	Patrol bool
	// Timed has the CPU time of the diagnoses measured. That is the one part of a result that varies from run to run.
	Timed bool
}

// Result is how one diagnoser did. Its means are over all alarmed cases, localized or not.
type Result struct {
	Strategy diagnose.Strategy
	Tally
	// BySort splits the tally by the sort of fault that was injected, and LatencyBySort the latencies.
	BySort        map[campaign.Sort]Tally
	LatencyBySort map[campaign.Sort]Latency
	// ByChain splits the alarmed cases by the length of the chain of errors to their first alarm: the shortest first,
	// and [Untraced] last. It has only lengths that occur.
	ByChain []ChainResult
	// Misses lists the cases that went wrong, by number: the first hundred that name an innocent node, and then the
	// first hundred that are inconclusive.
	Misses []Miss

	// MeanLatency is the time from the first alarm until the node is named, or the diagnoser gives up.
	MeanLatency time.Duration
	// MeanVerdictLatency is the time until the verdict is given. It includes the rounds that tell the kind of the fault.
	MeanVerdictLatency time.Duration
	// MeanPostcards is the number of postcards that it took to name the node.
	MeanPostcards float64
	// MeanBandwidth is the rate at which those postcards came about.
	MeanBandwidth topo.Rate
	// LatencyMargin is half the 95% interval of MeanLatency.
	LatencyMargin time.Duration
	// MeanKindPostcards is the number of further postcards that it took to tell the kind of the fault.
	MeanKindPostcards float64
	// MeanPatrol is how long a patrol took to find a fault, over the silent cases in which it found one.
	MeanPatrol time.Duration

	// MeanCPU and MedianCPU are the processor time of a diagnosis, without that of the simulated network. Work that a
	// diagnoser does once counts for the case that first needs it. The median is exact to 1%. Both are zero without
	// [ScoreOptions.Timed], and on systems other than Linux, macOS and FreeBSD.
	MeanCPU, MedianCPU time.Duration
}

// Latency has the mean times from the first alarm until the node is named, and until the verdict is given.
type Latency struct {
	Named, Verdict time.Duration
}

// ChainResult is how a diagnoser did on the alarmed cases whose chain of errors has one length.
type ChainResult struct {
	Length ChainLength
	Tally
	Latency Latency
	// Naive counts the cases in which the first node where the alarm's frame is off its plan or missing is faulty.
	// Blaming that node is the baseline that needs no diagnoser.
	Naive int
}

// Miss is a case whose verdict is wrong or inconclusive. [DiagnoseCase] gives that verdict again.
type Miss struct {
	// Case is the number of the case, and Faults what was injected.
	Case   int
	Faults []sim.Fault
	// Named has the nodes that the verdict names. It is empty if the verdict is inconclusive.
	Named []topo.NodeID
}

// Family adds up the tallies of all kinds of fault in one family.
func (r Result) Family(family sim.Family) (sum Tally) {
	for sort, tally := range r.BySort {
		if sim.Kind(sort).Family() == family {
			sum.Add(tally)
		}
	}
	return sum
}

// Naive adds up [ChainResult.Naive] over all lengths.
func (r Result) Naive() (localized int) {
	for _, chain := range r.ByChain {
		localized += chain.Naive
	}
	return localized
}

// Score has each diagnoser diagnose every alarmed case, starting at the case's first alarm, and returns one result for
// each diagnoser. It keeps no case, so its memory does not grow with the campaign.
func Score(
	ctx context.Context, source campaign.Source, diagnosers []*diagnose.Diagnoser, options ScoreOptions,
) ([]Result, error) {
	outline := source.Outline()
	scorer := caseScorer{outline: outline, diagnosers: diagnosers, patrol: options.Patrol, timed: options.Timed}
	sheets := make([]*scoreSheet, len(diagnosers))
	for i := range sheets {
		sheets[i] = newScoreSheet()
	}

	score := func(c campaign.Case) (scoredCase, error) { return scorer.score(ctx, c) }
	for scored, err := range parallel.Ordered(ctx, options.Workers, source.Read(ctx, 0, outline.Cases), score) {
		if err != nil {
			return nil, err
		}
		for i, sheet := range sheets {
			sheet.add(scored.caseFacts, scored.byDiagnoser[i])
		}
		if options.Progress != nil {
			options.Progress()
		}
	}

	results := make([]Result, len(diagnosers))
	for i, diagnoser := range diagnosers {
		results[i] = sheets[i].result(diagnoser.Strategy())
	}
	return results, nil
}
