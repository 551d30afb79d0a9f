package chart

import (
	"fmt"
	"html"
	"html/template"
	"strings"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A measuringCanvas notes how wide each text is in the font that the figure is laid out for.
type measuringCanvas struct {
	*vgsvg.Canvas
	widths []vg.Length
}

func (c *measuringCanvas) FillString(face font.Face, at vg.Point, text string) {
	c.widths = append(c.widths, face.Width(strings.Join(strings.Fields(text), " "))) // SVG folds white space
	c.Canvas.FillString(face, at, text)
}

// render returns one svg element. vgsvg escapes all text, so the result is safe in a page. Each text is held to its
// width, or a viewer that lacks the font would let it run into its neighbours.
func render(description string, width, height vg.Length, paint func(draw.Canvas)) template.HTML {
	canvas := &measuringCanvas{Canvas: vgsvg.New(width, height)}
	paint(draw.Crop(draw.New(canvas), 4, -4, 2, -2))
	var file, out strings.Builder
	_, _ = canvas.WriteTo(&file)                    // a Builder cannot fail
	_, rest, _ := strings.Cut(file.String(), "<g ") // what comes before it belongs in a file, not in a page
	fmt.Fprintf(&out, `<svg role="img" aria-label="%s" viewBox="0 0 %g %g"><g `, html.EscapeString(description), width, height)
	for _, textWidth := range canvas.widths {
		var before string
		before, rest, _ = strings.Cut(rest, "<text ")
		fmt.Fprintf(&out, `%s<text textLength="%.2f" lengthAdjust="spacingAndGlyphs" `, before, textWidth)
	}
	out.WriteString(rest)
	return template.HTML(out.String())
}
