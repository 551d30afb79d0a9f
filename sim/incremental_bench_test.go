package sim_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// largeTimetable schedules flows of mixed sizes and periods between random devices, with 50 flows for each switch.
func largeTimetable(flows int) *postcard.Timetable {
	switches, devices := flows/50, 3*flows/50
	net := testnet.Must(topo.BarabasiAlbert(switches, devices, 2, 1))
	net.Margin = 0
	rng := seeded.Stream(1, "flows", 0)
	for i := range flows {
		ends := rng.Perm(devices)
		net.Flows = append(net.Flows, topo.Flow{
			Name:      fmt.Sprint("f", i),
			Talker:    topo.NodeID(switches + ends[0]),
			Listeners: []topo.NodeID{topo.NodeID(switches + ends[1])},
			Size:      seeded.Between[topo.Bytes](rng, 100, 500),
			Period:    2 * ms << rng.IntN(4),
			Deadline:  200 * us,
			Queue:     7,
		})
	}
	return testnet.Scheduled(net)
}

// BenchmarkIncremental simulates the same delays and drops on 2,000 flows twice: as a run does by itself, and with
// every frame. It reports how many times longer the second takes, and the share of faults whose errors spread far.
func BenchmarkIncremental(b *testing.B) {
	table := largeTimetable(2000)
	model := sim.NewModel(table)
	simulator := testnet.Must(model.Start(sim.Options{}))
	timeRun := func(options sim.Options) time.Duration {
		began := time.Now()
		if err := simulator.Restart(options); err != nil {
			b.Fatal(err)
		}
		simulator.RunDifferences(3*table.Plan.Cycle(), sim.Differences{})
		return time.Since(began)
	}

	const faults = 40
	var incremental, whole time.Duration
	swept := 0
	for b.Loop() {
		rng := seeded.Stream(1, "faults", 0)
		for range faults {
			point := seeded.Pick(rng, table.Points)
			kind := seeded.Pick(rng, []sim.Kind{sim.Delay, sim.Drop})
			fault := sim.Fault{Kind: kind, Port: point.In, Flow: point.Flow, Size: seeded.Between(rng, 8*us, 32*us)}
			incremental += timeRun(sim.Options{Faults: []sim.Fault{fault}})
			if simulator.IsSweeping() {
				swept++
			}
			whole += timeRun(sim.Options{Faults: []sim.Fault{fault}, Whole: true})
		}
	}
	b.ReportMetric(float64(whole)/float64(incremental), "whole/incremental")
	b.ReportMetric(float64(swept)/float64(faults*b.N), "swept")
}
