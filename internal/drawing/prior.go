package drawing

import (
	"fmt"
	"math"
	"slices"

	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/topo"
)

// Prior draws the probability P(y,f) of each switch y and flow f as a heat map, in bands of flows.
func Prior(learned *prior.Prior) Figure {
	const (
		maxSwitches     = 40
		maxFlows        = 300
		maxFlowsPerBand = 60
		minColumns      = maxFlowsPerBand / 3 // keeps the cells of a few flows from growing wide
	)
	table := newPriorTable(learned)
	switches := selectHeaviest(table.maxByNode, maxSwitches)
	flows := selectHeaviest(table.maxByFlow, maxFlows)
	maxProbability := slices.Max(table.maxByNode)

	uncertainty := fmt.Sprintf("The widest 95%% interval spans %.3f.", table.widestInterval)
	figure := Figure{
		Key:  chart.HeatScale("P(y,f)", maxProbability),
		Note: switches.note("switches") + flows.note("flows") + uncertainty,
	}

	flowsPerBand := evenBandSize(len(flows.shown), maxFlowsPerBand)
	for band := range slices.Chunk(flows.shown, flowsPerBand) {
		grid := table.grid(switches.shown, band)
		drawing := chart.Heat("The prior by switch and flow", grid, max(flowsPerBand, minColumns), maxProbability)
		figure.Drawings = append(figure.Drawings, drawing)
	}
	return figure
}

// A priorTable is a prior by switch and flow.
type priorTable struct {
	net *topo.Network
	// cells has an entry wherever a flow crosses a switch. Where the flow branches, it is that of the likelier port.
	cells map[priorCell]float64
	// maxByNode and maxByFlow are the greatest probability in each row and in each column.
	maxByNode, maxByFlow []float64
	// widestInterval is the width of the widest confidence interval of a probability.
	widestInterval float64
}

type priorCell struct {
	node topo.NodeID
	flow topo.FlowID
}

func newPriorTable(learned *prior.Prior) priorTable {
	timetable := learned.Timetable()
	net := timetable.Plan.Network
	table := priorTable{
		net:       net,
		cells:     map[priorCell]float64{},
		maxByNode: make([]float64, len(net.Nodes)),
		maxByFlow: make([]float64, len(net.Flows)),
	}

	for id, point := range timetable.Points {
		if point.IsListener() {
			continue
		}
		probability := learned.Probability(postcard.PointID(id))
		flow := net.WholeOf(point.Flow).First
		cell := priorCell{node: point.Node, flow: flow}
		table.cells[cell] = max(table.cells[cell], probability)
		table.maxByNode[point.Node] = max(table.maxByNode[point.Node], probability)
		table.maxByFlow[flow] = max(table.maxByFlow[flow], probability)

		low, high := learned.Interval(postcard.PointID(id))
		table.widestInterval = max(table.widestInterval, high-low)
	}
	return table
}

// grid returns the part of the table for some nodes and flows. A cell is empty if its flow does not cross its node.
func (t priorTable) grid(nodes, flows []int) chart.Grid {
	grid := chart.Grid{
		Rows:    namesOf(nodes, func(id int) string { return t.net.Nodes[id].Name }),
		Columns: namesOf(flows, func(id int) string { return t.net.Flows[id].Stated().Name }),
	}
	for _, node := range nodes {
		row := make([]float64, len(flows))
		for column, flow := range flows {
			probability, crosses := t.cells[priorCell{node: topo.NodeID(node), flow: topo.FlowID(flow)}]
			if !crosses {
				probability = math.NaN()
			}
			row[column] = probability
		}
		grid.Values = append(grid.Values, row)
	}
	return grid
}
