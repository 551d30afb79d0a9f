package postcard

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// repeatsPerPeriod divides a period into the time within which two rows of one digest at one point are of one frame.
// The number is arbitrary.
const repeatsPerPeriod = 16

// A digestEntry has a digest of its frame in place of a number, as in section IV-A of the TSNCard paper.
type digestEntry struct {
	entry
	digest string
}

// A digestRow is the arrival of a digestEntry's frame at a point of its route.
type digestRow struct {
	Postcard
	*digestEntry
}

// A digestFrame is one frame, which all its rows share.
type digestFrame struct {
	seq      Seq
	numbered bool
	// latest is the last of its rows so far.
	latest Postcard
}

// numberByDigest gives the entries with a digest their numbers, and moves them to the numbered ones.
func (d *draft) numberByDigest() {
	var arrivals []digestRow
	var others []digestEntry
	for i, e := range d.digested {
		from := &d.sources[e.source]
		lag, isTimed := from.lag(e.entry)
		if !isTimed || from.beside == NoPoint {
			others = append(others, e)
			continue
		}
		arrival := Postcard{Point: from.point, Rx: from.planned.Rx + lag}
		if from.point == NoPoint {
			arrival.Point = from.beside
		}
		arrivals = append(arrivals, digestRow{Postcard: arrival, digestEntry: &d.digested[i]})
	}

	d.table.numberArrivals(arrivals)
	for _, arrival := range arrivals {
		d.add(arrival.entry)
	}
	if len(others) > 0 {
		d.numberLike(arrivals, others)
	}
	d.digested = nil
}

// numberLike numbers entries that have no time, or lie off the route, like the nearest arrival with their digest.
// The arrivals of each flow are in order of time.
func (d *draft) numberLike(arrivals []digestRow, others []digestEntry) {
	type flowDigest struct {
		flow   topo.FlowID
		digest string
	}
	byDigest := map[flowDigest][]digestRow{}
	for _, arrival := range arrivals {
		key := flowDigest{flow: d.sources[arrival.source].flow, digest: arrival.digest}
		byDigest[key] = append(byDigest[key], arrival)
	}

	var unknown tally
	for _, e := range others {
		from := &d.sources[e.source]
		alike := byDigest[flowDigest{flow: from.flow, digest: e.digest}]
		switch {
		case len(alike) > 0 && e.time() != NoTime:
			e.seq = nearestArrival(alike, e.time()).seq
		case len(alike) > 0 && alike[0].seq == alike[len(alike)-1].seq:
			e.seq = alike[0].seq
		case e.time() != NoTime:
			e.seq = from.planned.nearestFrame(e.time())
		default:
			d.count(&unknown, &e.entry)
			continue
		}
		d.add(e.entry)
	}
	d.warnOfUnplaced(unknown)
}

// nearestArrival returns, of some arrivals in order of time, the one that is nearest to a time.
func nearestArrival(arrivals []digestRow, at time.Duration) digestRow {
	next, _ := slices.BinarySearchFunc(arrivals, at, func(a digestRow, at time.Duration) int {
		return cmp.Compare(a.Rx, at)
	})
	if next == len(arrivals) || (next > 0 && at-arrivals[next-1].Rx < arrivals[next].Rx-at) {
		return arrivals[next-1]
	}
	return arrivals[next]
}

// numberArrivals tells frames apart by their digests, and gives each row's entry its number. It sorts rows.
func (t *Timetable) numberArrivals(rows []digestRow) {
	slices.SortFunc(rows, func(a, b digestRow) int {
		byFlow := cmp.Compare(t.Points[a.Point].Flow, t.Points[b.Point].Flow)
		return cmp.Or(byFlow, cmp.Compare(a.Rx, b.Rx), cmp.Compare(a.Point, b.Point))
	})

	for len(rows) > 0 {
		ofFlow := t.rowsOfFirstFlow(rows)
		rows = rows[len(ofFlow):]

		frames := t.framesOf(ofFlow)
		t.numberFrames(ofFlow, frames)
		for i, row := range ofFlow {
			row.seq = frames[i].seq
		}
	}
}

// rowsOfFirstFlow returns the leading rows that have the same flow.
func (t *Timetable) rowsOfFirstFlow(rows []digestRow) []digestRow {
	flow := t.Points[rows[0].Point].Flow
	for i, row := range rows {
		if t.Points[row.Point].Flow != flow {
			return rows[:i]
		}
	}
	return rows
}

// framesOf returns the frame of each row. The rows are of one flow, in order of time.
func (t *Timetable) framesOf(rows []digestRow) []*digestFrame {
	frames := make([]*digestFrame, len(rows))
	byDigest := map[string]*digestFrame{}
	for i, row := range rows {
		frame := byDigest[row.digest]
		if frame == nil || t.isAnotherFrame(frame.latest, row.Postcard) {
			frame = &digestFrame{}
			byDigest[row.digest] = frame
		}
		frame.latest = row.Postcard
		frames[i] = frame
	}
	return frames
}

// isAnotherFrame reports whether a row is of a new frame though an earlier row has its digest, as when a counter in the
// payload wraps. It is if it comes to a point that the earlier frame has passed, too late to be a repeated row.
func (t *Timetable) isAnotherFrame(earlier, row Postcard) bool {
	repeatsWithin := t.Points[row.Point].Period/repeatsPerPeriod + 2*t.Tolerance()
	return row.Rx-earlier.Rx > repeatsWithin && slices.Contains(t.Path(earlier.Point), row.Point)
}

// A numbering hands out the numbers of one flow's frames.
type numbering struct {
	taken           map[Seq]bool
	lowest, highest Seq
}

func (n *numbering) assign(frame *digestFrame, seq Seq) {
	frame.seq = seq
	frame.numbered = true
	n.taken[seq] = true
	n.lowest = min(n.lowest, seq)
	n.highest = max(n.highest, seq)
}

// assignByTime gives a frame the number that its arrival at a point suggests, but one after all numbers so far.
func (n *numbering) assignByTime(frame *digestFrame, point *Point, rx time.Duration) {
	n.assign(frame, max(point.nearestFrame(rx), n.highest+1))
}

// assignAfter gives a frame the first free number after another.
func (n *numbering) assignAfter(frame *digestFrame, previous Seq) {
	seq := previous + 1
	for n.taken[seq] {
		seq++
	}
	n.assign(frame, seq)
}

// numberFrames numbers the frames of one flow's rows, so that no two get the same number. A frame that is seen to come
// from the talker is numbered by its time. Any other may be periods late, so it follows the frame before it at a point.
func (t *Timetable) numberFrames(rows []digestRow, frames []*digestFrame) {
	numbers := &numbering{taken: map[Seq]bool{}, lowest: math.MaxInt64, highest: math.MinInt64}
	for i, row := range rows {
		point := &t.Points[row.Point]
		if point.followsTalker() && !frames[i].numbered {
			numbers.assignByTime(frames[i], point, row.Rx)
		}
	}
	seesTalker := len(numbers.taken) > 0

	latestAt := map[PointID]Seq{}
	for i, row := range rows {
		frame := frames[i]
		previous, hasPrevious := latestAt[row.Point]
		if !frame.numbered {
			if !seesTalker { // the time is all that there is to go by
				numbers.assignByTime(frame, &t.Points[row.Point], row.Rx)
			} else if hasPrevious {
				numbers.assignAfter(frame, previous)
			}
		}
		if frame.numbered {
			latestAt[row.Point] = frame.seq
		}
	}

	// The frames that are left were on their way when the log began, and so come before all others.
	for _, frame := range slices.Backward(frames) {
		if !frame.numbered {
			numbers.assign(frame, numbers.lowest-1)
		}
	}
}

// nearestFrame returns the frame that is planned to come in nearest to a time.
func (p *Point) nearestFrame(rx time.Duration) Seq {
	distanceOf := func(seq Seq) time.Duration {
		_, planned, _ := p.Planned(seq)
		return (rx - planned).Abs()
	}

	// The search begins one frame early, since a plan may move a frame within its period.
	periods := cyclic.Floor(rx-p.Rx, p.Period) / p.Period
	nearest := Seq(max(periods-1, 0))
	if p.isJoined() {
		nearest = max(p.lastFrameBy(rx, Ingress), 0)
	}
	for distanceOf(nearest+1) < distanceOf(nearest) {
		nearest++
	}
	return nearest
}
