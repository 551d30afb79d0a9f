package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/unit"
)

// maxMissesInText is how many of the cases that went wrong the text lists, over all strategies.
const maxMissesInText = 10

func (r scoreResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "%s: %d alarmed, %d silent, %d latent\n", count(r.Cases, "case"), r.Alarmed, r.Silent, r.Latent)
	for _, record := range r.Strategies {
		if record.Patrol != nil {
			record.Patrol.writeLine(w)
		}
	}
	if r.Alarmed > 0 {
		r.writeTables(w)
	}
	r.writeMisses(w)
}

func (r scoreResult) writeTables(w io.Writer) {
	fmt.Fprintln(w)
	r.writeStrategyTable(w)
	fmt.Fprintln(w, "\nlocalized, by the number of flows on the chain of errors; naive blames the first late switch")
	r.writeChainTable(w)
	if r.listsSorts {
		fmt.Fprintln(w)
		r.writeSortTable(w)
	}
	if r.Strategy == diagnose.Replay {
		fmt.Fprintf(w, "\nreplay names a true kind in %s, among %.2f on average, for another %.1f postcards\n",
			countWithPercent(r.TrueKind, r.Localized), r.MeanKinds, r.KindPostcards)
	}
}

func (p patrolRecord) writeLine(w io.Writer) {
	fmt.Fprintf(w, "a patrol finds %d of the silent ones, after %.1f ms on average, and names an innocent node in %d\n",
		p.Found, p.MeanLatency, p.Wrong)
}

func (r scoreResult) writeStrategyTable(w io.Writer) {
	headings := []string{"strategy", "localized", "wrong", "inconclusive", "postcards", "Mb/s", "named ms", "verdict ms"}
	if r.isTimed {
		headings = append(headings, "CPU ms")
	}
	rows := [][]string{headings}
	for _, record := range r.Strategies {
		row := cells(
			record.Strategy,
			countWithPercent(record.Localized, r.Alarmed),
			record.Wrong,
			record.Inconclusive,
			fmt.Sprintf("%.1f", record.MeanPostcards),
			fmt.Sprintf("%.2f", unit.Megabits(record.MeanBandwidth)),
			fmt.Sprintf("%.2f", record.MeanLatency),
			fmt.Sprintf("%.2f", record.MeanVerdictLatency),
		)
		if r.isTimed {
			row = append(row, fmt.Sprintf("%.2f", record.MeanCPU))
		}
		rows = append(rows, row)
	}
	writeTable(w, rows)
}

// writeChainTable shows how each strategy did by the length of the chain of errors, beside the naive baseline.
func (r scoreResult) writeChainTable(w io.Writer) {
	headings := []string{"length", "alarmed", "naive"}
	all := cells("all", r.Alarmed, percentText(r.Naive, r.Alarmed))
	for _, record := range r.Strategies {
		headings = append(headings, string(record.Strategy))
		all = append(all, percentText(record.Localized, r.Alarmed))
	}

	rows := [][]string{headings}
	for i, chain := range r.Chains { // all strategies have seen the same cases
		row := cells(chain.Length, chain.Alarmed, percentText(chain.Naive, chain.Alarmed))
		for _, record := range r.Strategies {
			row = append(row, percentText(record.Chains[i].Localized, chain.Alarmed))
		}
		rows = append(rows, row)
	}
	writeTable(w, append(rows, all))
}

// writeSortTable shows how the first strategy did on each sort of fault.
func (r scoreResult) writeSortTable(w io.Writer) {
	rows := [][]string{
		{"kind", "cases", "alarmed", "localized", "wrong", "inconclusive", "kind named", "named ms", "verdict ms"},
	}
	for _, sort := range r.Sorts {
		rows = append(rows, cells(
			sort.Kind,
			sort.Cases,
			sort.Alarmed,
			countWithPercent(sort.Localized, sort.Alarmed),
			sort.Wrong,
			sort.Inconclusive,
			sort.TrueKind,
			fmt.Sprintf("%.2f", sort.MeanLatency),
			fmt.Sprintf("%.2f", sort.MeanVerdictLatency),
		))
	}
	writeTable(w, rows)
}

// writeMisses lists the first cases that went wrong, equally many for each strategy that has any.
func (r scoreResult) writeMisses(w io.Writer) {
	var failing []strategyRecord
	for _, record := range r.Strategies {
		if len(record.Misses) > 0 {
			failing = append(failing, record)
		}
	}
	if len(failing) == 0 {
		return
	}

	fmt.Fprintln(w, "\ncases that went wrong, each with the command that replays it")
	isCut := false
	for _, record := range failing {
		shown := min(len(record.Misses), max(maxMissesInText/len(failing), 1))
		isCut = isCut || shown < len(record.Misses)
		for _, miss := range record.Misses[:shown] {
			fmt.Fprintf(w, "case %d, %s: %s %s\n  %s\n",
				miss.Case, strings.Join(miss.Injected, " and "), record.Strategy, miss.deed(), miss.Command)
		}
	}
	if isCut {
		fmt.Fprintln(w, "--json lists more")
	}
}

// deed says what a strategy has made of the case.
func (m missRecord) deed() string {
	if m.Judged == judgedInconclusive {
		return "is inconclusive"
	}
	return "names " + strings.Join(m.Named, " and ")
}

// countWithPercent returns a text such as "3 (75.0%)".
func countWithPercent(part, whole int) string {
	return fmt.Sprintf("%d (%s)", part, percentText(part, whole))
}

func percentText(part, whole int) string {
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(max(whole, 1)))
}
