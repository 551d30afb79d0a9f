package report

import (
	"cmp"
	"fmt"
	"html/template"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// A selection is the indexes that a figure has room for.
type selection struct {
	kept     []int
	position []int // of each index among those kept, or -1
	weighty  int   // how many had a weight above zero
}

// heaviest keeps up to limit of the indexes whose weight is above zero.
func heaviest(weights []float64, limit int) selection {
	s := selection{position: slices.Repeat([]int{-1}, len(weights))}
	for i, weight := range weights {
		if weight > 0 {
			s.kept = append(s.kept, i)
		}
	}
	slices.SortStableFunc(s.kept, func(a, b int) int { return cmp.Compare(weights[b], weights[a]) })
	s.weighty, s.kept = len(s.kept), s.kept[:min(limit, len(s.kept))]
	s.sort(cmp.Compare)
	return s
}

func (s selection) sort(compare func(a, b int) int) {
	slices.SortFunc(s.kept, compare)
	for position, i := range s.kept {
		s.position[i] = position
	}
}

func (s selection) names(name func(i int) string) (names []string) {
	for _, i := range s.kept {
		names = append(names, name(i))
	}
	return names
}

func (s selection) note(what string) string {
	if len(s.kept) == s.weighty {
		return ""
	}
	return fmt.Sprintf("Of %d %s, the %d that matter most are shown. ", s.weighty, what, len(s.kept))
}

func flowsByLink(plan *schedule.Plan) []float64 {
	flows := make([]float64, len(plan.Network.Links))
	for _, hop := range slices.Concat(plan.Hops...) {
		flows[hop.Link]++
	}
	return flows
}

// topologyFigure takes marks for some nodes and links.
func topologyFigure(plan *schedule.Plan, nodeMarks map[topo.NodeID]chart.Mark, linkMarks map[topo.LinkID]chart.Mark) figure {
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
	return figure{Drawings: []template.HTML{chart.Graph("The topology", nodes, edges)}, Note: note}
}

func scheduleFigure(plan *schedule.Plan) figure {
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
	micros := func(t time.Duration) float64 { return float64(t) / float64(time.Microsecond) }
	var spans []chart.Span
	var last time.Duration
	for id, flow := range net.Flows {
		for _, hop := range plan.Hops[id] {
			row, length := shown.position[hop.Link], net.Transmission(hop.Link, flow.Size)
			for t := hop.Start%flow.Period - flow.Period; row >= 0 && t < limit; t += flow.Period {
				if end := min(t+length, limit); end > 0 {
					spans, last = append(spans, chart.Span{Name: flow.Name, Row: row, Group: id, From: micros(max(t, 0)), To: micros(end)}), max(last, end)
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
	return figure{Drawings: ganttBands(rows, spans, micros(end)), Note: note}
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

// evenBand returns the size that splits items into as few and as equal bands as can be.
func evenBand(items, most int) int {
	bands := (items + most - 1) / most
	return (items + bands - 1) / bands
}

func priorFigure(learned *prior.Prior) figure {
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
	f := figure{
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
