package cli

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/store"
)

type simulatorBench struct {
	done
	Duration time.Duration `json:"duration_ns"`
	Runs     int           `json:"runs"`
	Rows     []speedRecord `json:"rows"`
}

type speedRecord struct {
	Switches    int            `json:"switches"`
	Flows       int            `json:"flows"`
	Events      int64          `json:"events"`
	Hops        int64          `json:"frame_hops"`
	Gated       float64        `json:"gated_ms"`
	Ungated     float64        `json:"ungated_ms"`
	BareHeap    float64        `json:"bare_heap_ms"`
	Memory      float64        `json:"allocated_mb"`
	TimeRatio   estimateRecord `json:"time_ratio"`
	MemoryRatio estimateRecord `json:"memory_ratio"`
	HeapRatio   estimateRecord `json:"heap_ratio"`
}

type estimateRecord struct {
	Mean float64 `json:"mean"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

func (e estimateRecord) String() string { return fmt.Sprintf("%.2f ± %.2f", e.Mean, e.High-e.Mean) }

func (b simulatorBench) writeText(w io.Writer) {
	rows := [][]string{{"switches", "flows", "events", "ms", "M hops/s", "MB", "× bare heap", "× ungated", "× its memory"}}
	var ours, bare float64
	for _, r := range b.Rows {
		rows = append(rows, cells(r.Switches, r.Flows, r.Events, fmt.Sprintf("%.1f", r.Gated), fmt.Sprintf("%.1f", float64(r.Hops)/r.Gated/1e3), fmt.Sprintf("%.2f", r.Memory), r.HeapRatio, r.TimeRatio, r.MemoryRatio))
		ours, bare = ours+r.Gated, bare+r.BareHeap
	}
	writeTable(w, rows)
	fmt.Fprintf(w, "\n%d runs of %v each; in all the engine takes %.2f times as long as the bare heap\n", b.Runs, b.Duration, ours/bare)
}

// lineSizes returns the paper's switches and flows, or a few of them.
func lineSizes(quick bool) (sizes [][2]int) {
	if quick {
		return [][2]int{{2, 5}, {3, 2}, {10, 5}, {6, 20}, {26, 10}, {9, 50}, {50, 15}}
	}
	for fixed := 1; fixed <= 3; fixed++ {
		for varied := 2; varied <= 50; varied += 2 {
			sizes = append(sizes, [2]int{varied, 5 * fixed}, [2]int{3 * fixed, varied})
		}
	}
	return sizes
}

func (b *benchmarking) simulator(ctx context.Context) (result, error) {
	r, sizes := simulatorBench{Duration: time.Second / 2, Runs: 10}, lineSizes(b.quick)
	step := b.progress("simulating", len(sizes))
	for _, size := range sizes {
		s, err := bench.Line(ctx, size[0], size[1], r.Duration, r.Runs)
		if err != nil {
			return nil, err
		}
		r.Rows = append(r.Rows, speedRecord{
			s.Switches, s.Flows, s.Events, s.Hops, milliseconds(s.Gated), milliseconds(s.Ungated), milliseconds(s.BareHeap), float64(s.Memory) / 1e6,
			estimateRecord(s.TimeRatio), estimateRecord(s.MemoryRatio), estimateRecord(s.HeapRatio),
		})
		step()
	}
	if b.folder == "" {
		return r, nil
	}
	return r, r.savePlots(b.folder)
}

func (b simulatorBench) savePlots(folder string) error {
	series := func(name string, of func(speedRecord) estimateRecord) chart.Series {
		s := chart.Series{Name: name}
		for _, row := range b.Rows {
			e := of(row)
			s.Samples = append(s.Samples, chart.Sample{X: float64(row.Switches * row.Flows), Y: e.Mean, Low: max(e.Low, 0), High: e.High})
		}
		return s
	}
	exact := func(value float64) estimateRecord { return estimateRecord{value, value, value} }
	for _, figure := range []struct {
		name, title string
		y           chart.Axis
		series      []chart.Series
	}{
		{"growth", fmt.Sprintf("Time to simulate %v", b.Duration), chart.Axis{Title: "ms", Logarithmic: true}, []chart.Series{
			series("with gates", func(r speedRecord) estimateRecord { return exact(r.Gated) }),
			series("without gates", func(r speedRecord) estimateRecord { return exact(r.Ungated) }),
			series("bare heap loop", func(r speedRecord) estimateRecord { return exact(r.BareHeap) }),
		}},
		{"time", "Time with gates, as a ratio, with 95% intervals", chart.Axis{Title: "ratio"}, []chart.Series{
			series("to that without", func(r speedRecord) estimateRecord { return r.TimeRatio }),
			series("to the bare heap loop", func(r speedRecord) estimateRecord { return r.HeapRatio }),
		}},
		{"memory", "Memory allocated with gates, as a ratio, with 95% intervals", chart.Axis{Title: "ratio"}, []chart.Series{
			series("to that without", func(r speedRecord) estimateRecord { return r.MemoryRatio }),
		}},
	} {
		svg := chart.File(chart.Dots(figure.title, chart.Axis{Title: "switches × flows", Logarithmic: true}, figure.y, figure.series))
		if err := store.WriteBytes(filepath.Join(folder, "simulator-"+figure.name+".svg"), svg); err != nil {
			return err
		}
	}
	return nil
}
