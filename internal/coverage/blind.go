package coverage

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// This file has the reasons for which a point, one flow at one switch port or listener, can be blind. A sighting is a
// frame at one end of a link. A log has them for its rows that lack a time or lie off their flow's route.

// addUntapped blinds the points of a log of captures while either of their links has no tap.
func (c *Coverage) addUntapped() {
	untapped := func(link topo.LinkID, side postcard.Side) []span {
		var tapped []span
		for _, tap := range c.log.Taps() {
			if tap.Link == link && tap.Side == side {
				tapped = append(tapped, span{from: tap.From, to: tap.To})
			}
		}
		return complement(tapped)
	}

	for id, point := range c.table.Points {
		c.blind[id] = append(c.blind[id], untapped(point.In, postcard.Ingress)...)
		if !point.IsListener() {
			c.blind[id] = append(c.blind[id], untapped(point.Out, postcard.Egress)...)
		}
	}
}

// addNodesAway blinds all points of a node that has no row for longer than its longest period. It may have forwarded
// nothing then, but nothing shows that it was being recorded.
func (c *Coverage) addNodesAway() {
	nodes := len(c.table.Plan.Network.Nodes)
	rowTimes := make([][]time.Duration, nodes)
	longestPause := make([]time.Duration, nodes)
	for id, point := range c.table.Points {
		longestPause[point.Node] = max(longestPause[point.Node], point.Period+point.Period/4)
		for _, card := range c.log.At(postcard.PointID(id)) {
			rowTimes[point.Node] = append(rowTimes[point.Node], c.timeOf(card))
		}
	}

	away := make([][]span, nodes)
	for node, times := range rowTimes {
		away[node] = c.pausesBetween(times, longestPause[node])
	}
	for id, point := range c.table.Points {
		c.blind[id] = append(c.blind[id], away[point.Node]...)
	}
}

// pausesBetween sorts the times of one node's rows. It returns the spans of the log without any that exceed a length.
func (c *Coverage) pausesBetween(times []time.Duration, longest time.Duration) []span {
	if len(times) == 0 {
		return complement(nil)
	}
	slices.Sort(times)
	previous, last, _ := c.log.Span()

	var pauses []span
	for _, next := range append(times, last+1) {
		if next-previous > longest {
			pauses = append(pauses, span{from: previous + 1, to: next})
		}
		previous = next
	}
	return pauses
}

// addUnrecordedFrames blinds a point around each frame that has passed it and has no postcard there. A postcard further
// along the route shows such a frame, and so does a sighting.
func (c *Coverage) addUnrecordedFrames() {
	passed := c.framesSighted()
	// A point comes after its upstream point in the timetable, so going backwards hands the frames up each route.
	for id, point := range slices.Backward(c.table.Points) {
		cards := slices.Clone(c.log.At(postcard.PointID(id)))
		slices.SortStableFunc(cards, func(a, b postcard.Postcard) int { return cmp.Compare(a.Seq, b.Seq) })
		slices.Sort(passed[id])
		frames := slices.Compact(passed[id])
		passed[id] = nil
		c.blind[id] = append(c.blind[id], c.spansOfMissing(cards, frames)...)

		if point.Upstream == postcard.NoPoint {
			continue
		}
		passed[point.Upstream] = append(passed[point.Upstream], frames...)
		for _, card := range cards {
			passed[point.Upstream] = append(passed[point.Upstream], card.Seq)
		}
	}
}

// spansOfMissing returns, for each frame that some postcards lack, the time between the postcards before and after it.
// The postcards are of one point, in order of frame number.
func (c *Coverage) spansOfMissing(cards []postcard.Postcard, frames []postcard.Seq) []span {
	compareWithFrame := func(card postcard.Postcard, seq postcard.Seq) int { return cmp.Compare(card.Seq, seq) }

	var spans []span
	for _, seq := range frames {
		next, isRecorded := slices.BinarySearchFunc(cards, seq, compareWithFrame)
		if isRecorded {
			continue
		}
		missing := span{from: distantPast, to: distantFuture}
		if next > 0 {
			missing.from = c.timeOf(cards[next-1]) + 1
		}
		if next < len(cards) {
			missing.to = c.timeOf(cards[next])
		}
		spans = append(spans, missing)
	}
	return slices.Compact(spans)
}

// A visit is one flow at one node.
type visit struct {
	flow topo.FlowID
	node topo.NodeID
}

func (c *Coverage) pointsByVisit() map[visit][]postcard.PointID {
	points := map[visit][]postcard.PointID{}
	for id, point := range c.table.Points {
		at := visit{flow: point.Flow, node: point.Node}
		points[at] = append(points[at], postcard.PointID(id))
	}
	return points
}

// framesSighted returns, by point, the frames of which a sighting shows that they have passed it, or may have.
func (c *Coverage) framesSighted() [][]postcard.Seq {
	pointsOf := c.pointsByVisit()
	sighted := make([][]postcard.Seq, len(c.table.Points))
	for _, seen := range c.log.Sightings() {
		for _, id := range pointsOf[visit{flow: seen.Flow, node: seen.Node}] {
			point := &c.table.Points[id]
			side, link := postcard.Egress, point.Out
			if point.IsListener() {
				side, link = postcard.Ingress, point.In
			}
			if seen.Side == side && (seen.Link == link || seen.Link == topo.NoLink) {
				sighted[id] = append(sighted[id], seen.Seq)
			}
		}
	}
	return sighted
}

// addForeignFrames blinds a port at the moments in which it sends on a frame that should never have come to its switch.
// No postcard shows that frame, so the port would seem idle through no fault of its own.
func (c *Coverage) addForeignFrames() {
	pointsOf := c.pointsByVisit()
	for _, seen := range c.log.Sightings() {
		isForeign := seen.Flow != postcard.OtherTraffic && len(pointsOf[visit{flow: seen.Flow, node: seen.Node}]) == 0
		if !isForeign || seen.Side != postcard.Egress || seen.At == postcard.NoTime {
			continue
		}
		for id, point := range c.table.Points {
			if point.Node == seen.Node && (seen.Link == point.Out || seen.Link == topo.NoLink) {
				c.blind[id] = append(c.blind[id], span{from: seen.At, to: seen.At + 1})
			}
		}
	}
}
