package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/drawing"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/sim/sdn"
)

// paperSwitch is examples/tssdn.toml, with a place for the processing time.
const paperSwitch = `overhead = 0
generators = [{ flow = "FLOW_A" }, { flow = "FLOW_B" }, { flow = "FLOW_C" }, { flow = "FLOW_D" }]
rules = [{ flow = "FLOW_A", action = "PORT_1" }, { flow = "FLOW_B", action = "PORT_2" }, { flow = "FLOW_C", action = "drop" }, { flow = "FLOW_D", action = "controller" }]
ports = ["PORT_1", "PORT_2"]
controller.processing = %s
[defaults]
rate = "100Mbps"
idle_slopes = { AVB_A = "42.857Mbps", AVB_B = "57.143Mbps" }
windows = [{ for = "220us" }, { for = "30us", protected = true }, { for = "220us" }, { for = "30us", protected = true }]`

const fittedProcessing = `{ min = "100us", max = "109us" }`

type sdnBenchResult struct {
	switchResult
	Checking float64        `json:"checking_ms"`
	Table    []meanRecord   `json:"table4"`
	Growth   []growthOfCDT  `json:"cdt_growth"`
	Unfitted *time.Duration `json:"trip_cost_without_processing_ns"`
}

type meanRecord struct {
	Flow  string        `json:"flow"`
	Class string        `json:"class"`
	Mean  time.Duration `json:"mean_ns"`
	Paper time.Duration `json:"paper_mean_ns"`
	Worst time.Duration `json:"worst_ns"`
}

type growthOfCDT struct {
	Flow  string          `json:"flow"`
	Means []time.Duration `json:"means_ns"`
}

func (b *benchmarking) sdn(ctx context.Context) (result, error) {
	fitted, fittedErr := sdn.Parse("paper", fmt.Appendf(nil, paperSwitch, fittedProcessing))
	instant, err := sdn.Parse("paper", fmt.Appendf(nil, paperSwitch, "0"))
	if err = cmp.Or(fittedErr, err); err != nil {
		return nil, err
	}
	began := time.Now()
	r := sdnBenchResult{switchResult: newSwitchResult(fitted, fitted.Check(ctx, sdn.Options{Seed: b.seed}))}
	r.Checking = float64(time.Since(began).Milliseconds())
	if r.Unfitted = instant.Check(ctx, sdn.Options{Seed: b.seed}).TripCost; ctx.Err() != nil {
		return nil, ctx.Err()
	}
	classes := []string{"CDT", "AVB_A", "AVB_B", "BE", ""}
	tableIV := map[string][]time.Duration{ // in tenths of a microsecond
		"FLOW_A": {6263, 1288, 1286, 2052, 1542}, "FLOW_B": {8200, 1035, 1375, 2194, 1536}, "FLOW_D": {4470, 3400, 3294, 3308, 3334},
	}
	for _, l := range r.Latencies {
		if l.Mean != nil {
			r.Table = append(r.Table, meanRecord{l.Flow, cmp.Or(l.Class, "unprotected"), *l.Mean, 100 * tableIV[l.Flow][slices.Index(classes, l.Class)], *l.Worst})
		}
		if l.Mean != nil && l.Class == "CDT" {
			growth := growthOfCDT{Flow: l.Flow}
			for _, frame := range l.Frames {
				growth.Means = append(growth.Means, *frame.Mean)
			}
			r.Growth = append(r.Growth, growth)
		}
	}
	if b.folder != "" {
		err = store.WriteBytes(filepath.Join(b.folder, "sdn-fig8.svg"), drawing.SwitchLatencies(r.Report))
	}
	return r, err
}

func (r sdnBenchResult) writeText(w io.Writer) {
	r.writeVerdict(w)
	rows := [][]string{{"Table IV, µs", "class", "mean", "the paper's", "worst"}}
	for _, row := range r.Table {
		rows = append(rows, cells(row.Flow, row.Class, microsecondsOf(&row.Mean), microsecondsOf(&row.Paper), exactly(&row.Worst)))
	}
	writeTable(w, rows)
	fmt.Fprintf(w, "\na trip to the controller costs %s µs with a processing time that is fitted to the paper's 180, and %s µs with none\n\n",
		microsecondsOf(r.TripCost), microsecondsOf(r.Unfitted))
	rows = [][]string{{"CDT frames, µs"}}
	for i := range r.Growth[0].Means {
		rows[0] = append(rows[0], fmt.Sprint(i+1))
	}
	for _, growth := range r.Growth {
		row := []string{growth.Flow}
		for _, mean := range growth.Means {
			row = append(row, fmt.Sprint(mean.Round(time.Microsecond).Microseconds()))
		}
		rows = append(rows, row)
	}
	writeTable(w, rows)
	fmt.Fprintf(w, "\nchecked in %.0f ms\n", r.Checking)
}
