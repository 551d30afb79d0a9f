package pairwise

import (
	"slices"

	"gonum.org/v1/gonum/stat/combin"
)

// construct returns an algebraic array for levels in falling order, or nil if none is near the lower bound.
func construct(levels []int, strength int) []Row {
	if strength == 1 || len(levels) <= strength+1 {
		return summed(levels, strength)
	}
	for size := levels[1]; size <= max(2*levels[1], 3); size++ {
		fields := primePowers(size)
		if len(fields) == 0 || slices.ContainsFunc(fields, func(f field) bool { return f.order < len(levels)-1 }) {
			continue
		}
		cells := float64(len(levels) * max(levels[0], size))
		for range strength - 1 {
			cells *= float64(size)
		}
		if cells <= maxCells {
			return polynomial(levels, strength, size, fields)
		}
	}
	return nil
}

// summed lists every combination of the first factors, and gives the others their sum. That covers at any strength
// with one factor more, and at strength 1 with any number.
func summed(levels []int, strength int) (rows []Row) {
	for _, row := range combin.Cartesian(levels[:strength]) {
		sum := 0
		for _, value := range row {
			sum += value
		}
		for _, values := range levels[strength:] {
			row = append(row, sum%values)
		}
		rows = append(rows, row)
	}
	return rows
}

// polynomial is Bush's orthogonal array, multiplied over the fields whose orders make up size (MacNeish). A row is
// a polynomial of degree below the strength. The first factor is its leading coefficient, and may have more values
// than size, which repeat the array. Each other factor is its value at one point, folded into the factor's levels.
func polynomial(levels []int, strength, size int, fields []field) (rows []Row) {
	for i := range fields {
		fields[i].tabulate()
	}
	ranges := slices.Repeat([]int{size}, strength)
	ranges[0] = max(size, levels[0])
	parts := make([]int, strength)
	for _, coefficients := range combin.Cartesian(ranges) {
		row := make(Row, len(levels))
		row[0] = coefficients[0]
		place := 1
		for _, f := range fields {
			for i, coefficient := range coefficients {
				parts[i] = coefficient / place % f.order
			}
			for x := range len(levels) - 1 {
				row[x+1] += place * f.evaluate(parts, x)
			}
			place *= f.order
		}
		for i := range row {
			row[i] %= levels[i]
		}
		rows = append(rows, row)
	}
	return rows
}
