package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// A plannedChain is a chain of flows with the time that a plan gives it.
type plannedChain struct {
	Flows    []string      `json:"flows"`
	Latency  time.Duration `json:"latency_ns"`
	Deadline time.Duration `json:"deadline_ns"`
}

func (c plannedChain) slack() time.Duration { return c.Deadline - c.Latency }

func plannedChains(plan *schedule.Plan) (chains []plannedChain) {
	for i, latency := range plan.ChainLatencies() {
		chain := plan.Network.Chains[i]
		chains = append(chains, plannedChain{Flows: chain.Flows, Latency: latency, Deadline: chain.Deadline})
	}
	return chains
}

// writePlannedChains names the chain with the least time to spare, if there is any chain.
func writePlannedChains(w io.Writer, chains []plannedChain) {
	if len(chains) == 0 {
		return
	}
	tightest := slices.MinFunc(chains, func(a, b plannedChain) int { return cmp.Compare(a.slack(), b.slack()) })
	fmt.Fprintf(w, "%s; the tightest, %s, takes %v of %v\n",
		count(len(chains), "chain"), topo.Chain{Flows: tightest.Flows}, tightest.Latency, tightest.Deadline)
}
