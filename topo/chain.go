package topo

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Chain is flows that carry a cause to its effect, such as a sensor's flow and then an actuator's. The talker of each
// flow listens to the one before, and sends what it has computed from it.
type Chain struct {
	// Flows holds the names of two or more flows, in order. Of any two periods, one divides the other.
	Flows []string
	// Compute is what each node in between needs, from the last bit of one flow to the first bit of the next.
	Compute time.Duration
	// Deadline bounds the time from the first bit of the first flow to the last bit of the last, at each of its listeners.
	Deadline time.Duration
}

// String names the chain by its flows, such as "speed→torque".
func (c Chain) String() string { return strings.Join(c.Flows, "→") }

// chainsAmong returns the chains whose flows are all in a network.
func chainsAmong(chains []Chain, n *Network) []Chain {
	if len(chains) == 0 {
		return nil
	}
	present := map[string]bool{}
	for id := range n.Flows {
		present[n.Flows[id].Stated().Name] = true
	}
	isAbsent := func(name string) bool { return !present[name] }
	return slices.DeleteFunc(slices.Clone(chains), func(c Chain) bool { return slices.ContainsFunc(c.Flows, isAbsent) })
}

// checkChains checks the chains of a network whose flows are valid.
func (n *Network) checkChains() *flaw {
	if len(n.Chains) == 0 {
		return nil
	}
	stated := n.Stated()
	index := stated.Index()
	for i, chain := range n.Chains {
		if found := stated.checkChain(chain, index); found != nil {
			return found.in(chainPart, i, fmt.Sprintf("chain %q", chain))
		}
	}
	return nil
}

func (n *Network) checkChain(chain Chain, index *Index) *flaw {
	const maxFlows = 16 // far beyond real use
	if len(chain.Flows) < 2 || len(chain.Flows) > maxFlows {
		return flawf("flows", "a chain needs from 2 to %d flows", maxFlows)
	}

	var earlier []*Flow
	for _, name := range chain.Flows {
		id, err := index.Flow(name)
		if err != nil {
			return flawOf("flows", err)
		}
		if found := n.checkSuccessor(earlier, &n.Flows[id]); found != nil {
			return found
		}
		earlier = append(earlier, &n.Flows[id])
	}
	return firstOf(within("compute", chain.Compute, 0, MaxTime), within("deadline", chain.Deadline, 1, MaxTime))
}

// checkSuccessor checks that a flow can follow the earlier ones of its chain.
func (n *Network) checkSuccessor(earlier []*Flow, flow *Flow) *flaw {
	if flow.Untimed {
		return flawf("flows", "flow %q is not timed, so no chain can count on it", flow.Name)
	}
	if len(earlier) == 0 {
		return nil
	}

	before := earlier[len(earlier)-1]
	switch {
	case slices.Contains(earlier, flow):
		return flawf("flows", "flow %q is given twice", flow.Name)
	case !slices.Contains(before.Listeners, flow.Talker):
		return flawf("flows", "%s, the talker of flow %q, does not listen to flow %q",
			n.Nodes[flow.Talker].Name, flow.Name, before.Name)
	}
	for _, other := range earlier {
		isHarmonic := max(flow.Period, other.Period)%min(flow.Period, other.Period) == 0
		hasFrequency := flow.Frequency != Frequency{} || other.Frequency != Frequency{}
		if !isHarmonic || hasFrequency && flow.Frequency != other.Frequency {
			return flawf("flows", "flows %q and %q need the same rate, or periods of which one divides the other",
				other.Name, flow.Name)
		}
	}
	return nil
}
