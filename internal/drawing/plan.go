package drawing

import (
	"cmp"
	"fmt"
	"html/template"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

func flowsByLink(plan *schedule.Plan) []float64 {
	flows := make([]float64, len(plan.Network.Links))
	for _, hop := range slices.Concat(plan.Hops...) {
		flows[hop.Link]++
	}
	return flows
}

// Topology draws the network, with each link as thick as it is busy.
func Topology(plan *schedule.Plan) Figure { return markedTopology(plan, nil, nil) }

func markedTopology(plan *schedule.Plan, nodeMarks map[topo.NodeID]chart.Mark, linkMarks map[topo.LinkID]chart.Mark) Figure {
	const mostNodes = 150
	net, flows := plan.Network, flowsByLink(plan)
	busiest, weights := slices.Max(flows), slices.Repeat([]float64{1}, len(net.Nodes))
	for id, link := range net.Links {
		weights[link.To] += flows[id] + busiest*float64(len(net.Links))*float64(nodeMarks[link.To]+linkMarks[topo.LinkID(id)])
	}
	shown := heaviest(weights, mostNodes)
	var nodes []chart.Node
	for _, id := range shown.kept {
		nodes = append(nodes, chart.Node{Name: net.Nodes[id].Name, Major: net.Nodes[id].Switch, Mark: nodeMarks[topo.NodeID(id)]})
	}
	var edges []chart.Edge
	for id, link := range net.Links {
		if a, b := shown.position[link.From], shown.position[link.To]; a >= 0 && b >= 0 {
			edges = append(edges, chart.Edge{A: a, B: b, Weight: flows[id] / busiest, Mark: linkMarks[topo.LinkID(id)]})
		}
	}
	slices.SortStableFunc(edges, func(a, b chart.Edge) int { return cmp.Compare(a.Mark, b.Mark) })
	for i := 0; len(nodeMarks) > 0 && i < len(edges); i++ { // the marks are the point
		edges[i].Weight = min(float64(edges[i].Mark), 1) / 2
	}
	note := shown.note("nodes") + fmt.Sprintf("The thickest line carries %g flows one way.", busiest)
	return Figure{Drawings: []template.HTML{chart.Graph("The topology", nodes, edges)}, Note: note}
}

// Schedule draws the frames of the busiest ports as a Gantt chart.
func Schedule(plan *schedule.Plan) Figure {
	const mostPorts, mostFrames = 160, 8000
	net := plan.Network
	shown := heaviest(flowsByLink(plan), mostPorts)
	shown.sort(func(a, b int) int {
		return cmp.Or(cmp.Compare(net.Links[a].From, net.Links[b].From), cmp.Compare(net.Links[a].To, net.Links[b].To))
	})
	// The chart spans the longest period, or as much of it as a page can hold.
	var period time.Duration
	var perSecond float64
	for id, flow := range net.Flows {
		period = max(period, flow.Period)
		for _, hop := range plan.Hops[id] {
			if shown.position[hop.Link] >= 0 {
				perSecond += 1 / flow.Period.Seconds()
			}
		}
	}
	limit := min(period, time.Duration(min(mostFrames/perSecond, period.Seconds()+1)*float64(time.Second)))
	var spans []chart.Span
	var last time.Duration
	for id, flow := range net.Flows {
		for _, hop := range plan.Hops[id] {
			row, length := shown.position[hop.Link], net.Transmission(hop.Link, flow.Size)
			for t := hop.Start%flow.Period - flow.Period; row >= 0 && t < limit; t += flow.Period {
				if end := min(t+length, limit); end > 0 {
					spans, last = append(spans, chart.Span{Name: flow.Name, Row: row, Group: id, From: unit.Microseconds(max(t, 0)), To: unit.Microseconds(end)}), max(last, end)
				}
			}
		}
	}
	end, note := min(limit, last+last/50+1), shown.note("ports")
	if limit < period {
		note += fmt.Sprintf("The chart shows the start of the longest period, %v.", period)
	} else if end < period {
		note += fmt.Sprintf("No frame here is sent between %v and the end of the period, %v.", last, period)
	}
	rows := shown.names(func(id int) string { return net.PortName(topo.LinkID(id)) })
	return Figure{Drawings: ganttBands(rows, spans, unit.Microseconds(end)), Note: note}
}

// ganttBands cuts a tall chart into bands, so that an axis is always in sight.
func ganttBands(rows []string, spans []chart.Span, end float64) (drawings []template.HTML) {
	const mostPerBand = 48
	for first, perBand := 0, evenBand(len(rows), mostPerBand); first < len(rows); first += perBand {
		var band []chart.Span
		for _, span := range spans {
			if span.Row -= first; span.Row >= 0 && span.Row < perBand {
				band = append(band, span)
			}
		}
		drawings = append(drawings, chart.Gantt("The schedule", "µs from the start of the cycle", rows[first:min(first+perBand, len(rows))], band, end))
	}
	return drawings
}
