package search

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// Only very large models are filled blindly, so this one is given no visits. Its groups are of two sizes, and one factor is
// wider than a word.
func TestABlindlyFilledTableCovers(t *testing.T) {
	levels, rng := []int{3, 3, 4, 2, 3, 70, 2}, seeded.Stream(1, "test", 0)
	groups := append(combin.Combinations(len(levels), 3), []int{0, 6})
	space := NewSpace(levels, slices.Values(groups))
	oracle, _ := rule.NewOracle(t.Context(), levels, nil, nil, rng)
	for _, visits := range []int64{-1, 1 << 40} {
		rows, _ := grow(space, oracle, space.Lacking(space.Held(nil)), nil, visits, rng)
		held := map[[2][3]int]bool{}
		for _, row := range rows {
			for _, group := range groups {
				var combination [2][3]int
				for i, factor := range group {
					combination[0][i], combination[1][i] = factor, row[factor]
				}
				held[combination] = true
			}
		}
		if len(held) != space.Size() {
			t.Errorf("%d visits: %d rows hold %d of %d", visits, len(rows), len(held), space.Size())
		}
	}
}
