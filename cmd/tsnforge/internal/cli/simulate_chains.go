package cli

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// simulatedChain is how a chain of flows has fared.
type simulatedChain struct {
	Name        string        `json:"name"`
	Flows       []string      `json:"flows"`
	Due         int64         `json:"due"`
	Missed      int64         `json:"missed"`
	MinLatency  time.Duration `json:"min_latency_ns"`
	MeanLatency time.Duration `json:"mean_latency_ns"`
	MaxLatency  time.Duration `json:"max_latency_ns"`
	Deadline    time.Duration `json:"deadline_ns"`
}

func simulatedChains(net *topo.Network, report sim.Report) []simulatedChain {
	var chains []simulatedChain
	for i, figures := range report.Chains {
		chain := net.Chains[i]
		chains = append(chains, simulatedChain{
			Name:        chain.String(),
			Flows:       chain.Flows,
			Due:         figures.Due,
			Missed:      figures.Missed,
			MinLatency:  figures.MinLatency,
			MeanLatency: figures.MeanLatency,
			MaxLatency:  figures.MaxLatency,
			Deadline:    chain.Deadline,
		})
	}
	return chains
}

// writeChains prints a table of the chains, if there are any.
func (r simulateResult) writeChains(w io.Writer) {
	if len(r.Chains) == 0 {
		return
	}
	rows := [][]string{{"chain", "due", "missed", "least latency", "mean", "greatest", "deadline"}}
	for _, chain := range r.Chains {
		latencies := cells(chain.MinLatency, chain.MeanLatency, chain.MaxLatency)
		if chain.MaxLatency == 0 { // nothing has come through
			latencies = slices.Repeat([]string{"-"}, len(latencies))
		}
		rows = append(rows, slices.Concat(cells(chain.Name, chain.Due, chain.Missed), latencies, cells(chain.Deadline)))
	}
	fmt.Fprintln(w)
	writeTable(w, rows)
}
