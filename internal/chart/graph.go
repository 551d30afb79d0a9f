package chart

import (
	"html/template"
	"image/color"
	"math"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/gonum/stat/mds"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tsnforge/tsnforge/internal/seeded"
)

// Node is a named box, dark if it is major.
type Node struct {
	Name  string
	Major bool
	Mark  Mark
}

// Mark sets a node or an edge off from the others.
type Mark uint8

// The marks, in amber and in red.
const (
	Involved Mark = iota + 1
	Guilty
)

func (m Mark) colour(usual uint32) color.Color { return rgb([]uint32{usual, 0xe69f00, 0xc62828}[m]) }

// Edge joins two different nodes, the thicker the nearer its weight comes to 1.
type Edge struct {
	A, B   int
	Weight float64
	Mark   Mark
}

// Graph lays out and draws at least one node. It takes cubic time in their number.
func Graph(description string, nodes []Node, edges []Edge) template.HTML {
	places := layOut(distances(nodes, edges))
	low, high := places[0], places[0]
	for _, p := range places {
		low, high = r2.Vec{X: min(low.X, p.X), Y: min(low.Y, p.Y)}, r2.Vec{X: max(high.X, p.X), Y: max(high.Y, p.Y)}
	}
	const marginX, marginY, longestEdge, tallest = 50, 16, 85, 520
	size, centre := r2.Sub(high, low), r2.Scale(0.5, r2.Add(low, high))
	scaleY := min(longestEdge, tallest/size.Y, 1.5*(float64(fullWidth)-2*marginX)/size.X)
	scaleX := min(1.4*scaleY, (float64(fullWidth)-2*marginX)/size.X) // names are wider than tall
	style := label(fontSize, text.XCenter)
	if len(nodes) > 40 {
		style.Font.Size = 7
	}
	return render(description, fullWidth, vg.Length(math.Round(scaleY*size.Y)+2*marginY), func(c draw.Canvas) {
		at := func(node int) vg.Point {
			p := r2.Sub(places[node], centre)
			return c.Center().Add(vg.Point{X: vg.Length(p.X * scaleX), Y: vg.Length(p.Y * scaleY)})
		}
		for _, edge := range edges {
			c.StrokeLines(draw.LineStyle{Color: edge.Mark.colour(muted), Width: vg.Length(0.5 + 4*edge.Weight)}, []vg.Point{at(edge.A), at(edge.B)})
		}
		for i, node := range nodes {
			fill := node.Mark.colour(0xe4e9ee)
			style.Color = rgb(ink)
			if node.Major && node.Mark != Involved || node.Mark == Guilty {
				fill, style.Color = node.Mark.colour(accent), rgb(paper)
			}
			half := vg.Point{X: style.Width(shorten(node.Name))/2 + 3.5, Y: style.Font.Size * 0.8}
			fillBox(c, fill, at(i).Sub(half), at(i).Add(half))
			c.FillText(style, at(i), shorten(node.Name))
		}
	})
}

// distances counts hops, of which those to a minor node are shorter. Parts that are not joined lie just beyond the rest.
func distances(nodes []Node, edges []Edge) *mat.SymDense {
	g := simple.NewWeightedUndirectedGraph(0, math.Inf(1))
	for i := range nodes {
		g.AddNode(simple.Node(i))
	}
	for _, edge := range edges {
		length := 0.75 // exact in binary, so that sums do not depend on gonum's map order
		if nodes[edge.A].Major && nodes[edge.B].Major {
			length = 1
		}
		g.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(edge.A), T: simple.Node(edge.B), W: length})
	}
	paths, apart := path.DijkstraAllPaths(g), mat.NewSymDense(len(nodes), nil)
	for a := range nodes {
		for b := range a {
			if d := paths.Weight(int64(a), int64(b)); math.IsInf(d, 1) {
				apart.SetSym(a, b, math.Sqrt(float64(len(nodes))))
			} else {
				apart.SetSym(a, b, d)
			}
		}
	}
	return apart
}

// layOut starts from classical scaling, which puts leaves of one node on the same spot, and spreads them by
// stress majorization (Gansner, Koren and North).
func layOut(apart *mat.SymDense) []r2.Vec {
	const sweeps = 200
	var coordinates mat.Dense
	dimensions, _ := mds.TorgersonScaling(&coordinates, nil, apart)
	rng, places := seeded.Stream(0, "layout", 0), make([]r2.Vec, apart.SymmetricDim())
	for i := range places {
		places[i] = r2.Vec{X: rng.Float64() / 100, Y: rng.Float64() / 100}
		if dimensions > 0 {
			places[i].X += coordinates.At(i, 0)
		}
		if dimensions > 1 {
			places[i].Y += coordinates.At(i, 1)
		}
	}
	for range sweeps {
		for i := range places {
			var sum r2.Vec
			var weights float64
			for j, other := range places {
				if d, away := apart.At(i, j), r2.Sub(places[i], other); r2.Norm2(away) > 0 {
					sum, weights = r2.Add(sum, r2.Scale(1/(d*d), r2.Add(other, r2.Scale(d, r2.Unit(away))))), weights+1/(d*d)
				}
			}
			if weights > 0 {
				places[i] = r2.Scale(1/weights, sum)
			}
		}
	}
	return places
}
