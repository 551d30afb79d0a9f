package cli

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/topo"
)

// A scoreResult has the first strategy's figures at its top, and all in a list.
type scoreResult struct {
	done
	outcomes
	strategyRecord
	Budget     topo.Rate        `json:"budget_bps"`
	Strategies []strategyRecord `json:"strategies"`
	results    []bench.Result
}

type strategyRecord struct {
	Strategy      diagnose.Strategy `json:"strategy"`
	Localized     int               `json:"localized"`
	Wrong         int               `json:"wrong"`
	Inconclusive  int               `json:"inconclusive"`
	Success       float64           `json:"success"`
	SuccessLow    float64           `json:"success_low"`
	SuccessHigh   float64           `json:"success_high"`
	MeanLatency   float64           `json:"mean_latency_ms"`
	MeanPostcards float64           `json:"mean_postcards"`
	MeanBandwidth topo.Rate         `json:"mean_bandwidth_bps"`
}

func (r scoreResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "%s: %d alarmed, %d silent, %d latent\n", count(r.Cases, "case"), r.Alarmed, r.Silent, r.Latent)
	if r.Alarmed == 0 {
		return
	}
	rows := [][]string{{"strategy", "localized", "wrong", "inconclusive", "postcards", "Mb/s", "latency ms"}}
	for _, s := range r.Strategies {
		rows = append(rows, cells(s.Strategy, fmt.Sprintf("%d (%.1f%%)", s.Localized, 100*s.Success), s.Wrong, s.Inconclusive,
			fmt.Sprintf("%.1f", s.MeanPostcards), fmt.Sprintf("%.2f", float64(s.MeanBandwidth)/float64(topo.Mbps)), fmt.Sprintf("%.2f", s.MeanLatency)))
	}
	fmt.Fprintln(w)
	writeTable(w, rows)
}

// diagnosing holds the flags that configure diagnosers.
type diagnosing struct {
	strategies []string
	budget     quantityFlag[topo.Rate]
	tolerance  quantityFlag[time.Duration]
}

func diagnosingFlags(cmd *cobra.Command, strategy string) *diagnosing {
	d := &diagnosing{budget: rateFlag(diagnose.DefaultBudget), tolerance: durationFlag(0, 1)}
	cmd.Flags().StringSliceVar(&d.strategies, "strategy", []string{strategy}, strings.Join(words(diagnose.Strategies()), ", ")+", a list of them, or all")
	cmd.Flags().Var(&d.budget, "budget", "bandwidth for postcards")
	cmd.Flags().Var(&d.tolerance, "tolerance", "how far a timestamp may stray and count as on time (default: the margin, at least 200ns)")
	cmd.Flags().Lookup("tolerance").DefValue = ""
	return d
}

func (d *diagnosing) chosen() (strategies []diagnose.Strategy, err error) {
	const all diagnose.Strategy = "all"
	if len(d.strategies) == 0 {
		d.strategies = []string{""}
	}
	for _, word := range d.strategies {
		strategy, err := oneOf("strategy", word, append(diagnose.Strategies(), all))
		if err != nil {
			return nil, err
		}
		if strategy == all {
			return diagnose.Strategies(), nil
		}
		if !slices.Contains(strategies, strategy) {
			strategies = append(strategies, strategy)
		}
	}
	return strategies, nil
}

func (d *diagnosing) diagnosers(table *postcard.Timetable, learned *prior.Prior) ([]*diagnose.Diagnoser, error) {
	strategies, err := d.chosen()
	diagnosers := make([]*diagnose.Diagnoser, len(strategies))
	for i := 0; i < len(strategies) && err == nil; i++ {
		diagnosers[i], err = diagnose.New(table, diagnose.Options{Strategy: strategies[i], Prior: learned, Budget: d.budget.value, Tolerance: d.tolerance.value})
	}
	return diagnosers, err
}

func (a *app) score(ctx context.Context, flags *diagnosing, c *campaign.Campaign, learned *prior.Prior) (scoreResult, error) {
	diagnosers, err := flags.diagnosers(c.Testbed.Timetable(), learned)
	if err != nil {
		return scoreResult{}, err
	}
	results, err := bench.Score(ctx, c, diagnosers, bench.Options{Workers: a.jobs, Progress: a.progress("diagnosing", len(c.Cases))})
	if err != nil {
		return scoreResult{}, err
	}
	r := scoreResult{outcomes: outcomesOf(c), Budget: flags.budget.value, results: results}
	for _, each := range results {
		record := strategyRecord{
			Strategy: each.Strategy, Localized: each.Localized, Wrong: each.Wrong, Inconclusive: each.Inconclusive,
			MeanLatency: milliseconds(each.MeanLatency), MeanPostcards: each.MeanPostcards, MeanBandwidth: each.MeanBandwidth,
		}
		record.Success, record.SuccessLow, record.SuccessHigh = each.Success()
		r.Strategies = append(r.Strategies, record)
	}
	r.strategyRecord = r.Strategies[0]
	return r, nil
}
