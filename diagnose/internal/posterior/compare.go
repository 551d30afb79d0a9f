package posterior

import (
	"context"
	"slices"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// round is one request for postcards, with its answer. A candidate is a fault that is simulated from time 0: adding its
// onset turns a time of the simulation into one of the network. It is refuted once it differs from the network by more
// than lost postcards. Its spare faults are equivalents, which behave as it does until soon after the first alarm
// (the aftermath).

// roundsForRefuted is how many rounds a refuted candidate is compared with. Only the first tell how near it is.
const roundsForRefuted = 3

// alarmsBy returns how many alarms the network had raised by a time.
func (p *Posterior) alarmsBy(t time.Duration) int {
	return sort.Search(len(p.alarms), func(i int) bool { return p.raisedAt[i] > t })
}

// countAlarmMismatches counts the listeners whose alarm differs between the network and the candidate's stored alarms,
// up to the time for which both are known. It needs no simulation.
func (p *Posterior) countAlarmMismatches(c *candidate) {
	until := min(p.now, c.alarmsKnownUntil+c.onset)

	// Each alarm of the network is a mismatch unless it is predicted, and so is each prediction that has not come true.
	mismatches := p.alarmsBy(until)
	matched := 0
	for _, alarm := range c.alarms {
		predicted := alarm.raised + c.onset
		if predicted > until {
			break
		}
		observed := p.alarmTimeOf(alarm.point)
		notRaised := observed == 0 || observed > until
		switch {
		case notRaised:
			mismatches++
		case observed == predicted:
			mismatches--
			matched++
		}
	}
	c.alarmsMatched = max(c.alarmsMatched, matched)
	c.alarmMismatches = mismatches
}

// isUpToDate reports whether a candidate has been compared with all the rounds that it needs.
func (p *Posterior) isUpToDate(c *candidate) bool {
	if c.roundsChecked == len(p.rounds) {
		return true
	}
	return c.roundsChecked >= roundsForRefuted && c.refuted()
}

// compareWithRounds simulates a candidate through the rounds that it has not seen, and counts where it differs from
// them. If that refutes it, it starts again with a spare fault that may still fit.
func (p *Posterior) compareWithRounds(ctx context.Context, c *candidate) {
	for !p.isUpToDate(c) && ctx.Err() == nil {
		observed := p.rounds[c.roundsChecked]
		p.comparePostcards(c, observed)
		p.compareAlarms(c, observed.request.To)
		c.roundsChecked++

		if c.refuted() && p.equivalentMayFit(c, observed.request.To) {
			p.releaseSimulator(c)
			c.restartWithEquivalent()
		}
	}
}

// compareUntilRefuted is compareWithRounds, except that on a large plan it stops simulating a candidate at the first
// alarm that refutes it. Errors spread, so that the rest of a round costs far more than its beginning.
func (p *Posterior) compareUntilRefuted(ctx context.Context, c *candidate) {
	if p.smallPlan {
		p.compareWithRounds(ctx, c)
		return
	}
	for !p.isUpToDate(c) && !c.refuted() && ctx.Err() == nil {
		observed := p.rounds[c.roundsChecked]
		reached := p.predictWhileAlarmsAgree(c, observed.request)
		if !c.refuted() {
			p.comparePostcards(c, observed)
			p.compareAlarms(c, observed.request.To)
			c.roundsChecked++
		}
		if !c.refuted() {
			continue
		}
		p.releaseSimulator(c) // few of the refuted are simulated again
		if p.equivalentMayFit(c, reached) {
			c.restartWithEquivalent()
		}
	}
}

// predictInSteps simulates a candidate through a round in steps that double, for as long as goOn says after each. It
// returns the postcards, and how far it has got. If that is the round's end, it keeps them as the prediction.
func (p *Posterior) predictInSteps(
	c *candidate, request postcard.Request, goOn func(reached time.Duration) bool,
) ([]postcard.Postcard, time.Duration) {
	var cards []postcard.Postcard
	part := request
	for step := p.aftermath; ; step *= 2 {
		part.To = min(part.From+step, request.To)
		cards = append(cards, p.simulateRound(c, part)...)
		if part.To == request.To {
			c.predicted = round{request: request, cards: cards}
			return cards, part.To
		}
		if !goOn(part.To) {
			return cards, part.To
		}
		part.From = part.To
	}
}

// predictWhileAlarmsAgree has a candidate predict a round, and returns how far it has got before its alarms differed.
func (p *Posterior) predictWhileAlarmsAgree(c *candidate, request postcard.Request) time.Duration {
	if covers(c.predicted.request, request) {
		return request.To
	}
	_, reached := p.predictInSteps(c, request, func(reached time.Duration) bool {
		p.compareAlarms(c, reached)
		return !c.refuted()
	})
	return reached
}

// predictWithinEffort is predict for a round that is yet to be chosen, and returns how far it has got too. On a large
// plan it stops once errors have spread so widely that going on is costly. Most such forecasts turn out wrong.
func (p *Posterior) predictWithinEffort(c *candidate, request postcard.Request) ([]postcard.Postcard, time.Duration) {
	if p.smallPlan || covers(c.predicted.request, request) {
		return p.predict(c, request), request.To
	}
	limit := p.simulated + p.effortOfCycle/forecastsPerCycle
	cards, reached := p.predictInSteps(c, request, func(time.Duration) bool { return p.simulated < limit })
	return answerTo(request, cards), reached
}

// equivalentMayFit reports whether a candidate that was refuted at some time has an equivalent that might not be.
// Equivalents behave alike until the aftermath ends, so what is refuted sooner is refuted for them all.
func (p *Posterior) equivalentMayFit(c *candidate, refutedAt time.Duration) bool {
	if len(c.spareFaults) == 0 || c.alarmMismatches != 0 {
		return false
	}
	alikeUntil := c.alarms[0].raised + p.aftermath + c.onset
	return refutedAt > alikeUntil
}

// restartWithEquivalent replaces the fault by the next spare one, which has yet to be compared with any round.
func (c *candidate) restartWithEquivalent() {
	*c = candidate{
		hypothesis:  c.hypothesis,
		fault:       c.spareFaults[0],
		spareFaults: c.spareFaults[1:],
		onset:       c.onset,
		logWeight:   c.logWeight,
		sortScore:   c.sortScore,
	}
}

// predict returns the postcards with which the network would answer a request if it had the candidate's fault.
func (p *Posterior) predict(c *candidate, request postcard.Request) []postcard.Postcard {
	if !covers(c.predicted.request, request) {
		c.predicted = round{request: request, cards: p.simulateRound(c, request)}
	}
	return answerTo(request, c.predicted.cards)
}

// answerTo returns those of all postcards from the start of a request on that it asks for.
func answerTo(request postcard.Request, all []postcard.Postcard) []postcard.Postcard {
	var cards []postcard.Postcard
	for _, card := range all {
		wanted := max(card.Rx, card.Tx) < request.To && slices.Contains(request.Points, card.Point)
		if wanted && (request.Every || indexOfPoint(cards, card.Point) < 0) {
			cards = append(cards, card)
		}
	}
	return cards
}

// covers reports whether the postcards of a known request hold the answer to another: it begins at the same time, lasts
// at least as long, and has all its points.
func covers(known, request postcard.Request) bool {
	if known.From != request.From || known.To < request.To {
		return false
	}
	for _, id := range request.Points {
		if !slices.Contains(known.Points, id) {
			return false
		}
	}
	return true
}

// indexOfPoint returns the index of a point's first postcard, or -1.
func indexOfPoint(cards []postcard.Postcard, id postcard.PointID) int {
	return slices.IndexFunc(cards, func(card postcard.Postcard) bool { return card.Point == id })
}

// simulateRound returns every postcard of the requested points and time under a candidate's fault. The request and the
// postcards are in the network's time.
func (p *Posterior) simulateRound(c *candidate, request postcard.Request) []postcard.Postcard {
	simulated := postcard.Request{
		Points: request.Points,
		From:   request.From - c.onset,
		To:     request.To - c.onset,
		Every:  true,
	}
	if c.simulator == nil || c.simulator.Now() > simulated.From {
		if c.simulator != nil {
			p.idleSimulators.Put(c.simulator)
		}
		c.simulator = p.startSimulator(c.fault)
	}
	before := c.simulator.Events()
	cards, _ := c.simulator.Collect(simulated) // it fails only if the simulator is past From
	p.simulated += effort(c.simulator.Events() - before)

	for i := range cards {
		card := &cards[i]
		point := &p.table.Points[card.Point]
		card.Seq += postcard.Seq(c.onset / point.Period)
		card.Rx += c.onset
		if !point.IsListener() {
			card.Tx += c.onset
		}
	}
	return cards
}

// comparePostcards pairs the postcards of a round with the predicted ones, point by point and in order of time. A
// postcard contradicts the candidate if it was not predicted, or is on time where the prediction is not, or the
// reverse. Any other difference counts as mistimed, and a prediction without a postcard as missing.
func (p *Posterior) comparePostcards(c *candidate, observed round) {
	unmatched := p.predict(c, observed.request)
	for _, card := range observed.cards {
		at := indexOfPoint(unmatched, card.Point)
		if at < 0 {
			c.contradicted++
			continue
		}
		predicted := unmatched[at]
		unmatched = slices.Delete(unmatched, at, at+1)

		if p.healthy.Matches(card, predicted) && !p.showsNoLateness(card, predicted) {
			continue
		}
		if !p.agreeOnWhatIsOnTime(card, predicted) {
			c.contradicted++
			continue
		}
		c.mistimed++
		if card.Seq == predicted.Seq {
			p.noteLag(c, card.Tx-predicted.Tx, card.Tx)
		}
	}
	c.missing += len(unmatched)
}

// showsNoLateness reports whether a frame has left as planned that was predicted to leave too late for its next window.
// An offset could hide so little, but only if it happened to cancel the fault.
func (p *Posterior) showsNoLateness(observed, predicted postcard.Postcard) bool {
	point := &p.table.Points[observed.Point]
	_, observedLate := point.Deviation(observed)
	_, predictedLate := point.Deviation(predicted)
	return predictedLate > p.tolerance && observedLate.Abs() < p.tolerance/2
}

// agreeOnWhatIsOnTime reports whether two postcards of one point agree on whether the frame came in on time, and on
// whether it left on time.
func (p *Posterior) agreeOnWhatIsOnTime(a, b postcard.Postcard) bool {
	ingressA, egressA := p.healthy.Classify(a)
	ingressB, egressB := p.healthy.Classify(b)
	agreeOnIngress := (ingressA == postcard.OnTime) == (ingressB == postcard.OnTime)
	agreeOnEgress := (egressA == postcard.OnTime) == (egressB == postcard.OnTime)
	return agreeOnIngress && agreeOnEgress
}

// noteLag records that at some time the network was later than a candidate, if that is their earliest difference. The
// lag serves to correct the size of the fault.
func (p *Posterior) noteLag(c *candidate, lag, at time.Duration) {
	if lag.Abs() > p.tolerance && (c.lag == 0 || at < c.lagAt) {
		c.lag = lag
		c.lagAt = at
	}
}

// compareAlarms sets alarmsDiffer unless a candidate's running simulation has had the same alarms up to now as the
// network.
func (p *Posterior) compareAlarms(c *candidate, now time.Duration) {
	matched := 0
	for _, predicted := range c.simulator.Alarms() {
		raised := p.table.Raised(predicted) + c.onset
		if raised > now {
			break
		}
		if p.alarmTimeOf(predicted.Point) != raised {
			c.alarmsDiffer = true
			continue
		}

		matched++
		predicted.Arrival += c.onset
		observed := p.alarms[p.alarmPlace[predicted.Point]-1]
		p.compareArrivals(c, predicted, observed, now)
	}
	c.alarmsMatched = max(c.alarmsMatched, matched)
	if matched < p.alarmsBy(now) {
		c.alarmsDiffer = true
	}
}

// compareArrivals sets alarmsDiffer unless two alarms agree on whether their overdue frame has arrived by now, and
// when.
func (p *Posterior) compareArrivals(c *candidate, predicted, observed postcard.Alarm, now time.Duration) {
	predictedCame := predicted.Came && predicted.Arrival < now
	observedCame := observed.Came && observed.Arrival < now
	if predictedCame != observedCame {
		c.alarmsDiffer = true
		return
	}

	lag := observed.Arrival - predicted.Arrival
	if observedCame && !p.healthy.MatchesArrival(observed.Point, lag) {
		c.alarmsDiffer = true
		p.noteLag(c, lag, min(predicted.Arrival, observed.Arrival))
	}
}
