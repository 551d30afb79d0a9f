package chart

import (
	"html/template"
	"image/color"
	"math"

	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Node is a named box of a graph.
type Node struct {
	Name string
	// Major makes the box dark, and its edges to other major nodes longer.
	Major bool
	Mark  Mark
}

// Edge joins two different nodes of a graph.
type Edge struct {
	// A and B are indexes into the nodes.
	A, B int
	// Weight is from 0 to 1. The greater it is, the thicker the line.
	Weight float64
	Mark   Mark
	// Lane tells several edges between two nodes apart. Lane 0 is straight, and the others bend to either side in turn.
	Lane int
}

// Mark sets a node or an edge off from the others. The zero Mark does not.
type Mark uint8

// The marks.
const (
	// Involved is drawn in amber.
	Involved Mark = iota + 1
	// Faulty is drawn in red.
	Faulty
)

// colorOr returns the mark's colour, or unmarked for the zero Mark.
func (m Mark) colorOr(unmarked hexColor) color.Color {
	const (
		amber hexColor = 0xe69f00
		red   hexColor = 0xc62828
	)
	switch m {
	case Involved:
		return amber.rgb()
	case Faulty:
		return red.rgb()
	default:
		return unmarked.rgb()
	}
}

// The room around the centres of a graph's outermost nodes.
const (
	graphMarginX = 50
	graphMarginY = 16
)

// Graph lays out and draws at least one node. It takes cubic time in their number.
func Graph(description string, nodes []Node, edges []Edge) template.HTML {
	const manyNodes = 40 // more get a smaller font
	labelSize := fontSize
	if len(nodes) > manyNodes {
		labelSize = smallFontSize
	}

	places := layOut(graphDistances(nodes, edges))
	low, high := boundsOf(places)
	size := r2.Sub(high, low)
	centre := r2.Scale(0.5, r2.Add(low, high))
	scale := scaleToFit(size)

	height := vg.Length(math.Round(scale.Y*size.Y) + 2*graphMarginY)
	return render(description, fullWidth, height, func(c draw.Canvas) {
		points := make([]vg.Point, len(nodes))
		for i, place := range places {
			fromCentre := r2.Sub(place, centre)
			scaled := vg.Point{X: vg.Length(fromCentre.X * scale.X), Y: vg.Length(fromCentre.Y * scale.Y)}
			points[i] = c.Center().Add(scaled)
		}

		for _, edge := range edges {
			edge.draw(c, points)
		}
		for i, node := range nodes {
			node.draw(c, points[i], labelSize)
		}
	})
}

// boundsOf returns the corners of the least rectangle that holds some places.
func boundsOf(places []r2.Vec) (low, high r2.Vec) {
	low, high = places[0], places[0]
	for _, place := range places {
		low = r2.Vec{X: min(low.X, place.X), Y: min(low.Y, place.Y)}
		high = r2.Vec{X: max(high.X, place.X), Y: max(high.Y, place.Y)}
	}
	return low, high
}

// scaleToFit returns, for each direction, the points that one unit of a layout of some size gets on the page.
func scaleToFit(size r2.Vec) r2.Vec {
	const (
		maxWidth   = float64(fullWidth) - 2*graphMarginX
		maxHeight  = 520
		maxScaleY  = 85  // the length of a vertical edge in a small graph
		maxSqueeze = 1.5 // how much smaller the horizontal scale may be than the vertical one
		maxStretch = 1.4 // how much larger it may be, since names are wider than tall
	)
	scaleY := min(maxScaleY, maxHeight/size.Y, maxSqueeze*maxWidth/size.X)
	scaleX := min(maxStretch*scaleY, maxWidth/size.X)
	return r2.Vec{X: scaleX, Y: scaleY}
}

// draw strokes the edge in its lane, which is the same for both of its directions.
func (e Edge) draw(c draw.Canvas, points []vg.Point) {
	if e.Lane == 0 {
		strokeLine(c, e.lineStyle(), points[e.A], points[e.B])
		return
	}
	const laneWidth = 12
	a, b := points[min(e.A, e.B)], points[max(e.A, e.B)]
	along := b.Sub(a)
	length := max(1, math.Hypot(float64(along.X), float64(along.Y)))
	aside := laneWidth * float64((e.Lane+1)/2)
	if e.Lane%2 == 0 {
		aside = -aside
	}
	across := vg.Point{X: -along.Y, Y: along.X}.Scale(vg.Length(aside / length))
	bend := a.Add(along.Scale(0.5)).Add(across)
	c.StrokeLines(e.lineStyle(), []vg.Point{a, bend, b})
}

func (e Edge) lineStyle() draw.LineStyle {
	const (
		minWidth       = 0.5
		widthPerWeight = 4
	)
	return draw.LineStyle{Color: e.Mark.colorOr(mutedColor), Width: vg.Length(minWidth + widthPerWeight*e.Weight)}
}

// isDark reports whether the node's box is blue or red, and so needs a white name.
func (n Node) isDark() bool {
	return n.Mark == Faulty || n.Major && n.Mark != Involved
}

// draw paints the node's box around its name.
func (n Node) draw(c draw.Canvas, centre vg.Point, labelSize vg.Length) {
	const minorColor hexColor = 0xe4e9ee
	const (
		paddingX   = 3.5
		halfHeight = 0.8 // times the size of the font
	)
	style := labelStyle(labelSize, text.XCenter)
	fill := n.Mark.colorOr(minorColor)
	if n.isDark() {
		fill = n.Mark.colorOr(accentColor)
		style.Color = pageColor.rgb()
	}

	name := shorten(n.Name)
	half := vg.Point{X: style.Width(name)/2 + paddingX, Y: labelSize * halfHeight}
	fillBox(c, fill, centre.Sub(half), centre.Add(half))
	c.FillText(style, centre, name)
}
