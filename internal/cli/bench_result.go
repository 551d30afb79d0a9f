package cli

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/tsnforge/tsnforge/bench"
	"github.com/tsnforge/tsnforge/internal/report"
)

type benchResult struct {
	report.Benchmarks
	// page is the path of the report, if one was written.
	page string
}

// MarshalJSON gives the data of a single benchmark, or that of each under its name.
func (r benchResult) MarshalJSON() ([]byte, error) {
	if len(r.Findings) == 1 {
		return json.Marshal(r.Findings[0].Data)
	}
	byName := map[string]any{}
	for _, f := range r.Findings {
		if f.Report != nil {
			byName[f.Name] = f.Data
		}
	}
	return json.Marshal(byName)
}

func (r benchResult) status() exitStatus {
	for _, f := range r.Findings {
		if f.Report != nil && len(f.Failures) > 0 {
			return badNews
		}
	}
	return goodNews
}

// writeText only lists several benchmarks if a report has them in full.
func (r benchResult) writeText(w io.Writer) {
	for i, f := range r.Findings {
		switch {
		case f.Report == nil:
			fmt.Fprintf(w, "%-10s not run: %s\n", f.Name, f.Skipped)
			continue
		case r.page != "" && len(r.Findings) > 1:
			fmt.Fprintf(w, "%-10s %7.1f s  %s\n", f.Name, f.Took.Seconds(), f.Summary)
		case i > 0:
			fmt.Fprintln(w)
			fallthrough
		default:
			writeFinding(w, f)
		}
		for _, failure := range f.Failures {
			fmt.Fprintln(w, "failed:", failure)
		}
	}
	if r.page != "" {
		fmt.Fprintf(w, "\nwrote %s, with its tables and figures beside it\n", r.page)
	}
}

func writeFinding(w io.Writer, f report.Finding) {
	writeTitled := func(table bench.Table) {
		fmt.Fprintf(w, "\n%s\n", table.Title)
		writeTable(w, table.Rows)
	}
	fmt.Fprintf(w, "%s: %s\n", f.Name, f.Summary)
	for _, paragraph := range f.Method {
		fmt.Fprintln(w)
		writeWrapped(w, paragraph)
	}
	for _, table := range f.Tables {
		writeTitled(table)
	}
	for _, c := range f.Comparisons {
		writeTitled(c.Table)
		writeWrapped(w, c.Why)
	}
}
