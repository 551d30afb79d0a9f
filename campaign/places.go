package campaign

import (
	"math/rand/v2"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// faultPlaces lists where in a plan faults can be injected.
type faultPlaces struct {
	forwardingPorts portsBySwitch      // the ports by which switches forward any flow
	gatedPorts      portsBySwitch      // those of them that have a gate control list
	links           []topo.LinkID      // the links that flows cross
	clocks          []topo.LinkID      // one port of each node that a flow touches, which stands for the node's clock
	firstHops       []postcard.PointID // the points next to talkers
}

// portsBySwitch holds a list of ports for each switch that has any of the ports in question.
type portsBySwitch [][]topo.LinkID

// draw picks a switch and then one of its ports, so that a switch with many ports fails no more often than another.
func (p portsBySwitch) draw(rng *rand.Rand) topo.LinkID {
	ports := seeded.Pick(rng, p)
	return seeded.Pick(rng, ports)
}

// drawFlowAt picks one of the stated flows that a port forwards, and returns it or its first part.
func (t *Testbed) drawFlowAt(rng *rand.Rand, port topo.LinkID) topo.FlowID {
	var flows []topo.FlowID
	for _, id := range t.table.AtPort(port) {
		if flow := t.table.Points[id].Flow; !t.table.Plan.Network.Flows[flow].IsLaterPart() {
			flows = append(flows, flow)
		}
	}
	return seeded.Pick(rng, flows)
}

func findFaultPlaces(table *postcard.Timetable) faultPlaces {
	forwards := func(port topo.LinkID) bool { return len(table.AtPort(port)) > 0 }
	gated := func(port topo.LinkID) bool { return forwards(port) && len(table.Plan.Gates[port]) > 0 }
	return faultPlaces{
		forwardingPorts: groupPorts(table.Plan.Network, forwards),
		gatedPorts:      groupPorts(table.Plan.Network, gated),
		links:           crossedLinks(table),
		clocks:          onePortPerUsedNode(table),
		firstHops:       firstHops(table),
	}
}

// groupPorts returns the ports that keep accepts, grouped by their node.
func groupPorts(net *topo.Network, keep func(topo.LinkID) bool) portsBySwitch {
	byNode := make([][]topo.LinkID, len(net.Nodes))
	for id, link := range net.Links {
		port := topo.LinkID(id)
		if keep(port) {
			byNode[link.From] = append(byNode[link.From], port)
		}
	}

	var groups portsBySwitch
	for _, ports := range byNode {
		if len(ports) > 0 {
			groups = append(groups, ports)
		}
	}
	return groups
}

// crossedLinks returns the links that any flow crosses, in the order of their ids.
func crossedLinks(table *postcard.Timetable) []topo.LinkID {
	isCrossed := make([]bool, len(table.Plan.Network.Links))
	for _, point := range table.Points {
		isCrossed[point.In] = true
	}

	var links []topo.LinkID
	for id, crossed := range isCrossed {
		if crossed {
			links = append(links, topo.LinkID(id))
		}
	}
	return links
}

// onePortPerUsedNode returns the first port of each node that sends, forwards or receives a flow.
func onePortPerUsedNode(table *postcard.Timetable) []topo.LinkID {
	net := table.Plan.Network
	needsPort := make([]bool, len(net.Nodes))
	for _, point := range table.Points {
		sender := net.Links[point.In].From
		needsPort[sender] = true
		needsPort[point.Node] = true
	}

	var ports []topo.LinkID
	for id, link := range net.Links {
		if needsPort[link.From] {
			ports = append(ports, topo.LinkID(id))
			needsPort[link.From] = false
		}
	}
	return ports
}

// firstHops returns the points that get their frames straight from a talker. A flow's first part stands for it.
func firstHops(table *postcard.Timetable) []postcard.PointID {
	var points []postcard.PointID
	for id, point := range table.Points {
		if point.Upstream == postcard.NoPoint && !table.Plan.Network.Flows[point.Flow].IsLaterPart() {
			points = append(points, postcard.PointID(id))
		}
	}
	return points
}
