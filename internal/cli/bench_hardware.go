package cli

import (
	"context"
	"fmt"
	"html/template"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/hw"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// The clock at which timing is measured, and what the TSNCard paper reports.
const (
	benchPeriod                              = 8 * time.Nanosecond
	paperPrecision                           = 100 * time.Nanosecond
	paperLUTs, paperFlipFlops, paperBlockRAM = 8, 7, 15
)

type hardwareBench struct {
	Resources []resourceRecord `json:"resources"`
	Period    time.Duration    `json:"clock_period_ns"`
	Timing    []timingRecord   `json:"timing"`
	StandIns  []hwResult       `json:"stand_ins"`
}

type resourceRecord struct {
	Width    hw.Width `json:"width"`
	Resource string   `json:"resource"`
	Without  float64  `json:"without"`
	With     float64  `json:"with"`
	Added    float64  `json:"added_percent"`
	Paper    float64  `json:"paper_percent"`
}

type timingRecord struct {
	Width     hw.Width      `json:"width"`
	Frames    int           `json:"frames"`
	Recorded  int           `json:"records"`
	RxError   float64       `json:"max_rx_error_ns"`
	TxError   float64       `json:"max_tx_error_ns"`
	Errors    []errorRecord `json:"errors"`
	Without   cyclesRecord  `json:"cycles_without"`
	With      cyclesRecord  `json:"cycles_with"`
	Differing int           `json:"differing_frames"`
}

type errorRecord struct {
	Nanoseconds int64 `json:"from_ns"`
	Rx          int   `json:"rx"`
	Tx          int   `json:"tx"`
}

type cyclesRecord struct {
	Least int64   `json:"min"`
	Most  int64   `json:"max"`
	Mean  float64 `json:"mean"`
}

func (c cyclesRecord) String() string { return fmt.Sprintf("%d / %.1f / %d", c.Least, c.Mean, c.Most) }

func (b *benchmarking) hardware(ctx context.Context) (_ result, err error) {
	r, widths, frames := hardwareBench{Period: benchPeriod}, hw.Widths(), 10_000
	if b.quick {
		widths, frames = widths[:1], 250
	}
	if r.StandIns, err = b.standIns(ctx); err != nil {
		return nil, err
	}
	if r.Resources, err = b.resources(ctx, widths); err != nil {
		return nil, err
	}
	const longestFrame = 1522
	step := b.progress("timing", len(widths)*bench.TimingSteps(frames))
	for _, width := range widths {
		t, err := bench.MeasureTiming(ctx, width, frames, longestFrame, b.seed, b.jobs, step)
		if err != nil {
			return nil, err
		}
		record := timingRecord{width, t.Frames, t.Recorded, t.RxError.Nanoseconds(), t.TxError.Nanoseconds(), nil, cyclesRecord(t.Without), cyclesRecord(t.With), t.Differing}
		for _, count := range t.Errors {
			record.Errors = append(record.Errors, errorRecord(count))
		}
		r.Timing = append(r.Timing, record)
	}
	if b.folder == "" {
		return r, nil
	}
	return r, r.savePlots(b.folder)
}

// standIns runs the RTL in the busiest port of Ring6, healthy and with each bug that needs no background traffic.
func (b *benchmarking) standIns(ctx context.Context) ([]hwResult, error) {
	plan, err := ring6Plan(ctx, b.seed)
	if err != nil {
		return nil, err
	}
	table, err := postcard.NewTimetable(plan)
	if err != nil {
		return nil, err
	}
	widths, bugs := hw.Widths(), slices.DeleteFunc(append([]sim.Kind{""}, hw.Bugs()...), func(kind sim.Kind) bool { return kind == sim.Unguarded })
	if b.quick {
		widths = widths[1:]
	}
	runs := len(widths) * len(bugs)
	return parallel.Map(ctx, runs, b.jobs, b.progress("standing in", runs), func(run int) (hwResult, error) {
		c := cosimulation{app: b.app, width: int(widths[run/len(bugs)]), bug: string(bugs[run%len(bugs)])}
		options, err := c.options(table)
		if err != nil {
			return hwResult{}, err
		}
		outcome, err := hw.StandIn(ctx, table, options)
		if err != nil {
			return hwResult{}, err
		}
		return newHWResult(table, options, outcome)
	})
}

func (b *benchmarking) resources(ctx context.Context, widths []hw.Width) (records []resourceRecord, err error) {
	runs := 2 * len(widths)
	used, err := parallel.Map(ctx, runs, b.jobs, b.progress("synthesizing", runs), func(run int) (hw.Resources, error) {
		return hw.Synthesize(ctx, widths[run/2], run%2 == 1)
	})
	if err != nil {
		return nil, err
	}
	for i, width := range widths {
		add := func(name string, without, with, paper float64) {
			records = append(records, resourceRecord{width, name, without, with, 100 * (with - without) / max(without, 1), paper})
		}
		without, with := used[2*i], used[2*i+1]
		add("LUTs", float64(without.LUTs), float64(with.LUTs), paperLUTs)
		add("flip-flops", float64(without.FlipFlops), float64(with.FlipFlops), paperFlipFlops)
		add("block RAM", without.BlockRAMs, with.BlockRAMs, paperBlockRAM)
	}
	return records, nil
}

// status is bad news if the hardware breaks one of its promises. A bug that harms no frame need not be found.
func (b hardwareBench) status() exitStatus {
	for _, t := range b.Timing {
		if t.Recorded < t.Frames || max(t.RxError, t.TxError) > float64(b.Period) || t.Differing > 0 {
			return badNews
		}
	}
	for _, s := range b.StandIns {
		if !s.Agrees || s.Bug == "" && s.Verdict != diagnose.Healthy || s.Verdict == diagnose.Faulty && s.Node != s.Port.Node {
			return badNews
		}
	}
	return goodNews
}

func (b hardwareBench) writeText(w io.Writer) {
	rows := [][]string{{"synth_xilinx", "bits", "without", "with", "added", "paper"}}
	for _, r := range b.Resources {
		rows = append(rows, cells(r.Resource, r.Width, r.Without, r.With, fmt.Sprintf("%+.0f%%", r.Added), fmt.Sprintf("%+.0f%%", r.Paper)))
	}
	writeTable(w, rows)
	fmt.Fprint(w, "The paper's base is a whole switch, and ours is one port. Block RAM is in tiles of 36 Kb.\n\n")

	rows = [][]string{{"bits", "frames", "records", "rx error, ns", "tx error, ns", "cycles without", "cycles with", "frames that differ"}}
	for _, t := range b.Timing {
		rows = append(rows, cells(t.Width, t.Frames, t.Recorded, t.RxError, t.TxError, t.Without, t.With, t.Differing))
	}
	writeTable(w, rows)
	fmt.Fprintf(w, "Errors are the greatest, at a period of %v; the paper claims %v. Cycles to forward are least / mean / most.\n\n", b.Period, paperPrecision)

	rows = [][]string{{"in Ring6, with the bug", "bits", "departures", "unmatched", "off the simulator, ns", "verdict"}}
	for _, s := range b.StandIns {
		bug, verdict := s.Bug, string(s.Verdict)
		if bug == "" {
			bug = "none"
		}
		if s.Verdict == diagnose.Faulty {
			verdict += ": " + s.Node + "→" + s.Towards
		}
		rows = append(rows, cells(bug, s.Width, s.Departures, s.Unmatched, s.DepartureError, verdict))
	}
	writeTable(w, rows)
}

func (b hardwareBench) savePlots(folder string) error {
	var errors []chart.Series
	var cycles, resources []chart.Bar
	for i, t := range b.Timing {
		rx, tx := chart.Series{Name: fmt.Sprintf("rx, %d bits", t.Width)}, chart.Series{Name: fmt.Sprintf("tx, %d bits", t.Width)}
		add := func(s *chart.Series, place int, from int64, count int) {
			if share := 100 * float64(count) / float64(t.Recorded); count > 0 { // side by side within their nanosecond
				s.Samples = append(s.Samples, chart.Sample{X: float64(from) + 0.2*float64(place+1), Y: share, High: share})
			}
		}
		for _, e := range t.Errors {
			add(&rx, 2*i, e.Nanoseconds, e.Rx)
			add(&tx, 2*i+1, e.Nanoseconds, e.Tx)
		}
		errors = append(errors, rx, tx)
		cycles = append(cycles, barsOf(fmt.Sprintf("%d bits", t.Width), t.Without.Mean, t.With.Mean, "%.0f")...)
	}
	for _, r := range b.Resources {
		resources = append(resources,
			chart.Bar{Name: fmt.Sprintf("%s, %d bits", r.Resource, r.Width), Value: r.Added, Text: fmt.Sprintf("%+.0f%%", r.Added), Highlight: true},
			chart.Bar{Name: "paper, of a switch", Value: r.Paper, Text: fmt.Sprintf("%+.0f%%", r.Paper)})
	}
	for name, figure := range map[string]template.HTML{
		"timestamps": chart.Dots("Timestamps by their error", chart.Axis{Title: "error, ns"}, chart.Axis{Title: "% in each nanosecond"}, errors),
		"forwarding": chart.Bars("Mean cycles to forward a frame, without the plug-in and with it", cycles),
		"resources":  chart.Bars("What the plug-in adds", resources),
	} {
		if err := store.WriteBytes(filepath.Join(folder, "hardware-"+name+".svg"), chart.File(figure)); err != nil {
			return err
		}
	}
	return nil
}

func barsOf(name string, without, with float64, format string) []chart.Bar {
	return []chart.Bar{
		{Name: name + ", without", Value: without, Text: fmt.Sprintf(format, without)},
		{Name: name + ", with", Value: with, Text: fmt.Sprintf(format, with), Highlight: true},
	}
}
