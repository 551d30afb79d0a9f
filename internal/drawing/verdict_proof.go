package drawing

import (
	"fmt"
	"html/template"
	"time"

	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// The groups of the boxes in a proof, which give their colours in a Gantt chart.
const (
	plannedGroup = 0 // blue
	seenInGroup  = 1 // orange
	windowGroup  = 2 // green
	seenOutGroup = 3 // red
)

// A proofView is a Gantt chart of postcards that is being filled in, row by row.
type proofView struct {
	table    *postcard.Timetable
	rows     []string
	boxes    []proofBox
	from, to time.Duration // the times that the chart spans
}

// A proofBox is a span of the chart whose times still count from the base time.
type proofBox struct {
	name       string
	row, group int
	from, to   time.Duration
}

// drawProof sets the first postcards of a proof beside the plan, and beside the windows of their port. It leaves out
// those that come nearly a period or more after or before the first, since they would shrink all else.
func drawProof(table *postcard.Timetable, proof []postcard.Postcard) template.HTML {
	const marginPart = 20 // this part of the time shown is left free at each end
	first := proof[0]
	firstPoint := &table.Points[first.Point]
	nearlyPeriod := firstPoint.Period * 9 / 10

	view := proofView{table: table, from: first.Rx, to: first.Rx}
	for _, card := range proof {
		if (card.Rx - first.Rx).Abs() <= nearlyPeriod {
			view.addPostcard(card)
		}
	}
	margin := (view.to - view.from) / marginPart
	view.from -= margin
	view.to += margin

	if port := firstPoint.Out; port != topo.NoLink && len(table.Plan.Gates[port]) > 1 {
		view.addWindows(port, queueOfFlow(table.Plan, firstPoint.Flow, port))
	}
	return view.draw()
}

// addBox adds a box to the last row, and widens the view to hold it.
func (v *proofView) addBox(name string, group int, from, to time.Duration) {
	v.boxes = append(v.boxes, proofBox{name: name, row: len(v.rows) - 1, group: group, from: from, to: to})
	v.from, v.to = min(v.from, from), max(v.to, to)
}

// addPostcard adds two rows for a frame at a node: when it should come in and go out, and when it did.
func (v *proofView) addPostcard(card postcard.Postcard) {
	net := v.table.Plan.Network
	point := &v.table.Points[card.Point]
	size := net.Flows[point.Flow].Size
	flow, node, _ := v.table.Names(card.Point)

	addRow := func(kind string, rx, tx time.Duration, inGroup, outGroup int) {
		v.rows = append(v.rows, fmt.Sprintf("%s #%d at %s, %s", flow, v.table.StatedSeq(card.Point, card.Seq), node, kind))
		v.addBox("in", inGroup, rx, rx+net.Transmission(point.In, size))
		if !point.IsListener() {
			v.addBox("out", outGroup, tx, tx+net.Transmission(point.Out, size))
		}
	}
	_, plannedRx, plannedTx := point.Planned(card.Seq)
	addRow("plan", plannedRx, plannedTx, plannedGroup, plannedGroup)
	addRow("seen", card.Rx, card.Tx, seenInGroup, seenOutGroup)
}

// addWindows adds a row with the entries of a port's list, within the view, in which a queue's gate is open.
func (v *proofView) addWindows(port topo.LinkID, queue topo.Queue) {
	const maxBoxes = 500
	list := v.table.Plan.Gates[port]
	v.rows = append(v.rows, "windows of "+v.table.Plan.Network.PortName(port))

	start := cyclic.Floor(v.from, list.Cycle())
	for i := 0; start < v.to && len(v.boxes) < maxBoxes; i = (i + 1) % len(list) {
		end := start + list[i].Duration
		if list[i].Gates.Open(queue) && end > v.from {
			v.addBox("", windowGroup, max(start, v.from), min(end, v.to))
		}
		start = end
	}
}

// queueOfFlow returns the queue that a flow takes at a port: that of its hop there, or else that of its priority.
func queueOfFlow(plan *schedule.Plan, flow topo.FlowID, port topo.LinkID) topo.Queue {
	for _, hop := range plan.Hops[flow] {
		if hop.Link == port {
			return hop.Queue
		}
	}
	return plan.Network.QueueAt(port, plan.Network.Flows[flow].Queue)
}

// draw returns the chart, with its times counted from the start of the view.
func (v *proofView) draw() template.HTML {
	spans := make([]chart.Span, len(v.boxes))
	for i, box := range v.boxes {
		spans[i] = chart.Span{
			Name:  box.name,
			Row:   box.row,
			Group: box.group,
			From:  unit.Microseconds(box.from - v.from),
			To:    unit.Microseconds(box.to - v.from),
		}
	}
	axis := fmt.Sprintf("µs from %v", v.from)
	return chart.Gantt("The postcards that prove it", axis, v.rows, spans, unit.Microseconds(v.to-v.from))
}
