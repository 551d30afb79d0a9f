package algebra

import (
	"context"
	"math/rand/v2"
	"slices"
)

// A symmetry is a group that acts on rows: it turns the columns round in blocks, and permutes the values. An array that
// has it is given by a few starter rows, which are far quicker to search than the whole (Chateauneuf, Colbourn and Kreher;
// Meagher and Stevens).
type symmetry struct {
	columns, block int // a column that is left over by the blocks stays
	action
}

func (s symmetry) order() int { return s.block * len(s.permutations) }

// image returns where one element of the group takes a cell.
func (s symmetry) image(column, value, element int) (int, int) {
	if column < s.columns/s.block*s.block {
		column += (column+element)%s.block - column%s.block
	}
	if value < s.moved {
		value = s.permutations[element/s.block][value]
	}
	return column, value
}

// symmetries lists those worth trying, the largest first. Some have spare columns, since not every length has a starter.
func symmetries(factors, values, strength int) (all []symmetry) {
	const spare = 2
	shapes := [][2]int{{factors, 1}}
	for columns := factors; columns <= factors+spare; columns++ {
		shapes = append(shapes, [2]int{columns, columns}, [2]int{columns, columns - 1})
	}
	for block := 2; block <= factors/2; block++ {
		if factors%block <= 1 && (factors/block <= 4 || block <= 3) {
			shapes = append(shapes, [2]int{factors, block})
		}
	}
	for _, a := range actions(values, strength) {
		for _, shape := range shapes {
			if s := (symmetry{shape[0], shape[1], a}); s.order() > 1 {
				all = append(all, s)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b symmetry) int { return b.order() - a.order() })
	return all
}

// develop returns all images of the starters, the constant rows, and the core on the values that stay.
func (s symmetry) develop(starters, core [][]int) (rows [][]int) {
	for _, starter := range starters {
		for element := range s.order() {
			row := make([]int, s.columns)
			for column, value := range starter {
				column, value = s.image(column, value, element)
				row[column] = value
			}
			rows = append(rows, row)
		}
	}
	for i := range s.constants {
		rows = append(rows, slices.Repeat([]int{s.values - 1 - i}, s.columns))
	}
	for _, row := range core {
		row = slices.Clone(row)
		for i := range row {
			row[i] += s.moved
		}
		rows = append(rows, row)
	}
	return rows
}

// Symmetric returns an array of fewer than limit rows that is developed from starters, or nil. The effort is in steps.
func Symmetric(ctx context.Context, levels []int, strength, limit int, cover Cover, effort int64, rng *rand.Rand) (best [][]int) {
	const mostTuples, shares = 1 << 22, 12
	if values := levels[0]; strength < 2 || !nearlyUniform(levels) || values > 64 || power((len(levels)+2)*values, strength) > mostTuples {
		return nil
	}
	cores, least, left := map[int][][]int{}, LowerBound(slices.Repeat(levels[:1], len(levels)), strength), effort
	for _, s := range symmetries(len(levels), levels[0], strength) {
		var core [][]int
		if fixed := s.values - s.moved; s.needsCore() && left > 0 && limit > max(least, s.order()+int(power(fixed, strength))) {
			if cores[fixed] == nil {
				cores[fixed] = cover(len(levels), fixed, strength)
			}
			core = cores[fixed]
		}
		var table *orbits
		for extra := s.constants + len(core); left > 0 && s.needsCore() == (core != nil) && ctx.Err() == nil; {
			count := (limit - 1 - extra) / s.order()
			if count < 1 || count*s.order()+extra < least {
				break
			}
			if table == nil {
				table = newOrbits(s, strength)
			}
			starters := table.anneal(ctx, count, min(left, effort/shares), rng)
			if left, table.work = left-table.work, 0; starters == nil {
				break
			}
			best = fold(s.develop(starters, core), levels)
			limit = len(best)
		}
	}
	return best
}
