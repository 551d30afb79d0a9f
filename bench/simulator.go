package bench

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/tsnforge/tsnforge/internal/chart"
)

type simulatorData struct {
	Duration time.Duration `json:"duration_ns"`
	Runs     int           `json:"runs"`
	Rows     []speedRecord `json:"rows"`
}

// lineSizes returns the paper's switches and flows, and the few of them that are listed and that a quick run takes.
func lineSizes() (all, few [][2]int) {
	for fixed := 1; fixed <= 3; fixed++ {
		for varied := 2; varied <= 50; varied += 2 {
			all = append(all, [2]int{varied, 5 * fixed}, [2]int{3 * fixed, varied})
		}
	}
	return all, [][2]int{{2, 5}, {3, 2}, {10, 5}, {6, 20}, {26, 10}, {9, 50}, {50, 15}}
}

func runSimulator(ctx context.Context, s Settings) (*Report, error) {
	all, few := lineSizes()
	data, sizes := simulatorData{Duration: time.Second, Runs: 10}, sized(s, all, few)
	step := s.stage("lines", len(sizes))
	for _, size := range sizes {
		speed, err := timeLine(ctx, size[0], size[1], data.Duration, data.Runs)
		if err != nil {
			return nil, err
		}
		data.Rows = append(data.Rows, speed)
		step()
	}

	r := &Report{Data: data}
	r.explain("%d of the paper's lines of switches are each simulated %d times for %v, where the paper takes 100 s: with gates, without them, "+
		"and as a bare loop over a heap with as many events. All run on one core, with every event. Memory is all that a run allocates, and "+
		"does not grow with its length. Times are those of the machine that made this report.", len(sizes), data.Runs, data.Duration)
	listed := slices.DeleteFunc(slices.Clone(data.Rows), func(row speedRecord) bool { return !slices.Contains(few, [2]int{row.Switches, row.Flows}) })
	headings := []string{"switches", "flows", "events", "ms", "million hops/s", "MB", "time to a bare heap", "time to no gates", "memory to no gates"}
	tabulate(r, "Some of the lines, with gates", headings, listed, func(row speedRecord) []any {
		return []any{
			row.Switches, row.Flows, row.Events, fixed(row.Gated, 1), fixed(float64(row.Hops)/row.Gated/1e3, 1), fixed(row.Memory, 2),
			row.HeapRatio.Format(2), row.TimeRatio.Format(2), row.MemoryRatio.Format(2),
		}
	})
	data.measure(r)
	data.draw(r)
	return r, nil
}

// measure gives no intervals, since the lines are different things and no samples of one.
func (d simulatorData) measure(r *Report) {
	each := func(of func(speedRecord) float64) (values []float64) {
		for _, row := range d.Rows {
			values = append(values, of(row))
		}
		return values
	}
	mean := func(of func(speedRecord) float64) float64 { return stat.Mean(each(of), nil) }
	sizes := each(func(row speedRecord) float64 { return math.Log(float64(row.Switches * row.Flows)) })
	_, exponent := stat.LinearRegression(sizes, each(func(row speedRecord) float64 { return math.Log(row.Gated) }), nil, false)
	r.measure("ours", "exponent of the growth of time", exact(exponent))
	r.measure("ours", "time with gates, to that without", exact(mean(func(row speedRecord) float64 { return row.TimeRatio.Mean })))
	r.measure("ours", "events a millisecond with gates", exact(mean(func(row speedRecord) float64 { return float64(row.Events) / row.Gated })))
	r.measure("ours", "events a millisecond without", exact(mean(func(row speedRecord) float64 { return float64(row.ungatedEvents) / row.Ungated })))
	r.measure("ours", "memory with gates, MB", exact(mean(func(row speedRecord) float64 { return row.Memory })))
	r.measure("ours", "memory with gates, to that without", exact(mean(func(row speedRecord) float64 { return row.MemoryRatio.Mean })))
	r.explain("Over all sizes the engine takes %.2f times as long as the bare loop.",
		mean(func(row speedRecord) float64 { return row.Gated })/mean(func(row speedRecord) float64 { return row.BareHeap }))
}

func (d simulatorData) draw(r *Report) {
	series := func(name string, of func(speedRecord) Estimate) chart.Series {
		s := chart.Series{Name: name}
		for _, row := range d.Rows {
			s.Samples = append(s.Samples, of(row).at(float64(row.Switches*row.Flows)))
		}
		return s
	}
	size, ratio := chart.Axis{Title: "switches × flows", Logarithmic: true}, chart.Axis{Title: "ratio"}
	r.draw("fig6", chart.Dots(fmt.Sprintf("Fig. 6: time to simulate %v", d.Duration), size, chart.Axis{Title: "ms", Logarithmic: true}, []chart.Series{
		series("with gates", func(row speedRecord) Estimate { return exact(row.Gated) }),
		series("without gates", func(row speedRecord) Estimate { return exact(row.Ungated) }),
		series("bare heap loop", func(row speedRecord) Estimate { return exact(row.BareHeap) }),
	}))
	r.draw("fig7", chart.Dots("Fig. 7: time with gates, as a ratio, with 95% intervals", size, ratio, []chart.Series{
		series("to that without", func(row speedRecord) Estimate { return row.TimeRatio }),
		series("to the bare heap loop", func(row speedRecord) Estimate { return row.HeapRatio }),
	}))
	r.draw("fig8", chart.Dots("Fig. 8: memory allocated with gates, as a ratio, with 95% intervals", size, ratio, []chart.Series{
		series("to that without", func(row speedRecord) Estimate { return row.MemoryRatio }),
	}))
}
