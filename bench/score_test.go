package bench_test

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func everyStrategy(c *campaign.Campaign) (diagnosers []*diagnose.Diagnoser) {
	for _, strategy := range diagnose.Strategies() {
		diagnosers = append(diagnosers, testnet.Must(diagnose.New(c.Testbed.Timetable(), diagnose.Options{Strategy: strategy})))
	}
	return diagnosers
}

func mixedRing(cases int) *campaign.Campaign {
	net := testnet.Example("ring6")
	net.Flows = net.Flows[:18]
	for i := range net.Flows {
		net.Flows[i].Period >>= i % 3
	}
	testbed := testnet.Must(campaign.NewTestbed(testnet.Scheduled(net).Plan))
	return testnet.Must(testbed.Run(context.Background(), campaign.Options{Cases: cases}))
}

// Score runs one simulation for all strategies. Here each has its own, and the verdicts are counted by hand.
func TestScoresAreThoseOfSeparateDiagnoses(t *testing.T) {
	c := mixedRing(50)
	diagnosers := everyStrategy(c)
	for i, got := range testnet.Must(bench.Score(t.Context(), c, diagnosers, bench.ScoreOptions{})) {
		if got.Strategy == diagnose.Random { // its seeds are Score's own
			continue
		}
		want := bench.Tally{Cases: 50, Alarmed: c.Count(campaign.Alarmed), Silent: c.Count(campaign.Silent), Latent: c.Count(campaign.Latent)}
		var latency time.Duration
		for _, each := range c.Cases {
			if each.Outcome != campaign.Alarmed {
				continue
			}
			simulator := testnet.Must(c.Testbed.Model().Start(sim.Options{Faults: []sim.Fault{each.Faults[0]}}))
			if simulator.Run(each.FirstAlarm-1, nil); len(simulator.Alarms()) > 0 {
				t.Fatalf("case %d raises an alarm before its first", each.Number)
			}
			simulator.Run(each.FirstAlarm, nil)
			verdict := testnet.Must(diagnosers[i].Diagnose(simulator, each.FirstAlarm, 0))
			switch latency += verdict.Cost.Latency; {
			case verdict.Status == diagnose.Inconclusive:
				want.Inconclusive++
			case verdict.Faults[0].Node == c.Testbed.Timetable().Plan.Network.Links[each.Faults[0].Port].From:
				if want.Localized, want.Kinds = want.Localized+1, want.Kinds+len(verdict.Faults[0].Kinds); slices.Contains(verdict.Faults[0].Kinds, each.Faults[0].Kind) {
					want.TrueKind++
				}
			default:
				want.Wrong++
			}
		}
		if got.Tally != want || got.MeanLatency != latency/time.Duration(want.Alarmed) {
			t.Errorf("%s: got %+v in %v, want %+v in %v", got.Strategy, got.Tally, got.MeanLatency, want, latency/time.Duration(want.Alarmed))
		}
	}
}

func TestScoresDoNotDependOnWorkers(t *testing.T) {
	c := mixedRing(12)
	one := testnet.Must(bench.Score(t.Context(), c, everyStrategy(c), bench.ScoreOptions{Workers: 1}))
	if three := testnet.Must(bench.Score(t.Context(), c, everyStrategy(c), bench.ScoreOptions{Workers: 3})); !reflect.DeepEqual(one, three) {
		t.Errorf("%+v\n%+v", one, three)
	}
}

// The whole chain: generate, schedule, train, and diagnose other cases.
func Example() {
	ctx := context.Background()
	net := topo.CEV()
	_ = net.AddRandomFlows(20, 1)
	built, _ := schedule.Build(ctx, net, schedule.Options{})
	testbed, _ := campaign.NewTestbed(built.Plan)

	learned, _ := prior.Train(ctx, testbed, campaign.Options{Cases: 500, Seed: 1})
	test, _ := testbed.Run(ctx, campaign.Options{Cases: 200, Seed: 1})
	replay, _ := diagnose.New(testbed.Timetable(), diagnose.Options{Prior: learned})
	results, _ := bench.Score(ctx, test, []*diagnose.Diagnoser{replay}, bench.ScoreOptions{})

	r := results[0]
	fmt.Printf("%d of %d alarmed cases localized, in %v on average\n", r.Localized, r.Alarmed, r.MeanLatency.Round(time.Millisecond/10))
	// Output: 197 of 197 alarmed cases localized, in 2.4ms on average
}
