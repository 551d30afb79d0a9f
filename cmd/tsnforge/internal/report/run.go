package report

import (
	"fmt"
	"html/template"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/drawing"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Run is the content of the page on one run of the whole chain, from the schedule to the scores of the diagnosers.
type Run struct {
	// Campaign has the cases that were diagnosed.
	Campaign *campaign.Campaign
	Prior    *prior.Prior
	// Results has one result for each strategy. The page leads with the first.
	Results []bench.Result
	// Budget is the bandwidth that the postcards were allowed.
	Budget topo.Rate
	// Timed has the page show the CPU time of a diagnosis, which varies from run to run.
	Timed bool
	// Command returns the line for a shell that replays a case, in the folder of the page.
	Command func(strategy diagnose.Strategy, number int) string
}

// runPage is all that the template run.html reads.
type runPage struct {
	Run
	Net      *topo.Network
	Switches int
	Devices  int
	Cycle    time.Duration
	// Digest identifies the plan.
	Digest string

	// Lead is the first of the results, and Kinds splits it by the kind of fault.
	Lead  bench.Result
	Kinds []kindRow
	// Misses has the cases that went wrong, for each strategy that has any.
	Misses []missList

	// Success, Bandwidth and Latency are bar charts with one bar for each strategy.
	Success   template.HTML
	Bandwidth template.HTML
	Latency   template.HTML

	Topology drawing.Figure
	Schedule drawing.Figure
	PriorMap drawing.Figure
}

// A kindRow is how a strategy did on one kind of fault.
type kindRow struct {
	Kind sim.Kind
	bench.Tally
	Latency bench.Latency
}

// A missList is the first cases that went wrong for one strategy, and how many did in all.
type missList struct {
	Strategy diagnose.Strategy
	Total    int
	Rows     []missRow
}

// A missRow is one of those cases. Named is empty if its verdict is inconclusive.
type missRow struct {
	Case            int
	Injected, Named []string
	Command         string
}

// Page returns the page as HTML.
func (run Run) Page() ([]byte, error) {
	plan := run.Campaign.Testbed.Timetable().Plan
	net := plan.Network
	lead := run.Results[0]
	page := runPage{
		Run:       run,
		Net:       net,
		Switches:  net.Switches(),
		Devices:   len(net.Nodes) - net.Switches(),
		Cycle:     plan.Cycle(),
		Digest:    plan.Digest(),
		Lead:      lead,
		Kinds:     kindRows(lead),
		Misses:    run.missLists(),
		Success:   strategyChart("Success by strategy", run.Results, successBar),
		Bandwidth: strategyChart("Bandwidth by strategy", run.Results, bandwidthBar),
		Latency:   strategyChart("Latency by strategy", run.Results, latencyBar),
		Topology:  drawing.Topology(plan),
		Schedule:  drawing.Schedule(plan),
		PriorMap:  drawing.Prior(run.Prior),
	}

	functions := template.FuncMap{
		"success":  formatSuccess,
		"percent":  formatPercent,
		"join":     strings.Join,
		"interval": formatSuccessInterval,
		"ms":       formatMilliseconds,
		"mbps":     formatMegabits,
	}
	return render("run.html", functions, page)
}

// kindRows returns a row for each kind of fault that has occurred. Passing faults and pairs count as kinds of no
// family.
func kindRows(result bench.Result) []kindRow {
	var rows []kindRow
	for _, sort := range campaign.Sorts() {
		tally := result.BySort[sort]
		if tally.Cases > 0 {
			rows = append(rows, kindRow{Kind: sim.Kind(sort), Tally: tally, Latency: result.LatencyBySort[sort]})
		}
	}
	return rows
}

func (run Run) missLists() []missList {
	var lists []missList
	for _, result := range run.Results {
		list := missList{Strategy: result.Strategy, Total: result.Wrong + result.Inconclusive + result.Accused}
		for _, miss := range result.Misses {
			list.Rows = append(list.Rows, run.missRow(result.Strategy, miss))
		}
		if list.Total > 0 {
			lists = append(lists, list)
		}
	}
	return lists
}

func (run Run) missRow(strategy diagnose.Strategy, miss bench.Miss) missRow {
	testbed := run.Campaign.Testbed
	row := missRow{Case: miss.Case, Command: run.Command(strategy, miss.Case)}
	for _, fault := range miss.Faults {
		row.Injected = append(row.Injected, testbed.Model().FormatFault(fault))
	}
	for _, node := range miss.Named {
		row.Named = append(row.Named, testbed.Timetable().Plan.Network.Nodes[node].Name)
	}
	return row
}

// strategyChart draws a bar for each result, named after its strategy. The first bar is highlighted.
func strategyChart(description string, results []bench.Result, barOf func(bench.Result) chart.Bar) template.HTML {
	bars := make([]chart.Bar, len(results))
	for i, result := range results {
		bars[i] = barOf(result)
		bars[i].Name = string(result.Strategy)
		bars[i].Highlight = i == 0
	}
	return chart.Bars(description, bars)
}

func successBar(result bench.Result) chart.Bar {
	rate, _, _ := result.Success()
	return chart.Bar{Value: rate, Text: formatSuccess(result.Tally)}
}

func bandwidthBar(result bench.Result) chart.Bar {
	return chart.Bar{Value: float64(result.MeanBandwidth), Text: formatMegabits(result.MeanBandwidth)}
}

func latencyBar(result bench.Result) chart.Bar {
	return chart.Bar{Value: float64(result.MeanLatency), Text: formatMilliseconds(result.MeanLatency)}
}

// formatSuccess writes the share of alarmed cases that were localized, or a dash if no case was alarmed.
func formatSuccess(tally bench.Tally) string {
	return formatPercent(tally.Localized, tally.Alarmed)
}

func formatPercent(part, whole int) string {
	if whole == 0 {
		return "–"
	}
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(whole))
}

// formatSuccessInterval writes the 95% interval of the share of alarmed cases that were localized.
func formatSuccessInterval(tally bench.Tally) string {
	_, low, high := tally.Success()
	return fmt.Sprintf("%.1f–%.1f%%", 100*low, 100*high)
}

func formatMilliseconds(duration time.Duration) string {
	return fmt.Sprintf("%.2f", unit.Milliseconds(duration))
}

func formatMegabits(rate topo.Rate) string {
	return fmt.Sprintf("%.2f", unit.Megabits(rate))
}
