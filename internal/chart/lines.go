package chart

import (
	"fmt"
	"html/template"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Sample is a value with the range around it.
type Sample struct{ X, Y, Low, High float64 }

// Series is the samples of one name.
type Series struct {
	Name    string
	Samples []Sample
}

// Axis is the title of an axis, and how it counts. One that is neither logarithmic nor zoomed starts at zero.
type Axis struct {
	Title               string
	Logarithmic, Zoomed bool
}

func (a Axis) apply(axis *plot.Axis, low, high float64) {
	axis.Label.Text, axis.Min, axis.Max = a.Title, 0, 1.05*high
	if a.Logarithmic && low > 0 && low <= high {
		axis.Min, axis.Max, axis.Scale = low/1.3, high*1.3, plot.LogScale{}
		axis.Tick.Marker = plot.TickerFunc(func(low, high float64) (ticks []plot.Tick) {
			steps := []float64{1, 2, 5}
			if high > 5000*low {
				steps = steps[:1]
			}
			for decade := math.Pow(10, math.Floor(math.Log10(low))); decade <= high; decade *= 10 {
				for _, step := range steps {
					ticks = append(ticks, plot.Tick{Value: step * decade, Label: fmt.Sprintf("%.6g", step*decade)})
				}
			}
			return ticks
		})
	} else if room := max(high-low, high/100) / 10; a.Zoomed && high > 0 {
		axis.Min, axis.Max = max(low-room, 0), high+room
	} else if high <= 0 {
		axis.Max = 1
	}
}

// seriesColor is from the palette of Okabe and Ito, which the colour-blind can tell apart.
func seriesColor(i int) color.Color {
	return rgb([]uint32{0x0072b2, 0xd55e00, 0x009e73, 0xe69f00, 0xcc79a7, 0x56b4e9, 0x000000, 0x8c8c8c}[i%MostSeries])
}

// MostSeries is how many [Dots] can tell apart.
const MostSeries = 8

// keyWidth is the room to the right of a plot for the names of its series.
const keyWidth = 130

func drawKey(c draw.Canvas, series int, name string) {
	const row = 13
	drawName(c, vg.Point{X: c.Max.X + 14, Y: c.Max.Y - row*vg.Length(series) - 4}, series, name)
}

// drawName sets a series' name beside a dot of its colour, and returns how wide the two are.
func drawName(c draw.Canvas, at vg.Point, series int, name string) vg.Length {
	const gap = 7
	style := label(fontSize, text.XLeft)
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: seriesColor(series), Radius: 3, Shape: draw.CircleGlyph{}}, at)
	c.FillText(style, at.Add(vg.Point{X: gap}), shorten(name))
	return gap + style.Width(shorten(name))
}

// Dots draws each sample as a dot with a bar over its range, and the names of the series in a column to the right.
func Dots(description string, x, y Axis, series []Series) template.HTML {
	const height = 300
	p := samplePlot(x, y, series, 1.4)
	entitle(p, description, fontSize+2)
	p.Add(painter(func(c draw.Canvas, _ func(x, y float64) vg.Point) {
		for i, each := range series {
			if each.Name != "" {
				drawKey(c, i, each.Name)
			}
		}
	}))
	return render(description, fullWidth, height, func(c draw.Canvas) { p.Draw(draw.Crop(c, 0, -keyWidth, 0, -4)) })
}

// Curves is [Dots] for half a page, with the samples of a series joined and the names below. A series without samples only
// takes up its colour.
func Curves(description string, x, y Axis, series []Series) template.HTML {
	const height, keyHeight = 230, 16
	p := samplePlot(x, y, series, 2)
	entitle(p, description, fontSize+1)
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		for i, each := range series {
			var line []vg.Point
			for _, s := range each.Samples {
				line = append(line, at(s.X, s.Y))
			}
			c.StrokeLines(draw.LineStyle{Color: seriesColor(i), Width: 0.9}, line)
		}
	}))
	return render(description, fullWidth/2, height, func(c draw.Canvas) {
		p.Draw(draw.Crop(c, 0, -6, keyHeight, -4))
		key := vg.Point{X: c.Min.X + 30, Y: c.Min.Y + keyHeight/3}
		for i, each := range series {
			if len(each.Samples) > 0 {
				key.X += drawName(c, key, i, each.Name) + 14
			}
		}
	})
}

func samplePlot(x, y Axis, series []Series, radius vg.Length) *plot.Plot {
	least, most := Sample{X: math.Inf(1), Y: math.Inf(1)}, Sample{}
	for _, each := range series {
		for _, s := range each.Samples {
			least.X, most.X, least.Y, most.Y = min(least.X, s.X), max(most.X, s.X), min(least.Y, s.Low), max(most.Y, s.High)
		}
	}
	p := newPlot()
	x.apply(&p.X, least.X, most.X)
	y.apply(&p.Y, least.Y, most.Y)
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		for _, tick := range p.Y.Tick.Marker.Ticks(p.Y.Min, p.Y.Max) {
			if tick.Label != "" && tick.Value >= p.Y.Min && tick.Value <= p.Y.Max {
				c.StrokeLines(draw.LineStyle{Color: rgb(faint), Width: 0.4}, []vg.Point{at(p.X.Min, tick.Value), at(p.X.Max, tick.Value)})
			}
		}
		for i, each := range series {
			dot := draw.GlyphStyle{Color: seriesColor(i), Radius: radius, Shape: draw.CircleGlyph{}}
			for _, s := range each.Samples {
				c.StrokeLines(draw.LineStyle{Color: dot.Color, Width: 0.4}, []vg.Point{at(s.X, s.Low), at(s.X, s.High)})
				c.DrawGlyphNoClip(dot, at(s.X, s.Y))
			}
		}
	}))
	return p
}
