package bench

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/casefile"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/topo"
)

type campaignData struct {
	Rows []campaignCost `json:"rows"`
	// Speedup is the median over pairs of runs, on one core and then on two.
	Speedup         float64 `json:"speedup"`
	LeastSpeedup    float64 `json:"min_speedup"`
	GreatestSpeedup float64 `json:"max_speedup"`
	// HeapRatio is that of ten times the cases.
	HeapRatio  float64    `json:"heap_ratio"`
	TenMillion projection `json:"ten_million"`
}

// A campaignCost is what it took to record a campaign, and then to learn a prior from its files.
type campaignCost struct {
	Flows        int        `json:"flows"`
	Cases        int        `json:"cases"`
	Cores        int        `json:"cores"`
	Rate         float64    `json:"cases_per_second"`
	Heap         float64    `json:"peak_heap_mb"`
	CaseSize     topo.Bytes `json:"bytes_per_case"`
	LearningRate float64    `json:"prior_cases_per_second"`
	LearningHeap float64    `json:"prior_peak_heap_mb"`
}

// A campaignPair is two runs in a row, which thus meet a shared machine in much the same state.
type campaignPair struct{ one, two campaignCost }

func (p campaignPair) speedup() float64 { return p.two.Rate / p.one.Rate }

type projection struct {
	Flows         int     `json:"flows"`
	CoreHours     float64 `json:"core_hours"`
	Disk          float64 `json:"disk_gb"`
	LearningHours float64 `json:"prior_core_hours"`
}

func runCampaign(ctx context.Context, s Settings) (*Report, error) {
	cases, pairs := sized(s, 10_000, 1000), make([]campaignPair, sized(s, 21, 3))
	testbed, err := configuration{"ring6", 30}.testbed(ctx, s.Seed)
	step := s.stage("campaigns", 2*len(pairs)+2)
	record := func(cases, cores int) (cost campaignCost) {
		if err == nil {
			cost, err = timeCampaign(ctx, testbed, cases, cores, s.Seed)
			step()
		}
		return cost
	}
	for i := range pairs {
		pairs[i] = campaignPair{record(cases, 1), record(cases, 2)}
	}
	long := record(10*cases, 2)
	if err != nil {
		return nil, err
	}
	net, err := plant(sized(s, 200, 10), s.Seed)
	if err == nil {
		testbed, err = testbedOf(ctx, net, s.Seed)
	}
	large := record(sized(s, 100, 20), min(2, runtime.NumCPU()))
	if err != nil {
		return nil, err
	}
	slices.SortFunc(pairs, func(a, b campaignPair) int { return cmp.Compare(a.speedup(), b.speedup()) })
	median := pairs[len(pairs)/2]
	const many = 10e6
	coreHours := func(rate float64) float64 { return many * float64(large.Cores) / rate / time.Hour.Seconds() }
	data := campaignData{
		[]campaignCost{median.one, median.two, long, large}, median.speedup(), pairs[0].speedup(), pairs[len(pairs)-1].speedup(), long.Heap / median.two.Heap,
		projection{large.Flows, coreHours(large.Rate), many * float64(large.CaseSize) / 1e9, coreHours(large.LearningRate)},
	}
	r := &Report{Data: data}
	r.explain("Campaigns are recorded into files with the whole process held to one core or two, and a prior is learned from the files. "+
		"The speed of a shared machine wanders, so %d pairs of runs are made, and the first two rows are the pair with the median ratio. This machine has %d cores.", len(pairs), runtime.NumCPU())
	data.present(r)
	return r, nil
}

func (d campaignData) present(r *Report) {
	var bars []chart.Bar
	headings := []string{"flows", "cases", "cores", "cases/s", "heap, MB", "bytes a case", "prior: cases/s", "heap, MB"}
	tabulate(r, "Campaigns", headings, d.Rows, func(c campaignCost) []any {
		bars = append(bars, chart.Bar{Name: fmt.Sprintf("%d cases on %s", c.Cases, []string{"one core", "two"}[c.Cores-1]), Value: c.Rate, Text: fixed(c.Rate, 0), Highlight: c.Cores > 1})
		return []any{c.Flows, c.Cases, c.Cores, fixed(c.Rate, 1), fixed(c.Heap, 1), int64(c.CaseSize), fixed(c.LearningRate, 0), fixed(c.LearningHeap, 1)}
	})
	r.draw("speed", chart.TitledBars("Cases a second on Ring6", bars[:len(bars)-1]))
	r.explain("Two cores do %.2f times as many cases as one (%.2f to %.2f in single pairs), and ten times the cases take %.2f times the heap. "+
		"Ten million cases on %d flows would take %.0f core-hours and %.0f GB, and their prior %.1f core-hours.",
		d.Speedup, d.LeastSpeedup, d.GreatestSpeedup, d.HeapRatio, d.TenMillion.Flows, d.TenMillion.CoreHours, d.TenMillion.Disk, d.TenMillion.LearningHours)
}

// timeCampaign works in a temporary folder. Meanwhile it holds the whole process to so many cores, or the garbage
// collector would have a second one to itself.
func timeCampaign(ctx context.Context, testbed *campaign.Testbed, cases, cores int, seed int64) (cost campaignCost, err error) {
	dir, err := os.MkdirTemp("", "tsnforge-bench-")
	if err != nil {
		return cost, err
	}
	defer os.RemoveAll(dir)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
	release := parallel.CollectLess() // as the command does
	recording, heap := timed(func() {
		_, err = testbed.Record(ctx, dir, campaign.Shard{Index: 1, Count: 1}, campaign.Options{Cases: cases, Seed: seed}, nil)
	})
	if release(); err != nil {
		return cost, err
	}
	learning, learningHeap := timed(func() {
		var stored *campaign.Stored
		if stored, err = testbed.Open(ctx, dir); err == nil {
			_, err = prior.Empty(testbed.Timetable()).Extend(ctx, stored, prior.Goal{})
		}
	})
	if err != nil {
		return cost, err
	}
	files, err := casefile.List(dir)
	if err != nil {
		return cost, err
	}
	file, err := os.Stat(files[0])
	if err != nil {
		return cost, err
	}
	return campaignCost{
		len(testbed.Timetable().Plan.Network.Flows), cases, cores, float64(cases) / recording.Seconds(), inMegabytes(heap - parallel.Ballast),
		topo.Bytes(file.Size()) / topo.Bytes(cases), float64(cases) / learning.Seconds(), inMegabytes(learningHeap),
	}, nil
}
