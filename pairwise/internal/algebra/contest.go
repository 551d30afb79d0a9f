package algebra

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// A contest finds out which symmetry suits a model, since no rule tells. All get a short try, and those that come nearest
// to an array get ever longer ones.
type contest struct {
	levels       []int
	strength     int
	cover        Cover
	cores        map[int][][]int // by their number of values
	least, limit int
	best         [][]int
	left         int64
	rng          *rand.Rand
}

type entrant struct {
	symmetry
	gaps int // that its last try left
}

const hopeless = math.MaxInt

// Symmetric returns an array of fewer than limit rows that is developed from starters, or nil. The effort is in steps.
func Symmetric(ctx context.Context, levels []int, strength, limit int, cover Cover, effort int64, rng *rand.Rand) [][]int {
	const mostTuples, mostValues, rounds, cull = 1 << 22, 64, 3, 3
	if strength < 2 || !nearlyUniform(levels) || levels[0] > mostValues || power((len(levels)+2)*levels[0], strength) > mostTuples {
		return nil
	}
	c := contest{levels: levels, strength: strength, cover: cover, cores: map[int][][]int{}, limit: limit, rng: rng}
	c.least = LowerBound(slices.Repeat(levels[:1], len(levels)), strength)
	var entrants []entrant
	for _, s := range symmetries(len(levels), levels[0], strength) {
		if s.order()+s.constants < limit {
			entrants = append(entrants, entrant{symmetry: s})
		}
	}
	for round := 0; round < rounds && len(entrants) > 0; round++ {
		c.left += effort / rounds
		share := c.left / int64(len(entrants))
		for i := range entrants {
			entrants[i].gaps = c.try(ctx, entrants[i].symmetry, share)
		}
		slices.SortStableFunc(entrants, func(a, b entrant) int { return a.gaps - b.gaps })
		entrants = slices.DeleteFunc(entrants[:(len(entrants)+cull-1)/cull], func(e entrant) bool { return e.gaps == hopeless })
	}
	return c.best
}

// try takes one starter fewer for as long as it finds an array. It returns the gaps that were left in the end.
func (c *contest) try(ctx context.Context, s symmetry, steps int64) (gaps int) {
	var core [][]int
	if fixed := s.values - s.moved; s.needsCore() {
		if c.left <= 0 || c.limit <= max(c.least, s.order()+int(power(fixed, c.strength))) {
			return hopeless
		}
		if c.cores[fixed] == nil {
			c.cores[fixed] = c.cover(len(c.levels), fixed, c.strength)
		}
		core = c.cores[fixed]
	}
	var table *orbits
	for extra := s.constants + len(core); c.left > 0 && s.needsCore() == (core != nil) && ctx.Err() == nil; {
		count := (c.limit - 1 - extra) / s.order()
		if count < 1 || count*s.order()+extra < c.least {
			break
		}
		if table == nil {
			table = newOrbits(s, c.strength)
		}
		starters, gaps := table.anneal(ctx, count, steps, c.rng)
		c.left, table.work = c.left-table.work, 0
		if gaps > 0 {
			return gaps
		}
		c.best = fold(s.develop(starters, core), c.levels)
		c.limit = len(c.best)
	}
	return hopeless
}
