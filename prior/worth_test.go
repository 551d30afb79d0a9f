package prior_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
)

func example(name string) *campaign.Testbed {
	return testnet.Must(campaign.NewTestbed(testnet.Scheduled(testnet.Example(name)).Plan))
}

// drawAlarmed returns alarmed cases of a mix. chance says how likely a case with some fault is to be kept.
func drawAlarmed(testbed *campaign.Testbed, mix campaign.Mix, count int, chance func(sim.Fault) float64) []campaign.Case {
	rng := rand.New(rand.NewPCG(1, 0))
	var cases []campaign.Case
	for number := 0; len(cases) < count; number++ {
		fault := testbed.Faults(mix, testSeed, number)[0]
		if rng.Float64() > chance(fault) {
			continue
		}
		if c := testnet.Must(testbed.Case(mix, testSeed, number)); c.Outcome == campaign.Alarmed {
			cases = append(cases, c)
		}
	}
	return cases
}

const testSeed = 7

// A score sums the verdicts on some cases.
type score struct {
	right, wrong, trueKind, firstKind, postcards, latencyMS float64
}

func (s *score) add(testbed *campaign.Testbed, c campaign.Case, verdict diagnose.Verdict) {
	s.postcards += float64(verdict.Cost.Postcards)
	s.latencyMS += unit.Milliseconds(verdict.Cost.Latency)
	if len(verdict.Faults) == 0 {
		return
	}
	for _, named := range verdict.Faults {
		isGuilty := slices.ContainsFunc(c.Faults, func(fault sim.Fault) bool {
			return slices.Contains(fault.Culprits(testbed.Timetable().Plan.Network), named.Node)
		})
		if !isGuilty {
			s.wrong++
			return
		}
	}

	s.right++
	at := slices.Index(verdict.Faults[0].Kinds, c.Faults[0].Kind)
	if at >= 0 {
		s.trueKind++
	}
	if at == 0 {
		s.firstKind++
	}
}

func scoreOf(testbed *campaign.Testbed, cases []campaign.Case, options diagnose.Options) score {
	diagnoser := testnet.Must(diagnose.New(testbed.Timetable(), options))
	var sum score
	for _, c := range cases {
		network := testnet.Must(testbed.Start(testSeed, c))
		network.Run(c.FirstAlarm, nil)
		sum.add(testbed, c, testnet.Must(diagnoser.Diagnose(network, c.FirstAlarm, testSeed)))
	}
	return sum
}

// BenchmarkKnowledge measures what rates are worth on a plant where one switch fails 20 times as often as the others,
// and gates 5 times as often as in training. The wrong rates say the opposite, and blame another switch.
func BenchmarkKnowledge(b *testing.B) {
	const cases = 600
	for _, network := range []string{"ring6", "a380"} {
		testbed := example(network)
		plain := testnet.Must(prior.Train(context.Background(), testbed, campaign.Options{Cases: 2000, Seed: 1}))
		right := withRates(b, plain, "kind,node,rate\n,SW2,20\ngate,,5\n")
		wrong := withRates(b, plain, "kind,node,rate\n,SW2,0.05\n,SW1,20\ngate,,0.2\n")
		net := testbed.Timetable().Plan.Network
		drawn := drawAlarmed(testbed, campaign.Paper, cases, func(fault sim.Fault) float64 {
			chance := 1.0
			if net.Nodes[fault.Culprit(net)].Name != "SW2" {
				chance /= 20
			}
			if fault.Kind.Family() != sim.GateFamily {
				chance /= 5
			}
			return chance
		})

		for _, strategy := range []diagnose.Strategy{diagnose.Replay, diagnose.Bayes} {
			for i, learned := range []*prior.Prior{plain, right, wrong} {
				rates := []string{"none", "right", "wrong"}[i]
				b.Run(network+"/"+string(strategy)+"/"+rates, func(b *testing.B) {
					var sum score
					for b.Loop() {
						sum = scoreOf(testbed, drawn, diagnose.Options{Strategy: strategy, Prior: learned})
					}
					b.ReportMetric(sum.postcards/cases, "postcards")
					b.ReportMetric(sum.latencyMS/cases, "latency-ms")
					b.ReportMetric(sum.right, "right")
					b.ReportMetric(sum.wrong, "wrong")
					b.ReportMetric(sum.firstKind, "first-kind")
					b.ReportMetric(sum.trueKind, "true-kind")
				})
			}
		}
	}
}

// One family at two switches is said to be ten thousand times as common as any other fault of a switch.
func TestMisleadingRatesNameNoInnocentNodeAndHideNoKind(t *testing.T) {
	testnet.Slow(t)
	testbed := example("ring6")
	plain := train(testbed, 300, 1)
	cases := drawAlarmed(testbed, campaign.Paper, 40, func(sim.Fault) float64 { return 1 })
	want := scoreOf(testbed, cases, diagnose.Options{Prior: plain})

	for favoured, family := range []string{"gate", "queue", "talker"} {
		table := "kind,node,rate\n"
		for node := range 6 {
			if node%3 == favoured {
				table += fmt.Sprintf("%s,SW%d,100\n", family, node)
			}
			table += fmt.Sprintf(",SW%d,0.01\n", node)
		}
		got := scoreOf(testbed, cases, diagnose.Options{Prior: withRates(t, plain, table)})
		if got.wrong > 0 || got.right < want.right || got.trueKind < want.trueKind {
			t.Errorf("got %+v, and without rates %+v; the rates:\n%s", got, want, table)
		}
	}
}

func withRates(t testing.TB, p *prior.Prior, table string) *prior.Prior {
	t.Helper()
	informed, warnings, err := p.WithRates(testnet.File(t, "rates.csv", table))
	if err != nil || len(warnings) > 0 {
		t.Fatal(err, warnings)
	}
	return informed
}
