package postcard

import (
	"cmp"
	"errors"
	"slices"
	"time"
)

// ErrEnded is a source's answer to a request that lies beyond what it has.
var ErrEnded = errors.New("the postcards have run out")

// Log is a [Source] made of recorded postcards.
type Log struct {
	table *Timetable
	// byPoint has each point's postcards in order of time.
	byPoint [][]Postcard
	// reported spans the times of the postcards, and released the planned starts of their frames. Outside either, a
	// frame that is absent may not have been recorded or not have been sent.
	reported, released span
	stretches          []Stretch
	silences           []Silence
	baseTime           time.Duration
	warnings           []string
	// sightings has what does not fit into postcards, and taps says what was captured.
	sightings []Sighting
	taps      []Tap
}

// NewLog takes postcards of the timetable's points in any order. Those that repeat one another count once.
func NewLog(table *Timetable, cards []Postcard) *Log {
	l := &Log{
		table:    table,
		byPoint:  make([][]Postcard, len(table.Points)),
		reported: emptySpan(),
		released: emptySpan(),
	}
	for _, card := range cards {
		point := &table.Points[card.Point]
		l.byPoint[card.Point] = append(l.byPoint[card.Point], card)
		l.reported.include(l.timeOf(card))
		l.released.include(point.Release + time.Duration(card.Seq)*point.Period)
	}
	for id, own := range l.byPoint {
		slices.SortFunc(own, l.compareByTime)
		l.byPoint[id] = slices.CompactFunc(own, l.isRepeat)
	}
	if len(cards) > 0 {
		l.stretches = l.findStretches()
		l.silences = l.findSilences()
	}
	return l
}

// timeOf returns when a postcard came about: as its frame left a switch, or came to a listener.
func (l *Log) timeOf(card Postcard) time.Duration {
	if l.table.Points[card.Point].IsListener() {
		return card.Rx
	}
	return card.Tx
}

func (l *Log) compareByTime(a, b Postcard) int {
	return cmp.Or(cmp.Compare(l.timeOf(a), l.timeOf(b)), cmp.Compare(a.Seq, b.Seq), cmp.Compare(a.Rx, b.Rx))
}

// isRepeat reports whether two postcards of one point are of the same passage of a frame. Each time may be off by the
// tolerance.
func (l *Log) isRepeat(a, b Postcard) bool {
	return a.Seq == b.Seq && (l.timeOf(a)-l.timeOf(b)).Abs() <= 2*l.table.Tolerance()
}

// At returns a point's postcards in order of time. The caller must not change the slice.
func (l *Log) At(point PointID) []Postcard { return l.byPoint[point] }

// BaseTime returns what was taken off the timestamps of the log's file, so that they count from the plan's base time.
func (l *Log) BaseTime() time.Duration { return l.baseTime }

// Span returns the times of the first and the last postcard, or false if there is none.
func (l *Log) Span() (first, last time.Duration, ok bool) {
	return l.reported.first, l.reported.last, !l.reported.isEmpty()
}

// Alarms returns what the listeners would have raised: for a late frame, or for [LossCycles] frames without a row.
// Each listener raises only its first.
func (l *Log) Alarms() (alarms []Alarm) {
	for id := range PointID(len(l.table.Points)) {
		alarm, isLate := l.firstLateFrame(id)
		if isLate {
			alarms = append(alarms, alarm)
		}
	}
	for _, silence := range l.silences {
		if silence.Frames >= LossCycles && l.table.Points[silence.Point].IsListener() {
			alarms = append(alarms, Alarm{Point: silence.Point, Seq: silence.First})
		}
	}
	l.table.SortAlarms(alarms)

	hasRaised := make([]bool, len(l.table.Points))
	firsts := alarms[:0]
	for _, alarm := range alarms {
		if !hasRaised[alarm.Point] {
			hasRaised[alarm.Point] = true
			firsts = append(firsts, alarm)
		}
	}
	return firsts
}

// firstLateFrame returns the alarm for the first frame that has come after its deadline, if the point is a listener's.
func (l *Log) firstLateFrame(id PointID) (Alarm, bool) {
	point := &l.table.Points[id]
	if !point.IsListener() {
		return Alarm{}, false
	}

	net := l.table.Plan.Network
	firstToLastBit := net.Transmission(point.In, net.Flows[point.Flow].Size)
	for _, card := range l.byPoint[id] {
		arrival := card.Rx + firstToLastBit
		if arrival > l.table.Due(id, card.Seq) {
			return Alarm{Point: id, Seq: card.Seq, Came: true, Arrival: arrival}, true
		}
	}
	return Alarm{}, false
}

// Collect answers a request from the log, or with [ErrEnded] if the log may stop short of it.
func (l *Log) Collect(request Request) (cards []Postcard, err error) {
	if request.To > min(l.reported.last, l.released.last) {
		return nil, ErrEnded
	}
	return l.During(request), nil
}

// During returns the postcards that a request asks for, even if the log covers only part of its time.
func (l *Log) During(request Request) (cards []Postcard) {
	compareWithTime := func(card Postcard, t time.Duration) int { return cmp.Compare(l.timeOf(card), t) }
	for _, point := range request.Points {
		recorded := l.byPoint[point]
		first, _ := slices.BinarySearchFunc(recorded, request.From, compareWithTime)
		for _, card := range recorded[first:] {
			if l.timeOf(card) >= request.To {
				break
			}
			cards = append(cards, card)
			if !request.Every {
				break
			}
		}
	}
	return cards
}
