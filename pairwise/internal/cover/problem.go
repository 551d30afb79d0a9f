// Package cover chooses among constructions and searches to cover a problem in few rows, and says how few there can be.
package cover

import (
	"fmt"
	"iter"
	"slices"

	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
	"github.com/tsnforge/tsnforge/pairwise/internal/search"
)

// Problem says what a table must hold.
type Problem struct {
	Levels  []int
	Demands []Demand
	Rules   []rule.Formula
	// Given are rows that the table starts with. They may be partial, but must have a completion.
	Given []rule.Row
	// Owed are the rows that any table would have to hold. The given ones hold them, but may have more cells filled in.
	Owed []rule.Row
	// Elsewhere are the rows of another table. What they hold need not be held again.
	Elsewhere []rule.Row
	// Exclusive are values of which the rules let no row hold two. They sharpen the lower bound.
	Exclusive []rule.Cell
	// Weights, by factor and value, steer the cells that cover nothing. Any may be nil.
	Weights [][]int
}

// Demand asks for every possible combination of as many factors as the strength, each from another unit.
type Demand struct {
	Units    [][]int
	Strength int
}

// Among asks for the combinations of any of these factors.
func Among(factors []int, strength int) Demand {
	return Demand{slices.Collect(slices.Chunk(factors, 1)), min(strength, len(factors))}
}

// The limits on a problem, which bound its memory. Beyond searchable combinations there is no local search.
const (
	maxStrength     = 64
	maxCombinations = 1 << 27
	maxGroups       = 1 << 23
	maxCells        = 1 << 24
	searchable      = 1 << 24
)

// size counts in floats, which cannot overflow and are exact up to the limits.
func (p *Problem) size() (combinations, groups, largestGroup float64) {
	for _, d := range p.Demands {
		var values, factors, largest []float64
		for _, unit := range d.Units {
			sum, most := 0.0, 0
			for _, factor := range unit {
				sum, most = sum+float64(p.Levels[factor]), max(most, p.Levels[factor])
			}
			values, factors, largest = append(values, sum), append(factors, float64(len(unit))), append(largest, float64(most))
		}
		slices.Sort(largest)
		combinations, groups = combinations+choices(values, d.Strength), groups+choices(factors, d.Strength)
		largestGroup = max(largestGroup, choices(largest[len(largest)-d.Strength:], d.Strength))
	}
	return combinations, groups, largestGroup
}

// Crowd returns the combinations of the largest group, which is about the fewest rows that a table has.
func (p *Problem) Crowd() int {
	_, _, largestGroup := p.size()
	return int(largestGroup)
}

// Check refuses a problem that is too large, before anything is built for it.
func (p *Problem) Check() error {
	if slices.ContainsFunc(p.Demands, func(d Demand) bool { return d.Strength > maxStrength }) {
		return fmt.Errorf("the strength is over the limit of %d", maxStrength)
	}
	combinations, groups, rows := p.size()
	switch cells := rows * float64(len(p.Levels)); {
	case combinations > maxCombinations:
		return fmt.Errorf("the model has %.3g combinations to cover, over the limit of %d", combinations, maxCombinations)
	case groups > maxGroups:
		return fmt.Errorf("the model has %.3g sets of factors to combine, over the limit of %d", groups, maxGroups)
	case cells > maxCells:
		return fmt.Errorf("the table would have %.3g cells, over the limit of %d", cells, maxCells)
	}
	return nil
}

// choices counts the ways to take one thing from each of so many heaps.
func choices(heaps []float64, taken int) float64 {
	ways := make([]float64, taken+1)
	ways[0] = 1
	for _, size := range heaps {
		for n := taken; n > 0; n-- {
			ways[n] += ways[n-1] * size
		}
	}
	return ways[taken]
}

func (p *Problem) space() *search.Space {
	return search.NewSpace(p.Levels, func(yield func([]int) bool) {
		seen := map[string]bool{}
		for i, d := range p.Demands {
			var key []byte
			for group := range d.groups(len(p.Levels)) {
				if len(p.Demands) > 1 {
					key = key[:0]
					for _, factor := range group {
						key = append(key, byte(factor), byte(factor>>8), byte(factor>>16))
					}
					if seen[string(key)] {
						continue
					} else if i < len(p.Demands)-1 {
						seen[string(key)] = true
					}
				}
				if !yield(group) {
					return
				}
			}
		}
	})
}

// groups lists the sets of factors, each in rising order. Those that end in the same factor come together, which keeps
// the greedy search in the cache. A factor that is in several units stands for the first.
func (d Demand) groups(factors int) iter.Seq[[]int] {
	unitOf := slices.Repeat([]int{-1}, factors)
	for u, unit := range slices.Backward(d.Units) {
		for _, factor := range unit {
			unitOf[factor] = u
		}
	}
	var members []int
	for factor, u := range unitOf {
		if u >= 0 {
			members = append(members, factor)
		}
	}
	return func(yield func([]int) bool) {
		taken, group := make([]bool, len(d.Units)), make([]int, d.Strength)
		var fill func(places int, from []int) bool
		fill = func(places int, from []int) bool {
			if places == 0 {
				return yield(group)
			}
			going := true
			for i := places - 1; going && i < len(from); i++ {
				if u := unitOf[from[i]]; !taken[u] {
					group[places-1], taken[u] = from[i], true
					going, taken[u] = fill(places-1, from[:i]), false
				}
			}
			return going
		}
		fill(d.Strength, members)
	}
}

// Factors returns the numbers of so many.
func Factors(count int) []int {
	factors := make([]int, count)
	for i := range factors {
		factors[i] = i
	}
	return factors
}
