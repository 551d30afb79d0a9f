package rival

import (
	"math"
	"slices"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// An entrant is a hypothesis in one contest.
type entrant struct {
	*hypothesis
	// fault is that of the hypothesis, or once that is refuted one that is alike.
	fault   sim.Fault
	untried []sim.Fault
	// shift is how many hyperperiods after the base time the fault is taken to have begun.
	shift time.Duration
	// distance counts the first alarms on which it and the network differ.
	distance int

	simulator *sim.Simulator
	foreseen  round // what it has been asked in advance
	checked   int   // the rounds that it has been compared with
	// wrong counts the postcards that it calls on time when they are not, or the reverse, and off those with other times.
	// missed counts those that it expects and that have not come, which may be lost.
	wrong, off, missed int
	otherAlarms        bool
	// lag is by how much the network was later than it, at their first difference, which came at lagAt.
	lag, lagAt time.Duration
	bred       bool
	ranked     float64 // its score when the entrants were last sorted
}

func (e *entrant) twin(other *entrant) bool {
	return e.fault.Port == other.fault.Port && e.victim() == other.victim()
}

func (e *entrant) refuted() bool {
	return e.distance > 0 || e.wrong+e.off > 0 || e.otherAlarms || e.missed >= postcard.LossCycles
}

// score is the logarithm of the posterior. An entrant that is near the truth differs from it more and more as alarms spread.
func (c *Contest) score(e *entrant) float64 {
	const perWrong, perOff, perMissed = 4, 0.7, 4.6
	score := e.weight - 4*float64(e.distance)/math.Sqrt(float64(len(c.alarms))) - perWrong*float64(e.wrong) - perOff*float64(e.off) - perMissed*float64(e.missed)
	if e.refuted() {
		score -= 20
	}
	return score
}

func (c *Contest) raisedBy(t time.Duration) int {
	return sort.Search(len(c.alarms), func(i int) bool { return c.raised[c.alarms[i].Point] > t })
}

// measure sets the distance by the alarms alone, which needs no simulation.
func (c *Contest) measure(e *entrant) {
	until := min(c.now, e.until+e.shift)
	e.distance = c.raisedBy(until)
	for _, m := range e.marks {
		if m.raised+e.shift > until {
			break
		}
		switch raised := c.raised[m.point]; {
		case raised == 0 || raised > until:
			e.distance++
		case raised == m.raised+e.shift:
			e.distance--
		}
	}
}

// answer returns what the entrant's network says to a request, on the real one's clock.
func (c *Contest) answer(e *entrant, request postcard.Request) []postcard.Postcard {
	known := e.foreseen.request
	if known.From != request.From || known.To < request.To || slices.ContainsFunc(request.Points, func(id postcard.PointID) bool { return !slices.Contains(known.Points, id) }) {
		if e.simulator == nil || e.simulator.Now() > request.From-e.shift {
			e.simulator = c.start(e.fault)
		}
		e.foreseen.request = request
		e.foreseen.cards, _ = e.simulator.Collect(postcard.Request{Points: request.Points, From: request.From - e.shift, To: request.To - e.shift, Every: true}) // it is not past From
		for i := range e.foreseen.cards {
			card, point := &e.foreseen.cards[i], &c.table.Points[e.foreseen.cards[i].Point]
			card.Seq, card.Rx = card.Seq+postcard.Seq(e.shift/point.Period), card.Rx+e.shift
			if !point.IsListener() {
				card.Tx += e.shift
			}
		}
	}
	var cards []postcard.Postcard
	for _, card := range e.foreseen.cards {
		if max(card.Rx, card.Tx) < request.To && slices.Contains(request.Points, card.Point) &&
			(request.Every || !slices.ContainsFunc(cards, func(earlier postcard.Postcard) bool { return earlier.Point == card.Point })) {
			cards = append(cards, card)
		}
	}
	return cards
}

// check compares an entrant with the rounds that it has not seen.
func (c *Contest) check(e *entrant) {
	for !c.current(e) {
		seen := c.rounds[e.checked]
		c.compareCards(e, seen)
		c.compareAlarms(e, seen.request.To)
		e.checked++
		if !e.refuted() {
			continue
		}
		if len(e.untried) > 0 && e.distance == 0 && seen.request.To > e.marks[0].raised+c.table.Aftermath()+e.shift {
			*e = entrant{hypothesis: e.hypothesis, fault: e.untried[0], untried: e.untried[1:], shift: e.shift, ranked: e.ranked}
		}
	}
}

// current reports whether an entrant needs no further check. Only the first rounds tell how near one is that is not exact.
func (c *Contest) current(e *entrant) bool {
	const telling = 3
	return e.checked == len(c.rounds) || e.checked >= telling && e.refuted()
}

func (c *Contest) compareCards(e *entrant, seen round) {
	expected := c.answer(e, seen.request)
	for _, card := range seen.cards {
		point := &c.table.Points[card.Point]
		at := slices.IndexFunc(expected, func(other postcard.Postcard) bool { return other.Point == card.Point })
		if at < 0 {
			e.wrong++
			continue
		}
		other := expected[at]
		expected = slices.Delete(expected, at, at+1)
		in, out := point.Classify(card, c.tolerance)
		otherIn, otherOut := point.Classify(other, c.tolerance)
		switch {
		case card.Seq == other.Seq && (card.Rx-other.Rx).Abs() <= c.tolerance && (card.Tx-other.Tx).Abs() <= c.tolerance:
		case (in == postcard.OnTime) != (otherIn == postcard.OnTime) || (out == postcard.OnTime) != (otherOut == postcard.OnTime):
			e.wrong++
		default:
			e.off++
			if card.Seq == other.Seq {
				e.lags(card.Tx, card.Tx-other.Tx, c.tolerance)
			}
		}
	}
	e.missed += len(expected)
}

func (e *entrant) lags(at, by, tolerance time.Duration) {
	if by.Abs() > tolerance && (e.lag == 0 || at < e.lagAt) {
		e.lag, e.lagAt = by, at
	}
}

// compareAlarms looks at all of them, and at when their frames came.
func (c *Contest) compareAlarms(e *entrant, now time.Duration) {
	came := func(alarm postcard.Alarm) bool { return alarm.Came && alarm.Arrival < now }
	agreed := 0
	for _, own := range e.simulator.Alarms() {
		raised := c.table.Raised(own) + e.shift
		own.Arrival += e.shift
		if raised > now {
			break
		} else if c.raised[own.Point] != raised {
			e.otherAlarms = true
			continue
		}
		seen := c.alarms[c.position[own.Point]]
		agreed++
		if came(own) != came(seen) || came(own) && (own.Arrival-seen.Arrival).Abs() > c.tolerance {
			e.otherAlarms = true
			if came(own) && came(seen) {
				e.lags(min(own.Arrival, seen.Arrival), seen.Arrival-own.Arrival, c.tolerance)
			}
		}
	}
	e.otherAlarms = e.otherAlarms || agreed < c.raisedBy(now)
}
