package chart

import (
	"html/template"
	"image/color"
	"math"

	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Grid is the content of a heat map. Values go by row and then by column, and NaN leaves a cell empty.
type Grid struct {
	Rows, Columns []string
	Values        [][]float64
}

// gridXYZ shows gonum a grid with its first row on top.
type gridXYZ struct{ Grid }

func (g gridXYZ) Dims() (c, r int)   { return len(g.Columns), len(g.Rows) }
func (g gridXYZ) Z(c, r int) float64 { return g.Values[len(g.Rows)-1-r][c] }
func (g gridXYZ) X(c int) float64    { return float64(c) }
func (g gridXYZ) Y(r int) float64    { return float64(r) }

// shades darken evenly from pale yellow to deep blue, so that they read in grey too.
type shades []color.Color

func (s shades) Colors() []color.Color { return s }

func heatPalette() palette.Palette {
	const steps = 64
	scale, _ := moreland.NewLuminance([]color.Color{rgb(0x0b2a5c), rgb(0x1f78b4), rgb(0x5cc0c0), rgb(0xf5f3b8)}) // these do brighten
	scale.SetMax(steps - 1)
	all := make(shades, steps)
	for i := range all {
		if all[i], _ = scale.At(float64(steps - 1 - i)); all[i] == nil {
			all[i] = rgb(ink)
		}
	}
	return all
}

// Heat draws a grid with values from 0 to top, in cells as wide as if it had the given number of columns.
func Heat(description string, grid Grid, columns int, top float64) template.HTML {
	const rowHeight = 13
	p := newPlot()
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		for row := range grid.Rows {
			fillBox(c, rgb(stripe), at(-0.5, float64(row)-0.42), at(float64(len(grid.Columns))-0.5, float64(row)+0.42))
		}
	}))
	p.Add(&plotter.HeatMap{GridXYZ: gridXYZ{grid}, Palette: heatPalette(), Max: top})
	nameRows(p, grid.Rows)
	name(&p.X, grid.Columns, func(i int) float64 { return float64(i) })
	p.X.Max = float64(columns) - 0.5
	style, tallest := &p.X.Tick.Label, vg.Length(0)
	style.Rotation, style.XAlign, style.YAlign = math.Pi/2, text.XRight, text.YCenter
	for _, column := range grid.Columns {
		tallest = max(tallest, style.Height(shorten(column)), label(fontSize, 0).Width(shorten(column)))
	}
	return render(description, fullWidth, vg.Length(rowHeight*len(grid.Rows)+12)+tallest, p.Draw)
}

// HeatScale draws the key to [Heat], a third of a page wide.
func HeatScale(title string, top float64) template.HTML {
	p := newPlot()
	p.HideY()
	p.X.Min, p.X.Max, p.X.Label.Text, p.Y.Min, p.Y.Max = 0, top, title, 0, 1
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		colours := heatPalette().Colors()
		for i, shade := range colours { // each overpaints the last, which leaves no seams
			fillBox(c, shade, at(top*float64(i)/float64(len(colours)), 0), at(top, 1))
		}
	}))
	return render(title, fullWidth/3, 44, p.Draw)
}
