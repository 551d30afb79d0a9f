package postcard

import (
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// A plan splits a flow of several frames into parts (see [topo.Part]), but a device counts the frames of the whole flow.
// Its counter may wrap or begin anywhere, so the number that it gives does not yet tell the part. A log's file is
// therefore read against a joined timetable, which has whole flows, and is split once its numbers are settled.

// StatedSeq returns the number that logs and verdicts give to a point's frame. It differs from seq only if the point is
// of a part of a flow.
func (t *Timetable) StatedSeq(point PointID, seq Seq) Seq {
	return Seq(t.Plan.Network.Flows[t.Points[point].Flow].StatedFrame(int64(seq)))
}

// joined returns the timetable of the stated flows, which is t itself if none has parts. The Period of a joined point
// is the mean time from frame to frame. Of the joined plan only the network and the routes are of use.
func (t *Timetable) joined() *Timetable {
	net := t.Plan.Network
	stated := net.Stated()
	if stated == net {
		return t
	}

	plan := &schedule.Plan{Network: stated, Gates: t.Plan.Gates}
	j := &Timetable{Plan: plan, onlyLinkInto: t.onlyLinkInto, cycle: t.cycle}
	for id, flow := range net.StatedFlows() {
		first := PointID(len(j.Points))
		j.firstPoint = append(j.firstPoint, first)
		j.Plan.Hops = append(j.Plan.Hops, t.Plan.Hops[flow.First])
		for own := range t.pointsOf(flow.First) {
			point := t.joinPoint(flow, own)
			point.Flow = topo.FlowID(id)
			if point.Upstream != NoPoint {
				point.Upstream += first - t.firstPoint[flow.First]
			}
			j.Points = append(j.Points, point)
		}
	}
	j.firstPoint = append(j.firstPoint, PointID(len(j.Points)))
	return j
}

// joinPoint returns a point of a flow's first part, with the times of all its parts.
func (t *Timetable) joinPoint(flow topo.StatedFlow, id PointID) Point {
	point := t.Points[id]
	if flow.End-flow.First == 1 {
		return point
	}
	point.Period /= time.Duration(flow.End - flow.First)
	point.skewed = &skewedHops{burst: Seq(flow.FramesPerPeriod())}
	for part := flow.First; part < flow.End; part++ {
		point.skewed.parts = append(point.skewed.parts, t.Points[t.firstPoint[part]+id-t.firstPoint[flow.First]])
	}
	return point
}

func (p *Point) isJoined() bool { return p.skewed != nil && len(p.skewed.parts) > 0 }

// burst returns how many frames make up a message at a joined point, and 1 at any other.
func (p *Point) burst() Seq {
	if p.isJoined() {
		return p.skewed.burst
	}
	return 1
}

// plannedByParts is [Point.Planned] for a joined point.
func (p *Point) plannedByParts(seq Seq) (release, rx, tx time.Duration) {
	parts := p.skewed.parts
	index := cyclic.Mod(seq, Seq(len(parts)))
	release, rx, tx = parts[index].Planned((seq - index) / Seq(len(parts)))
	if p.IsListener() {
		tx = p.Tx + rx - p.Rx // it has no tx of its own
	}
	return release, rx, tx
}

// lastFrameBy returns the last frame that is planned to pass one side of a joined point by some time.
func (p *Point) lastFrameBy(at time.Duration, side Side) Seq {
	due := func(seq Seq) time.Duration {
		_, rx, tx := p.Planned(seq)
		if side == Ingress {
			return rx
		}
		return tx
	}
	parts, span := len(p.skewed.parts), p.skewed.parts[0].Period
	first := Seq(cyclic.Floor(at-due(0), span)/span) * Seq(parts)
	passed := sort.Search(parts, func(i int) bool { return due(first+Seq(i)) > at })
	return first + Seq(passed) - 1
}

// joinedFrameAt is frameAt for a joined flow. A frame is taken to be early by at most so much, and by at most half of
// the time since the one before.
func (s *series) joinedFrameAt(at, early time.Duration) (Seq, time.Duration) {
	seq := s.planned.lastFrameBy(at, s.side)
	if untilNext := s.due(seq+1) - at; untilNext <= min(early, at-s.due(seq)) {
		seq++
	}
	return seq, at - s.due(seq)
}

// openingMessages returns the first entries of a run, and among them several from the beginning of a message.
func (r run) openingMessages() []entry {
	return r.entries[:min(len(r.entries), openingRows*int(r.planned.burst()))]
}

// fitsMessages reports whether a shift of a run's counter keeps its messages whole. Frames that come back to back are on
// time under any small shift, but for those that it moves into another message.
func (r run) fitsMessages(shift Seq, slack time.Duration) bool {
	if r.planned.burst() == 1 {
		return true
	}
	const wildRows = 2 // fewer than a wrong shift makes
	lagOf := func(e entry) time.Duration { return r.at(e) - r.due(e.seq+shift) }
	usual := lagOf(r.lead())
	off := 0
	for _, e := range r.openingMessages() {
		if (lagOf(e) - usual).Abs() > 2*slack {
			off++
		}
	}
	return off <= wildRows
}

// splitCards hands the postcards of a joined timetable's points to the points of their parts.
func (t *Timetable) splitCards(joined *Timetable, byJoinedPoint [][]Postcard) [][]Postcard {
	stated := t.Plan.Network.StatedFlows()
	byPoint := make([][]Postcard, len(t.Points))
	for id, cards := range byJoinedPoint {
		flow := joined.Points[id].Flow
		place := PointID(id) - joined.firstPoint[flow]
		for _, card := range cards {
			part, own := stated[flow].PartOfFrame(int64(card.Seq))
			card.Point = t.firstPoint[part] + place
			card.Seq = Seq(own)
			byPoint[card.Point] = append(byPoint[card.Point], card)
		}
		byJoinedPoint[id] = nil // so that a large log is not held twice
	}
	return byPoint
}

// splitRows turns rows of stated flows into those of their parts.
func (t *Timetable) splitRows(rows []Row) {
	stated := t.Plan.Network.StatedFlows()
	for i := range rows {
		part, own := stated[rows[i].Flow].PartOfFrame(int64(rows[i].Seq))
		rows[i].Flow = part
		rows[i].Seq = Seq(own)
	}
}
