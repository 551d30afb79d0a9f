package derive

import (
	"cmp"
	"slices"

	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// matchQueues moves the flows into the queues that the lists have windows for, if the scenario has evidently not said
// which queues they take. A queue whose gate is ever open alone is taken to be one for scheduled traffic. If there are
// several such queues, each hop may later choose among them.
func (p *placer) matchQueues() formatkit.Warnings {
	if p.net.GatedByHand() {
		return nil // The queues and the lists come from one scenario, so they are meant to go together.
	}
	flows := p.net.Flows
	stated := flows[0].Queue
	hasOtherQueue := func(flow topo.Flow) bool { return flow.Queue != stated }
	exclusive := exclusiveGates(p.plan.Gates)
	if slices.ContainsFunc(flows, hasOtherQueue) || explainsWindows(stated, exclusive) {
		return nil
	}

	queues := formatkit.OpenQueues(exclusive)
	for id := range flows {
		flows[id].Queue = queues[0]
	}
	if len(queues) > 1 {
		p.queueChoices = choicesByPort(p.plan.Gates, exclusive)
	}

	var warnings formatkit.Warnings
	warnings.Warn("the scenario puts all flows into queue %d, but the lists have windows for %d, "+
		"so the flows take those", stated, queues)
	return warnings
}

// choicesByPort returns the queues that have windows at each port, or else those that have them anywhere. A queue with
// windows elsewhere may be open for best effort here.
func choicesByPort(lists []topo.GateList, anywhere topo.Gates) [][]topo.Queue {
	choices := make([][]topo.Queue, len(lists))
	for port := range lists {
		here := exclusiveGates(lists[port : port+1])
		choices[port] = formatkit.OpenQueues(cmp.Or(here, anywhere))
	}
	return choices
}

// exclusiveGates returns the gates that some entry of some list opens alone.
func exclusiveGates(lists []topo.GateList) topo.Gates {
	var exclusive topo.Gates
	for _, list := range lists {
		for _, entry := range list {
			if formatkit.CountOpen(entry.Gates) == 1 {
				exclusive |= entry.Gates
			}
		}
	}
	return exclusive
}

// explainsWindows reports whether flows that all take one queue account for all the gates that open alone.
// Beside theirs, best-effort traffic may have queue 0 to itself.
func explainsWindows(flowQueue topo.Queue, exclusive topo.Gates) bool {
	const bestEffortQueue topo.Queue = 0
	others := exclusive &^ flowQueue.Gate()
	if others == 0 {
		return true
	}
	return others == bestEffortQueue.Gate() && exclusive.Open(flowQueue)
}
