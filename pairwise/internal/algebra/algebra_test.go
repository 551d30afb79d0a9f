package algebra

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/tsnforge/tsnforge/internal/seeded"
)

func covers(rows [][]int, levels []int, strength int) bool {
	for _, group := range combin.Combinations(len(levels), strength) {
		held, wanted := map[[4]int]bool{}, 1
		for _, factor := range group {
			wanted *= levels[factor]
		}
		for _, row := range rows {
			var key [4]int
			for i, factor := range group {
				key[i] = row[factor]
			}
			held[key] = true
		}
		if len(held) != wanted {
			return false
		}
	}
	return true
}

func TestLayers(t *testing.T) {
	for _, c := range []struct{ factors, values, strength, rows int }{
		{20, 7, 2, 91}, {17, 4, 2, 40}, {9, 3, 3, 51}, {12, 4, 3, 124}, {10, 6, 3, 679}, {8, 3, 4, 159},
	} {
		levels := slices.Repeat([]int{c.values}, c.factors)
		rows := Layered(t.Context(), levels, c.strength, 2*c.rows, 20e6, seeded.Stream(1, "test", 0))
		if len(rows) != c.rows || !covers(rows, levels, c.strength) {
			t.Errorf("%v: %d rows", c, len(rows))
		}
	}
}

func TestStartersOfEachSymmetryDevelopIntoAnArray(t *testing.T) {
	levels, rng := slices.Repeat([]int{4}, 5), seeded.Stream(1, "test", 0)
	for strength := 2; strength <= 3; strength++ {
		for _, s := range symmetries(len(levels), levels[0], strength) {
			var core [][]int
			if s.needsCore() {
				core = combin.Cartesian(slices.Repeat([]int{2}, len(levels)))
			}
			starters, gaps := newOrbits(s, strength).anneal(t.Context(), 2+4*int(power(4, strength))/s.order(), 1e6, rng)
			if gaps > 0 || !covers(fold(s.develop(starters, core), levels), levels, strength) {
				t.Errorf("%+v at strength %d: %v", s, strength, starters)
			}
		}
	}
}

func TestDoubling(t *testing.T) {
	levels := slices.Repeat([]int{4}, 9)
	rows := Doubled(levels, 3, 200, func(factors, values, strength int) [][]int {
		return Direct(slices.Repeat([]int{values}, factors), strength, 200)
	})
	if len(rows) != 64+3*16 || !covers(rows, levels, 3) {
		t.Errorf("%d rows", len(rows))
	}
}

// The least sizes have been proved by exhaustive search or by theorems.
func TestTheBoundIsNotAboveProvenOptima(t *testing.T) {
	for _, c := range []struct{ factors, values, strength, bound, least int }{
		{3, 2, 2, 4, 4}, {4, 2, 2, 5, 5}, {35, 2, 2, 8, 8}, {36, 2, 2, 9, 9}, {4, 3, 2, 9, 9}, {5, 3, 2, 10, 11}, {3, 6, 2, 36, 36},
		{4, 2, 3, 8, 8}, {5, 2, 3, 10, 10}, {12, 2, 3, 14, 15}, {5, 2, 4, 16, 16}, {6, 2, 4, 20, 21}, {12, 2, 4, 24, 24}, {4, 1, 2, 1, 1},
	} {
		if got := LowerBound(slices.Repeat([]int{c.values}, c.factors), c.strength); got != c.bound || got > c.least {
			t.Errorf("%v: %d", c, got)
		}
	}
}
