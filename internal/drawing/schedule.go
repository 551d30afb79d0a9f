package drawing

import (
	"cmp"
	"fmt"
	"html/template"
	"time"

	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// Schedule draws the frames of the busiest ports as a Gantt chart. It spans the longest period, or as much of it as a
// page can hold.
func Schedule(plan *schedule.Plan) Figure {
	const (
		maxPorts   = 160
		marginPart = 50 // this part of the time up to the end of the last frame is left free after it
	)
	net := plan.Network
	ports := selectHeaviest(flowsByLink(plan), maxPorts)
	ports.sort(func(a, b int) int {
		linkA, linkB := &net.Links[a], &net.Links[b]
		return cmp.Or(cmp.Compare(linkA.From, linkB.From), cmp.Compare(linkA.To, linkB.To),
			cmp.Compare(linkA.Cable, linkB.Cable))
	})

	var maxPeriod time.Duration
	for _, flow := range net.Flows {
		maxPeriod = max(maxPeriod, flow.Period)
	}
	limit := timeThatFits(plan, ports, maxPeriod)
	spans, lastFrameEnd := frameSpans(plan, ports, limit)
	end := min(limit, lastFrameEnd+lastFrameEnd/marginPart+1)

	note := ports.note("ports")
	if limit < maxPeriod {
		note += fmt.Sprintf("The chart shows the start of the longest period, %v.", maxPeriod)
	} else if end < maxPeriod {
		note += fmt.Sprintf("No frame here is sent between %v and the end of the period, %v.", lastFrameEnd, maxPeriod)
	}

	rows := namesOf(ports.shown, func(link int) string { return net.PortName(topo.LinkID(link)) })
	return Figure{Drawings: ganttBands(rows, spans, unit.Microseconds(end)), Note: note}
}

// timeThatFits returns how much of a period can be drawn before the selected ports have sent too many
// frames for a page.
func timeThatFits(plan *schedule.Plan, ports selection, period time.Duration) time.Duration {
	const maxFrames = 8000
	var framesPerSecond float64
	for id, flow := range plan.Network.Flows {
		for _, hop := range plan.Hops[id] {
			if ports.shows(int(hop.Link)) {
				framesPerSecond += 1 / flow.Period.Seconds()
			}
		}
	}

	seconds := min(maxFrames/framesPerSecond, period.Seconds()+1) // the second bound keeps it within a Duration
	return min(period, time.Duration(seconds*float64(time.Second)))
}

// frameSpans returns a span for each frame that a selected port sends between 0 and limit, and when the last one ends.
func frameSpans(plan *schedule.Plan, ports selection, limit time.Duration) ([]chart.Span, time.Duration) {
	var spans []chart.Span
	var lastEnd time.Duration
	for id, flow := range plan.Network.Flows {
		for _, hop := range plan.Hops[id] {
			if !ports.shows(int(hop.Link)) {
				continue
			}

			length := plan.Network.Transmission(hop.Link, flow.Size)
			first := hop.Start%flow.Period - flow.Period // the frame of the period before may reach past 0
			if hop.Hold != nil {
				first = hop.Start // the frames before frame 0 would have taken other slots
			}
			for frame := int64(0); ; frame++ {
				start := first + time.Duration(frame)*flow.Period
				if hop.Hold != nil {
					start = hop.StartOf(frame, flow.Period)
				}
				if start >= limit {
					break
				}
				end := min(start+length, limit)
				if end <= 0 {
					continue
				}
				spans = append(spans, chart.Span{
					Name:  flow.Stated().Name,
					Row:   ports.position[hop.Link],
					Group: int(plan.Network.WholeOf(topo.FlowID(id)).First),
					From:  unit.Microseconds(max(start, 0)),
					To:    unit.Microseconds(end),
				})
				lastEnd = max(lastEnd, end)
			}
		}
	}
	return spans, lastEnd
}

// ganttBands cuts a tall chart into bands of rows, so that an axis is always in sight.
func ganttBands(rows []string, spans []chart.Span, end float64) []template.HTML {
	const maxRowsPerBand = 48
	rowsPerBand := evenBandSize(len(rows), maxRowsPerBand)

	var drawings []template.HTML
	for first := 0; first < len(rows); first += rowsPerBand {
		bandRows := rows[first:min(first+rowsPerBand, len(rows))]
		var bandSpans []chart.Span
		for _, span := range spans {
			span.Row -= first
			if span.Row >= 0 && span.Row < len(bandRows) {
				bandSpans = append(bandSpans, span)
			}
		}
		band := chart.Gantt("The schedule", "µs from the start of the cycle", bandRows, bandSpans, end)
		drawings = append(drawings, band)
	}
	return drawings
}
