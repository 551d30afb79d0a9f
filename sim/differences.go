package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A postcard reports a frame's timestamps at a point: a flow's way through one switch, or its end at one listener.
// The timetable says what each postcard reads, and when it is sent: as the frame's first bit leaves a switch, or as its
// last bit comes to a listener. True time is the simulation's own.

// Differences receives how a run departs from its timetable. The postcards of the run are those of the timetable, less
// the missed ones, and with those that are off the plan. So a late frame is both missed and off the plan.
//
// Each function gets the postcards of one point in order of time. Nothing else is promised of the order. Either may be
// nil.
//
// Low-level: it serves campaigns and diagnosers, which simulate many faults.
type Differences struct {
	// OffPlan is called with each postcard that is not the timetable's, is sent at another true time, or is sent again.
	OffPlan func(postcard.Postcard)
	// Missed is called with each postcard of the timetable whose time passes without it.
	Missed func(postcard.Postcard)
}

func (d Differences) offPlan(card postcard.Postcard) {
	if d.OffPlan != nil {
		d.OffPlan(card)
	}
}

// RunDifferences is like [Simulator.Run], but passes on only what departs from the timetable. Where it can, it takes
// time only for that.
//
// Low-level: it serves campaigns and diagnosers, which simulate many faults.
func (s *Simulator) RunDifferences(until time.Duration, differences Differences) {
	s.compareWithTimetable(until, differences)
}

// compareWithTimetable runs the whole network, and picks the differences out of all its postcards.
func (s *Simulator) compareWithTimetable(until time.Duration, differences Differences) {
	m := s.planned
	awaited := make([]postcard.Seq, len(m.table.Points)) // the first frame that has neither come nor been missed
	for id := range awaited {
		awaited[id] = m.firstReportFrom(postcard.PointID(id), s.now)
	}
	missUntil := func(point postcard.PointID, end postcard.Seq) {
		for seq := awaited[point]; seq < end && differences.Missed != nil; seq++ {
			card, _ := m.plannedPostcard(point, seq)
			differences.Missed(card)
		}
	}

	s.Run(until, func(card postcard.Postcard) {
		planned, sentAt := m.plannedPostcard(card.Point, card.Seq)
		if card != planned || s.now != sentAt || card.Seq < awaited[card.Point] {
			differences.offPlan(card)
			return
		}
		missUntil(card.Point, card.Seq)
		awaited[card.Point] = card.Seq + 1
	})
	for id := range postcard.PointID(len(awaited)) {
		missUntil(id, m.firstReportFrom(id, until))
	}
}

// plannedPostcard returns the timetable's postcard of a frame, and the true time at which it is sent.
func (m *Model) plannedPostcard(id postcard.PointID, seq postcard.Seq) (postcard.Postcard, time.Duration) {
	point := &m.table.Points[id]
	_, rx, tx := point.Planned(seq)
	if point.IsListener() {
		return postcard.Postcard{Point: id, Seq: seq, Rx: rx}, rx + m.hops[m.hopAt[id]].transmission()
	}
	return postcard.Postcard{Point: id, Seq: seq, Rx: rx, Tx: tx}, tx
}

// firstReportFrom returns the first frame whose postcard the timetable has a point send at a true time or later.
func (m *Model) firstReportFrom(id postcard.PointID, from time.Duration) postcard.Seq {
	h := &m.hops[m.hopAt[id]]
	if h.listenerPoint == id {
		from -= h.delivery
	}
	return h.firstStartFrom(from)
}

// firstStartFrom returns the first frame that the plan starts on a flow's hop at some time or later.
func (h *hop) firstStartFrom(from time.Duration) postcard.Seq {
	seq := postcard.Seq(max(from-h.planned.Start, 0) / h.period)
	for seq > 0 && h.plannedStart(seq-1) >= from {
		seq--
	}
	for h.plannedStart(seq) < from {
		seq++
	}
	return seq
}

// plannedStart returns when the plan starts a frame on a flow's hop.
func (h *hop) plannedStart(seq postcard.Seq) time.Duration {
	return h.planned.StartOf(int64(seq), h.period)
}

// PlannedPostcards returns how many postcards the timetable has a point send before a true time. They are those of the
// frames from 0 up to that number.
//
// Low-level: with [Differences] it gives all postcards of a point.
func (m *Model) PlannedPostcards(point postcard.PointID, before time.Duration) postcard.Seq {
	return m.firstReportFrom(point, before)
}
