package tsncard

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
	"github.com/tsnforge/tsnforge/postcard"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// round asks some points for postcards. A point is open while it has neither sent one nor been silent for three rounds.
// Sections and algorithms are those of the TSNCard paper.

// Strategy decides which postcards a round asks for. K is how many the budget allows in one round.
type Strategy int

// The paper's strategy, and its baselines from sections V-B and V-C.
const (
	// Bayes asks the K switches of the flow with the greatest P(y|x,f), as in Algorithms 1 and 2.
	Bayes Strategy = iota
	// Vanilla asks every switch about every flow at once.
	Vanilla
	// Unadapted asks for all that a step needs at once, whatever the budget.
	Unadapted
	// Random asks K switches of the flow at random.
	Random
	// Uniform asks K switches that are evenly spaced along the flow.
	Uniform
	// Greedy asks the K switches of the flow that the most flows cross.
	Greedy
)

// An asker runs the rounds of one diagnosis by a strategy, and adds their answers to the evidence.
type asker struct {
	*Method
	ctx       context.Context
	collector *rounds.Collector
	history   *rounds.History
	evidence  *evidence
	rng       *rand.Rand
}

// askBefore runs one round for the open points that lie before a misbehaving one on its flow. It reorders open.
func (a *asker) askBefore(misbehaving postcard.PointID, open []postcard.PointID) {
	a.ask(a.prioritize(open, misbehaving))
}

// ask runs one round for some open points, the most wanted first. The strategy decides how many of them it takes.
func (a *asker) ask(wanted []postcard.PointID) { a.askAll(a.pointsOfRound(wanted)) }

// askAll runs one round for some points, and returns its postcards.
func (a *asker) askAll(points []postcard.PointID) []postcard.Postcard {
	request, cards := a.history.Collect(a.ctx, points, false)
	if a.collector.Err() != nil {
		a.evidence.closeAll() // the search then ends without asking again, and its result is discarded
		return nil
	}
	a.evidence.addRound(request, cards, a.options)
	for _, id := range points {
		a.evidence.states[id].outOfSight = a.history.IsOutOfSight(id)
	}
	return cards
}

// prioritize puts the open points before a misbehaving one in order, the most wanted first (Algorithm 1, line 4).
func (a *asker) prioritize(open []postcard.PointID, misbehaving postcard.PointID) []postcard.PointID {
	switch a.options.Strategy {
	case Bayes:
		sortByFalling(open, func(id postcard.PointID) float64 { return a.posterior(id, misbehaving) })
	case Greedy:
		sortByFalling(open, func(id postcard.PointID) int { return a.flowsAtNode[a.table.Points[id].Node] })
	case Random:
		a.rng.Shuffle(len(open), func(i, j int) { open[i], open[j] = open[j], open[i] })
	case Uniform:
		return evenlySpacedFirst(open, a.collector.PerRound(a.table.Points[misbehaving].Period))
	}
	return open
}

func sortByFalling[Score cmp.Ordered](points []postcard.PointID, score func(postcard.PointID) Score) {
	slices.SortStableFunc(points, func(a, b postcard.PointID) int { return cmp.Compare(score(b), score(a)) })
}

// evenlySpacedFirst moves to the front the points that cut a path into count+1 equal parts.
func evenlySpacedFirst(path []postcard.PointID, count int) []postcard.PointID {
	count = min(count, len(path))
	var spaced []postcard.PointID
	for cut := 1; cut <= count; cut++ {
		position := cut * (len(path) + 1) / (count + 1) // counted from 1
		spaced = append(spaced, path[position-1])
	}
	rest := slices.DeleteFunc(path, func(id postcard.PointID) bool { return slices.Contains(spaced, id) })
	return append(spaced, rest...)
}

// posterior is Algorithm 2. Up to a constant it returns P(y|x,f): the probability that the point y misbehaves, given
// that the point x further along its flow f does.
func (m *Method) posterior(y, x postcard.PointID) float64 {
	probability := 1.0
	if m.options.Prior != nil {
		probability = m.options.Prior.Probability(y)
	}
	for at := x; at != y; at = m.table.Points[at].Upstream {
		probability *= linkFactor(m.flowsOnLink[m.table.Points[at].In])
	}
	return probability
}

// linkFactor returns the probability that a misbehaviour passes on over a link with so many flows (Algorithm 2, line
// 4). For one flow the paper's text gives 1 and its formula 0.80. This follows the formula.
func linkFactor(flows int) float64 {
	return 1 - 0.5*(1-math.Exp(-0.5*float64(flows)))
}

// pointsOfRound returns the points that the strategy asks when some are wanted.
func (a *asker) pointsOfRound(wanted []postcard.PointID) []postcard.PointID {
	switch a.options.Strategy {
	case Unadapted:
		return slices.Clone(wanted)
	case Vanilla:
		return a.withAllOpenSwitches(wanted)
	}
	return a.withinBudget(wanted)
}

// withAllOpenSwitches returns the wanted points, and after them every other open point of a switch.
func (a *asker) withAllOpenSwitches(wanted []postcard.PointID) []postcard.PointID {
	points := slices.Clone(wanted)
	for id := range postcard.PointID(len(a.table.Points)) {
		if a.evidence.isOpen(id) && !a.table.Points[id].IsListener() && !slices.Contains(wanted, id) {
			points = append(points, id)
		}
	}
	return points
}

// withinBudget returns the first K of the wanted points (Algorithm 1, line 5). Those that have been silent go first, so
// that their three cycles follow one another.
func (a *asker) withinBudget(wanted []postcard.PointID) []postcard.PointID {
	points := slices.Clone(wanted)
	sortByFalling(points, func(id postcard.PointID) int { return a.evidence.states[id].silentRounds })

	var period time.Duration
	for i, id := range points {
		period = max(period, a.table.Points[id].Period)
		if i >= a.collector.PerRound(period) {
			return points[:i]
		}
	}
	return points
}
