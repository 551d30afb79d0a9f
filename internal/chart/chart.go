// Package chart draws figures with gonum/plot, as SVG that can stand inside a web page. It knows nothing of networks.
package chart

import (
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// fullWidth is the width of a figure that fills the page, and fontSize that of its labels.
const fullWidth, fontSize vg.Length = 720, 8.5

func rgb(hex uint32) color.Color {
	return color.RGBA{uint8(hex >> 16), uint8(hex >> 8), uint8(hex), 0xff}
}

const ink, faint, stripe, accent, muted, paper = 0x1f2933, 0xd5dbe1, 0xf3f5f7, 0x1f5f9e, 0xa3b4c4, 0xffffff

func label(size vg.Length, x text.XAlignment) text.Style {
	return text.Style{
		Color: rgb(ink), Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		XAlign: x, YAlign: text.YCenter, Handler: plot.DefaultTextHandler,
	}
}

func newPlot() *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		for _, style := range []*text.Style{&axis.Label.TextStyle, &axis.Tick.Label} {
			style.Font, style.Color = label(fontSize, 0).Font, rgb(ink)
		}
		axis.Color, axis.Tick.Color, axis.Padding = rgb(muted), rgb(muted), 0
		axis.Tick.Marker = plot.TickerFunc(plainTicks)
	}
	return p
}

func entitle(p *plot.Plot, title string, size vg.Length) {
	p.Title.Text, p.Title.TextStyle, p.Title.Padding = title, label(size, text.XCenter), 8
	p.Title.TextStyle.YAlign = text.YTop
}

// plainTicks are gonum's, without zeros after the decimal point. Two labels are too few, so then all get one.
func plainTicks(low, high float64) []plot.Tick {
	ticks := plot.DefaultTicks{}.Ticks(low, high)
	labelled := len(slices.DeleteFunc(slices.Clone(ticks), plot.Tick.IsMinor))
	for i, tick := range ticks {
		if !tick.IsMinor() || labelled < 3 {
			ticks[i].Label = fmt.Sprintf("%.6g", tick.Value)
		}
	}
	return ticks
}

// name labels the whole positions of an axis, and gives each half a unit of room on both sides.
func name(axis *plot.Axis, names []string, position func(i int) float64) {
	ticks := make(plot.ConstantTicks, len(names))
	for i, each := range names {
		ticks[i] = plot.Tick{Value: position(i), Label: shorten(each)}
	}
	axis.Tick.Marker, axis.Tick.Length, axis.Tick.Width, axis.Width, axis.Padding = ticks, 0, 0, 0, 3
	axis.Min, axis.Max = -0.5, float64(len(names))-0.5
}

// nameRows labels the vertical axis from the top down, and returns the position of each row.
func nameRows(p *plot.Plot, names []string) func(row int) float64 {
	position := func(row int) float64 { return float64(len(names) - 1 - row) }
	name(&p.Y, names, position)
	return position
}

func shorten(name string) string {
	const longest = 32
	if runes := []rune(name); len(runes) > longest {
		return string(runes[:longest/2]) + "…" + string(runes[len(runes)-longest/2+1:])
	}
	return name
}

// A painter draws in data coordinates, which at turns into points.
type painter func(c draw.Canvas, at func(x, y float64) vg.Point)

func (paint painter) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	paint(c, func(x, y float64) vg.Point { return vg.Point{X: toX(x), Y: toY(y)} })
}

func fillBox(c draw.Canvas, fill color.Color, low, high vg.Point) {
	c.SetColor(fill)
	c.Fill(vg.Rectangle{Min: low, Max: high}.Path())
}
