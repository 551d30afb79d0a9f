package bench

import (
	"context"
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/unit"
)

type faultsData struct {
	Rows    []sortRecord `json:"rows"`
	Silent  int          `json:"silent"`
	Patrol  patrolRecord `json:"patrol"`
	Logs    verdicts     `json:"healthy_logs"`
	Patrols verdicts     `json:"healthy_patrols"`
}

type sortRecord struct {
	Kind campaign.Sort `json:"kind"`
	tallyRecord
}

type patrolRecord struct {
	Found   int     `json:"found"`
	Wrong   int     `json:"wrong"`
	Latency float64 `json:"mean_latency_ms"`
}

func runFaults(ctx context.Context, s Settings) (*Report, error) {
	configurations := []configuration{{"ring6", 15}, {"a380", 30}, {"ring6", 30}, {"ba", 100}}[:sized(s, 4, 2)]
	cases, healthyRuns := sized(s, 1800, 90), sized(s, 2500, 100)
	data, bySort, sum, patrolled := faultsData{}, map[campaign.Sort]Tally{}, Tally{}, time.Duration(0)
	for _, c := range configurations {
		t, err := newTrial(ctx, s, c)
		if err != nil {
			return nil, err
		}
		results, err := t.score(ctx, campaign.Beyond, cases, optionsOf(diagnose.DefaultBudget, diagnose.Replay))
		if err != nil {
			return nil, err
		}
		for sort, tally := range results[0].BySort {
			tally.Add(bySort[sort])
			bySort[sort] = tally
		}
		sum.Add(results[0].Tally)
		patrolled += results[0].MeanPatrol * time.Duration(results[0].Found)
		if err := t.diagnoseHealthy(ctx, healthyRuns, &data.Logs, &data.Patrols); err != nil {
			return nil, err
		}
	}
	for _, sort := range campaign.Sorts() {
		if tally := bySort[sort]; tally.Cases > 0 {
			data.Rows = append(data.Rows, sortRecord{sort, newTallyRecord(tally)})
		}
	}
	data.Silent, data.Patrol = sum.Silent, patrolRecord{sum.Found, sum.Accused, unit.Milliseconds(patrolled) / float64(max(sum.Found, 1))}

	r := &Report{Data: data}
	r.explain("replay diagnoses %d cases of the mix beyond in each of %d configurations, with a prior that knows only the paper's faults. "+
		"It then reviews %d healthy runs of each as logs, and patrols them: clocks differ by up to the plan's margin, timestamps have up to %v "+
		"of noise, and 1%% of the postcards are lost.", cases, len(configurations), healthyRuns, healthyNoise)
	data.present(r)
	return r, nil
}

func (d faultsData) present(r *Report) {
	var bars []chart.Bar
	headings := []string{"kind", "cases", "alarmed", "localized, %", "wrong", "inconclusive", "true kind listed"}
	tabulate(r, "Faults by kind", headings, d.Rows, func(row sortRecord) []any {
		bars = append(bars, chart.Bar{Name: string(row.Kind), Value: row.Rate, Text: fmt.Sprint(row.Localized, " of ", row.Alarmed), Highlight: true})
		return []any{row.Kind, row.Cases, row.Alarmed, row.percent().Format(1), row.Wrong, row.Inconclusive, row.TrueKind}
	})
	r.draw("success", chart.TitledBars("Alarmed cases that are localized", bars))
	tabulate(r, "Silent cases under patrol", []string{"cases", "found, %", "wrong", "mean latency, ms"}, []patrolRecord{d.Patrol}, func(p patrolRecord) []any {
		return []any{d.Silent, percentOf(p.Found, d.Silent).Format(1), p.Wrong, fixed(p.Latency, 1)}
	})
	healthy := map[string]verdicts{"logs": d.Logs, "patrols": d.Patrols}
	tabulate(r, "Verdicts without a fault", []string{"on", "healthy", "inconclusive", "faulty"}, []string{"logs", "patrols"}, func(name string) []any {
		r.require(healthy[name].Accusing == 0, "%d healthy %s accuse a node", healthy[name].Accusing, name)
		return []any{name, healthy[name].Healthy, healthy[name].Inconclusive, healthy[name].Accusing}
	})
}
