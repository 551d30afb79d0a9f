package drawing

import (
	"fmt"
	"math"
	"slices"

	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
)

// Prior draws P(y,f) as a heat map.
func Prior(learned *prior.Prior) Figure {
	const mostSwitches, mostFlows, mostPerBand = 40, 300, 60
	table := learned.Timetable()
	net := table.Plan.Network
	byNode, byFlow, values := make([]float64, len(net.Nodes)), make([]float64, len(net.Flows)), map[[2]int]float64{}
	var widest float64
	for id, point := range table.Points {
		if point.IsListener() {
			continue
		}
		// Where a flow branches, the switch is shown by its likelier port.
		p, cell := learned.Probability(postcard.PointID(id)), [2]int{int(point.Node), int(point.Flow)}
		values[cell], byNode[point.Node], byFlow[point.Flow] = max(values[cell], p), max(byNode[point.Node], p), max(byFlow[point.Flow], p)
		low, high := learned.Interval(postcard.PointID(id))
		widest = max(widest, high-low)
	}
	switches, flows, top := heaviest(byNode, mostSwitches), heaviest(byFlow, mostFlows), slices.Max(byNode)
	f := Figure{
		Key:  chart.HeatScale("P(y,f)", top),
		Note: switches.note("switches") + flows.note("flows") + fmt.Sprintf("The widest 95%% interval spans %.3f.", widest),
	}
	perBand := evenBand(len(flows.kept), mostPerBand)
	for band := range slices.Chunk(flows.kept, perBand) {
		grid := chart.Grid{
			Rows:    switches.names(func(id int) string { return net.Nodes[id].Name }),
			Columns: selection{kept: band}.names(func(id int) string { return net.Flows[id].Name }),
		}
		for _, node := range switches.kept {
			row := slices.Repeat([]float64{math.NaN()}, len(band))
			for column, flow := range band {
				if p, crosses := values[[2]int{node, flow}]; crosses {
					row[column] = p
				}
			}
			grid.Values = append(grid.Values, row)
		}
		f.Drawings = append(f.Drawings, chart.Heat("The prior by switch and flow", grid, max(perBand, mostPerBand/3), top))
	}
	return f
}
