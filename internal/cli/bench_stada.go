package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/drawing"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/sim"
)

type stadaBenchResult struct {
	done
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
	// The two cases of Tab. 3.
	TableDuration time.Duration `json:"table3_duration_ns"`
	Intended      []classRecord `json:"intended"`
	Halved        []classRecord `json:"halved"`
}

func (r stadaBenchResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "pairwise covers the %d gate lists with %d\n\n", r.Combinations, r.Pairwise)
	fmt.Fprintf(w, "of %d lists, each simulated for %v:\n", r.Cases, r.Duration)
	fmt.Fprintf(w, "  the paper's check flags %d of the %d faulty ones\n", r.Flagged, r.Faulty)
	fmt.Fprintf(w, "  %d are named exactly, and %d have every length within its uncertainty\n\n", r.Named, r.Bounded)
	fmt.Fprintf(w, "Tab. 3, over %v; the talker's phase of %v is an input, taken from the paper\n", r.TableDuration, r.Phase)
	for i, classes := range [][]classRecord{r.Intended, r.Halved} {
		rows := classRows(classes)
		rows[0][0] = []string{"intended list", "all slots halved"}[i]
		writeLongTable(w, rows)
	}
}

func (b *benchmarking) stada(ctx context.Context) (result, error) {
	all, allErr := campaign.VariantsOfTable(ctx, bench.StadaTable(), campaign.DesignOptions{Design: campaign.Exhaustive})
	covering, err := campaign.VariantsOfTable(ctx, bench.StadaTable(), campaign.DesignOptions{Design: campaign.Pairwise})
	if err = cmp.Or(allErr, err); err != nil {
		return nil, err
	}
	r, chosen := stadaBenchResult{Combinations: len(all), Pairwise: len(covering), Phase: bench.StadaPhase, Duration: 10 * time.Second, TableDuration: 5 * time.Minute}, all
	if b.quick {
		r.TableDuration, chosen = r.Duration, covering
	}
	cases, err := bench.Stada(ctx, chosen, r.Duration, b.campaignOptions("inferring", len(chosen)))
	if err != nil {
		return nil, err
	}
	for _, c := range cases {
		for counter, counts := range map[*int]bool{&r.Cases: true, &r.Faulty: c.Variant.Wrong != "", &r.Flagged: c.Variant.Wrong != "" && c.Flagged(), &r.Named: c.Named(), &r.Bounded: c.Bounded()} {
			if counts {
				*counter++
			}
		}
	}
	inOrder := func(length sim.Length) campaign.Variant {
		return all[slices.IndexFunc(all, func(v campaign.Variant) bool {
			return slices.IsSorted(v.Fault.Order) && !slices.ContainsFunc(v.Fault.Lengths, func(l sim.Length) bool { return l != length })
		})]
	}
	if cases, err = bench.Stada(ctx, []campaign.Variant{inOrder(sim.Normal), inOrder(sim.Half)}, r.TableDuration, b.campaignOptions("Tab. 3", 2)); err != nil {
		return nil, err
	}
	if r.Intended, r.Halved = classRecords(cases[0].Report.Classes), classRecords(cases[1].Report.Classes); b.folder != "" {
		err = store.WriteBytes(filepath.Join(b.folder, "stada-halved.svg"), drawing.GateLists(bench.StadaTable(), cases[1].Report))
	}
	return r, err
}
