package tsncard

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// round asks some points for postcards. Sections and tables are those of the TSNCard paper.

const (
	// anyTime is a moment by which every symptom has shown.
	anyTime = time.Duration(math.MaxInt64)
	// allAlong is the onset of a symptom whose beginning nobody saw.
	allAlong = time.Duration(math.MinInt64)
)

// A symptom is how one side of a point departs from the plan. The zero value is no symptom.
type symptom struct {
	kind postcard.Misbehaviour
	// deviation is how late the frame was.
	deviation time.Duration
	// onset is when the point first departed from the plan in this way.
	onset time.Duration
}

// showsBy reports whether there is a symptom, and it has begun by some moment.
func (s symptom) showsBy(moment time.Duration) bool {
	return s.kind != postcard.OnTime && s.onset <= moment
}

// keepEarliest replaces the symptom by another one if that began sooner.
func (s *symptom) keepEarliest(other symptom) {
	if other.kind != postcard.OnTime && !s.showsBy(other.onset) {
		*s = other
	}
}

// A pointState is all that is known of one point.
type pointState struct {
	// heard says that it has sent a postcard.
	heard bool
	// passed says that a point further along the route has been heard, so that frames do get through this one.
	passed bool
	// silentRounds counts the rounds in which it was asked, a frame was due, and it had never been heard.
	silentRounds int
	// outOfSight says that the source cannot watch it.
	outOfSight bool
	// cameBarelyLate and leftBarelyLate say that a frame was late by less than steady offsets can explain, and yet by
	// enough to miss a window.
	cameBarelyLate, leftBarelyLate bool
	// ingress and egress are its earliest symptoms. A loss counts as one of its egress.
	ingress, egress symptom
}

// evidence fuses the postcards of all cycles. As in section IV-A of the paper, it takes each point to behave alike in
// every cycle.
type evidence struct {
	table *postcard.Timetable
	// states is by point.
	states []pointState
}

func newEvidence(table *postcard.Timetable) *evidence {
	return &evidence{table: table, states: make([]pointState, len(table.Points))}
}

// isOpen reports whether asking a point can still tell something: it has not been heard, and has not been silent for
// long enough to count as a loss. A point that the source cannot watch is not open, and is no loss either.
func (e *evidence) isOpen(id postcard.PointID) bool {
	state := &e.states[id]
	return !state.heard && !state.outOfSight && state.silentRounds < postcard.LossCycles
}

// closeAll leaves no point open, so that the search for the root cause asks for nothing more.
func (e *evidence) closeAll() {
	for id := range e.states {
		e.states[id].silentRounds = postcard.LossCycles
	}
}

// misbehaves reports whether a point has shown a symptom by some moment.
func (e *evidence) misbehaves(id postcard.PointID, by time.Duration) bool {
	return e.states[id].ingress.showsBy(by) || e.states[id].egress.showsBy(by)
}

// misbehavingPoints returns the points that have a symptom, by when the first began.
func (e *evidence) misbehavingPoints() []postcard.PointID {
	var points []postcard.PointID
	onsets := make([]time.Duration, len(e.states))
	for id, state := range e.states {
		earliest := state.egress
		earliest.keepEarliest(state.ingress)
		if earliest.showsBy(anyTime) {
			points = append(points, postcard.PointID(id))
			onsets[id] = earliest.onset
		}
	}
	slices.SortStableFunc(points, func(a, b postcard.PointID) int { return cmp.Compare(onsets[a], onsets[b]) })
	return points
}

// An onsetRule turns the moment at which a frame went wrong into the onset to record.
type onsetRule func(moment time.Duration) time.Duration

// A classifier says how a postcard's frame has come in and left, by Table II.
type classifier func(postcard.Postcard) (ingress, egress postcard.Misbehaviour)

// addPostcard classifies a postcard by Table II. It also clears the losses of the points before it, which the frame
// has evidently passed.
func (e *evidence) addPostcard(card postcard.Postcard, classify classifier, onsetOf onsetRule) {
	point := &e.table.Points[card.Point]
	ingress, egress := classify(card)
	rxLate, txLate := point.Deviation(card)

	// An early frame goes wrong when it passes, and a late one when it should have.
	rxWrongAt := min(card.Rx, card.Rx-rxLate)
	txWrongAt := min(card.Tx, card.Tx-txLate)
	state := &e.states[card.Point]
	state.heard = true
	state.ingress.keepEarliest(symptom{kind: ingress, deviation: rxLate, onset: onsetOf(rxWrongAt)})
	state.egress.keepEarliest(symptom{kind: egress, deviation: txLate, onset: onsetOf(txWrongAt)})

	// Walk back towards the talker. All points before one that has been passed are marked already.
	for id := point.Upstream; id != postcard.NoPoint && !e.states[id].passed; id = e.table.Points[id].Upstream {
		before := &e.states[id]
		before.passed = true
		if before.egress.kind == postcard.Loss {
			before.egress = symptom{}
		}
	}
}

// addRound takes in the answer to one request. Three rounds without a postcard are a loss (section IV-B). A round does
// not see a symptom begin, so it gives none an onset.
func (e *evidence) addRound(request postcard.Request, cards []postcard.Postcard, options Options) {
	unknownOnset := func(time.Duration) time.Duration { return allAlong }
	for _, card := range cards {
		e.addPostcard(card, options.Healthy.Classify, unknownOnset)
		rxLate, txLate := e.table.Points[card.Point].Deviation(card)
		rxExcess, txExcess := options.Healthy.Excess(card)
		e.states[card.Point].cameBarelyLate = rxLate > options.Tolerance && rxExcess == 0
		e.states[card.Point].leftBarelyLate = txLate > options.Tolerance && txExcess == 0
	}

	for _, id := range request.Points {
		state := &e.states[id]
		firstFrameDueAt := e.table.Points[id].Reports(0)
		frameWasDue := firstFrameDueAt < request.To
		if state.heard || !frameWasDue {
			continue
		}
		state.silentRounds++
		if state.silentRounds == postcard.LossCycles && !state.passed {
			state.egress = symptom{kind: postcard.Loss, onset: allAlong}
		}
	}
}
