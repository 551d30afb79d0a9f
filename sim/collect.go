package sim

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A postcard reports a frame's timestamps at a point: a flow's way through one switch, or its end at one listener.
// An event's slot says what it does, and orders the events of one instant.

// Collect runs until the request ends, and returns what the request's points saw. Where it can, it simulates only the
// flows that leave the timetable. On the way to the request's start it jumps over the repeats of a steady
// state. Neither changes a result.
func (s *Simulator) Collect(request postcard.Request) (cards []postcard.Postcard, err error) {
	if request.From < s.now {
		return nil, fmt.Errorf("the request starts at %v, but it is %v already", request.From, s.now)
	}
	s.skipTo(request.From)

	c := &s.collection
	c.begin(request, len(s.model.table.Points))
	s.keepsFlowsActive = true
	s.advance(request.To, func(card postcard.Postcard) { c.add(card, s.now, s.cause) })
	s.keepsFlowsActive = false

	s.collectUnsimulated()
	if s.sweep != nil || c.hasPlanned {
		c.sortAsAgenda(s.slots)
	}
	return c.end(), nil
}

// collectUnsimulated brings the points that keep to the timetable up to the present.
func (s *Simulator) collectUnsimulated() {
	c := &s.collection
	for _, point := range c.points {
		if s.keepsToTimetable(point) {
			s.collectPlanned(point, s.now)
		}
	}
	c.plannedFrom = s.now
}

// collectPlanned adds the postcards that a point has sent before a true time, while it kept to the timetable.
func (s *Simulator) collectPlanned(point postcard.PointID, until time.Duration) {
	c := &s.collection
	if !c.wanted[point] {
		return
	}
	m := s.planned
	cause := s.slots.arrival(m.hopAt[point])
	if m.table.Points[point].IsListener() {
		cause = s.slots.delivery(m.hopAt[point])
	}

	end := m.PlannedPostcards(point, until)
	for seq := m.PlannedPostcards(point, c.plannedFrom); seq < end && c.wanted[point]; seq++ {
		card, sentAt := m.plannedPostcard(point, seq)
		c.add(card, sentAt, cause)
		c.hasPlanned = true
	}
}

// A collection gathers the answer to a request.
type collection struct {
	isOn   bool
	every  bool               // whether a point answers with all its postcards, and not just with the first
	wanted []bool             // by point: whether its next postcard is; all false between requests
	points []postcard.PointID // those of the request, each once
	cards  []sentPostcard

	plannedFrom time.Duration // the true time from which on the points that are not simulated owe their postcards
	hasPlanned  bool          // whether some postcards have come from the timetable, and so are out of order
}

// A sentPostcard has the true time at which it was sent, and the slot of the event that led to it.
type sentPostcard struct {
	postcard.Postcard
	at    time.Duration
	cause slot
}

func (c *collection) begin(request postcard.Request, allPoints int) {
	if c.wanted == nil {
		c.wanted = make([]bool, allPoints)
	}
	for _, point := range request.Points {
		if !c.wanted[point] {
			c.wanted[point] = true
			c.points = append(c.points, point)
		}
	}
	c.plannedFrom = request.From
	c.hasPlanned = false
	c.isOn = true
	c.every = request.Every
}

func (c *collection) add(card postcard.Postcard, at time.Duration, cause slot) {
	if c.wanted[card.Point] {
		c.cards = append(c.cards, sentPostcard{Postcard: card, at: at, cause: cause})
		c.wanted[card.Point] = c.every
	}
}

// sortAsAgenda puts the postcards in the order in which the agenda alone would have sent them. In each instant those of
// listeners come first, and then those of ports as they were asked to select a frame.
func (c *collection) sortAsAgenda(slots slotLayout) {
	phase := func(card sentPostcard) int {
		if slots.isArrival(card.cause) || slots.isWake(card.cause) {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(c.cards, func(a, b sentPostcard) int {
		return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(phase(a), phase(b)), cmp.Compare(a.cause, b.cause))
	})
}

// end returns the answer.
func (c *collection) end() (cards []postcard.Postcard) {
	for _, point := range c.points {
		c.wanted[point] = false
	}
	cards = slices.Grow(cards, len(c.cards))
	for _, card := range c.cards {
		cards = append(cards, card.Postcard)
	}
	c.points = c.points[:0]
	c.cards = c.cards[:0]
	c.isOn = false
	return cards
}
