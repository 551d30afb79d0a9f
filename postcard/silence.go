package postcard

import (
	"slices"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// Silence is a run of frames that a point should have reported, and of which it and the points after it know nothing.
type Silence struct {
	Point PointID
	// First is the first frame of the run, and Frames how many it has.
	First  Seq
	Frames int64
	// FromStart and ToEnd say whether the run reaches the edges of its stretch, so that it may be longer.
	FromStart, ToEnd bool
}

// Silences returns every silence, however short, by point and then by frame.
func (l *Log) Silences() []Silence { return slices.Clone(l.silences) }

func (l *Log) findSilences() []Silence {
	passed := l.framesPassed()
	listenersReport := l.hasListenerRow() // if not, only switches were recorded

	var silences []Silence
	for id := range PointID(len(l.table.Points)) {
		if l.table.Points[id].IsListener() && !listenersReport {
			continue
		}
		for _, stretch := range l.stretches {
			first, last := l.framesExpected(id, stretch)
			silences = appendSilences(silences, id, first, last, passed[id])
		}
	}
	return silences
}

func (l *Log) hasListenerRow() bool {
	for id, cards := range l.byPoint {
		if len(cards) > 0 && l.table.Points[id].IsListener() {
			return true
		}
	}
	return slices.ContainsFunc(l.sightings, func(seen Sighting) bool {
		return seen.Flow != OtherTraffic && slices.Contains(l.table.Plan.Network.Flows[seen.Flow].Listeners, seen.Node)
	})
}

// framesPassed returns, by point and in ascending order, the frames that it or a point after it has reported.
func (l *Log) framesPassed() [][]Seq {
	passed := l.framesSighted()
	// A point comes after its upstream point in the timetable, so going backwards hands the frames up each route.
	for id, point := range slices.Backward(l.table.Points) {
		passed[id] = slices.Grow(passed[id], len(l.byPoint[id]))
		for _, card := range l.byPoint[id] {
			passed[id] = append(passed[id], card.Seq)
		}
		slices.Sort(passed[id])
		passed[id] = slices.Compact(passed[id])
		if !point.followsTalker() {
			passed[point.Upstream] = append(passed[point.Upstream], passed[id]...)
		}
	}
	return passed
}

// framesSighted returns, by point, the frames of which a sighting shows that they have passed it.
func (l *Log) framesSighted() [][]Seq {
	passed := make([][]Seq, len(l.table.Points))
	for _, seen := range l.sightings {
		if seen.Flow == OtherTraffic || seen.Link == topo.NoLink {
			continue
		}
		for id, point := range l.table.pointsOf(seen.Flow) {
			hasArrived := point.IsListener() && point.In == seen.Link && seen.Side == Ingress
			if hasArrived || point.Out == seen.Link {
				passed[id] = append(passed[id], seen.Seq)
			}
		}
	}

	// A row that does not say which branch it is of may be that of any.
	for _, row := range l.looseRows {
		if !l.table.placeOf(row).isAnyBranch {
			continue
		}
		for id, point := range l.table.pointsOf(row.Flow) {
			if point.Node == row.Node && !point.IsListener() {
				passed[id] = append(passed[id], row.Seq)
			}
		}
	}
	return passed
}

// framesExpected returns the first and the last frame that a point should have reported in a stretch. It leaves out the
// frames that were released before or after all that the log has, since the talkers may not have been sending then.
func (l *Log) framesExpected(id PointID, stretch Stretch) (first, last Seq) {
	point := &l.table.Points[id]
	// from and to are times after frame 0, both included.
	from := max(stretch.From-point.Reports(0), l.released.first-point.Release, 0)
	to := min(stretch.ReceivedTo-1-point.Reports(0), l.released.last-point.Release)
	first = Seq(cyclic.Ceil(from, point.Period) / point.Period)
	last = Seq(cyclic.Floor(to, point.Period) / point.Period)
	return first, last
}

// appendSilences appends the runs of frames from first to last that are not in the ascending list passed.
func appendSilences(silences []Silence, id PointID, first, last Seq, passed []Seq) []Silence {
	at, _ := slices.BinarySearch(passed, first)
	for from := first; from <= last; at++ {
		until := last + 1 // the next frame that has passed, or the end
		if at < len(passed) {
			until = min(passed[at], until)
		}
		if until > from {
			silences = append(silences, Silence{
				Point:     id,
				First:     from,
				Frames:    int64(until - from),
				FromStart: from == first,
				ToEnd:     until > last,
			})
		}
		from = until + 1
	}
	return silences
}
