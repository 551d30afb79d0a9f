package bench

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/topo"
)

// maxMisses is how many wrong cases a result lists, and how many inconclusive ones. It bounds the memory of a score.
const maxMisses = 100

// A scoreSheet adds up the scores of one diagnoser over a campaign.
type scoreSheet struct {
	total   scoreSum
	bySort  map[campaign.Sort]scoreSum
	byChain map[ChainLength]scoreSum
	cpu     timeHistogram

	wrong, inconclusive []Miss
}

func newScoreSheet() *scoreSheet {
	return &scoreSheet{bySort: map[campaign.Sort]scoreSum{}, byChain: map[ChainLength]scoreSum{}, cpu: timeHistogram{}}
}

func (s *scoreSheet) add(facts caseFacts, score caseScore) {
	s.total = s.total.plus(facts, score)
	s.bySort[facts.Sort()] = s.bySort[facts.Sort()].plus(facts, score)
	if facts.Outcome == campaign.Alarmed {
		s.byChain[facts.chain] = s.byChain[facts.chain].plus(facts, score)
		s.cpu.add(score.cpu)
	}

	miss := Miss{Case: facts.Number, Faults: facts.Faults, Named: score.named}
	accusesInnocent := score.tally.Wrong+score.tally.Accused > 0
	if accusesInnocent && len(s.wrong) < maxMisses {
		s.wrong = append(s.wrong, miss)
	}
	if score.tally.Inconclusive > 0 && len(s.inconclusive) < maxMisses {
		s.inconclusive = append(s.inconclusive, miss)
	}
}

// result turns the sums into means.
func (s *scoreSheet) result(strategy diagnose.Strategy) Result {
	total := s.total
	alarmed := max(total.tally.Alarmed, 1)
	foundByPatrol := max(total.tally.Found, 1)
	latencyMargin := stats.Margin(total.tally.Alarmed, float64(total.cost.Latency), total.squaredLatency)
	result := Result{
		Strategy:           strategy,
		Tally:              total.tally,
		BySort:             map[campaign.Sort]Tally{},
		LatencyBySort:      map[campaign.Sort]Latency{},
		ByChain:            s.chainResults(),
		Misses:             slices.Concat(s.wrong, s.inconclusive),
		MeanLatency:        total.meanLatency().Named,
		MeanVerdictLatency: total.meanLatency().Verdict,
		MeanPostcards:      float64(total.cost.Postcards) / float64(alarmed),
		MeanBandwidth:      total.cost.Bandwidth / topo.Rate(alarmed),
		LatencyMargin:      time.Duration(latencyMargin),
		MeanKindPostcards:  float64(total.kindCost.Postcards) / float64(alarmed),
		MeanPatrol:         total.patrolTime / time.Duration(foundByPatrol),
		MeanCPU:            total.cpu / time.Duration(alarmed),
		MedianCPU:          s.cpu.median(),
	}
	for sort, sum := range s.bySort {
		result.BySort[sort] = sum.tally
		result.LatencyBySort[sort] = sum.meanLatency()
	}
	return result
}

func (s *scoreSheet) chainResults() []ChainResult {
	var results []ChainResult
	for _, length := range slices.Sorted(maps.Keys(s.byChain)) {
		sum := s.byChain[length]
		results = append(results, ChainResult{Length: length, Tally: sum.tally, Latency: sum.meanLatency(), Naive: sum.naive})
	}
	if len(results) > 0 && results[0].Length == Untraced {
		return append(results[1:], results[0])
	}
	return results
}

// A scoreSum adds up the scores of one diagnoser over some cases.
type scoreSum struct {
	tally          Tally
	cost, kindCost diagnose.Cost
	// squaredLatency is the sum of the squares of the latencies until the node is named, in ns².
	squaredLatency float64
	patrolTime     time.Duration
	cpu            time.Duration
	// naive counts the cases that the naive baseline gets right.
	naive int
}

func (s scoreSum) plus(facts caseFacts, score caseScore) scoreSum {
	s.tally.Add(score.tally)
	s.cost.Postcards += score.cost.Postcards
	s.cost.Latency += score.cost.Latency
	s.cost.Bandwidth += score.cost.Bandwidth
	s.kindCost.Postcards += score.kindCost.Postcards
	s.kindCost.Latency += score.kindCost.Latency
	s.patrolTime += score.patrolTime
	if facts.Outcome == campaign.Alarmed {
		s.cpu += score.cpu
	}
	if facts.naiveIsRight {
		s.naive++
	}

	// The conversion rounds the product before it is added, so that processors with a fused multiply-add get the
	// same sum as those without.
	latency := float64(score.cost.Latency)
	s.squaredLatency += float64(latency * latency)
	return s
}

func (s scoreSum) meanLatency() Latency {
	alarmed := time.Duration(max(s.tally.Alarmed, 1))
	return Latency{Named: s.cost.Latency / alarmed, Verdict: (s.cost.Latency + s.kindCost.Latency) / alarmed}
}

// A timeHistogram counts times by their logarithm, so that their median takes bounded memory.
type timeHistogram map[int]int

// histogramStep is the logarithm of the ratio between neighbouring bins. A bin's middle is within 1% of all its times.
const histogramStep = 0.019

func (h timeHistogram) add(t time.Duration) {
	h[int(math.Round(math.Log1p(float64(t))/histogramStep))]++
}

// median returns the middle time, or the lower of two. It is zero if there are none.
func (h timeHistogram) median() time.Duration {
	var total, counted int
	for _, count := range h {
		total += count
	}
	for _, bin := range slices.Sorted(maps.Keys(h)) {
		counted += h[bin]
		if 2*counted >= total {
			return time.Duration(math.Expm1(float64(bin) * histogramStep))
		}
	}
	return 0
}
