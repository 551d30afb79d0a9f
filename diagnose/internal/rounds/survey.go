package rounds

import (
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// surveyCycles is how long a survey lasts. It leaves a review three cycles to see a fault in, and room at both ends.
const surveyCycles = 10

// Survey records all postcards of some nodes and their neighbours in one long round. The result is an ordinary log, in
// which the other nodes do not report. A node that the source cannot watch whole is left out. It returns nil if the
// round fails.
func (c *Collector) Survey(ctx context.Context, centres ...topo.NodeID) *postcard.Log {
	net := c.table.Plan.Network
	isSurveyed := make([]bool, len(net.Nodes))
	for _, link := range net.Links {
		if slices.Contains(centres, link.From) || slices.Contains(centres, link.To) {
			isSurveyed[link.From] = true
			isSurveyed[link.To] = true
		}
	}
	var points []postcard.PointID
	for id, point := range c.table.Points {
		if isSurveyed[point.Node] {
			points = append(points, postcard.PointID(id))
		}
	}

	asked := postcard.Request{Points: points, From: c.now, To: c.now + surveyCycles*c.table.Plan.Cycle(), Every: true}
	watched, cards := c.carryOut(ctx, asked)
	isCutShort := watched.To-watched.From < asked.To-asked.From // as by a journal that holds no survey
	if c.err != nil || isCutShort {
		return nil
	}
	for _, id := range points {
		if !slices.Contains(watched.Points, id) {
			isSurveyed[c.table.Points[id].Node] = false
		}
	}
	isLeftOut := func(card postcard.Postcard) bool { return !isSurveyed[c.table.Points[card.Point].Node] }
	return postcard.NewLog(c.table, slices.DeleteFunc(slices.Clone(cards), isLeftOut))
}
