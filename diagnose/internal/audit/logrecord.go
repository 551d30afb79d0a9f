package audit

import (
	"github.com/tsnforge/tsnforge/postcard"
)

// A postcard reports when one frame came in (Rx) and left (Tx) at a point, which is one flow at one switch or listener.
// A log is a stored capture with a row for each postcard, and a record is the form in which an audit reads it. A point
// is heard if it has a postcard, and watched while all of its postcards should be on record. Its Upstream is the point
// before it on the route.

// stretchEdges says how one unbroken stretch of a log was cut out of the traffic. At a clean edge the log has every
// frame that left on its side of the edge. At another edge it may have been cut by frame number, so that some flows
// begin later or end sooner than the rest.
type stretchEdges struct{ cleanStart, cleanEnd bool }

// RecordOf returns the record of a whole log.
func (a *Auditor) RecordOf(log *postcard.Log) *Record {
	const lossMargin = 1.5 // arbitrary; the share that a log shows is only an estimate

	r := NewRecord(a.table)
	r.isLog = true
	recorded := a.readStretches(r, log)

	listenersReport := false
	for id := range postcard.PointID(len(a.table.Points)) {
		r.points = append(r.points, id)
		r.cards[id] = log.At(id)
		if r.wasHeard(id) && a.table.Points[id].IsListener() {
			listenersReport = true
		}
	}
	r.mute = a.muteNodes(r)

	// A log without any listener's row is taken to be of the switches only.
	for id, point := range a.table.Points {
		if !r.mute[point.Node] && (listenersReport || !point.IsListener()) {
			r.watched[id] = recorded
		}
	}

	r.lostShare = max(minLostShare, lossMargin*a.measureLostShare(r))
	return r
}

// readStretches notes in a record when a log's talkers sent, when its frames came in, and how each stretch was cut.
// It returns the spans of the stretches.
func (a *Auditor) readStretches(r *Record, log *postcard.Log) []Span {
	r.sending = nil
	r.receiving = nil

	var recorded []Span
	for _, stretch := range log.Stretches() {
		recorded = append(recorded, Span{From: stretch.From, To: stretch.To})
		r.sending = append(r.sending, Span{From: stretch.SentFrom, To: stretch.SentTo})
		r.receiving = append(r.receiving, Span{From: stretch.From, To: max(stretch.ReceivedTo, stretch.From)})

		// Two things show that the log was cut by when frames left: a frame at the start that had come in long before,
		// and talkers that send until shortly before the end.
		r.edges = append(r.edges, stretchEdges{
			cleanStart: stretch.ReceivedFrom < stretch.From-a.cycle/4,
			cleanEnd:   stretch.SentTo > stretch.To-a.cycle/4,
		})
	}
	return recorded
}

// muteNodes returns, by node, whether it has no postcard although a later point has seen frames that passed it.
func (a *Auditor) muteNodes(r *Record) []bool {
	points := a.table.Points
	reports := make([]bool, len(a.net.Nodes))
	for _, id := range r.points {
		if r.wasHeard(id) {
			reports[points[id].Node] = true
		}
	}

	mute := make([]bool, len(a.net.Nodes))
	for _, id := range r.points {
		if !r.wasHeard(id) {
			continue
		}
		for before := points[id].Upstream; before != postcard.NoPoint; before = points[before].Upstream {
			node := points[before].Node
			mute[node] = !reports[node]
		}
	}
	return mute
}

// measureLostShare returns the share of frames that a point has seen and the point before it has not, though that one
// was watched. Such a frame has passed, so only its postcard is lost.
func (a *Auditor) measureLostShare(r *Record) float64 {
	passed, unreported := 0, 0
	for id, point := range a.table.Points {
		if point.Upstream == postcard.NoPoint || !r.wasHeard(point.Upstream) {
			continue
		}
		for _, card := range r.cards[id] {
			if !anyHolds(r.watched[point.Upstream], card.Rx-a.cycle) {
				continue
			}
			passed++
			if !r.has(point.Upstream, card.Seq) {
				unreported++
			}
		}
	}
	return float64(unreported) / float64(passed+1) // never a division by zero
}
