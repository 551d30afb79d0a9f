package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/hw"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/seeded"
)

const (
	// clockPeriod is that at which [hw.Stress] runs.
	clockPeriod = 8 * time.Nanosecond
	// timestamperDelay is a model: what a device in a cable adds, by its two PHYs and a few cycles between them.
	timestamperDelay = 500 * time.Nanosecond
)

type hardwareData struct {
	Period    time.Duration    `json:"clock_period_ns"`
	Resources []resourceRecord `json:"resources"`
	Timing    []timingRecord   `json:"timing"`
	StandIns  []standInRecord  `json:"stand_ins"`
}

type resourceRecord struct {
	Width    hw.Width `json:"width"`
	Resource string   `json:"resource"`
	Without  float64  `json:"without"`
	With     float64  `json:"with"`
	Added    float64  `json:"added_percent"`
}

func runHardware(ctx context.Context, s Settings) (_ *Report, err error) {
	const longestFrame = 1522
	data, widths, frames := hardwareData{Period: clockPeriod}, hw.Widths()[:sized(s, 2, 1)], sized(s, 10_000, 100)
	if data.StandIns, err = standIns(ctx, s); err != nil {
		return nil, err
	}
	if data.Resources, err = synthesize(ctx, s, widths); err != nil {
		return nil, err
	}
	data.Timing = make([]timingRecord, len(widths))
	for i, width := range widths {
		if data.Timing[i], err = timeRTL(ctx, s, width, frames, longestFrame); err != nil {
			return nil, err
		}
	}
	return data.report(s.Seed), nil
}

func synthesize(ctx context.Context, s Settings, widths []hw.Width) (records []resourceRecord, err error) {
	runs := 2 * len(widths)
	used, err := parallel.Map(ctx, runs, s.Workers, s.stage("synthesizing", runs), func(run int) (hw.Resources, error) {
		return hw.Synthesize(ctx, widths[run/2], run%2 == 1)
	})
	if err != nil {
		return nil, err
	}
	for i, width := range widths {
		add := func(name string, without, with float64) {
			records = append(records, resourceRecord{width, name, without, with, 100 * (with - without) / max(without, 1)})
		}
		without, with := used[2*i], used[2*i+1]
		add("LUTs", float64(without.LUTs), float64(with.LUTs))
		add("flip-flops", float64(without.FlipFlops), float64(with.FlipFlops))
		add("block RAM", without.BlockRAMs, with.BlockRAMs)
	}
	return records, nil
}

func (d hardwareData) report(seed int64) *Report {
	r := &Report{Data: d}
	r.explain("Icarus Verilog sends %d random frames of 64 to 1,522 bytes through the reference port, at a clock period of %v, with the plug-in and "+
		"without. They come at any picosecond, and fill nine tenths of the link out. The RTL also stands in for the busiest port of Ring6. yosys counts "+
		"its resources with synth_xilinx, block RAM in tiles of 36 Kb. The paper's base is a whole switch, and ours is one port.", d.Timing[0].Frames, d.Period)
	r.explain("Models, with no parameter fitted: for software timestamps, %s. An external timestamper sits in the cable on either side of the "+
		"switch, and each adds %v. All clocks are taken to agree.", softwareStamps().describeDelay(), timestamperDelay)
	d.presentTiming(r)
	d.presentPrecision(r, seed)
	d.presentResources(r)
	d.presentForwarding(r)
	d.presentStandIns(r)
	return r
}

func (d hardwareData) presentTiming(r *Report) {
	headings := []string{"bits", "frames", "records", "greatest rx error, ns", "tx error, ns", "mean cycles without", "with", "frames that differ"}
	tabulate(r, "Random frames", headings, d.Timing, func(t timingRecord) []any {
		r.require(t.Recorded == t.Frames, "at %d bits, %d frames have no record", t.Width, t.Frames-t.Recorded)
		r.require(max(t.RxError, t.TxError) <= float64(d.Period), "at %d bits, a timestamp is off by more than a period", t.Width)
		r.require(t.Differing == 0, "at %d bits, the plug-in moves %d frames", t.Width, t.Differing)
		return []any{t.Width, t.Frames, t.Recorded, t.RxError, t.TxError, fixed(t.Without.Mean, 3), fixed(t.With.Mean, 3), t.Differing}
	})
}

func (d hardwareData) presentPrecision(r *Report, seed int64) {
	ours, rng := d.Timing[0].hopErrors, seeded.Stream(seed, "software stamps", 0)
	software := make([]float64, len(ours))
	for i := range software {
		software[i] = softwareStamps().delays(rng, 2)
	}
	curve := func(name string, errors []float64) chart.Series {
		series, sorted := chart.Series{Name: name}, make([]float64, len(errors))
		for i, e := range errors {
			sorted[i] = max(math.Abs(e), 0.1) // for the logarithm
		}
		slices.Sort(sorted)
		for percent := 5; percent <= 100; percent += 5 {
			series.Samples = append(series.Samples, exact(sorted[(len(sorted)-1)*percent/100]).at(float64(percent)))
		}
		return series
	}
	r.measure("ours", "greatest error of a timestamp, ns", exact(max(d.Timing[0].RxError, d.Timing[0].TxError)))
	r.measure("ours", "mean error in software (model), to that of the RTL", exact(meanError(software).Mean/meanError(ours).Mean))
	r.draw("fig11", chart.Curves("Fig. 11: error of a link's measured delay", chart.Axis{Title: "percentile"}, chart.Axis{Title: "ns", Logarithmic: true},
		[]chart.Series{curve("RTL", ours), curve("software (model)", software)}))
}

func (d hardwareData) presentResources(r *Report) {
	var bars []chart.Bar
	tabulate(r, "Resources", []string{"resource", "bits", "without the plug-in", "with it", "added"}, d.Resources, func(row resourceRecord) []any {
		added := fmt.Sprintf("%+.0f%%", row.Added)
		r.measure(fmt.Sprint(row.Width, " bits"), row.Resource, exact(row.Added))
		bars = append(bars, chart.Bar{Name: fmt.Sprintf("%s, %d bits", row.Resource, row.Width), Value: row.Added, Text: added, Highlight: true})
		return []any{row.Resource, row.Width, row.Without, row.With, added}
	})
	r.draw("fig12", chart.TitledBars("Fig. 12: what the plug-in adds to one port", bars))
}

func (d hardwareData) presentForwarding(r *Report) {
	t := d.Timing[0]
	without, with := time.Duration(t.Without.Least)*d.Period, time.Duration(t.With.Least)*d.Period
	bar := func(name string, delay time.Duration) chart.Bar {
		r.measure("delay", name, exact(int64(delay)))
		return chart.Bar{Name: name, Value: float64(delay), Text: fmt.Sprint(int64(delay)), Highlight: true}
	}
	r.draw("fig13", chart.TitledBars("Fig. 13: least delay through the switch, ns", []chart.Bar{
		bar("without the plug-in", without), bar("with the plug-in", with), bar("external timestampers (model)", without+2*timestamperDelay),
	}))
}

// presentStandIns does not ask that a bug be found, since one may harm no frame.
func (d hardwareData) presentStandIns(r *Report) {
	tabulate(r, "In a port of Ring6", []string{"bug", "bits", "departures", "off the simulator, ns", "verdict"}, d.StandIns, func(s standInRecord) []any {
		bug := cmp.Or(string(s.Bug), "none")
		r.require(s.Agrees, "the RTL and the simulator disagree, with the bug: %s", bug)
		r.require((s.Bug != "" || s.Verdict == diagnose.Healthy) && cmp.Or(s.Named, s.Switch) == s.Switch, "the verdict is wrong, with the bug: %s", bug)
		verdict := string(s.Verdict)
		if s.Named != "" {
			verdict += ": " + s.Named
		}
		return []any{bug, s.Width, s.Departures, s.DepartureError, verdict}
	})
}
