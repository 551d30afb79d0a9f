package algebra

import (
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
