package cli

import (
	"fmt"
	"io"

	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// simulatedFilter is how many frames a stream filter has let pass, and how many each of its parts has dropped.
type simulatedFilter struct {
	Node     string `json:"node"`
	Stream   string `json:"stream"`
	Passed   int64  `json:"passed"`
	Oversize int64  `json:"oversize"`
	Gated    int64  `json:"gated"`
	Metered  int64  `json:"metered"`
}

func simulatedFilters(net *topo.Network, report sim.Report) (filters []simulatedFilter) {
	for i, counts := range report.Filters {
		filters = append(filters, simulatedFilter{
			Node:     net.Nodes[net.Filters[i].Node].Name,
			Stream:   net.Filters[i].Stream,
			Passed:   counts.Passed,
			Oversize: counts.Oversize,
			Gated:    counts.Gated,
			Metered:  counts.Metered,
		})
	}
	return filters
}

// writeFilters prints a table of the filters that have dropped frames.
func (r simulateResult) writeFilters(w io.Writer) {
	const maxRows = 10
	var rows [][]string
	for _, f := range r.Filters {
		if f.Oversize+f.Gated+f.Metered > 0 {
			rows = append(rows, cells(f.Stream, f.Node, f.Passed, f.Oversize, f.Gated, f.Metered))
		}
	}
	if len(rows) == 0 {
		return
	}

	fmt.Fprintln(w)
	heading := [][]string{{"filter of", "at", "passed", "oversize", "gated", "metered"}}
	writeTable(w, append(heading, rows[:min(len(rows), maxRows)]...))
	if len(rows) > maxRows {
		fmt.Fprintf(w, "and %d more that dropped frames, which --json lists\n", len(rows)-maxRows)
	}
}
