package chart

import (
	"html/template"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Span is a box in a Gantt chart. Spans of one group have one colour.
type Span struct {
	Name       string
	Row, Group int
	From, To   float64
}

// Gantt draws spans in named rows, from 0 to end. A span's name is written where it fits.
func Gantt(description, axis string, rows []string, spans []Span, end float64) template.HTML {
	const rowHeight = 11.5
	// Pale enough to carry dark text.
	colours := []uint32{0x9ecae9, 0xffbf79, 0x88d27a, 0xff9d98, 0xd6a5c9, 0xf2cf5b, 0x83bcb6, 0xfcbfd2, 0xd8b5a5, 0xb7b2ee, 0xc9de8a}
	p := newPlot()
	p.X.Min, p.X.Max, p.X.Label.Text = 0, end, axis
	position := nameRows(p, rows)
	p.Y.Padding = 10 // room for a wider font than the one that is measured
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		for row := 0; row < len(rows); row += 2 {
			fillBox(c, rgb(stripe), at(0, position(row)-0.5), at(end, position(row)+0.5))
		}
		for _, tick := range p.X.Tick.Marker.Ticks(0, end) {
			c.StrokeLines(draw.LineStyle{Color: rgb(faint), Width: 0.4}, []vg.Point{at(tick.Value, p.Y.Min), at(tick.Value, p.Y.Max)})
		}
		style := label(7, text.XCenter)
		for _, span := range spans {
			y := position(span.Row)
			low, high := at(span.From, y-0.42), at(span.To, y+0.42)
			high.X = max(high.X, low.X+0.6)
			fillBox(c, rgb(colours[span.Group%len(colours)]), low, high)
			if style.Width(span.Name)+1 < high.X-low.X {
				c.FillText(style, at((span.From+span.To)/2, y), span.Name)
			}
		}
	}))
	return render(description, fullWidth, vg.Length(rowHeight*float64(len(rows))+36), p.Draw)
}
