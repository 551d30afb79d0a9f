package bench

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/drawing"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/sim"
)

type stadaData struct {
	Combinations int           `json:"combinations"`
	Pairwise     int           `json:"pairwise_rows"`
	Phase        time.Duration `json:"input_talker_phase_ns"`
	// Each of the cases is watched for Duration. Faulty counts those that are not the intended list.
	Duration time.Duration `json:"duration_ns"`
	Cases    int           `json:"cases"`
	Faulty   int           `json:"faulty"`
	Flagged  int           `json:"flagged"`
	Named    int           `json:"named"`
	Bounded  int           `json:"within_uncertainty"`
	// The two lists of Tab. 3.
	TableDuration time.Duration `json:"table3_duration_ns"`
	Table         []classRecord `json:"table3"`
}

// A classRecord says when in the intended cycle the frames of a class start.
type classRecord struct {
	List      string        `json:"list"`
	Class     string        `json:"class"`
	Frames    int64         `json:"frames"`
	Misplaced int64         `json:"misplaced"`
	Mean      time.Duration `json:"mean_ns"`
	Deviation time.Duration `json:"std_ns"`
	Min       time.Duration `json:"min_ns"`
	Max       time.Duration `json:"max_ns"`
}

func runStada(ctx context.Context, s Settings) (*Report, error) {
	all, allErr := campaign.VariantsOfTable(ctx, stadaTable(), campaign.DesignOptions{Design: campaign.Exhaustive})
	covering, err := campaign.VariantsOfTable(ctx, stadaTable(), campaign.DesignOptions{Design: campaign.Pairwise})
	if err = cmp.Or(allErr, err); err != nil {
		return nil, err
	}
	data := stadaData{Combinations: len(all), Pairwise: len(covering), Phase: stadaPhase, Duration: 10 * time.Second, TableDuration: sized(s, 5*time.Minute, 10*time.Second)}
	cases, err := watchVariants(ctx, s, sized(s, all, covering), data.Duration)
	if err != nil {
		return nil, err
	}
	for _, c := range cases {
		data.count(c)
	}
	inOrder := func(length sim.Length) campaign.Variant {
		return all[slices.IndexFunc(all, func(v campaign.Variant) bool {
			return slices.IsSorted(v.Fault.Order) && !slices.ContainsFunc(v.Fault.Lengths, func(l sim.Length) bool { return l != length })
		})]
	}
	if cases, err = watchVariants(ctx, s, []campaign.Variant{inOrder(sim.Normal), inOrder(sim.Half)}, data.TableDuration); err != nil {
		return nil, err
	}
	for i, list := range []string{"intended", "halved"} {
		for _, c := range cases[i].report.Classes {
			data.Table = append(data.Table, classRecord{list, c.Name, c.Frames, c.Misplaced, c.Mean, c.Deviation, c.Min, c.Max})
		}
	}

	r := &Report{Data: data}
	r.drawBelow("halved", "The halved list of Tab. 3, as stada finds it", drawing.GateLists(stadaTable(), cases[1].report))
	r.explain("The paper's port is simulated for %v with each of %d gate lists, and its capture goes through stada. A list is named if "+
		"its order is right and each slot is nearer to its true length than to its half or double. The two lists of Tab. 3 run for %v.",
		data.Duration, data.Cases, data.TableDuration)
	r.explain("Inputs taken from the paper: the real-time talker sends %v into each millisecond, and management frames come 20 times a "+
		"second, here at random. It gives no rate for best effort, which here is 1,000 frames a second.", stadaPhase)
	data.present(r)
	return r, nil
}

func (d *stadaData) count(c stadaCase) {
	faulty := c.variant.Wrong != ""
	for counter, counts := range map[*int]bool{&d.Cases: true, &d.Faulty: faulty, &d.Flagged: faulty && c.flagged(), &d.Named: c.named(), &d.Bounded: c.bounded()} {
		if counts {
			*counter++
		}
	}
}

func (d stadaData) present(r *Report) {
	r.measure("lists", "all combinations", exact(d.Combinations))
	r.measure("lists", "pairwise", exact(d.Pairwise))
	r.measure("share", "faulty lists that are flagged", percentOf(d.Flagged, d.Faulty))
	r.measure("share", "lists that are named exactly", percentOf(d.Named, d.Cases))
	r.require(d.Named == d.Cases, "%d lists are not named exactly", d.Cases-d.Named)
	tabulate(r, "Detection", []string{"lists", "faulty", "flagged by the paper's check", "named exactly", "all lengths within their uncertainty"}, []stadaData{d}, func(stadaData) []any {
		return []any{d.Cases, d.Faulty, d.Flagged, d.Named, d.Bounded}
	})
	tabulate(r, "Start of the frames in the intended cycle, µs", []string{"list and class", "frames", "misplaced", "mean", "std", "min", "max"}, d.Table, func(c classRecord) []any {
		of := c.List + ", " + c.Class
		r.measure("frames", of, exact(c.Frames))
		row := []any{of, c.Frames, c.Misplaced}
		for i, value := range []time.Duration{c.Mean, c.Deviation, c.Min, c.Max} {
			r.measure("µs", of+", "+[]string{"mean", "std", "min", "max"}[i], exact(unit.Microseconds(value)))
			row = append(row, fixed(unit.Microseconds(value), 2))
		}
		return row
	})
}
