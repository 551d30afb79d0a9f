package nesting

import (
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// knownRates are those of the MAC of INET 4.1.2, on which NeSTiNg is built.
var knownRates = []topo.Rate{
	10 * topo.Mbps, 100 * topo.Mbps,
	topo.Gbps, 10 * topo.Gbps, 40 * topo.Gbps, 100 * topo.Gbps, 200 * topo.Gbps, 400 * topo.Gbps,
}

// refuse returns the error for a port that NeSTiNg cannot model. It offers INET too, which has none of these limits.
func (e exporter) refuse(port topo.LinkID, reason, remedy string) error {
	return formatkit.Refusal(e.Network, port, reason, remedy+", or export to inet")
}

// checkLimits refuses the first link, or else the first flow, that NeSTiNg cannot model.
func (e exporter) checkLimits() error {
	for link := range topo.LinkID(len(e.Network.Links)) {
		if err := e.checkLink(link); err != nil {
			return err
		}
	}
	for flow := range topo.FlowID(len(e.Network.Flows)) {
		if err := e.checkFlow(flow); err != nil {
			return err
		}
	}
	return nil
}

func (e exporter) checkLink(id topo.LinkID) error {
	net := e.Network
	link := net.Links[id]
	if !slices.Contains(knownRates, link.Rate) {
		reason := fmt.Sprintf("its rate is %v, and NeSTiNg has only %v", link.Rate, knownRates)
		return e.refuse(id, reason, "set rate to one of these")
	}

	reverse := e.Reverse[id]
	if reverse != topo.NoLink && net.Links[reverse].Rate != link.Rate {
		reason := fmt.Sprintf("it sends at %v and receives at %v, and a NeSTiNg port has one rate",
			link.Rate, net.Links[reverse].Rate)
		return e.refuse(id, reason, "set the same rate in both directions")
	}

	for _, end := range []topo.NodeID{link.From, link.To} {
		node := net.Nodes[end]
		if !node.Switch && e.PortCounts[end] > 1 {
			reason := fmt.Sprintf("device %q has %d ports, and a NeSTiNg host has one", node.Name, e.PortCounts[end])
			return e.refuse(id, reason, "keep one of its links")
		}
	}
	return nil
}

func (e exporter) checkFlow(id topo.FlowID) error {
	flow := e.Network.Flows[id]
	firstLink := e.FirstHops(id)[0].Link
	if e.Network.Nodes[flow.Talker].Switch {
		reason := fmt.Sprintf("flow %q starts at a switch, and in NeSTiNg only hosts send", flow.Stated().Name)
		return e.refuse(firstLink, reason, "make a device its talker")
	}

	size := e.frameSize(id)
	if size > maxFrame {
		reason := fmt.Sprintf("flow %q has frames of %d bytes, and NeSTiNg sends at most %d",
			flow.Stated().Name, size, maxFrame)
		return e.refuse(firstLink, reason, fmt.Sprintf("set its size to %d or less", maxFrame-e.sizeCorrection))
	}

	queue := e.queueOf(id)
	for _, hop := range e.Hops[id] {
		if hop.Link != firstLink && hop.Queue != queue {
			reason := fmt.Sprintf("flow %q uses queue %d here and %d at another switch port, "+
				"and in NeSTiNg a flow has one queue", flow.Stated().Name, hop.Queue, queue)
			const remedy = "schedule the scenario with tsnforge, which keeps each flow to its queue setting"
			return e.refuse(hop.Link, reason, remedy)
		}
	}
	return nil
}
