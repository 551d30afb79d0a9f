package diagnose_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/topo"
)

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

// BenchmarkDiagnose diagnoses the same cases with and without a prior. Each gets a new diagnoser, so that nothing is
// known from the cases before. The time includes that of the simulated network which answers the rounds.
func BenchmarkDiagnose(b *testing.B) {
	const cases, trainingCases, seed = 40, 500, 1
	for _, flows := range []int{200, 2000} {
		b.Run(fmt.Sprint("flows=", flows), func(b *testing.B) {
			testbed := plantOf(flows)
			var alarmed []campaign.Case
			for number := range cases {
				if c := testnet.Must(testbed.Case(campaign.Paper, seed, number)); c.Outcome == campaign.Alarmed {
					alarmed = append(alarmed, c)
				}
			}
			learned := testnet.Must(prior.Train(b.Context(), testbed, campaign.Options{Cases: trainingCases, Seed: seed}))

			b.Run("prior=no", func(b *testing.B) { diagnoseEach(b, testbed, seed, alarmed, nil) })
			b.Run("prior=yes", func(b *testing.B) { diagnoseEach(b, testbed, seed, alarmed, learned) })
		})
	}
}

func diagnoseEach(b *testing.B, testbed *campaign.Testbed, seed int64, cases []campaign.Case, learned *prior.Prior) {
	var diagnoses, postcards, localized float64
	for b.Loop() {
		for _, c := range cases {
			network := testnet.Must(testbed.Start(seed, c))
			network.Run(c.FirstAlarm, nil)
			diagnoser := testnet.Must(diagnose.New(testbed.Timetable(), diagnose.Options{Prior: learned}))
			verdict := testnet.Must(diagnoser.Diagnose(network, c.FirstAlarm, seed))

			diagnoses++
			postcards += float64(verdict.Cost.Postcards)
			if len(verdict.Faults) > 0 && isCulprit(testbed.Timetable().Plan.Network, c.Faults, verdict.Faults[0].Node) {
				localized++
			}
		}
	}
	b.ReportMetric(b.Elapsed().Seconds()*1000/diagnoses, "ms/diagnosis")
	b.ReportMetric(postcards/diagnoses, "postcards/diagnosis")
	b.ReportMetric(100*localized/diagnoses, "%localized")
}
