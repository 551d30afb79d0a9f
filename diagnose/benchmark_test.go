package diagnose_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/cputime"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/topo"
)

const plantSeed = 1

// plantOf returns a plant with a switch and three devices for each 50 flows, whose periods are from 2 to 16 ms.
func plantOf(flows int) *campaign.Testbed {
	switches := max(flows/50, 10)
	net := testnet.Must(topo.BarabasiAlbert(switches, 3*switches, 2, 1))
	if err := net.AddRandomFlows(flows, 1); err != nil {
		panic(err)
	}
	for i := range net.Flows {
		net.Flows[i].Size = topo.Bytes(100 * (1 + i%4))
		net.Flows[i].Period = 2 * time.Millisecond << (i / 4 % 4)
		net.Flows[i].Deadline = 200 * time.Microsecond
	}
	return testnet.Must(campaign.NewTestbed(testnet.Scheduled(net).Plan))
}

func alarmedCases(testbed *campaign.Testbed, count int) []campaign.Case {
	var alarmed []campaign.Case
	for number := range count {
		if c := testnet.Must(testbed.Case(campaign.Paper, plantSeed, number)); c.Outcome == campaign.Alarmed {
			alarmed = append(alarmed, c)
		}
	}
	return alarmed
}

func indexedPrior(ctx context.Context, testbed *campaign.Testbed, cases int) *prior.Prior {
	learned := testnet.Must(prior.Train(ctx, testbed, campaign.Options{Cases: cases, Seed: plantSeed}))
	return testnet.Must(diagnose.IndexPrior(ctx, learned, diagnose.IndexOptions{}))
}

// A plantScore sums the diagnoses of some cases. Its CPU time includes that of the simulated network.
type plantScore struct {
	postcards, localized, innocent float64
	cpu                            time.Duration
}

// diagnoseEach gives each case a new diagnoser, so that nothing is known from the cases before.
func diagnoseEach(testbed *campaign.Testbed, cases []campaign.Case, learned *prior.Prior) plantScore {
	clock := cputime.Start()
	defer clock.Stop()

	var sum plantScore
	for _, c := range cases {
		network := testnet.Must(testbed.Start(plantSeed, c))
		network.Run(c.FirstAlarm, nil)
		diagnoser := testnet.Must(diagnose.New(testbed.Timetable(), diagnose.Options{Prior: learned}))
		began := clock.Now()
		verdict := testnet.Must(diagnoser.Diagnose(network, c.FirstAlarm, plantSeed))
		sum.cpu += clock.Now() - began

		sum.postcards += float64(verdict.Cost.Postcards)
		switch {
		case len(verdict.Faults) == 0:
		case isCulprit(testbed.Timetable().Plan.Network, c.Faults, verdict.Faults[0].Node):
			sum.localized++
		default:
			sum.innocent++
		}
	}
	return sum
}

// BenchmarkDiagnose diagnoses the same cases without a prior and with an indexed one.
func BenchmarkDiagnose(b *testing.B) {
	const drawn, trainingCases = 300, 2000
	for _, flows := range []int{200, 1000} {
		b.Run(fmt.Sprint("flows=", flows), func(b *testing.B) {
			testbed := plantOf(flows)
			cases := alarmedCases(testbed, drawn)
			learned := indexedPrior(b.Context(), testbed, trainingCases)

			var without, with plantScore
			for b.Loop() {
				without = diagnoseEach(testbed, cases, nil)
				with = diagnoseEach(testbed, cases, learned)
			}
			count := float64(len(cases))
			b.ReportMetric(without.postcards/count, "postcards-without")
			b.ReportMetric(with.postcards/count, "postcards-with")
			b.ReportMetric(100*(1-with.postcards/without.postcards), "%postcards-saved")
			b.ReportMetric(float64(without.cpu)/float64(with.cpu), "times-less-cpu")
			b.ReportMetric(100*without.localized/count, "%localized-without")
			b.ReportMetric(100*with.localized/count, "%localized-with")
			b.ReportMetric(without.innocent+with.innocent, "innocents-named")
		})
	}
}
