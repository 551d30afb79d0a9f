package postcard

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// baseTimeOf returns how much later than planned most frames come from their talkers, if that is too much for a fault.
// A whole second or millisecond that is near enough goes first, since the frames have the errors of their clocks.
func (t *Timetable) baseTimeOf(cards []Postcard) time.Duration {
	var lags, further []time.Duration
	for _, card := range cards {
		point := &t.Points[card.Point]
		if lag, _ := point.Deviation(card); point.Upstream == NoPoint {
			lags = append(lags, lag)
		} else if len(lags) == 0 {
			further = append(further, lag)
		}
	}
	if len(lags) == 0 {
		lags = further
	}
	if slices.Sort(lags); len(lags) == 0 || lags[len(lags)/2] < time.Second-t.Tolerance() {
		return 0
	}
	usual := lags[len(lags)/2]
	for _, unit := range []time.Duration{time.Second, time.Millisecond} {
		if whole := usual.Round(unit); (whole - usual).Abs() <= max(2*t.Tolerance(), unit/10_000) {
			return whole
		}
	}
	return usual
}

func (t *Timetable) rebase(card *Postcard, baseTime time.Duration) {
	if card.Rx -= baseTime; !t.Points[card.Point].IsListener() {
		card.Tx -= baseTime
	}
}

// A digested postcard has the digest of its frame in place of a number.
type digested struct {
	Postcard
	digest string
}

// number gives the postcards of one frame the number that is planned for the time at which it first shows. A digest
// stands for a new frame once it comes to a point again, as when a counter wraps.
func (t *Timetable) number(rows []digested) []Postcard {
	slices.SortFunc(rows, func(a, b digested) int {
		return cmp.Or(cmp.Compare(t.Points[a.Point].Flow, t.Points[b.Point].Flow), cmp.Compare(a.Rx, b.Rx), cmp.Compare(a.Point, b.Point))
	})
	type sighting struct {
		seq  Seq
		last *Postcard
	}
	cards, late := make([]Postcard, len(rows)), make([]time.Duration, len(t.Points))
	var frames map[string]sighting
	for i, row := range rows {
		point := &t.Points[row.Point]
		if i == 0 || point.Flow != t.Points[rows[i-1].Point].Flow {
			frames = map[string]sighting{}
		}
		frame, known := frames[row.digest]
		// The first row of a frame may be lost. It is then taken to be as late as the last one that has come here.
		if !known || row.Rx-frame.last.Rx > point.Period/2 && (row.Point == frame.last.Point || slices.Contains(t.Path(frame.last.Point), row.Point)) {
			frame.seq = point.nearest(row.Rx - late[row.Point])
		}
		row.Seq = frame.seq
		if cards[i] = row.Postcard; point.Upstream != NoPoint {
			late[row.Point], _ = point.Deviation(cards[i])
		}
		frames[row.digest] = sighting{frame.seq, &cards[i]}
	}
	return cards
}

// nearest returns the frame that is planned to come in nearest to a time.
func (p *Point) nearest(rx time.Duration) (best Seq) {
	off := func(seq Seq) time.Duration { _, planned, _ := p.Planned(seq); return (rx - planned).Abs() }
	best = Seq(max(cyclic.Floor(rx-p.Rx, p.Period)/p.Period-1, 0))
	for off(best+1) < off(best) {
		best++
	}
	return best
}
