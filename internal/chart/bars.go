package chart

import (
	"html/template"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Bar is one value, with the text to print beside it.
type Bar struct {
	Name, Text string
	Value      float64
	Highlight  bool
}

// Bars draws horizontal bars from zero, a third of a page wide. Each has its value written out, so there is no axis.
// A bar that is over four times as long as all others is drawn broken, so that they can still be compared.
func Bars(description string, bars []Bar) template.HTML {
	return render(description, fullWidth/3, vg.Length(barHeight*len(bars)+6), barPlot(bars).Draw)
}

// TitledBars is [Bars] for half a page, with its description above it.
func TitledBars(description string, bars []Bar) template.HTML {
	p := barPlot(bars)
	entitle(p, description, fontSize+1)
	return render(description, fullWidth/2, vg.Length(barHeight*len(bars)+26), p.Draw)
}

const barHeight = 18

func barPlot(bars []Bar) *plot.Plot {
	const roomForText, outlier = 0.3, 4
	var names []string
	var longest, second float64
	for _, bar := range bars {
		names = append(names, bar.Name)
		longest, second = max(longest, bar.Value), max(second, min(longest, bar.Value))
	}
	if second > 0 && longest > outlier*second {
		longest = 1.5 * second
	}
	p := newPlot()
	p.HideX()
	p.X.Min, p.X.Max = 0, longest*(1+roomForText)
	if longest == 0 {
		p.X.Max = 1
	}
	position := nameRows(p, names)
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		for row, bar := range bars {
			y, length, fill := position(row), min(bar.Value, longest), rgb(muted)
			if bar.Highlight {
				fill = rgb(accent)
			}
			fillBox(c, fill, at(0, y-0.33), at(length, y+0.33))
			if bar.Value > length {
				c.StrokeLines(draw.LineStyle{Color: rgb(paper), Width: 3}, []vg.Point{at(0.82*length, y-0.45), at(0.88*length, y+0.45)})
			}
			c.FillText(label(fontSize, text.XLeft), at(length, y).Add(vg.Point{X: 4}), bar.Text)
		}
	}))
	return p
}
