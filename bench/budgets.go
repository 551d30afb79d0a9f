package bench

import (
	"context"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/topo"
)

func runBudgets(ctx context.Context, s Settings) (*Report, error) {
	const step = topo.Mbps / 2 // about one more postcard in each period
	strategies := []diagnose.Strategy{diagnose.Replay, diagnose.Bayes, diagnose.Random, diagnose.Uniform, diagnose.Greedy}
	t, err := newTrial(ctx, s, configuration{"ba", sized(s, 200, 50)})
	if err != nil {
		return nil, err
	}
	var options []diagnose.Options
	for budget := step; budget <= sized[topo.Rate](s, 6, 4)*step; budget += step {
		options = append(options, optionsOf(budget, strategies...)...)
	}
	cases, data := sized(s, 1200, 150), scores{}
	if data.Rows, err = t.records(ctx, cases, options); err != nil {
		return nil, err
	}

	r := &Report{Data: data}
	r.explain("The same %d cases on %v are diagnosed under each budget. The paper does not say which of its configurations it took. "+
		"Its four strategies differ only in which switches of a flow they ask first.", cases, t.configuration)
	tabulate(r, "Mean latency, ms", headingsOf("Mb/s", strategies), slices.Collect(slices.Chunk(data.Rows, len(strategies))), func(group []scoreRecord) []any {
		row := []any{unit.Megabits(group[0].Budget)}
		for _, record := range group {
			row = append(row, record.latency().Format(2))
			r.measure(string(record.Strategy), fmt.Sprint(row[0], " Mb/s"), record.latency())
		}
		return row
	})
	r.draw("fig10", chart.Curves("Fig. 10: latency by strategy and budget", chart.Axis{Title: "budget, Mb/s"}, chart.Axis{Title: "ms"},
		data.curves(func(scoreRecord) bool { return true }, func(row scoreRecord) chart.Sample { return row.latency().at(unit.Megabits(row.Budget)) })))
	return r, nil
}
