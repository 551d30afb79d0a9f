// Package pairwise builds covering arrays: short tables in which every combination of values of any few factors
// appears in some row.
package pairwise

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// Row gives each factor one of its values, counted from 0.
type Row []int

// Array is a covering array.
type Array struct {
	Rows []Row
	// LowerBound is a number of rows that no array of the model can go below.
	LowerBound int
	// Orthogonal says that within any set of as many factors as the strength, all combinations are equally frequent.
	Orthogonal bool
}

// Options steer [Generate].
type Options struct {
	// Strength is how many factors are combined. Zero means 2.
	Strength int
	Seed     int64
}

// maxCombinations and maxCells bound the memory that a model may ask for.
const (
	maxCombinations = 1 << 23
	maxCells        = 1 << 24
)

// Generate covers factors with the given numbers of values. Where an algebraic construction meets the lower bound it
// is used, and it is orthogonal if the levels allow. Otherwise a greedy array is shrunk by local search, for a fixed
// effort or until ctx ends; the array covers the model either way.
func Generate(ctx context.Context, levels []int, options Options) (Array, error) {
	strength := options.Strength
	if strength == 0 {
		strength = 2
	}
	if len(levels) == 0 || slices.Min(levels) < 1 {
		return Array{}, errors.New("a model needs at least one factor, and each factor at least one value")
	}
	if strength < 1 {
		return Array{}, fmt.Errorf("the strength must be at least 1, not %d", strength)
	}
	strength = min(strength, len(levels))
	if err := checkSize(levels, strength); err != nil {
		return Array{}, err
	}

	// The constructions want the largest factors first.
	order := make([]int, len(levels))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return levels[b] - levels[a] })
	sorted, bound := make([]int, len(levels)), 1
	for i, factor := range order {
		if sorted[i] = levels[factor]; i < strength {
			bound *= sorted[i]
		}
	}

	rows := construct(sorted, strength)
	if len(rows) != bound {
		if grown := greedy(sorted, strength, options.Seed); rows == nil || len(grown) < len(rows) {
			rows = grown
		}
		rows = shrink(ctx, coverageOf(sorted, strength, rows), rows, bound, options.Seed)
	}
	array := Array{LowerBound: bound, Orthogonal: coverageOf(sorted, strength, rows).even()}
	for _, row := range rows {
		restored := make(Row, len(row))
		for i, factor := range order {
			restored[factor] = row[i]
		}
		array.Rows = append(array.Rows, restored)
	}
	slices.SortFunc(array.Rows, slices.Compare)
	return array, nil
}

func checkSize(levels []int, strength int) error {
	// combinations[n] counts those of n factors. Floats cannot overflow, and are exact up to the limit.
	combinations := make([]float64, strength+1)
	combinations[0] = 1
	rows := 1.0
	for i, values := range slices.Backward(slices.Sorted(slices.Values(levels))) {
		for n := strength; n > 0; n-- {
			combinations[n] += combinations[n-1] * float64(values)
		}
		if len(levels)-i <= strength {
			rows *= float64(values)
		}
	}
	if combinations[strength] > maxCombinations {
		return fmt.Errorf("the model has %.3g combinations to cover, over the limit of %d", combinations[strength], maxCombinations)
	}
	if cells := rows * float64(len(levels)); cells > maxCells {
		return fmt.Errorf("the table would have %.3g cells, over the limit of %d", cells, maxCells)
	}
	return nil
}
