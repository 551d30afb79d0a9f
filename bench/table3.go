package bench

import (
	"context"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/sim"
)

// scores is the data of the benchmarks that set strategies side by side.
type scores struct {
	Rows []scoreRecord `json:"rows"`
}

func runTable3(ctx context.Context, s Settings) (*Report, error) {
	var data scores
	for _, c := range []struct {
		topology     string
		flows, cases int // as many as the paper ran
	}{
		{"ring6", 10, 1185}, {"ring6", 15, 1337}, {"ring6", 20, 1296}, {"ring6", 25, 1209}, {"ring6", 30, 1186},
		{"a380", 10, 1248}, {"a380", 15, 1285}, {"a380", 20, 1373}, {"a380", 25, 1249}, {"a380", 30, 1206},
		{"ba", 50, 1242}, {"ba", 100, 1346}, {"ba", 150, 1285}, {"ba", 200, 1377},
	} {
		t, err := newTrial(ctx, s, configuration{c.topology, c.flows})
		if err != nil {
			return nil, err
		}
		records, err := t.records(ctx, c.cases/sized(s, 1, max(c.flows/10, 8)), optionsOf(diagnose.DefaultBudget, diagnose.Strategies()...))
		if err != nil {
			return nil, err
		}
		data.Rows = append(data.Rows, records...)
	}
	r := &Report{Data: data}
	r.explain("Each configuration has one schedule of random flows, a prior from %d cases, and %s, each with one fault in one switch. Rates and means are "+
		"over the cases that raise an alarm. bayes is the paper's method and replay ours; the others are the paper's baselines. A postcard "+
		"costs 64 bytes, and the budget is %v.", trainingCases(s), sized(s, "as many other cases as the paper ran", "a part of the cases that the paper ran"), diagnose.DefaultBudget)
	data.tabulate(r)
	data.measure(r)
	data.drawFlows(r, "7", "ring6", diagnose.Vanilla)
	data.drawFlows(r, "8", "a380", diagnose.Vanilla)
	data.drawFlows(r, "9", "ba", diagnose.Unadapted)
	return r, nil
}

func (d scores) tabulate(r *Report) {
	const mostAcross = 4
	groups := slices.Collect(slices.Chunk(d.Rows, len(diagnose.Strategies())))
	across := func(title string, cell func(scoreRecord) string) {
		for strategies := range slices.Chunk(diagnose.Strategies(), mostAcross) {
			tabulate(r, title, headingsOf("configuration", strategies), groups, func(group []scoreRecord) []any {
				row := []any{group[0].configuration}
				for _, record := range group {
					if slices.Contains(strategies, record.Strategy) {
						row = append(row, cell(record))
					}
				}
				return row
			})
		}
	}
	across("Alarmed cases that are localized, %", func(record scoreRecord) string { return record.percent().Format(1) })
	across("Mean latency, ms", func(record scoreRecord) string { return record.latency().Format(2) })
	headings := []string{"configuration", "cases", "latent", "silent", "alarmed", "true kind listed, %", "kinds listed", "postcards for the kind"}
	tabulate(r, "The cases, and what replay tells of their kind", headings, groups, func(group []scoreRecord) []any {
		ours := group[0]
		return []any{
			ours.configuration, ours.Cases, ours.Latent, ours.Silent, ours.Alarmed,
			percentOf(ours.TrueKind, ours.Localized).Format(1), fixed(float64(ours.Kinds)/float64(max(ours.Localized, 1)), 2), fixed(ours.KindPostcards, 1),
		}
	})
}

func headingsOf(first string, strategies []diagnose.Strategy) []string {
	headings := []string{first}
	for _, strategy := range strategies {
		headings = append(headings, string(strategy))
	}
	return headings
}

func (d scores) measure(r *Report) {
	families, cases := map[sim.Family]int{}, 0
	for _, row := range d.Rows {
		of := row.String()
		r.measure(fmt.Sprint("success of ", row.Strategy), of, row.percent())
		r.measure(fmt.Sprint("latency of ", row.Strategy), of, row.latency())
		r.measure(fmt.Sprint("bandwidth of ", row.Strategy), of, row.megabits())
		if row.Strategy != diagnose.Bayes {
			continue
		}
		vanilla := d.Rows[slices.IndexFunc(d.Rows, func(other scoreRecord) bool {
			return other.configuration == row.configuration && other.Strategy == diagnose.Vanilla
		})]
		r.measure("bayes", of, exact(100*(1-row.Latency/vanilla.Latency)))
		r.measure("wrong", of, exact(row.Wrong))
		r.measure("inconclusive", of, exact(row.Inconclusive))
		r.measure("mean length", of, exact(float64(row.result.chainSteps)/float64(max(row.Localized, 1))))
		cases += row.Cases
		for _, family := range sim.Families() {
			families[family] += row.result.Family(family).Cases
		}
	}
	for _, family := range sim.Families() {
		r.measure("share", string(family), percentOf(families[family], cases))
	}
}

// curves has a series for each strategy, so that each keeps its colour. Those not shown are empty.
func (d scores) curves(shown func(scoreRecord) bool, sample func(scoreRecord) chart.Sample) (series []chart.Series) {
	for _, strategy := range diagnose.Strategies() {
		curve := chart.Series{Name: string(strategy)}
		for _, row := range d.Rows {
			if row.Strategy == strategy && shown(row) {
				curve.Samples = append(curve.Samples, sample(row))
			}
		}
		series = append(series, curve)
	}
	return series
}

func (d scores) drawFlows(r *Report, figure, topology string, baseline diagnose.Strategy) {
	shown := func(row scoreRecord) bool {
		return row.Topology == topology && slices.Contains([]diagnose.Strategy{diagnose.Replay, diagnose.Bayes, baseline}, row.Strategy)
	}
	for _, plot := range []struct {
		name, unit string
		of         func(scoreRecord) Estimate
	}{{"bandwidth", "Mb/s", scoreRecord.megabits}, {"latency", "ms", scoreRecord.latency}} {
		r.draw("fig"+figure+"-"+plot.name, chart.Curves(
			fmt.Sprintf("Fig. %s: %s on %s", figure, plot.name, topology),
			chart.Axis{Title: "flows", Zoomed: true}, chart.Axis{Title: plot.unit, Logarithmic: baseline == diagnose.Vanilla},
			d.curves(shown, func(row scoreRecord) chart.Sample { return plot.of(row).at(float64(row.Flows)) })))
	}
}
