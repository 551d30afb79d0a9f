package schedule_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// The periods of nonHarmonicNetwork, in microseconds.
var (
	roundPeriods   = []time.Duration{250, 400, 500, 625, 700, 1000, 1250, 2000}
	awkwardPeriods = []time.Duration{333, 667, 1111, 8333, 16_667, 33_333}
)

// nonHarmonicNetwork draws a network of 1 Gb/s with three to five periods, of which some two do not divide one another.
// Under an odd seed one or two of them are awkward. Flows of 64 to 1500 bytes, with a deadline of one period, are added
// until the next would bring a link over a load, on the fastest routes.
func nonHarmonicNetwork(seed int64, load float64) *topo.Network {
	rng := seeded.Stream(seed, "non-harmonic", 0)
	net := seeded.Pick(rng, []*topo.Network{
		topo.Ring6(), topo.A380(), topo.CEV(),
		testnet.Must(topo.Line(2+rng.IntN(5), 4+rng.IntN(7))),
		testnet.Must(topo.BarabasiAlbert(4+rng.IntN(7), 6+rng.IntN(11), 1+rng.IntN(2), seed)),
	})
	periods := nonHarmonicPeriods(rng, seed%2 == 1)

	router := topo.NewRouter(net)
	loads := make([]float64, len(net.Links))
	for {
		flow := randomFlow(rng, net, seeded.Pick(rng, periods))
		routes, _ := router.Routes(flow, 1)
		for _, link := range routes[0] {
			loads[link] += float64(net.Occupancy(link, flow.Size)) / float64(flow.Period)
		}
		if slices.Max(loads) > load {
			return net
		}
		net.Flows = append(net.Flows, flow)
	}
}

func nonHarmonicPeriods(rng *rand.Rand, withAwkward bool) (periods []time.Duration) {
	count := 3 + rng.IntN(3)
	if withAwkward {
		for _, i := range rng.Perm(len(awkwardPeriods))[:1+rng.IntN(2)] {
			periods = append(periods, awkwardPeriods[i]*time.Microsecond)
		}
	}
	for _, i := range rng.Perm(len(roundPeriods))[:count-len(periods)] {
		periods = append(periods, roundPeriods[i]*time.Microsecond)
	}

	slices.Sort(periods)
	for i := 1; i < len(periods); i++ {
		if periods[i]%periods[i-1] != 0 {
			return periods
		}
	}
	return nonHarmonicPeriods(rng, withAwkward)
}

// randomFlow returns the next flow of a network whose devices follow its switches.
func randomFlow(rng *rand.Rand, net *topo.Network, period time.Duration) topo.Flow {
	switches := net.Switches()
	devices := len(net.Nodes) - switches
	talker := rng.IntN(devices)
	listener := (talker + 1 + rng.IntN(devices-1)) % devices
	return topo.Flow{
		Name:      fmt.Sprint("f", len(net.Flows)),
		Talker:    topo.NodeID(switches + talker),
		Listeners: []topo.NodeID{topo.NodeID(switches + listener)},
		Size:      seeded.Between[topo.Bytes](rng, 64, 1500),
		Period:    period,
		Deadline:  period,
		Queue:     topo.DefaultQueue,
	}
}

// BenchmarkNonHarmonicPeriods schedules 200 networks, and checks every plan.
func BenchmarkNonHarmonicPeriods(b *testing.B) {
	const networks = 200
	rising := func(seed int64) float64 { return 0.1 + 0.5*float64(seed)/(networks-1) }
	highest := func(int64) float64 { return 0.6 }
	for _, run := range []struct {
		name  string
		load  func(seed int64) float64
		wait  bool
		limit time.Duration
	}{
		{"10to60/wait", rising, true, 10 * time.Second},
		{"10to60/no-wait", rising, false, time.Second},
		{"60/wait", highest, true, 10 * time.Second},
		{"60/no-wait", highest, false, time.Second},
	} {
		b.Run(run.name, func(b *testing.B) {
			var took []time.Duration
			var scheduled, flows, waiting int
			for seed := range int64(networks) {
				net := nonHarmonicNetwork(seed, run.load(seed))
				ctx, cancel := context.WithTimeout(b.Context(), run.limit)
				began := time.Now()
				result, err := schedule.Build(ctx, net, schedule.Options{Wait: run.wait})
				took = append(took, time.Since(began))
				cancel()
				if err != nil || result.Status != schedule.Scheduled { // an error is a cycle with too many frames
					continue
				}
				if violations := testnet.Must(result.Plan.Check()); len(violations) > 0 {
					b.Fatalf("seed %d: %v", seed, violations)
				}
				scheduled++
				flows += len(net.Flows)
				waiting += len(result.Plan.Waits())
			}
			slices.Sort(took)
			b.ReportMetric(float64(scheduled), "scheduled")
			b.ReportMetric(took[networks/2].Seconds()*1000, "median-ms")
			b.ReportMetric(100*float64(waiting)/float64(max(flows, 1)), "%waiting")
		})
	}
}

// plantWithCameras has 10,000 flows on 300 switches. A tenth have awkward periods, and the others 1, 2 or 4 ms.
func plantWithCameras() *topo.Network {
	net := testnet.Must(topo.BarabasiAlbert(300, 1000, 2, 1))
	rng := seeded.Stream(1, "plant", 0)
	for i := range 10_000 {
		period := time.Millisecond << rng.IntN(3)
		if i%10 == 0 {
			period = seeded.Pick(rng, awkwardPeriods[2:]) * time.Microsecond
		}
		flow := randomFlow(rng, net, period)
		flow.Size = seeded.Between[topo.Bytes](rng, 64, 500)
		net.Flows = append(net.Flows, flow)
	}
	return net
}

func BenchmarkTenThousandFlowsOfWhichATenthWait(b *testing.B) {
	net := plantWithCameras()
	for b.Loop() {
		result := build(net, schedule.Options{Wait: true})
		if result.Status != schedule.Scheduled {
			b.Fatal(result.Status, result.Conflict)
		}
		b.ReportMetric(float64(len(result.Plan.Waits())), "waiting")
	}
}
