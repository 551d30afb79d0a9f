package search

import (
	"context"
	"math/rand/v2"

	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// Favour draws anew, by the weights of the values, each cell that covers nothing alone. Factors without weights stay.
func Favour(ctx context.Context, table Table, weights [][]int, rng *rand.Rand) []rule.Row {
	l := newLedger(ctx, table.Space, table.Rows, table.Wanted)
	if l == nil {
		return table.Rows
	}
	for r, pins := range table.pins() {
		for factor, row := 0, l.rows[r]; factor < len(row) && ctx.Err() == nil; factor++ {
			if weights[factor] == nil || pins[factor] != rule.Open || l.stakes[r][factor] > 0 {
				continue
			}
			old, drawn := row[factor], draw(weights[factor], rng)
			row[factor] = drawn
			allowed := table.Oracle.Allows(row, factor)
			row[factor] = old
			if allowed && drawn != old {
				l.set(r, factor, drawn)
			}
		}
	}
	return l.rows
}

func draw(weights []int, rng *rand.Rand) (choice int) {
	total := 0
	for value, weight := range weights {
		if total += weight; rng.IntN(total) < weight {
			choice = value
		}
	}
	return choice
}
