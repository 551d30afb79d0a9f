package drawing

import (
	"fmt"
	"html/template"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/schedule/slots"
)

// GateLists draws the frames of a capture under the intended list, and under the one that the port runs.
func GateLists(table slots.Table, r stada.Report) []byte {
	var classes []stada.Class
	for _, class := range r.Classes {
		if class.Frames > 0 && len(classes) < chart.MostSeries {
			classes = append(classes, class)
		}
	}
	scale, scaleName := time.Millisecond, "ms"
	if r.Duration > time.Second {
		scale, scaleName = time.Second, "s"
	}
	width := max(table.Cycle(), r.Cycle.Value)
	panel := func(title string, cycle time.Duration, list []stada.Slot) template.HTML {
		fold := chart.Fold{
			Title: title, X: chart.Axis{Title: "time into the cycle (µs)"}, Y: chart.Axis{Title: "time into the capture (" + scaleName + ")"},
			Width: unit.Microseconds(width), Height: max(float64(r.Duration)/float64(scale), 0.001), Bands: bandsOf(list, cycle, classes),
		}
		for _, class := range classes {
			fold.Series = append(fold.Series, chart.Series{Name: class.Name, Samples: foldFrames(class.Sample, cycle, earliest(classes), r.Duration, scale)})
		}
		return chart.Folded(fold)
	}
	var intended []stada.Slot
	var start time.Duration
	for _, slot := range table.Slots {
		intended = append(intended, stada.Slot{Name: slot.Name, Start: stada.Estimate{Value: start, Low: start, High: start}, Length: stada.Estimate{Value: slot.Length}})
		start += slot.Length
	}
	var lines []string
	for _, difference := range r.Differences[:min(len(r.Differences), 6)] {
		lines = append(lines, difference.Message)
	}
	figures := []template.HTML{chart.Text(string(r.Status), lines...), panel(fmt.Sprintf("The intended list, with a cycle of %v", table.Cycle()), table.Cycle(), intended)}
	if len(r.Slots) > 0 {
		figures = append(figures, panel(fmt.Sprintf("The list that the port runs, with a cycle of %v; whiskers show where each edge may lie", r.Cycle.Value), r.Cycle.Value, r.Slots))
	}
	return chart.File(chart.Stack(figures...))
}

func earliest(classes []stada.Class) time.Duration {
	first := slices.Min(classes[0].Sample)
	for _, class := range classes {
		first = min(first, slices.Min(class.Sample))
	}
	return first
}

// bandsOf draws a slot that runs across the cycle's end at both ends.
func bandsOf(list []stada.Slot, cycle time.Duration, classes []stada.Class) (bands []chart.Band) {
	for _, slot := range list {
		group := slices.IndexFunc(classes, func(c stada.Class) bool { return c.Name == slot.Name })
		for _, turn := range []time.Duration{-cycle, 0, cycle} {
			at := func(t time.Duration) float64 { return unit.Microseconds(min(max(t+turn, 0), cycle)) }
			band := chart.Band{Name: slot.Name, Group: group, From: at(slot.Start.Value), To: at(slot.Start.Value + slot.Length.Value), Low: at(slot.Start.Low), High: at(slot.Start.High)}
			if band.From < band.To || band.Low < band.High {
				bands = append(bands, band)
			}
		}
	}
	return bands
}

// foldFrames keeps one frame for each cell of a grid, and at most so many in each of its rows, which bounds the file.
func foldFrames(starts []time.Duration, cycle, first, duration, scale time.Duration) (samples []chart.Sample) {
	const rows, columns, mostInRow = 100, 300, 12
	taken, inRow := map[[2]int]bool{}, map[int]int{}
	for _, start := range starts {
		phase := cyclic.Mod(start, cycle)
		cell := [2]int{int(float64(start-first) / float64(duration+1) * rows), int(float64(phase) / float64(cycle) * columns)}
		if !taken[cell] && inRow[cell[0]] < mostInRow {
			taken[cell], inRow[cell[0]] = true, inRow[cell[0]]+1
			samples = append(samples, chart.Sample{X: unit.Microseconds(phase), Y: float64(start-first) / float64(scale)})
		}
	}
	return samples
}
