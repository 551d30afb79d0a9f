package sim

import (
	"iter"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A postcard reports a frame's timestamps at a point: a flow's way through one switch, or its end at one listener.
// The timetable says what each postcard reads, and when it is sent: as the frame's first bit leaves a switch, or as its
// last bit comes to a listener. True time is the simulation's own.

// Differences receives how a run departs from its timetable. The postcards of the run are those of the timetable, less
// the missed ones, and with those that are off the plan. So a late frame is both missed and off the plan.
//
// OffPlan and Missed each get the postcards of one point in order of time. Nothing else is promised of the order. Any
// function may be nil, and none may call the simulator.
//
// Low-level: it serves campaigns and diagnosers, which simulate many faults.
type Differences struct {
	// OffPlan is called with each postcard that is not the timetable's, is sent at another true time, or is sent again.
	OffPlan func(postcard.Postcard)
	// Missed is called with each postcard of the timetable whose time passes without it.
	Missed func(postcard.Postcard)
	// Repeated, unless nil, may be called in place of both where the run repeats itself. It gets some postcards that they
	// have just had, and how many more times those come, each time with the same deviations from the timetable.
	// It must not keep the slices.
	Repeated func(offPlan, missed []postcard.Postcard, times int64)
	// Points, unless empty, are the only ones that are compared with the timetable.
	Points []postcard.PointID
}

// RunDifferences is like [Simulator.Run], but passes on only what departs from the timetable. Where it can, it takes
// time only for that.
//
// Low-level: it serves campaigns and diagnosers, which simulate many faults.
func (s *Simulator) RunDifferences(until time.Duration, differences Differences) {
	c := &s.comparison
	c.Differences = differences
	c.awaited.reset(len(s.model.table.Points))

	c.choose(len(s.model.table.Points), true)
	c.isOn = true
	s.eachComparedFlow(s.beginComparing)
	s.advance(until, s.compare)
	s.eachComparedFlow(s.endComparing)
	c.isOn = false
	c.choose(len(s.model.table.Points), false)
}

// choose marks the points that the caller has chosen, or takes those marks back.
func (c *comparison) choose(allPoints int, isChosen bool) {
	if c.isChosen == nil && len(c.Points) > 0 {
		c.isChosen = make([]bool, allPoints)
	}
	for _, point := range c.Points {
		c.isChosen[point] = isChosen
	}
}

func (c *comparison) covers(point postcard.PointID) bool {
	return len(c.Points) == 0 || c.isChosen[point]
}

// eachComparedFlow visits the active flows that have a point to compare, some perhaps more than once.
func (s *Simulator) eachComparedFlow(visit func(Stream)) {
	if len(s.comparison.Points) == 0 {
		s.eachActiveFlow(visit)
	}
	for _, point := range s.comparison.Points {
		if flow := Stream(s.model.table.Points[point].Flow); s.streams.peek(int(flow)).isActive {
			visit(flow)
		}
	}
}

// A comparison picks the differences out of the postcards of the flows that are simulated. The others have none.
type comparison struct {
	Differences
	isOn      bool
	isChosen  []bool               // by point: whether it is among Points; all false between runs
	awaited   paged[postcard.Seq]  // by point: the first frame that has neither come as planned nor been missed
	oneMissed [1]postcard.Postcard // memory for a call of Repeated
}

func (s *Simulator) eachActiveFlow(visit func(Stream)) {
	for _, stream := range s.known {
		if int(stream) < len(s.model.net.Flows) && s.streams.at(int(stream)).isActive {
			visit(stream)
		}
	}
}

// beginComparing has the points of a flow await what the timetable has them send from now on.
func (s *Simulator) beginComparing(flow Stream) { s.awaitFrom(flow, s.horizon()) }

func (s *Simulator) awaitFrom(flow Stream, from time.Duration) {
	for point := range s.pointsOf(flow) {
		if s.comparison.covers(point) {
			*s.comparison.awaited.use(int(point)) = s.planned.PlannedPostcards(point, from)
		}
	}
}

// endComparing reports all that the points of a flow have awaited in vain until now.
func (s *Simulator) endComparing(flow Stream) {
	for point := range s.pointsOf(flow) {
		if s.comparison.covers(point) {
			s.missUntil(point, s.planned.PlannedPostcards(point, s.now))
		}
	}
}

// compare takes in a postcard that is sent now.
func (s *Simulator) compare(card postcard.Postcard) {
	planned, sentAt := s.planned.plannedPostcard(card.Point, card.Seq)
	s.noteDifference(card, card == planned && s.now == sentAt)
}

// noteDifference takes in a postcard, given whether it reads as the timetable's and is sent at the same time.
func (s *Simulator) noteDifference(card postcard.Postcard, isAsPlanned bool) {
	c := &s.comparison
	if !c.covers(card.Point) {
		return
	}
	if isAsPlanned && card.Seq >= *c.awaited.at(int(card.Point)) {
		s.missUntil(card.Point, card.Seq)
		*c.awaited.at(int(card.Point)) = card.Seq + 1
	} else if c.OffPlan != nil {
		c.OffPlan(card)
	}
}

// missUntil reports as missed the postcards that a point awaits before some frame.
func (s *Simulator) missUntil(point postcard.PointID, end postcard.Seq) {
	c := &s.comparison
	awaited := c.awaited.at(int(point))
	for c.Missed != nil && *awaited < end {
		card, _ := s.planned.plannedPostcard(point, *awaited)
		c.Missed(card)
		*awaited++
		if c.Repeated != nil && *awaited < end {
			c.oneMissed[0] = card
			c.Repeated(nil, c.oneMissed[:], int64(end-*awaited))
			*awaited = end
		}
	}
}

// pointsOf yields the points of a flow, without those that a sweep leaves to the timetable.
func (s *Simulator) pointsOf(flow Stream) iter.Seq[postcard.PointID] {
	m := s.planned
	return func(yield func(postcard.PointID) bool) {
		for id := m.firstHop[flow]; id < m.firstHop[flow+1]; id++ {
			if s.isOutOfReach(id) {
				continue
			}
			for _, point := range [...]postcard.PointID{m.hops[id].departurePoint, m.hops[id].listenerPoint} {
				if point != postcard.NoPoint && !yield(point) {
					return
				}
			}
		}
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

// PlannedPostcards returns how many postcards the timetable has a point send before a true time. They are those of the
// frames from 0 up to that number.
//
// Low-level: with [Differences] it gives all postcards of a point.
func (m *Model) PlannedPostcards(point postcard.PointID, before time.Duration) postcard.Seq {
	h := &m.hops[m.hopAt[point]]
	if h.listenerPoint == point {
		before -= h.delivery
	}
	return h.firstStartFrom(before)
}
