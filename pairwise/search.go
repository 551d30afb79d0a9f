package pairwise

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tsnforge/tsnforge/internal/seeded"
)

// open marks a cell that has no value yet.
const open = -1

// greedy starts each row from a missing combination, and gives every other factor the value that covers the most.
func greedy(levels []int, strength int, seed int64) (rows []Row) {
	c, rng := coverageOf(levels, strength, nil), seeded.Stream(seed, "greedy", 0)
	for len(c.missing) > 0 {
		row := slices.Repeat(Row{open}, len(levels))
		c.spell(seeded.Pick(rng, c.missing), row)
		c.countRow(row, +1)
		for _, factor := range rng.Perm(len(levels)) {
			if row[factor] != open {
				continue
			}
			var best leader
			for value := range levels[factor] {
				best.offer(rng, value, c.gain(row, factor, value))
			}
			c.set(row, factor, best.choice)
		}
		rows = append(rows, row)
	}
	return rows
}

// A leader keeps the choice with the greatest gain, and a random one among equals.
type leader struct{ choice, gain, ties int }

func (l *leader) offer(rng *rand.Rand, choice, gain int) {
	if l.ties == 0 || gain > l.gain {
		*l = leader{choice, gain, 1}
	} else if gain == l.gain {
		if l.ties++; rng.IntN(l.ties) == 0 {
			l.choice = choice
		}
	}
}

// shrink drops a row and repairs the rest by tabu search, again and again. It returns the last array that covered.
func shrink(ctx context.Context, c *coverage, rows []Row, bound int, seed int64) []Row {
	rng := seeded.Stream(seed, "shrink", 0)
	for len(rows) > bound && ctx.Err() == nil {
		fewer := make([]Row, len(rows)-1)
		for i := range fewer {
			fewer[i] = slices.Clone(rows[i])
		}
		c.countRow(rows[len(fewer)], -1)
		if !repair(ctx, c, fewer, rng) {
			break
		}
		rows = fewer
	}
	return rows
}

// repair writes missing combinations into the rows where that costs least, and leaves changed cells alone for a while.
func repair(ctx context.Context, c *coverage, rows []Row, rng *rand.Rand) bool {
	const (
		patience = 20_000 // steps without a new low
		tenure   = 3
	)
	wanted := make(Row, len(c.levels))
	frozenUntil := make([]int, len(rows)*len(wanted))
	fewest, giveUp := math.MaxInt, 0
	for step := 1; len(c.missing) > 0; step++ {
		if len(c.missing) < fewest {
			fewest, giveUp = len(c.missing), step+patience
		}
		if step > giveUp || ctx.Err() != nil {
			return false
		}
		factors := c.spell(seeded.Pick(rng, c.missing), wanted)
		best := leader{choice: rng.IntN(len(rows))}
		for i, row := range rows {
			if factor, ok := onlyDifference(row, wanted, factors); ok && frozenUntil[i*len(row)+factor] < step {
				best.offer(rng, i, c.gain(row, factor, wanted[factor]))
			}
		}
		for _, factor := range factors {
			if row := rows[best.choice]; row[factor] != wanted[factor] {
				c.set(row, factor, wanted[factor])
				frozenUntil[best.choice*len(row)+factor] = step + tenure
			}
		}
	}
	return true
}

func onlyDifference(a, b Row, factors []int) (factor int, ok bool) {
	for _, f := range factors {
		if a[f] != b[f] {
			if ok {
				return 0, false
			}
			factor, ok = f, true
		}
	}
	return factor, ok
}
