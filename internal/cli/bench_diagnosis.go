package cli

import (
	"context"
	"fmt"
	"io"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
)

type table3Bench struct {
	done
	Rows []configurationRecord `json:"rows"`
}

type configurationRecord struct {
	Topology string `json:"topology"`
	Flows    int    `json:"flows"`
	outcomes
	strategyRecord
}

func (b table3Bench) writeText(w io.Writer) {
	strategies := diagnose.Strategies()
	success := [][]string{append([]string{"localized, %", "flows", "cases", "alarmed"}, words(strategies)...)}
	latency := [][]string{append(append([]string{"latency, ms", "flows"}, words(strategies)...), "true kind, %", "kinds", "their postcards")}
	for rows := b.Rows; len(rows) > 0; rows = rows[len(strategies):] {
		ours := rows[0]
		rates, times := cells(ours.Topology, ours.Flows, ours.Cases, ours.Alarmed), cells(ours.Topology, ours.Flows)
		for _, r := range rows[:len(strategies)] {
			rates, times = append(rates, fmt.Sprintf("%.1f", 100*r.Success)), append(times, fmt.Sprintf("%.2f", r.MeanLatency))
		}
		times = append(times, fmt.Sprintf("%.1f", 100*float64(ours.TrueKind)/float64(max(ours.Localized, 1))), fmt.Sprintf("%.2f", ours.MeanKinds), fmt.Sprintf("%.1f", ours.KindPostcards))
		success, latency = append(success, rates), append(latency, times)
	}
	writeTable(w, success)
	fmt.Fprintln(w)
	writeTable(w, latency)
}

// prepare takes a part of the cases for a quick run, and of the training.
func (b *benchmarking) prepare(ctx context.Context, c bench.Configuration, quickPart int) (*bench.Trial, error) {
	training := defaultTrainingCases
	if b.quick {
		training, c.Cases = training/8, c.Cases/quickPart
	}
	return c.Prepare(ctx, b.seed, training, b.jobs)
}

func (b *benchmarking) table3(ctx context.Context) (result, error) {
	var r table3Bench
	for _, c := range bench.Table3() {
		trial, err := b.prepare(ctx, c, max(c.Flows/10, 8))
		if err != nil {
			return nil, err
		}
		results, err := trial.Score(ctx, campaign.Paper, diagnose.Strategies(), bench.Options{Workers: b.jobs, Progress: b.progress(fmt.Sprint(c.Topology, "/", c.Flows), trial.Cases)})
		if err != nil {
			return nil, err
		}
		for _, each := range results {
			r.Rows = append(r.Rows, configurationRecord{c.Topology, c.Flows, outcomesIn(each.Tally), newStrategyRecord(each)})
		}
	}
	return r, nil
}

type faultsBench struct {
	done
	Rows    []sortRecord   `json:"rows"`
	Silent  int            `json:"silent"`
	Patrol  patrolRecord   `json:"patrol"`
	Logs    verdictsRecord `json:"healthy_logs"`
	Patrols verdictsRecord `json:"healthy_patrols"`
}

type verdictsRecord struct {
	Healthy      int `json:"healthy"`
	Inconclusive int `json:"inconclusive"`
	Accusing     int `json:"faulty"`
}

func (v *verdictsRecord) add(more bench.Verdicts) {
	*v = verdictsRecord{v.Healthy + more.Healthy, v.Inconclusive + more.Inconclusive, v.Accusing + more.Accusing}
}

func (b faultsBench) writeText(w io.Writer) {
	writeSorts(w, b.Rows)
	fmt.Fprintf(w, "\na patrol finds %d of the %d silent ones, after %.1f ms on average, and names an innocent node in %d\n\n", b.Patrol.Found, b.Silent, b.Patrol.MeanLatency, b.Patrol.Wrong)
	writeTable(w, [][]string{
		{"without a fault", "healthy", "inconclusive", "faulty"},
		cells("logs", b.Logs.Healthy, b.Logs.Inconclusive, b.Logs.Accusing), cells("patrols", b.Patrols.Healthy, b.Patrols.Inconclusive, b.Patrols.Accusing),
	})
}

func (b *benchmarking) faults(ctx context.Context) (result, error) {
	const healthyRuns, quickPart = 2500, 20
	r, sum := faultsBench{}, bench.Result{BySort: map[campaign.Sort]bench.Tally{}}
	for _, c := range []bench.Configuration{{Topology: "ring6", Flows: 15}, {Topology: "ring6", Flows: 30}, {Topology: "a380", Flows: 30}, {Topology: "ba", Flows: 100}} {
		c.Cases = 1800
		trial, err := b.prepare(ctx, c, quickPart)
		if err != nil {
			return nil, err
		}
		name, runs := fmt.Sprint(c.Topology, "/", c.Flows), healthyRuns*trial.Cases/c.Cases
		results, err := trial.Score(ctx, campaign.Beyond, []diagnose.Strategy{diagnose.Replay}, bench.Options{Workers: b.jobs, Progress: b.progress(name, trial.Cases), Patrol: true})
		if err != nil {
			return nil, err
		}
		for sort, t := range results[0].BySort {
			t.Add(sum.BySort[sort])
			sum.BySort[sort] = t
		}
		sum.Add(results[0].Tally)
		r.Patrol.MeanLatency += milliseconds(results[0].MeanPatrol) * float64(results[0].Found)
		logs, patrols, err := trial.Healthy(ctx, runs, bench.Options{Workers: b.jobs, Progress: b.progress(name+", healthy", runs)})
		if err != nil {
			return nil, err
		}
		r.Logs.add(logs)
		r.Patrols.add(patrols)
	}
	r.Rows, r.Silent, r.Patrol = newStrategyRecord(sum).Sorts, sum.Silent, patrolRecord{sum.Found, sum.Accused, r.Patrol.MeanLatency / float64(max(sum.Found, 1))}
	return r, nil
}
