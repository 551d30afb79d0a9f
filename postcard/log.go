package postcard

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// ErrEnded is a source's answer to a request that lies beyond what it has.
var ErrEnded = errors.New("the postcards have run out")

// Log is a [Source] made of recorded postcards.
type Log struct {
	table   *Timetable
	byPoint [][]Postcard // in order of time
	// stamps spans the postcards, and releases the planned starts of their frames. Outside either, a frame
	// that is absent may not have been recorded or not have been sent.
	stamps, releases span
	stretches        []Stretch
	silences         []Silence
	baseTime         time.Duration
}

type span struct{ first, last time.Duration }

func (s *span) include(t time.Duration) { s.first, s.last = min(s.first, t), max(s.last, t) }

// Stretch is a time that a log has recorded without a break, from its first postcard until after its last.
type Stretch struct {
	From, To time.Duration
	// Its frames have come in from ReceivedFrom until before ReceivedTo, and from their talkers between SentFrom and SentTo.
	// These differ from the above if the log was cut by something else than when frames left.
	ReceivedFrom, ReceivedTo, SentFrom, SentTo time.Duration
}

// Silence is a run of frames that a point should have reported, and of which it and the points after it know nothing.
type Silence struct {
	Point  PointID
	First  Seq
	Frames int64
	// FromStart and ToEnd say whether the run reaches the edges of its stretch, so that it may be longer.
	FromStart, ToEnd bool
}

// NewLog takes postcards of the timetable's points in any order. Those that repeat one another count once.
func NewLog(table *Timetable, cards []Postcard) *Log {
	l := &Log{table: table, byPoint: make([][]Postcard, len(table.Points)), stamps: noSpan(), releases: noSpan()}
	for _, card := range cards {
		point := &table.Points[card.Point]
		l.byPoint[card.Point] = append(l.byPoint[card.Point], card)
		l.stamps.include(l.stamp(card))
		l.releases.include(point.Release + time.Duration(card.Seq)*point.Period)
	}
	for id, cards := range l.byPoint {
		slices.SortFunc(cards, func(a, b Postcard) int {
			return cmp.Or(cmp.Compare(l.stamp(a), l.stamp(b)), cmp.Compare(a.Seq, b.Seq), cmp.Compare(a.Rx, b.Rx))
		})
		l.byPoint[id] = slices.CompactFunc(cards, func(a, b Postcard) bool {
			return a.Seq == b.Seq && (l.stamp(a)-l.stamp(b)).Abs() <= 2*table.Tolerance()
		})
	}
	if len(cards) > 0 {
		l.findStretches()
		l.findSilences()
	}
	return l
}

func (l *Log) stamp(card Postcard) time.Duration {
	if l.table.Points[card.Point].IsListener() {
		return card.Rx
	}
	return card.Tx
}

// At returns a point's postcards in order of time. The caller must not change the slice.
func (l *Log) At(point PointID) []Postcard { return l.byPoint[point] }

// BaseTime returns what was taken off the timestamps of its file.
func (l *Log) BaseTime() time.Duration { return l.baseTime }

// Span returns the times of the first and the last postcard, or false if there is none.
func (l *Log) Span() (first, last time.Duration, ok bool) {
	return l.stamps.first, l.stamps.last, l.stamps.first <= l.stamps.last
}

// Silences returns every silence, however short, by point and then by frame.
func (l *Log) Silences() []Silence { return slices.Clone(l.silences) }

// Stretches returns them in order. Between two, no node has reported for more than the longest period.
func (l *Log) Stretches() []Stretch { return slices.Clone(l.stretches) }

func (l *Log) findStretches() {
	var pause time.Duration
	for _, flow := range l.table.Plan.Network.Flows {
		pause = max(pause, flow.Period+flow.Period/4)
	}
	if len(l.table.Plan.Network.Flows) == 1 { // a few lost frames leave such a pause too
		pause *= 16
	}
	// Slots half as long as a pause spare sorting all postcards.
	slots := map[time.Duration]*slot{}
	for id, cards := range l.byPoint {
		for _, card := range cards {
			at := cyclic.Floor(l.stamp(card), pause/2+1)
			if slots[at] == nil {
				slots[at] = &slot{noSpan(), noSpan(), noSpan()}
			}
			slots[at].add(l.stamp(card), card.Rx, l.table.Points[id].Upstream == NoPoint)
		}
	}
	for i, at := range slices.Sorted(maps.Keys(slots)) {
		s := slots[at]
		if i == 0 || s.stamps.first-l.stretches[len(l.stretches)-1].To > pause {
			l.stretches = append(l.stretches, Stretch{s.stamps.first, 0, math.MaxInt64, math.MinInt64, math.MaxInt64, math.MinInt64})
		}
		open := &l.stretches[len(l.stretches)-1]
		open.To, open.ReceivedFrom, open.ReceivedTo = s.stamps.last+1, min(open.ReceivedFrom, s.in.first), max(open.ReceivedTo, s.in.last+1)
		open.SentFrom, open.SentTo = min(open.SentFrom, s.sent.first), max(open.SentTo, s.sent.last+1)
	}
}

type slot struct{ stamps, in, sent span }

func (s *slot) add(stamp, rx time.Duration, fromTalker bool) {
	s.stamps.include(stamp)
	s.in.include(rx)
	if fromTalker {
		s.sent.include(rx)
	}
}

func noSpan() span { return span{math.MaxInt64, math.MinInt64} }

func (l *Log) findSilences() {
	passed := make([][]Seq, len(l.table.Points))
	listenersReport := false // where none ever does, only switches were recorded
	for id, cards := range l.byPoint {
		listenersReport = listenersReport || len(cards) > 0 && l.table.Points[id].IsListener()
	}
	for id, point := range slices.Backward(l.table.Points) {
		for _, card := range l.byPoint[id] {
			passed[id] = append(passed[id], card.Seq)
		}
		slices.Sort(passed[id])
		passed[id] = slices.Compact(passed[id])
		if point.Upstream != NoPoint {
			passed[point.Upstream] = append(passed[point.Upstream], passed[id]...)
		}
	}
	for id, point := range l.table.Points {
		for i := 0; i < len(l.stretches) && (listenersReport || !point.IsListener()); i++ {
			l.addSilences(PointID(id), l.stretches[i], passed[id])
		}
	}
}

func (l *Log) addSilences(id PointID, s Stretch, passed []Seq) {
	point := &l.table.Points[id]
	from := max(s.From-point.Reports(0), l.releases.first-point.Release, 0)
	to := min(s.ReceivedTo-1-point.Reports(0), l.releases.last-point.Release)
	first, last := Seq(cyclic.Ceil(from, point.Period)/point.Period), Seq(cyclic.Floor(to, point.Period)/point.Period)
	at, _ := slices.BinarySearch(passed, first)
	for next := first; next <= last; at++ {
		seq := last + 1
		if at < len(passed) {
			seq = min(passed[at], seq)
		}
		if seq > next {
			l.silences = append(l.silences, Silence{id, next, int64(seq - next), next == first, seq > last})
		}
		next = seq + 1
	}
}

// Alarms returns what the listeners would have raised: for a late frame, or for [LossCycles] frames without a row.
func (l *Log) Alarms() (alarms []Alarm) {
	net := l.table.Plan.Network
	for id, point := range l.table.Points {
		if !point.IsListener() {
			continue
		}
		reception := net.Transmission(point.In, net.Flows[point.Flow].Size)
		for _, card := range l.byPoint[id] {
			if arrival := card.Rx + reception; arrival > l.table.Due(card.Point, card.Seq) {
				alarms = append(alarms, Alarm{card.Point, card.Seq, true, arrival})
				break
			}
		}
	}
	for _, silence := range l.silences {
		if silence.Frames >= LossCycles && l.table.Points[silence.Point].IsListener() {
			alarms = append(alarms, Alarm{Point: silence.Point, Seq: silence.First})
		}
	}
	l.table.SortAlarms(alarms)
	raised := make([]bool, len(l.table.Points))
	return slices.DeleteFunc(alarms, func(alarm Alarm) bool {
		again := raised[alarm.Point]
		raised[alarm.Point] = true
		return again
	})
}

// Collect answers a request from the log, or with [ErrEnded] if the log may stop short of it.
func (l *Log) Collect(request Request) (cards []Postcard, err error) {
	if request.To > min(l.stamps.last, l.releases.last) {
		return nil, ErrEnded
	}
	return l.During(request), nil
}

// During returns the postcards that a request asks for, however much of its time the log has.
func (l *Log) During(request Request) (cards []Postcard) {
	for _, point := range request.Points {
		recorded := l.byPoint[point]
		at, _ := slices.BinarySearchFunc(recorded, request.From, func(card Postcard, t time.Duration) int { return cmp.Compare(l.stamp(card), t) })
		for ; at < len(recorded) && l.stamp(recorded[at]) < request.To; at++ {
			cards = append(cards, recorded[at])
			if !request.Every {
				break
			}
		}
	}
	return cards
}
