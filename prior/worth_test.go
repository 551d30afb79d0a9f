package prior_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func example(name string) *campaign.Testbed {
	return testnet.Must(campaign.NewTestbed(testnet.Scheduled(testnet.Example(name)).Plan))
}

// drawAlarmed returns alarmed cases of the paper's mix. chance says how likely a case with some fault is to be kept.
func drawAlarmed(testbed *campaign.Testbed, count int, chance func(sim.Fault) float64) []campaign.Case {
	rng := rand.New(rand.NewPCG(1, 0))
	var cases []campaign.Case
	for number := 0; len(cases) < count; number++ {
		fault := testbed.Faults(campaign.Paper, testSeed, number)[0]
		if rng.Float64() > chance(fault) {
			continue
		}
		if c := testnet.Must(testbed.Case(campaign.Paper, testSeed, number)); c.Outcome == campaign.Alarmed {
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
		sum.add(testbed, c, verdictOn(testbed, c, diagnoser))
	}
	return sum
}

func verdictOn(testbed *campaign.Testbed, c campaign.Case, diagnoser *diagnose.Diagnoser) diagnose.Verdict {
	network := testnet.Must(testbed.Start(testSeed, c))
	network.Run(c.FirstAlarm, nil)
	return testnet.Must(diagnoser.Diagnose(network, c.FirstAlarm, testSeed))
}

// withVerdictsOn returns a prior that has counted its own verdicts on some cases.
func withVerdictsOn(t testing.TB, testbed *campaign.Testbed, cases []campaign.Case, p *prior.Prior) *prior.Prior {
	t.Helper()
	diagnoser := testnet.Must(diagnose.New(testbed.Timetable(), diagnose.Options{Prior: p}))
	var reports []byte
	for _, c := range cases {
		report := diagnose.NewReport(testbed.Timetable(), verdictOn(testbed, c, diagnoser))
		report.BaseTime = time.Duration(c.Number) * time.Hour
		reports = append(reports, testnet.Must(json.Marshal(report))...)
	}
	informed, warnings, err := p.WithVerdicts(testnet.File(t, "verdicts.json", string(reports)))
	if err != nil || len(warnings) > 0 {
		t.Fatal(err, warnings)
	}
	return informed
}

// BenchmarkKnowledge measures what rates and verdicts are worth on a plant where one switch fails 20 times as often as
// the others, and gates 5 times as often as in training. The wrong rates say the opposite, and blame another switch.
func BenchmarkKnowledge(b *testing.B) {
	const cases, pastCases = 600, 20
	for _, network := range []string{"ring6", "a380"} {
		testbed := example(network)
		plain := testnet.Must(prior.Train(context.Background(), testbed, campaign.Options{Cases: 2000, Seed: 1}))
		right := withRates(b, plain, "kind,node,rate\n,SW2,20\ngate,,5\n")
		wrong := withRates(b, plain, "kind,node,rate\n,SW2,0.05\n,SW1,20\ngate,,0.2\n")
		net := testbed.Timetable().Plan.Network
		drawn := drawAlarmed(testbed, cases+pastCases, func(fault sim.Fault) float64 {
			chance := 1.0
			if net.Nodes[fault.Culprit(net)].Name != "SW2" {
				chance /= 20
			}
			if fault.Kind.Family() != sim.GateFamily {
				chance /= 5
			}
			return chance
		})
		experienced := withVerdictsOn(b, testbed, drawn[cases:], plain)

		for _, strategy := range []diagnose.Strategy{diagnose.Replay, diagnose.Bayes} {
			for i, learned := range []*prior.Prior{plain, right, experienced, wrong} {
				known := []string{"none", "right", "verdicts", "wrong"}[i]
				b.Run(network+"/"+string(strategy)+"/"+known, func(b *testing.B) {
					var sum score
					for b.Loop() {
						sum = scoreOf(testbed, drawn[:cases], diagnose.Options{Strategy: strategy, Prior: learned})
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
	cases := drawAlarmed(testbed, 40, func(sim.Fault) float64 { return 1 })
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

// At a port with one flow, a drop and a window that never opens are the same silence.
func TestRatesOrderTheKindsOfAVerdict(t *testing.T) {
	net := testnet.Must(topo.Line(2, 2))
	net.Flows = []topo.Flow{{
		Name: "f", Talker: 2, Listeners: []topo.NodeID{3},
		Size: 1500, Period: time.Millisecond, Deadline: time.Millisecond / 2, Queue: 7,
	}}
	testbed := testnet.Must(campaign.NewTestbed(testnet.Scheduled(net).Plan))
	plain := train(testbed, 300, 1)
	fault := testnet.Must(testbed.Model().ParseFault("drop:SW0:SW1"))
	c := campaign.Case{Faults: []sim.Fault{fault}, FirstAlarm: time.Millisecond}

	for _, common := range []sim.Kind{sim.Drop, sim.Missing} {
		informed := withRates(t, plain, fmt.Sprintf("kind,rate\n%s,100\n", common))
		diagnoser := testnet.Must(diagnose.New(testbed.Timetable(), diagnose.Options{Prior: informed}))
		kinds := verdictOn(testbed, c, diagnoser).Faults[0].Kinds
		if kinds[0] != common || !slices.Contains(kinds, sim.Drop) {
			t.Errorf("where %s is common, the kinds are %v", common, kinds)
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
