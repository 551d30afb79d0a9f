package algebra

import (
	"context"
	"math/rand/v2"
	"slices"
)

// A symmetry is a group that acts on rows: it turns the columns round in blocks, and the first values round in a cycle.
// An array that has it is given by a few starter rows, which are far quicker to search than the whole (Meagher and Stevens).
type symmetry struct {
	columns, block int // a column that is left over by the blocks stays
	values, cycle  int
	// constants is how many values, counted from the last, get a row that has nothing else.
	constants int
}

func (s symmetry) order() int { return s.block * s.cycle }

// needsCore reports whether the values that stay in place are covered by an array of their own.
func (s symmetry) needsCore() bool { return s.cycle > 1 && s.values-s.cycle > 1 }

// image returns where a cell goes after so many turns of the columns and of the values.
func (s symmetry) image(column, value, turns, shifts int) (int, int) {
	if column < s.columns/s.block*s.block {
		column += (column+turns)%s.block - column%s.block
	}
	if value < s.cycle {
		value = (value + shifts) % s.cycle
	}
	return column, value
}

// symmetries lists those worth trying, the largest first. Some have spare columns, since not every length has a starter.
func symmetries(factors, values int) (all []symmetry) {
	const spare, mostFixed = 2, 3
	shapes := [][2]int{{factors, 1}}
	for columns := factors; columns <= factors+spare; columns++ {
		shapes = append(shapes, [2]int{columns, columns}, [2]int{columns, columns - 1})
	}
	for block := 2; block <= factors/2; block++ {
		if factors%block <= 1 && (factors/block <= 4 || block <= 3) {
			shapes = append(shapes, [2]int{factors, block})
		}
	}
	for _, shape := range shapes {
		actions := [][2]int{{values, 0}, {values, values}}
		for fixed := 1; fixed <= min(mostFixed, values-2); fixed++ {
			actions = append(actions, [2]int{values - fixed, 1 / fixed}) // a core takes the place of the constant row
		}
		if shape[1] > 1 {
			actions = append(actions, [2]int{1, 1}, [2]int{1, values})
		}
		for _, action := range actions {
			all = append(all, symmetry{shape[0], shape[1], values, action[0], action[1]})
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
				column, value = s.image(column, value, element/s.cycle, element%s.cycle)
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
			row[i] += s.cycle
		}
		rows = append(rows, row)
	}
	return rows
}

// Symmetric returns an array of fewer than limit rows that is developed from starters, or nil. The effort is in steps.
// cover gives any array for as many factors with fewer values, or nil.
func Symmetric(ctx context.Context, levels []int, strength, limit int, cover func(values int) [][]int, effort int64, rng *rand.Rand) (best [][]int) {
	const mostTuples, shares = 1 << 22, 12
	if values := levels[0]; strength < 2 || values < 2 || levels[len(levels)*2/3] < values || power((len(levels)+2)*values, strength) > mostTuples {
		return nil
	}
	cores, least, left := map[int][][]int{}, LowerBound(slices.Repeat(levels[:1], len(levels)), strength), effort
	for _, s := range symmetries(len(levels), levels[0]) {
		var core [][]int
		if fixed := s.values - s.cycle; s.needsCore() && left > 0 && limit > max(least, s.order()+int(power(fixed, strength))) {
			if cores[fixed] == nil {
				cores[fixed] = cover(fixed)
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
