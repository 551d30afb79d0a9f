package drawing

import (
	"html/template"
	"slices"

	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/sim/sdn"
)

// SwitchLatencies draws the latency of each frame of each flow, as Fig. 8 of the TSSDN paper does.
func SwitchLatencies(r sdn.Report) []byte {
	const mostFlows, mostFrames = 12, 500
	note := "A dot is a frame's mean over random runs. Its bar runs from the best to the worst of all runs."
	if !r.Exact {
		note = "A dot is a frame's mean over random runs. Its bar covers only the runs seen before the search was cut short."
	}
	var flows, classes []string
	for _, l := range r.Latencies {
		if len(l.Frames) > 0 {
			flows, classes = including(flows, l.Flow), including(classes, l.Class)
		}
	}
	notes := []string{note}
	if len(flows) == 0 {
		notes = []string{"No frame leaves the switch."}
	} else if len(flows) > mostFlows {
		flows, notes = flows[:mostFlows], append(notes, "Only the first flows are shown.")
	}
	figures := []template.HTML{chart.Text("Latency of frames", notes...)}
	for _, flow := range flows {
		series := make([]chart.Series, len(classes)) // so that a class has one colour
		for i, class := range classes {
			if slices.ContainsFunc(r.Latencies, func(l sdn.FlowLatency) bool { return l.Flow == flow && l.Class == class }) {
				series[i].Name = class
			}
		}
		for _, l := range r.Latencies {
			for i := 0; i < len(l.Frames) && l.Flow == flow; i += 1 + len(l.Frames)/mostFrames {
				if f := l.Frames[i]; f.Mean != nil {
					s := &series[slices.Index(classes, l.Class)]
					s.Samples = append(s.Samples, frameSample(f))
				}
			}
		}
		figures = append(figures, chart.Dots(flow, chart.Axis{Title: "frame"}, chart.Axis{Title: "latency (µs)"}, series))
	}
	return chart.File(chart.Stack(figures...))
}

func frameSample(f sdn.FrameLatency) chart.Sample {
	mean := unit.Microseconds(*f.Mean)
	s := chart.Sample{X: float64(f.Frame), Y: mean, Low: unit.Microseconds(*f.Best), High: mean}
	if f.Worst != nil {
		s.High = unit.Microseconds(*f.Worst)
	}
	return s
}

func including(names []string, name string) []string {
	if slices.Contains(names, name) {
		return names
	}
	return append(names, name)
}
