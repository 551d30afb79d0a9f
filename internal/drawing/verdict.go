package drawing

import (
	"fmt"
	"html/template"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Verdict draws one as an SVG file: its text, the chain of errors in the network, and the postcards that prove it.
func Verdict(table *postcard.Timetable, verdict diagnose.Verdict, text string) []byte {
	net := table.Plan.Network
	nodes, links := map[topo.NodeID]chart.Mark{}, map[topo.LinkID]chart.Mark{}
	for _, node := range verdict.Suspects {
		nodes[node] = chart.Involved
	}
	for _, fault := range verdict.Faults {
		markChain(table, fault.Chain, verdict.Alarms, nodes, links)
	}
	for _, fault := range verdict.Faults {
		nodes[fault.Node] = chart.Guilty
		if fault.Port != topo.NoLink {
			links[fault.Port] = chart.Guilty
		}
	}
	lines := strings.Split(strings.TrimSpace(text), "\n")
	figures := []template.HTML{chart.Text(lines[0], lines[1:]...), markedTopology(table.Plan, nodes, links).Drawings[0]}
	for _, fault := range verdict.Faults {
		if len(fault.Proof) > 0 {
			figures = append(figures, chart.Text("The proof against "+net.Nodes[fault.Node].Name, string(fault.Reason)), proofFigure(table, fault.Proof))
		}
	}
	return chart.File(chart.Stack(figures...))
}

// markChain follows each flow of a chain to where it harms the next, and the last to its alarm.
func markChain(table *postcard.Timetable, chain []diagnose.Step, alarms []postcard.Alarm, nodes map[topo.NodeID]chart.Mark, links map[topo.LinkID]chart.Mark) {
	for i, step := range chain {
		end := postcard.NoPoint
		if i+1 < len(chain) {
			end = postcard.PointID(slices.IndexFunc(table.Points, func(p postcard.Point) bool { return p.Flow == step.Flow && p.Out == chain[i+1].Port }))
		} else if at := slices.IndexFunc(alarms, func(a postcard.Alarm) bool { return table.Points[a.Point].Flow == step.Flow }); at >= 0 {
			end = alarms[at].Point
		}
		for ; end != postcard.NoPoint && table.Points[end].Node != step.Node; end = table.Points[end].Upstream {
			nodes[table.Points[end].Node], links[table.Points[end].In] = chart.Involved, chart.Involved
		}
	}
}

// proofFigure sets the first postcards beside the plan, and beside the windows of their port.
func proofFigure(table *postcard.Timetable, proof []postcard.Postcard) template.HTML {
	const planned, open, seen, waiting = 0, 2, 3, 1 // colours
	net, first := table.Plan.Network, proof[0]
	proof = slices.DeleteFunc(slices.Clone(proof), func(card postcard.Postcard) bool {
		return (card.Rx - first.Rx).Abs() > table.Points[first.Point].Period*9/10
	})
	type box struct {
		chart.Span
		from, to time.Duration
	}
	var rows []string
	var boxes []box
	from, to := first.Rx, first.Rx
	add := func(name string, colour int, start, end time.Duration) {
		boxes, from, to = append(boxes, box{chart.Span{Name: name, Row: len(rows) - 1, Group: colour}, start, end}), min(from, start), max(to, end)
	}
	for _, card := range proof {
		point, link := &table.Points[card.Point], table.Points[card.Point].In
		flow, node, _ := table.Names(card.Point)
		_, rx, tx := point.Planned(card.Seq)
		for i, times := range [][2]time.Duration{{rx, tx}, {card.Rx, card.Tx}} {
			rows = append(rows, fmt.Sprintf("%s #%d at %s, %s", flow, card.Seq, node, []string{"plan", "seen"}[i]))
			comes := times[0] + net.Transmission(link, net.Flows[point.Flow].Size)
			add("in", []int{planned, waiting}[i], times[0], comes)
			if !point.IsListener() {
				add("out", []int{planned, seen}[i], times[1], times[1]+net.Transmission(point.Out, net.Flows[point.Flow].Size))
			}
		}
	}
	from, to = from-(to-from)/20, to+(to-from)/20
	if port := table.Points[first.Point].Out; port != topo.NoLink && len(table.Plan.Gates[port]) > 1 {
		const mostWindows = 500
		list, queue := table.Plan.Gates[port], net.QueueAt(port, net.Flows[table.Points[first.Point].Flow].Queue)
		for _, hop := range table.Plan.Hops[table.Points[first.Point].Flow] {
			if hop.Link == port {
				queue = hop.Queue
			}
		}
		rows = append(rows, "windows of "+net.PortName(port))
		for t, i := cyclic.Floor(from, list.Cycle()), 0; t < to && len(boxes) < mostWindows; t, i = t+list[i].Duration, (i+1)%len(list) {
			if list[i].Gates.Open(queue) && t+list[i].Duration > from {
				add("", open, max(t, from), min(t+list[i].Duration, to))
			}
		}
	}
	micros := func(t time.Duration) float64 { return unit.Microseconds(t - from) }
	spans := make([]chart.Span, len(boxes))
	for i, each := range boxes {
		spans[i] = each.Span
		spans[i].From, spans[i].To = micros(each.from), micros(each.to)
	}
	return chart.Gantt("The postcards that prove it", fmt.Sprintf("µs from %v", from), rows, spans, micros(to))
}
