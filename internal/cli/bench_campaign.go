package cli

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"time"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

type campaignBench struct {
	done
	Rows    []campaignCost `json:"rows"`
	Speedup float64        `json:"speedup"`
	// HeapRatio is that of ten times the cases.
	HeapRatio  float64    `json:"heap_ratio"`
	TenMillion projection `json:"ten_million"`
}

type campaignCost struct {
	Flows        int     `json:"flows"`
	Cases        int     `json:"cases"`
	Cores        int     `json:"cores"`
	Rate         float64 `json:"cases_per_second"`
	Heap         float64 `json:"peak_heap_mb"`
	CaseBytes    int     `json:"bytes_per_case"`
	LearningRate float64 `json:"prior_cases_per_second"`
	LearningHeap float64 `json:"prior_peak_heap_mb"`
}

type projection struct {
	Flows         int     `json:"flows"`
	CoreHours     float64 `json:"core_hours"`
	Disk          float64 `json:"disk_gb"`
	LearningHours float64 `json:"prior_core_hours"`
}

func (b campaignBench) writeText(w io.Writer) {
	rows := [][]string{{"flows", "cases", "cores", "cases/s", "heap MB", "bytes/case", "prior: cases/s", "heap MB"}}
	for _, r := range b.Rows {
		rows = append(rows, cells(r.Flows, r.Cases, r.Cores, fmt.Sprintf("%.1f", r.Rate), fmt.Sprintf("%.1f", r.Heap), r.CaseBytes,
			fmt.Sprintf("%.0f", r.LearningRate), fmt.Sprintf("%.1f", r.LearningHeap)))
	}
	writeTable(w, rows)
	fmt.Fprintf(w, "\ntwo cores do %.2f times as many cases as one, and ten times the cases take %.2f times the heap\n", b.Speedup, b.HeapRatio)
	fmt.Fprintf(w, "ten million cases on %d flows would take %.0f core-hours and %.0f GB, and their prior %.1f core-hours\n",
		b.TenMillion.Flows, b.TenMillion.CoreHours, b.TenMillion.Disk, b.TenMillion.LearningHours)
}

func (b *benchmarking) campaign(ctx context.Context) (result, error) {
	// Each size is run in turns, and the fastest counts: other work on the machine only ever slows a run down.
	cases, turns, plantSwitches, plantCases := 10_000, 3, 200, 100
	if b.quick {
		cases, turns, plantSwitches, plantCases = 1000, 2, 10, 20
	}
	if runtime.NumCPU() < 2 {
		b.warn("this machine has one core, so two cannot be faster")
	}
	net := topo.Ring6()
	if err := net.AddRandomFlows(30, b.seed); err != nil {
		return nil, err
	}
	testbed, err := b.testbedOf(ctx, net)
	step, fastest := b.progress("campaigns", 2*turns+2), [2]bench.CampaignCost{}
	measure := func(cases, cores int) (cost bench.CampaignCost) {
		if err == nil {
			cost, err = bench.Campaign(ctx, testbed, cases, cores, b.seed)
			step()
		}
		return cost
	}
	for turn := range 2 * turns {
		if cost, best := measure(cases, 1+turn%2), &fastest[turn%2]; best.Cases == 0 || cost.Recording < best.Recording {
			*best = cost
		}
	}
	long := measure(10*cases, 2)
	if err != nil {
		return nil, err
	}
	r := campaignBench{Speedup: fastest[1].Rate() / fastest[0].Rate(), HeapRatio: float64(long.RecordingHeap) / float64(fastest[1].RecordingHeap)}
	r.Rows = []campaignCost{campaignCostOf(net, fastest[0]), campaignCostOf(net, fastest[1]), campaignCostOf(net, long)}
	if net, err = bench.Plant(plantSwitches, b.seed); err == nil {
		testbed, err = b.testbedOf(ctx, net)
	}
	large := measure(plantCases, min(2, runtime.NumCPU()))
	if err != nil {
		return nil, err
	}
	scale := 10e6 / float64(large.Cases)
	coreHours := func(took time.Duration) float64 { return scale * float64(large.Cores) * took.Hours() }
	r.Rows, r.TenMillion = append(r.Rows, campaignCostOf(net, large)), projection{len(net.Flows), coreHours(large.Recording), scale * float64(large.Disk) / 1e9, coreHours(large.Learning)}
	return r, nil
}

func (b *benchmarking) testbedOf(ctx context.Context, net *topo.Network) (*campaign.Testbed, error) {
	built, err := schedule.Build(ctx, net, schedule.Options{Seed: b.seed})
	if err != nil {
		return nil, err
	} else if built.Plan == nil {
		return nil, fmt.Errorf("%s with %s is %s; try another --seed", net.Name, count(len(net.Flows), "flow"), built.Status)
	}
	return campaign.NewTestbed(built.Plan)
}

func campaignCostOf(net *topo.Network, c bench.CampaignCost) campaignCost {
	return campaignCost{
		len(net.Flows), c.Cases, c.Cores, c.Rate(), float64(c.RecordingHeap) / 1e6, int(c.Disk) / c.Cases,
		float64(c.Cases) / c.Learning.Seconds(), float64(c.LearningHeap) / 1e6,
	}
}
