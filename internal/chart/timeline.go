package chart

import (
	"html/template"
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Moment is an instant in a row of a timeline.
type Moment struct {
	Row, Group int
	At         float64
	Crossed    bool
}

// Timeline is what happens in some named rows. Groups are the indexes of Key, and those of Shades the indexes of ShadeKey.
type Timeline struct {
	Title, Axis         string
	From, To            float64
	Rows, Key, ShadeKey []string
	Shades, Spans       []Span // shades fill a row behind all else
	Moments             []Moment
	// Highlight is where a line crosses all rows.
	Highlight float64
}

// Draw returns the figure.
func (t Timeline) Draw() template.HTML {
	const rowHeight, keyRow, alarm = 20, 13, 0xc81e1e
	shades := []uint32{0xcfe3f5, 0xdfdfdf}
	p := newPlot()
	p.X.Min, p.X.Max, p.X.Label.Text = t.From, t.To, t.Axis
	position := nameRows(p, t.Rows)
	p.Y.Padding = 10 // room for a wider font than the one that is measured
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		for row := range t.Rows {
			c.StrokeLines(draw.LineStyle{Color: rgb(faint), Width: 0.4}, []vg.Point{at(t.From, position(row)), at(t.To, position(row))})
		}
		for _, shade := range t.Shades {
			fillBox(c, rgb(shades[shade.Group%len(shades)]), at(shade.From, position(shade.Row)-0.47), at(shade.To, position(shade.Row)+0.47))
		}
		style := label(7, text.XCenter)
		style.Color = rgb(paper)
		for _, span := range t.Spans {
			y := position(span.Row)
			low, high := at(span.From, y-0.28), at(span.To, y+0.28)
			high.X = max(high.X-0.4, low.X+0.6) // neighbours stay apart
			fillBox(c, seriesColor(span.Group), low, high)
			if style.Width(span.Name)+2 < high.X-low.X {
				c.FillText(style, at((span.From+span.To)/2, y), span.Name)
			}
		}
		for _, moment := range t.Moments {
			glyph := draw.GlyphStyle{Color: seriesColor(moment.Group), Radius: 3, Shape: draw.CircleGlyph{}}
			if moment.Crossed {
				glyph.Shape = draw.CrossGlyph{}
			}
			c.DrawGlyphNoClip(glyph, at(moment.At, position(moment.Row)))
		}
		c.StrokeLines(draw.LineStyle{Color: rgb(alarm), Width: 0.8, Dashes: []vg.Length{3, 2}}, []vg.Point{at(t.Highlight, p.Y.Min), at(t.Highlight, p.Y.Max)})
		for i, name := range slices.Concat(t.Key, t.ShadeKey) {
			if i < len(t.Key) {
				drawKey(c, i, name)
				continue
			}
			key := vg.Point{X: c.Max.X + 14, Y: c.Max.Y - keyRow*vg.Length(i) - 4}
			fillBox(c, rgb(shades[(i-len(t.Key))%len(shades)]), key.Sub(vg.Point{X: 4, Y: 4}), key.Add(vg.Point{X: 4, Y: 4}))
			c.FillText(label(fontSize, text.XLeft), key.Add(vg.Point{X: 7}), name)
		}
	}))
	height := vg.Length(max(rowHeight*len(t.Rows)+40, keyRow*(len(t.Key)+len(t.ShadeKey))+12))
	return render(t.Title, fullWidth, height, func(c draw.Canvas) { p.Draw(draw.Crop(c, 0, -keyWidth, 0, -4)) })
}
