package bench_test

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/sim"
)

// oneDiagnoserPerStrategy returns them in the order of the strategies, without a prior.
func oneDiagnoserPerStrategy(testbed *campaign.Testbed) []*diagnose.Diagnoser {
	var diagnosers []*diagnose.Diagnoser
	for _, strategy := range diagnose.Strategies() {
		diagnoser := testnet.Must(diagnose.New(testbed.Timetable(), diagnose.Options{Strategy: strategy}))
		diagnosers = append(diagnosers, diagnoser)
	}
	return diagnosers
}

// mixedPeriodCampaign runs cases on Ring6 with flows of three periods, so that the strategies' rounds end at
// different times.
func mixedPeriodCampaign(t *testing.T, cases int) *campaign.Campaign {
	net := testnet.Example("ring6")
	net.Flows = net.Flows[:18]
	for i := range net.Flows {
		net.Flows[i].Period >>= i % 3
	}
	testbed := testnet.Must(campaign.NewTestbed(testnet.Scheduled(net).Plan))
	return testnet.Must(testbed.Run(t.Context(), campaign.Options{Cases: cases}))
}

// diagnoseAlone gives a diagnoser a simulation of its own of an alarmed case.
func diagnoseAlone(
	t *testing.T, testbed *campaign.Testbed, diagnoser *diagnose.Diagnoser, c campaign.Case,
) diagnose.Verdict {
	simulator := testnet.Must(testbed.Model().Start(sim.Options{Faults: []sim.Fault{c.Faults[0]}}))
	simulator.Run(c.FirstAlarm-1, nil)
	if len(simulator.Alarms()) > 0 {
		t.Fatalf("case %d raises an alarm before its first", c.Number)
	}
	simulator.Run(c.FirstAlarm, nil)
	return testnet.Must(diagnoser.Diagnose(simulator, c.FirstAlarm, 0))
}

// scoreNaively is a twin of Score for one diagnoser. It returns the tally and the mean latencies.
func scoreNaively(t *testing.T, run *campaign.Campaign, diagnoser *diagnose.Diagnoser) (bench.Tally, bench.Latency) {
	links := run.Testbed.Timetable().Plan.Network.Links
	tally := bench.Tally{
		Cases:   len(run.Cases),
		Alarmed: run.Count(campaign.Alarmed),
		Silent:  run.Count(campaign.Silent),
		Latent:  run.Count(campaign.Latent),
	}
	var named, given time.Duration
	for _, c := range run.Cases {
		if c.Outcome != campaign.Alarmed {
			continue
		}
		verdict := diagnoseAlone(t, run.Testbed, diagnoser, c)
		named += verdict.Cost.Latency
		given += verdict.Cost.Latency + verdict.KindCost.Latency

		injected := c.Faults[0]
		switch {
		case verdict.Status == diagnose.Inconclusive:
			tally.Inconclusive++
		case verdict.Faults[0].Node != links[injected.Port].From:
			tally.Wrong++
		default:
			kinds := verdict.Faults[0].Kinds
			tally.Localized++
			tally.Kinds += len(kinds)
			if slices.Contains(kinds, injected.Kind) {
				tally.TrueKind++
			}
		}
	}
	alarmed := time.Duration(tally.Alarmed)
	return tally, bench.Latency{Named: named / alarmed, Verdict: given / alarmed}
}

// Score runs one simulation for all strategies. In its twin each strategy has its own.
func TestScoresAreThoseOfSeparateDiagnoses(t *testing.T) {
	cases := testnet.Effort(50, 12)
	run := mixedPeriodCampaign(t, cases)
	diagnosers := oneDiagnoserPerStrategy(run.Testbed)
	results := testnet.Must(bench.Score(t.Context(), run, diagnosers, bench.ScoreOptions{}))

	for i, diagnoser := range diagnosers {
		if diagnoser.Strategy() == diagnose.Random { // Score draws that strategy's seeds itself
			continue
		}
		got := results[i]
		wantTally, wantLatency := scoreNaively(t, run, diagnoser)
		if got.Cases != cases || got.Tally != wantTally {
			t.Errorf("%s: got %+v, want %+v", got.Strategy, got.Tally, wantTally)
		}
		latency := bench.Latency{Named: got.MeanLatency, Verdict: got.MeanVerdictLatency}
		if latency != wantLatency {
			t.Errorf("%s: the mean latencies are %v, want %v", got.Strategy, latency, wantLatency)
		}
	}
}

func TestScoresDoNotDependOnWorkers(t *testing.T) {
	run := mixedPeriodCampaign(t, testnet.Effort(12, 6))
	scoreWith := func(workers int) []bench.Result {
		diagnosers := oneDiagnoserPerStrategy(run.Testbed)
		return testnet.Must(bench.Score(t.Context(), run, diagnosers, bench.ScoreOptions{Workers: workers}))
	}

	one, three := scoreWith(1), scoreWith(3)
	if !reflect.DeepEqual(one, three) {
		t.Errorf("one worker gives\n%+v\nand three give\n%+v", one, three)
	}
}
