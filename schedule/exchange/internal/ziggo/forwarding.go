package ziggo

import (
	"fmt"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/ziggojson"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// maxNodes bounds the forwarding table, which has a rule for each pair of nodes, to a million rules.
const maxNodes = 1000

// addForwarding fills the forwarding table, which goes by destination alone. A node forwards along the flows to that
// destination, and where there is none, by the fewest hops.
func (w *writer) addForwarding() error {
	nodes := len(w.net.Nodes)
	if nodes > maxNodes {
		return fmt.Errorf("the network has %d nodes, over the limit of %d for ZIGGO's forwarding table; "+
			"export a part of it", nodes, maxNodes)
	}

	linksInto := formatkit.LinksInto(w.net)
	flowsTo := make([][]topo.FlowID, nodes)
	for id, flow := range w.net.Flows {
		listener := flow.Listeners[0]
		flowsTo[listener] = append(flowsTo[listener], topo.FlowID(id))
	}

	for destination := range topo.NodeID(nodes) {
		exits := w.exitsByFewestHops(destination, linksInto)
		if err := w.followFlows(flowsTo[destination], exits); err != nil {
			return err
		}
		for node, port := range exits {
			if port == "" {
				continue
			}
			w.config.Forwarding = append(w.config.Forwarding, ziggojson.Rule{
				ID:   len(w.config.Forwarding),
				From: w.nodeIDs[node],
				To:   w.nodeIDs[destination],
				Port: port,
			})
		}
	}
	return nil
}

// exitsByFewestHops returns, for each node, the port that begins a shortest way to a destination, or "" if there is no
// way. It searches breadth first, backwards from the destination.
func (w *writer) exitsByFewestHops(destination topo.NodeID, linksInto [][]topo.LinkID) []store.Name {
	exits := make([]store.Name, len(w.net.Nodes))
	exits[destination] = w.processorPorts[destination]

	pending := []topo.NodeID{destination}
	for len(pending) > 0 {
		node := pending[0]
		pending = pending[1:]
		if node != destination && !w.net.Nodes[node].Switch {
			continue // Only switches forward.
		}
		for _, link := range linksInto[node] {
			from := w.net.Links[link].From
			if exits[from] == "" {
				exits[from] = w.portNumbers[link]
				pending = append(pending, from)
			}
		}
	}
	return exits
}

// followFlows sets each node's exit to the port by which the flows to one destination leave it. It refuses flows that
// leave a node by different ports.
func (w *writer) followFlows(flows []topo.FlowID, exits []store.Name) error {
	lastFlowAt := make([]string, len(exits)) // For each node, the name of the flow that has set its exit.
	for _, id := range flows {
		flow := w.net.Flows[id]
		for _, hop := range w.plan.Hops[id] {
			node := w.net.Links[hop.Link].From
			port := w.portNumbers[hop.Link]
			if lastFlowAt[node] != "" && exits[node] != port {
				listener := w.net.Nodes[flow.Listeners[0]].Name
				reason := fmt.Sprintf("flows %s and %s part here on their way to %s, "+
					"and ZIGGO is limited to one port for each destination",
					lastFlowAt[node], flow.Stated().Name, listener)
				return formatkit.Refusal(w.net, hop.Link, reason, "give them a route that is the same from here on")
			}
			exits[node] = port
			lastFlowAt[node] = flow.Stated().Name
		}
	}
	return nil
}
