package drawing

import (
	"cmp"
	"fmt"
	"html/template"
	"slices"

	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// marks is the nodes and links to set off in a drawing of a network. The zero value marks nothing.
type marks struct {
	nodes map[topo.NodeID]chart.Mark
	links map[topo.LinkID]chart.Mark
}

// Topology draws the network, with each link as thick as it is busy.
func Topology(plan *schedule.Plan) Figure {
	return markedTopology(plan, marks{})
}

// markedTopology is Topology with some parts marked. If any node is marked, the marks decide how thick a link is.
func markedTopology(plan *schedule.Plan, marked marks) Figure {
	const maxNodes = 150
	net := plan.Network
	flows := flowsByLink(plan)
	maxFlows := slices.Max(flows)
	selected := selectHeaviest(nodeWeights(net, flows, marked), maxNodes)

	var nodes []chart.Node
	for _, id := range selected.shown {
		node := net.Nodes[id]
		nodes = append(nodes, chart.Node{Name: node.Name, Major: node.Switch, Mark: marked.nodes[topo.NodeID(id)]})
	}

	var edges []chart.Edge
	for id, link := range net.Links {
		if !selected.shows(int(link.From)) || !selected.shows(int(link.To)) {
			continue
		}
		edge := chart.Edge{
			A:      selected.position[link.From],
			B:      selected.position[link.To],
			Weight: flows[id] / maxFlows,
			Mark:   marked.links[topo.LinkID(id)],
			Lane:   max(0, link.Cable-1),
		}
		if len(marked.nodes) > 0 {
			edge.Weight = weightOfMark(edge.Mark)
		}
		edges = append(edges, edge)
	}
	// The two directions of a cable are drawn on one line, so the marked one must come last.
	slices.SortStableFunc(edges, func(a, b chart.Edge) int { return cmp.Compare(a.Mark, b.Mark) })

	return Figure{
		Drawings: []template.HTML{chart.Graph("The topology", nodes, edges)},
		Note:     selected.note("nodes") + fmt.Sprintf("The thickest line carries %g flows one way.", maxFlows),
	}
}

// weightOfMark makes a marked link half as thick as a line can be, and any other as thin.
func weightOfMark(mark chart.Mark) float64 {
	if mark == 0 {
		return 0
	}
	return 0.5
}

// flowsByLink returns how many flows cross each link.
func flowsByLink(plan *schedule.Plan) []float64 {
	flows := make([]float64, len(plan.Network.Links))
	for _, hop := range slices.Concat(plan.Hops...) {
		flows[hop.Link]++
	}
	return flows
}

// nodeWeights returns how much each node deserves to be shown: 1, plus the flows that come into it. A mark on the node,
// or on a link into it, outweighs any number of flows.
func nodeWeights(net *topo.Network, flows []float64, marked marks) []float64 {
	markWeight := slices.Max(flows) * float64(len(net.Links))
	weights := slices.Repeat([]float64{1}, len(net.Nodes))
	for id, link := range net.Links {
		severity := marked.nodes[link.To] + marked.links[topo.LinkID(id)]
		weights[link.To] += flows[id] + markWeight*float64(severity)
	}
	return weights
}
