package chart

import (
	"html/template"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Band is a stretch of a cycle. Low and High, unless equal, are where it may begin. A Group below 0 is grey.
type Band struct {
	Name                string
	Group               int
	From, To, Low, High float64
}

// Fold is events by their place in a cycle and by their time, over the bands of that cycle.
type Fold struct {
	Title string
	X, Y  Axis
	// The picture runs from 0 to Width, and from 0 to Height.
	Width, Height float64
	Bands         []Band
	// Series has the colours of the groups. Only X and Y of its samples count.
	Series []Series
}

func tint(group int, alpha uint8) color.Color {
	full := rgb(muted)
	if group >= 0 {
		full = seriesColor(group)
	}
	pale := color.NRGBAModel.Convert(full).(color.NRGBA)
	pale.A = alpha
	return pale
}

// Folded draws the bands as a named strip, and paler behind the events.
func Folded(f Fold) template.HTML {
	const height, strip, whisker = 230, 1.14, 1.2
	p := newPlot()
	p.Title.Text, p.Title.TextStyle, p.Title.Padding = f.Title, label(fontSize+2, text.XCenter), 6
	p.Title.TextStyle.YAlign = text.YTop
	p.X.Label.Text, p.X.Min, p.X.Max = f.X.Title, 0, f.Width
	p.Y.Label.Text, p.Y.Min, p.Y.Max = f.Y.Title, 0, f.Height*(whisker+0.03)
	p.Y.Tick.Marker = plot.TickerFunc(func(_, _ float64) []plot.Tick { return plainTicks(0, f.Height) })
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		within := func(x float64) float64 { return min(max(x, 0), f.Width) }
		style, line := label(fontSize, text.XCenter), draw.LineStyle{Color: rgb(ink), Width: 0.6}
		for _, band := range f.Bands {
			from, to := within(band.From), within(band.To)
			low, high := at(from, 1.02*f.Height), at(to, strip*f.Height)
			fillBox(c, tint(band.Group, 24), at(from, 0), at(to, f.Height))
			fillBox(c, tint(band.Group, 110), low, high)
			if name := shorten(band.Name); 1.15*style.Width(name) < high.X-low.X {
				c.FillText(style, low.Add(high).Scale(0.5), name)
			}
			if band.Low < band.High {
				left, right, tick := at(within(band.Low), whisker*f.Height), at(within(band.High), whisker*f.Height), vg.Point{Y: 2.5}
				c.StrokeLines(line, []vg.Point{left, right}, []vg.Point{left.Sub(tick), left.Add(tick)}, []vg.Point{right.Sub(tick), right.Add(tick)})
			}
		}
		for i, each := range f.Series {
			for _, s := range each.Samples {
				c.DrawGlyphNoClip(draw.GlyphStyle{Color: seriesColor(i), Radius: 0.9, Shape: draw.BoxGlyph{}}, at(s.X, s.Y))
			}
			drawKey(c, i, each.Name)
		}
	}))
	return render(f.Title, fullWidth, height, func(c draw.Canvas) { p.Draw(draw.Crop(c, 0, -keyWidth, 0, -4)) })
}
