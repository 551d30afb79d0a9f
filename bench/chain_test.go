package bench_test

import (
	"slices"
	"testing"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// alarmedCase simulates one fault as far as a score needs.
func alarmedCase(t *testing.T, testbed *campaign.Testbed, fault string) campaign.Case {
	c := campaign.Case{Faults: []sim.Fault{testnet.Must(testbed.Model().ParseFault(fault))}, Outcome: campaign.Alarmed}
	simulator := testnet.Must(testbed.Start(0, c))
	simulator.Run(testbed.Observation(campaign.Paper), nil)
	if len(simulator.Alarms()) == 0 {
		t.Fatalf("%s raises no alarm", fault)
	}
	c.FirstAlarm = testbed.Timetable().Raised(simulator.Alarms()[0])
	return c
}

func TestChainsWorkedOutByHand(t *testing.T) {
	testbed := testnet.Must(campaign.NewTestbed(testnet.ChainOfErrors()))
	diagnosers := oneDiagnoserPerStrategy(testbed)[:1]
	for _, want := range []struct {
		fault  string
		length bench.ChainLength
		naive  int
	}{
		{"drop:SW1:SW2:flow=f1", 1, 1},
		{"delay:SW2:DE4:20us:flow=f3", 1, 1},
		// The talker's fault shows first at its switch.
		{"late:DE3:SW2:20us:flow=f3", 1, 0},
		// f1's window stays open, so f2 leaves early and takes f3's window at SW2.
		{"long:SW1:SW2:20us:flow=f1", 2, 0},
	} {
		cases := &campaign.Campaign{Testbed: testbed, Cases: []campaign.Case{alarmedCase(t, testbed, want.fault)}}
		got := testnet.Must(bench.Score(t.Context(), cases, diagnosers, bench.ScoreOptions{}))[0].ByChain
		if len(got) != 1 || got[0].Length != want.length || got[0].Naive != want.naive {
			t.Errorf("%s: got %+v, want length %d and %d for the naive baseline", want.fault, got, want.length, want.naive)
		}
	}
}

// firstLateNodeIsFaulty is a twin of the naive baseline, which reads every postcard of a plain simulation.
func firstLateNodeIsFaulty(testbed *campaign.Testbed, seed int64, c campaign.Case) bool {
	table := testbed.Timetable()
	simulator := testnet.Must(testbed.Start(seed, c))
	var cards []postcard.Postcard
	simulator.Run(c.FirstAlarm, func(card postcard.Postcard) { cards = append(cards, card) })

	alarm := simulator.Alarms()[0]
	for _, id := range table.Path(alarm.Point) {
		wasOnTime := slices.ContainsFunc(cards, func(card postcard.Postcard) bool {
			rx, tx := table.Points[card.Point].Deviation(card)
			return card.Point == id && card.Seq == alarm.Seq && max(rx.Abs(), tx.Abs()) <= table.Tolerance()
		})
		if !wasOnTime {
			return table.Points[id].Node == c.Faults[0].Culprit(table.Plan.Network)
		}
	}
	return false
}

func TestAChainHasLengthOneJustIfTheFirstLateSwitchIsFaulty(t *testing.T) {
	run := mixedPeriodCampaign(t, testnet.Effort(300, 100))
	uniform := testnet.Must(diagnose.New(run.Testbed.Timetable(), diagnose.Options{Strategy: diagnose.Uniform}))
	crossing := 0
	for _, c := range run.Cases {
		if c.Outcome != campaign.Alarmed {
			continue
		}
		chain := testnet.Must(bench.DiagnoseCase(t.Context(), run.Outline(), c, uniform, bench.ScoreOptions{})).Chain
		if chain == bench.Untraced || (chain == 1) != firstLateNodeIsFaulty(run.Testbed, run.Seed, c) {
			t.Errorf("case %d has a chain of length %v", c.Number, chain)
		}
		if chain > 1 {
			crossing++
		}
	}
	if crossing == 0 {
		t.Error("no chain crosses flows")
	}
}
