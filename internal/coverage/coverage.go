// Package coverage works out where and when a log would have shown a frame, so that whoever plays the log back does not
// take what was not recorded for frames that were lost.
//
// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// point is blind while a frame may have passed it and left no whole postcard in the log.
package coverage

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// Before and after every timestamp, with room to add to them.
const (
	distantPast   time.Duration = math.MinInt64 / 2
	distantFuture time.Duration = math.MaxInt64 / 2
)

// A span is the time from one moment until before another.
type span struct{ from, to time.Duration }

// Coverage says when each point of a log is blind. It is safe for concurrent use.
type Coverage struct {
	table *postcard.Timetable
	log   *postcard.Log
	// blind has, by point, spans in order of time that do not overlap.
	blind [][]span
}

// Of returns the coverage of a log of the timetable's plan.
func Of(table *postcard.Timetable, log *postcard.Log) *Coverage {
	c := &Coverage{table: table, log: log, blind: make([][]span, len(table.Points))}
	if len(log.Taps()) > 0 {
		c.addUntapped()
	} else {
		c.addNodesAway()
	}
	c.addUnrecordedFrames()
	c.addForeignFrames()
	for id, spans := range c.blind {
		c.blind[id] = union(spans)
	}
	return c
}

// Sees reports whether the log has a postcard of each frame that passed a point in [from, to), as far as it can tell.
func (c *Coverage) Sees(point postcard.PointID, from, to time.Duration) bool {
	blind := c.blind[point]
	next, _ := slices.BinarySearchFunc(blind, from+1, func(s span, t time.Duration) int { return cmp.Compare(s.to, t) })
	return next == len(blind) || blind[next].from >= to
}

// Alarms returns the log's alarms, without those for frames that seem lost only because their listener was not being
// recorded. It reports whether it has kept them all; if not, a later alarm of such a listener is unknown.
func (c *Coverage) Alarms() (alarms []postcard.Alarm, complete bool) {
	all := c.log.Alarms()
	raised := len(all)
	alarms = slices.DeleteFunc(all, c.isUnfounded)
	return alarms, len(alarms) == raised
}

// isUnfounded reports whether an alarm's frame is missing at a blind listener, which has not yet begun to report or to
// which the frame was seen to be sent.
func (c *Coverage) isUnfounded(alarm postcard.Alarm) bool {
	listener := &c.table.Points[alarm.Point]
	due := listener.Reports(alarm.Seq)
	if alarm.Came || c.Sees(alarm.Point, due, due+listener.Period) {
		return false
	}

	own := c.log.At(alarm.Point)
	beginsLater := len(own) > 0 && own[0].Seq > alarm.Seq
	if beginsLater || listener.Upstream == postcard.NoPoint {
		return beginsLater
	}
	isOfFrame := func(card postcard.Postcard) bool { return card.Seq == alarm.Seq }
	return slices.ContainsFunc(c.log.At(listener.Upstream), isOfFrame)
}

// timeOf returns when a postcard came about: as its frame left a switch, or came to a listener.
func (c *Coverage) timeOf(card postcard.Postcard) time.Duration {
	if c.table.Points[card.Point].IsListener() {
		return card.Rx
	}
	return card.Tx
}

// union sorts spans in place, and returns them with those joined that overlap or touch.
func union(spans []span) []span {
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.from, b.from) })

	var joined []span
	for _, next := range spans {
		last := len(joined) - 1
		switch {
		case next.from >= next.to:
		case last < 0 || next.from > joined[last].to:
			joined = append(joined, next)
		case next.to > joined[last].to:
			joined[last].to = next.to
		}
	}
	return joined
}

// complement returns all time outside some spans.
func complement(spans []span) []span {
	var outside []span
	from := distantPast
	for _, inside := range union(spans) {
		outside = append(outside, span{from: from, to: inside.from})
		from = inside.to
	}
	return append(outside, span{from: from, to: distantFuture})
}
