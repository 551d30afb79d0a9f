package rounds

import (
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// round asks some points for postcards, and a live source leaves out those that it cannot watch.

// History is the rounds of one search. It answers what every strategy must ask before it names a node or gives up:
// whether a talker has merely stopped (talkers.go), and which nodes are not yet cleared (suspects.go).
type History struct {
	table     *postcard.Timetable
	collector *Collector
	rounds    []postcard.Round
	// cards has, by point, the postcards in order of time.
	cards map[postcard.PointID][]postcard.Postcard
	// leftOut counts, by point, the rounds that have asked for it in vain since it was last watched.
	leftOut map[postcard.PointID]int
}

// NewHistory returns a history without rounds.
func (c *Collector) NewHistory() *History {
	return &History{
		table:     c.table,
		collector: c,
		cards:     map[postcard.PointID][]postcard.Postcard{},
		leftOut:   map[postcard.PointID]int{},
	}
}

// Collect is [Collector.Collect], and keeps the round unless it has failed.
func (h *History) Collect(
	ctx context.Context, points []postcard.PointID, every bool,
) (postcard.Request, []postcard.Postcard) {
	request, cards := h.collector.Collect(ctx, points, every)
	if h.collector.Err() != nil {
		return request, nil
	}

	h.rounds = append(h.rounds, postcard.Round{Request: request, Postcards: slices.Clone(cards)})
	for _, id := range points {
		h.leftOut[id]++
	}
	for _, id := range request.Points {
		delete(h.leftOut, id)
	}
	for _, card := range cards {
		h.cards[card.Point] = append(h.cards[card.Point], card)
	}
	return request, cards
}

// IsOutOfSight reports whether the source has left a point out of the last two rounds that asked for it. Once may be
// for a single lost row.
func (h *History) IsOutOfSight(id postcard.PointID) bool {
	const roundsInVain = 2
	return h.leftOut[id] >= roundsInVain
}
