package drawing

import (
	"fmt"
	"html/template"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/sim/sdn"
)

// Counterexample draws the trace of a violated property as a timeline, and the end of a long one again on a larger scale.
func Counterexample(m *sdn.Model, p sdn.Property) []byte {
	const closeUp, mostSteps = 40, 2000
	last := p.Trace[len(p.Trace)-1]
	figures := []template.HTML{chart.Text(p.Name+" is violated", p.Reason,
		"A dot is a frame that comes in, a cross one that is dropped, and a bar in a flow's row a trip to the controller. The dashed line is the last step.")}
	from := time.Duration(0)
	if len(p.Trace) > mostSteps {
		from = p.Trace[len(p.Trace)-mostSteps].At
	}
	figures = append(figures, traceTimeline(m, p, from))
	if len(p.Trace) > 2*closeUp {
		from = p.Trace[len(p.Trace)-closeUp].At
		figures = append(figures, chart.Text(fmt.Sprintf("From %v to %v", from, last.At)), traceTimeline(m, p, from))
	}
	return chart.File(chart.Stack(figures...))
}

func traceTimeline(m *sdn.Model, p sdn.Property, from time.Duration) template.HTML {
	const mostWindows = 300
	trace, last := p.Trace, p.Trace[len(p.Trace)-1]
	end := last.At + last.Takes
	if p.Group == sdn.Deadlock || p.Group == sdn.Starvation { // the windows go on, and nothing else
		end += m.Cycle()
	}
	end += max((end-from)/20, 1)
	if end-from < time.Microsecond && last.Takes == 0 { // all at one instant
		end = from + time.Microsecond
	}
	t := chart.Timeline{
		Title: "timeline", Axis: "time (µs)", From: unit.Microseconds(from), To: unit.Microseconds(end), Highlight: unit.Microseconds(last.At),
		ShadeKey: []string{"protected window", "guard band"},
	}
	var flows, ports []string
	for _, s := range trace {
		flows, t.Key = including(flows, s.Flow), including(t.Key, s.Class)
		if s.Port != "" {
			ports = including(ports, s.Port)
		}
	}
	slices.Sort(flows)
	slices.Sort(ports)
	t.Rows = slices.Concat(flows, []string{"controller"}, ports)
	portRow := func(name string) int { return len(flows) + 1 + slices.Index(ports, name) }
	for _, w := range m.Windows(from, end, mostWindows) {
		shade := chart.Span{Row: portRow(w.Port), From: unit.Microseconds(w.From), To: unit.Microseconds(w.To)}
		if w.GuardBand {
			shade.Group = 1
		}
		if slices.Contains(ports, w.Port) {
			t.Shades = append(t.Shades, shade)
		}
	}
	for i, s := range trace {
		class, flowRow := slices.Index(t.Key, s.Class), slices.Index(flows, s.Flow)
		bar := func(row int, name string, until time.Duration) {
			if until > from {
				t.Spans = append(t.Spans, chart.Span{Name: name, Row: row, Group: class, From: unit.Microseconds(max(s.At, from)), To: unit.Microseconds(min(until, end))})
			}
		}
		switch name := fmt.Sprintf("%s #%d", s.Flow, s.Frame); {
		case s.Event == sdn.Start:
			bar(portRow(s.Port), name, s.At+s.Takes)
		case s.Event == sdn.Process:
			bar(len(flows), name, s.At+s.Takes)
		case s.Outcome == sdn.ToController:
			bar(flowRow, fmt.Sprint("#", s.Frame), returnOf(trace[i:], end))
		}
		isLost := s.Outcome != "" && s.Outcome != sdn.Queued && s.Outcome != sdn.ToController
		if s.At >= from && (s.Event == sdn.Generate || isLost) {
			t.Moments = append(t.Moments, chart.Moment{Row: flowRow, Group: class, At: unit.Microseconds(s.At), Crossed: isLost})
		}
	}
	return t.Draw()
}

// returnOf returns when the frame of the first step is back from the controller.
func returnOf(steps sdn.Trace, orElse time.Duration) time.Duration {
	for _, s := range steps {
		if s.Event == sdn.PacketOut && s.Generator == steps[0].Generator {
			return s.At
		}
	}
	return orElse
}
