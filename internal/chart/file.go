package chart

import (
	"fmt"
	"html/template"
	"strings"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// File returns a figure as an SVG file of its own.
func File(figure template.HTML) []byte {
	const fonts = `<style>text { font-family: "Liberation Sans", Arial, Helvetica, sans-serif !important }</style>` // of one width
	head, body, _ := strings.Cut(string(figure), ">")
	return []byte(strings.Replace(head, "<svg ", `<svg xmlns="http://www.w3.org/2000/svg" style="background:#fff" `, 1) + ">" + fonts + body)
}

// Text draws a heading, and some lines below it.
func Text(heading string, lines ...string) template.HTML {
	const headingRow, row = 24, 12
	return render(heading, fullWidth, vg.Length(headingRow+row*len(lines)+6), func(c draw.Canvas) {
		c.FillText(label(fontSize+3, text.XLeft), vg.Point{X: c.Min.X, Y: c.Max.Y - headingRow/2}, heading)
		for i, line := range lines {
			c.FillText(label(fontSize, text.XLeft), vg.Point{X: c.Min.X, Y: c.Max.Y - vg.Length(headingRow+row*i) - 4}, line)
		}
	})
}

// Stack sets figures of the full width one below the other.
func Stack(figures ...template.HTML) template.HTML {
	var body strings.Builder
	top := 0.0
	for _, figure := range figures {
		width, height := size(figure)
		body.WriteString(strings.Replace(string(figure), "<svg ", fmt.Sprintf(`<svg y="%g" width="%g" height="%g" `, top, width, height), 1))
		top += height
	}
	return template.HTML(fmt.Sprintf(`<svg viewBox="0 0 %g %g">%s</svg>`, fullWidth, top, &body))
}

// Share returns how much of a page's width a figure is drawn for.
func Share(figure template.HTML) float64 {
	width, _ := size(figure)
	return width / float64(fullWidth)
}

func size(figure template.HTML) (width, height float64) {
	_, box, _ := strings.Cut(string(figure), ` viewBox="`)
	_, _ = fmt.Sscanf(box, `0 0 %g %g"`, &width, &height) // as render wrote it
	return width, height
}
