package postcard

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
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
	assumesPorts       bool
	baseTime           time.Duration
	warnings           []string
	// sightings has what does not fit into postcards, and taps says what was captured.
	sightings []Sighting
	taps      []Tap
	// looseRows has the rows from which the sightings come.
	looseRows []Row
}

// NewLog takes postcards of the timetable's points in any order. Those that repeat one another count once.
func NewLog(table *Timetable, cards []Postcard) *Log {
	return newLog(table, groupByPoint(cards, len(table.Points)), nil, nil)
}

// newLog takes each point's postcards, sightings in order of time, and the rows that the sightings come from, if any.
func newLog(table *Timetable, byPoint [][]Postcard, sightings []Sighting, looseRows []Row) *Log {
	l := &Log{
		table:     table,
		byPoint:   byPoint,
		reported:  emptySpan(),
		released:  emptySpan(),
		sightings: sightings,
		looseRows: looseRows,
	}
	for id, cards := range byPoint {
		for _, card := range cards {
			l.reported.include(l.timeOf(card))
			l.released.include(table.Points[id].nominalRelease(card.Seq))
		}
	}
	for _, seen := range sightings {
		if seen.Flow == OtherTraffic {
			continue
		}
		l.released.include(table.Points[table.firstPoint[seen.Flow]].nominalRelease(seen.Seq))
		if seen.At != NoTime {
			l.reported.include(seen.At)
		}
	}

	for id, own := range l.byPoint {
		slices.SortFunc(own, l.compareByTime)
		l.byPoint[id] = slices.CompactFunc(own, l.isRepeat)
	}
	if !l.reported.isEmpty() {
		l.stretches = l.findStretches()
		l.silences = l.findSilences()
	}
	return l
}

// groupByPoint returns a copy of each point's postcards, in the order given.
func groupByPoint(cards []Postcard, points int) [][]Postcard {
	counts := make([]int, points)
	for _, card := range cards {
		counts[card.Point]++
	}
	groups := make([][]Postcard, points)
	for id, count := range counts {
		groups[id] = slices.Grow(groups[id], count)
	}
	for _, card := range cards {
		groups[card.Point] = append(groups[card.Point], card)
	}
	return groups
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

// isRepeat reports whether two postcards of one point are of the same passage of a frame.
func (l *Log) isRepeat(a, b Postcard) bool {
	if a.Seq != b.Seq {
		return false
	}
	point := &l.table.Points[a.Point]
	link := point.Out
	if point.IsListener() {
		link = point.In
	}
	return l.table.isSameMoment(point.Flow, link, l.timeOf(a), l.timeOf(b))
}

// isSameMoment reports whether two timestamps from one end of a link are too close to be of two frames of a flow. The
// second of two frames must wait for the first to leave the wire, however wide the plan's margin is.
func (t *Timetable) isSameMoment(flow topo.FlowID, link topo.LinkID, a, b time.Duration) bool {
	if a == NoTime || b == NoTime || link == topo.NoLink {
		return a == b
	}
	// At 1 Gb/s a third of the shortest frame is less than what the noise of two timestamps leaves of it.
	const partsOfFrame = 3
	net := t.Plan.Network
	return (a - b).Abs() <= min(2*t.Tolerance(), net.Occupancy(link, net.Flows[flow].SmallestSize())/partsOfFrame)
}

// At returns a point's whole postcards in order of time. The caller must not change the slice.
func (l *Log) At(point PointID) []Postcard { return l.byPoint[point] }

// BaseTime returns what was taken off the timestamps of the log's file, so that they count from the plan's base time.
func (l *Log) BaseTime() time.Duration { return l.baseTime }

// AssumesPorts reports whether the log's file has no column towards. Each row is then taken to be of the planned port,
// though its frame may have left by another.
func (l *Log) AssumesPorts() bool { return l.assumesPorts }

// Span returns the times of the first and the last postcard or sighting, or false if there is none.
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
