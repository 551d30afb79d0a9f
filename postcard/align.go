package postcard

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// baseTimeOf returns how much later than planned most frames come from their talkers, if that is no fault: it is a second
// or more, or the same at several switches. A whole second or millisecond that is near enough goes first, since the frames
// have the errors of their clocks.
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
	slices.Sort(lags)
	if len(lags) == 0 {
		return 0
	}
	usual, near := lags[len(lags)/2], 2*t.Tolerance()
	agreeing := map[topo.NodeID]bool{}
	for _, card := range cards {
		if lag, _ := t.Points[card.Point].Deviation(card); (lag-usual).Abs() <= near && t.Points[card.Point].Upstream == NoPoint {
			agreeing[t.Points[card.Point].Node] = true
		}
	}
	if usual < time.Second-near && (usual <= near || len(agreeing) < 2) {
		return 0
	}
	for _, unit := range []time.Duration{time.Second, time.Millisecond} {
		if whole := usual.Round(unit); (whole - usual).Abs() <= near {
			return whole
		}
	}
	return usual
}

func (t *Timetable) rebase(card *Postcard, baseTime time.Duration) {
	card.Rx -= baseTime
	if !t.Points[card.Point].IsListener() {
		card.Tx -= baseTime
	}
}

// A digested postcard has the digest of its frame in place of a number.
type digested struct {
	Postcard
	digest string
}

// number tells frames by their digests, and gives each its number.
func (t *Timetable) number(rows []digested) []Postcard {
	slices.SortFunc(rows, func(a, b digested) int {
		return cmp.Or(cmp.Compare(t.Points[a.Point].Flow, t.Points[b.Point].Flow), cmp.Compare(a.Rx, b.Rx), cmp.Compare(a.Point, b.Point))
	})
	cards := make([]Postcard, 0, len(rows))
	for len(rows) > 0 {
		count := 1
		for count < len(rows) && t.Points[rows[count].Point].Flow == t.Points[rows[0].Point].Flow {
			count++
		}
		frames := t.framesOf(rows[:count])
		t.countFrames(rows[:count], frames)
		for i, row := range rows[:count] {
			row.Seq = frames[i].seq
			cards = append(cards, row.Postcard)
		}
		rows = rows[count:]
	}
	return cards
}

type digestedFrame struct {
	seq      Seq
	numbered bool
	last     Postcard
}

// framesOf returns the frame of each row of one flow. A digest stands for a new one once it comes to a point again, as when
// a counter wraps.
func (t *Timetable) framesOf(rows []digested) []*digestedFrame {
	frames, byDigest := make([]*digestedFrame, len(rows)), map[string]*digestedFrame{}
	for i, row := range rows {
		f := byDigest[row.digest]
		if f == nil || row.Rx-f.last.Rx > t.Points[row.Point].Period/16+2*t.Tolerance() && slices.Contains(t.Path(f.last.Point), row.Point) {
			f = &digestedFrame{}
		}
		frames[i], byDigest[row.digest], f.last = f, f, row.Postcard
	}
	return frames
}

// countFrames numbers those that are seen to come from the talker by their time. Any other may be periods late, so it gets
// a free number next to that of its neighbour at a point. No two get the same.
func (t *Timetable) countFrames(rows []digested, frames []*digestedFrame) {
	taken, lowest, highest := map[Seq]bool{}, Seq(math.MaxInt64), Seq(math.MinInt64)
	give := func(i int, seq Seq) {
		frames[i].seq, frames[i].numbered, taken[seq], lowest, highest = seq, true, true, min(lowest, seq), max(highest, seq)
	}
	for i, row := range rows {
		if point := &t.Points[row.Point]; point.Upstream == NoPoint && !frames[i].numbered {
			give(i, max(point.nearest(row.Rx), highest+1))
		}
	}
	anchored, before := len(taken) > 0, map[PointID]Seq{}
	for i, row := range rows {
		if previous, follows := before[row.Point]; !frames[i].numbered && !anchored {
			give(i, max(t.Points[row.Point].nearest(row.Rx), highest+1))
		} else if !frames[i].numbered && follows {
			for previous++; taken[previous]; {
				previous++
			}
			give(i, previous)
		}
		if frames[i].numbered {
			before[row.Point] = frames[i].seq
		}
	}
	for i := range slices.Backward(rows) { // those that were on their way when the log began
		if !frames[i].numbered {
			give(i, lowest-1)
		}
	}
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
