package diagnose

import (
	"cmp"
	"math"
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
)

// Strategy decides which postcards a round asks for. All but [Replay] share the paper's refinement.
type Strategy string

// Our strategy, the paper's, and its baselines.
const (
	// Replay keeps a posterior over faults, asks for the postcards that tell the most, and replays ports on what came to them.
	Replay Strategy = "replay"
	// Bayes asks the K switches of the flow with the greatest P(y|x,f), as in Algorithms 1 and 2.
	Bayes Strategy = "bayes"
	// Vanilla asks every switch about every flow at once.
	Vanilla Strategy = "vanilla"
	// Unadapted asks for all that a step needs at once, whatever the budget.
	Unadapted Strategy = "unadapted"
	// Random asks K switches of the flow at random.
	Random Strategy = "random"
	// Uniform asks K switches that are evenly spaced along the flow.
	Uniform Strategy = "uniform"
	// Greedy asks the K switches of the flow that the most flows cross.
	Greedy Strategy = "greedy"
)

// Strategies returns every strategy, the default first.
func Strategies() []Strategy {
	return []Strategy{Replay, Bayes, Vanilla, Unadapted, Random, Uniform, Greedy}
}

// rank orders the open points that lie before the misbehaving point x on its flow, most wanted first.
func (c *collector) rank(open []postcard.PointID, x postcard.PointID) []postcard.PointID {
	byFalling := func(score func(postcard.PointID) float64) {
		slices.SortStableFunc(open, func(a, b postcard.PointID) int { return cmp.Compare(score(b), score(a)) })
	}
	switch c.options.Strategy {
	case Bayes:
		byFalling(func(y postcard.PointID) float64 { return c.posterior(y, x) })
	case Greedy:
		byFalling(func(y postcard.PointID) float64 { return float64(c.flowsAtNode[c.table.Points[y].Node]) })
	case Random:
		c.rng.Shuffle(len(open), func(i, j int) { open[i], open[j] = open[j], open[i] })
	case Uniform:
		k := min(c.perRound(c.table.Points[x].Period), len(open))
		var spaced []postcard.PointID
		for i := range k {
			spaced = append(spaced, open[(i+1)*(len(open)+1)/(k+1)-1])
		}
		return append(spaced, slices.DeleteFunc(open, func(id postcard.PointID) bool { return slices.Contains(spaced, id) })...)
	}
	return open
}

// posterior is Algorithm 2: P(y|x,f) up to a constant. The paper's text gives the factor of a link that carries one
// flow as 1, and its formula as 0.80; this follows the formula.
func (d *Diagnoser) posterior(y, x postcard.PointID) float64 {
	p := 1.0
	if d.options.Prior != nil {
		p = d.options.Prior.Probability(y)
	}
	for at := x; at != y; at = d.table.Points[at].Upstream {
		flows := float64(d.flowsOnLink[d.table.Points[at].In])
		p *= 1 - 0.5*(1-math.Exp(-0.5*flows))
	}
	return p
}
