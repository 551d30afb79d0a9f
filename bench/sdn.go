package bench

import (
	"cmp"
	"context"
	"io/fs"
	"regexp"
	"time"

	"github.com/tsnforge/tsnforge/examples"
	"github.com/tsnforge/tsnforge/internal/drawing"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/sim/sdn"
)

type sdnData struct {
	Verdict    sdn.Status       `json:"verdict"`
	States     int              `json:"states"`
	Checking   float64          `json:"checking_ms"`
	TripCost   time.Duration    `json:"trip_cost_ns"`
	Unfitted   time.Duration    `json:"trip_cost_without_processing_ns"`
	Properties []propertyRecord `json:"properties"`
	Table      []latencyRecord  `json:"table4"`
	Growth     []frameRecord    `json:"cdt_growth"`
}

type propertyRecord struct {
	Name  string `json:"name"`
	Claim string `json:"claim"`
	Holds bool   `json:"holds"`
}

type latencyRecord struct {
	Flow  string        `json:"flow"`
	Class string        `json:"class"`
	Mean  time.Duration `json:"mean_ns"`
	Worst time.Duration `json:"worst_ns"`
}

type frameRecord struct {
	Flow  string        `json:"flow"`
	Frame int           `json:"frame"`
	Mean  time.Duration `json:"mean_ns"`
}

func runSDN(ctx context.Context, s Settings) (*Report, error) {
	const file = "tssdn.toml"
	content, readErr := fs.ReadFile(examples.Files(), file)
	fitted, fittedErr := sdn.Parse(file, content)
	instant, err := sdn.Parse(file, regexp.MustCompile(`(?m)^processing = .*`).ReplaceAll(content, []byte("processing = 0")))
	if err = cmp.Or(readErr, fittedErr, err); err != nil {
		return nil, err
	}
	began := time.Now()
	found := fitted.Check(ctx, sdn.Options{Seed: s.Seed})
	took := time.Since(began)
	unfitted := instant.Check(ctx, sdn.Options{Seed: s.Seed})
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	data := newSDNData(found)
	data.Checking, data.Unfitted = unit.Milliseconds(took), *unfitted.TripCost

	r, times := &Report{Data: data}, fitted.ProcessingTimes()
	r.drawBelow("fig8", "Fig. 8", drawing.SwitchLatencies(found))
	r.explain("The checker explores all %d states of examples/%s, under every order of simultaneous events and %d processing times. "+
		"Means are over %d random runs, and the worst cases are exact.", found.States, file, len(times), found.Runs)
	r.explain("Inputs that the paper omits: the lengths of the windows and the number of frames are our choice. The controller's "+
		"processing time of %v to %v is fitted to the paper's cost of a trip, so that figure confirms nothing.", times[0], times[len(times)-1])
	data.present(r)
	return r, nil
}

func newSDNData(found sdn.Report) sdnData {
	data := sdnData{Verdict: found.Status, States: found.States, TripCost: *found.TripCost}
	for _, p := range found.Properties {
		data.Properties = append(data.Properties, propertyRecord{p.Name, p.Claim, p.Status == sdn.Holds})
	}
	for _, l := range found.Latencies {
		if l.Mean == nil {
			continue
		}
		data.Table = append(data.Table, latencyRecord{l.Flow, cmp.Or(l.Class, "all but CDT"), *l.Mean, *l.Worst})
		for i := 0; i < len(l.Frames) && l.Class == "CDT"; i++ {
			data.Growth = append(data.Growth, frameRecord{l.Flow, i + 1, *l.Frames[i].Mean})
		}
	}
	return data
}

func (d sdnData) present(r *Report) {
	holding := 0
	tabulate(r, "The assertions", []string{"assertion", "holds"}, d.Properties, func(p propertyRecord) []any {
		if r.require(p.Holds, "%s does not hold", p.Name); !p.Holds {
			return []any{p.Claim, "no"}
		}
		holding++
		return []any{p.Claim, "yes"}
	})
	r.measure("ours", "assertions that hold", exact(holding))
	r.measure("ours", "time to check them, ms", exact(d.Checking))
	r.measure("fitted", "a trip to the controller", exact(unit.Microseconds(d.TripCost)))
	r.measure("without processing", "a trip to the controller", exact(unit.Microseconds(d.Unfitted)))
	for _, row := range d.Table {
		r.measure("mean", row.Flow+", "+row.Class, exact(unit.Microseconds(row.Mean)))
		r.measure("worst case", row.Flow+", "+row.Class, exact(unit.Microseconds(row.Worst)))
	}
	for i, frame := range d.Growth {
		if frame.Frame == 1 {
			r.measure("first frame", frame.Flow, exact(unit.Microseconds(frame.Mean)))
		} else if i+1 == len(d.Growth) || d.Growth[i+1].Frame == 1 {
			r.measure("last frame", frame.Flow, exact(unit.Microseconds(frame.Mean)))
		}
	}
}
