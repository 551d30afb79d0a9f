package live

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/wire"
	"github.com/tsnforge/tsnforge/postcard"
)

// lastTimestamp returns when a postcard's frame left its switch, or reached its listener.
func lastTimestamp(card postcard.Postcard) time.Duration { return max(card.Rx, card.Tx) }

// sortByTime puts postcards in the order of their last timestamps, and keeps the order of equal ones.
func sortByTime(cards []postcard.Postcard) {
	slices.SortStableFunc(cards, func(a, b postcard.Postcard) int {
		return cmp.Compare(lastTimestamp(a), lastTimestamp(b))
	})
}

// leaveOutHalfCards removes from a round each point of which a postcard has a timestamp of 0, which is one that was not
// taken. The frame has passed, so neither its times nor its absence may count. It returns those points.
func leaveOutHalfCards(table *postcard.Timetable, round *postcard.Round) []postcard.PointID {
	var points []postcard.PointID
	for _, card := range round.Postcards {
		point := &table.Points[card.Point]
		isAtBaseTime := wire.Unmark(card.Seq) == 0 && point.Rx == 0
		lacksRx := card.Rx == 0 && !isAtBaseTime
		lacksTx := card.Tx == 0 && !point.IsListener()
		if (lacksRx || lacksTx) && !slices.Contains(points, card.Point) {
			points = append(points, card.Point)
		}
	}

	isLeftOut := func(id postcard.PointID) bool { return slices.Contains(points, id) }
	round.Points = slices.DeleteFunc(round.Points, isLeftOut)
	round.Postcards = slices.DeleteFunc(round.Postcards, func(card postcard.Postcard) bool {
		return isLeftOut(card.Point)
	})
	return points
}

// renumberByPlan corrects the frame numbers that are too far from their times for any backlog. A counter that has
// wrapped gets back what it has lost. Any other, which began elsewhere, gives way to a guess; it returns those points.
func renumberByPlan(table *postcard.Timetable, cards []postcard.Postcard) []postcard.PointID {
	const (
		counterSize = 1 << 16 // of an R-TAG's sequence number (IEEE 802.1CB 7.8); wider counters wrap at a multiple
		maxBacklog  = 2048    // frames: eight full queues of the usual size
	)

	var points []postcard.PointID
	for i := range cards {
		card := &cards[i]
		point := &table.Points[card.Point]
		nearest := nearestFrame(point, card.Rx)
		behind := nearest - card.Seq
		if wire.IsGuess(card.Seq) || max(behind, -behind) <= maxBacklog {
			continue
		}

		backlog := (behind%counterSize+counterSize+maxBacklog)%counterSize - maxBacklog
		if backlog <= min(maxBacklog, nearest) {
			card.Seq = nearest - backlog
			continue
		}
		card.Seq = wire.MarkGuess(nearest)
		points = append(points, card.Point)
	}
	return points
}

// nearestFrame returns the frame that is planned to come to a point nearest to a time.
func nearestFrame(point *postcard.Point, rx time.Duration) postcard.Seq {
	return postcard.Seq(max(rx-point.Rx+point.Period/2, 0) / point.Period)
}

// resolveGuesses replaces each guessed frame number with a plain one, so that all nodes of a round agree. A frame
// takes the number that the node before has reported for the same moment, give or take a quarter of a period. Without
// such a postcard the guess stands. The postcards must be in order of time, so that numbers pass along a route.
func resolveGuesses(table *postcard.Timetable, cards []postcard.Postcard) {
	for i, card := range cards {
		if !wire.IsGuess(card.Seq) {
			continue
		}
		cards[i].Seq = wire.Unmark(card.Seq)

		point := &table.Points[card.Point]
		sentAt := card.Rx - table.Plan.Network.Links[point.In].Propagation
		for _, upstream := range cards {
			if upstream.Point == point.Upstream && (upstream.Tx-sentAt).Abs() < point.Period/4 {
				cards[i].Seq = wire.Unmark(upstream.Seq)
			}
		}
	}
}
