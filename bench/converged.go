package bench

import (
	"context"
	"io/fs"
	"time"

	"github.com/tsnforge/tsnforge/examples"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A convergedRecord is how the control flow has fared in one of the examples, and the two backups beside it.
type convergedRecord struct {
	Example string        `json:"example"`
	Frames  int64         `json:"received"`
	Least   time.Duration `json:"min_latency_ns"`
	Mean    time.Duration `json:"mean_latency_ns"`
	Most    time.Duration `json:"max_latency_ns"`
	Backup1 int64         `json:"backup1_received"`
	Backup2 int64         `json:"backup2_received"`
	curve   chart.Series
}

const convergedDuration = time.Second

func runConverged(ctx context.Context, s Settings) (*Report, error) {
	names := []string{"tas", "preemption", "priority", "shaped"}
	rows, err := parallel.Map(ctx, len(names), s.Workers, nil, func(i int) (convergedRecord, error) { return simulateConverged(ctx, names[i], s.Seed) })
	if err != nil {
		return nil, err
	}
	r := &Report{Data: struct {
		Duration time.Duration     `json:"duration_ns"`
		Rows     []convergedRecord `json:"rows"`
	}{convergedDuration, rows}}
	r.explain("The network of the paper's Fig. 4 is simulated for %v, as examples/converged-*.toml have it: a control flow beside two "+
		"backups at line rate. It has a window of its own in tas, preempts in preemption, and has only the highest priority in priority. "+
		"In shaped, credit-based shapers share the rest out with idle slopes of 2 : 1.", convergedDuration)
	headings := []string{"example", "control frames", "least latency, ns", "mean", "greatest", "frames of backup1", "of backup2"}
	tabulate(r, "The four settings", headings, rows, func(row convergedRecord) []any {
		r.measure("greatest latency", row.Example, exact(unit.Microseconds(row.Most)))
		r.measure("least latency", row.Example, exact(unit.Microseconds(row.Least)))
		r.measure("share of backup2", row.Example, exact(100*float64(row.Backup2)/float64(row.Backup1+row.Backup2)))
		return []any{row.Example, row.Frames, int64(row.Least), int64(row.Mean), int64(row.Most), row.Backup1, row.Backup2}
	})
	r.draw("fig5", chart.Dots("Fig. 5: latency of each control frame", chart.Axis{Title: "time, ms"}, chart.Axis{Title: "µs", Zoomed: true},
		[]chart.Series{rows[0].curve, rows[1].curve, rows[2].curve}))
	return r, nil
}

func simulateConverged(ctx context.Context, name string, seed int64) (row convergedRecord, err error) {
	const control, backup1, backup2, drawn = 0, 1, 2, 300
	file := "converged-" + name + ".toml"
	content, err := fs.ReadFile(examples.Files(), file)
	if err != nil {
		return row, err
	}
	net, err := topo.Parse(file, content)
	if err != nil {
		return row, err
	}
	plan, err := planOf(ctx, net, seed)
	if err != nil {
		return row, err
	}
	table, err := postcard.NewTimetable(plan)
	if err != nil {
		return row, err
	}
	curve := chart.Series{Name: name}
	simulator, err := sim.NewModel(table).Start(sim.Options{Seed: seed, Measure: true, Delivered: func(stream sim.Stream, at, latency time.Duration) {
		if stream == control && len(curve.Samples) < drawn {
			curve.Samples = append(curve.Samples, exact(unit.Microseconds(latency)).at(unit.Milliseconds(at)))
		}
	}})
	if err != nil {
		return row, err
	}
	simulator.Run(convergedDuration, nil)
	simulator.Drain(nil)
	streams := simulator.Report().Streams
	c := streams[control]
	return convergedRecord{name, c.Received, c.MinLatency, c.MeanLatency, c.MaxLatency, streams[backup1].Received, streams[backup2].Received, curve}, nil
}
