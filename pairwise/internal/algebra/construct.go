// Package algebra builds covering arrays from finite fields and symmetry, and knows how short an array can be at best.
// Levels always come in falling order, and the strength is at most their number.
package algebra

import (
	"slices"

	"gonum.org/v1/gonum/stat/combin"
)

// Direct returns an array that needs no search and has at most so many rows, or nil.
func Direct(levels []int, strength, most int) [][]int {
	if strength == 1 || len(levels) <= strength+1 {
		return summed(levels, strength)
	}
	if strength == 2 && levels[0] <= 2 {
		return fold(binary(len(levels)), levels)
	}
	for size := levels[1]; size <= max(2*levels[1], 3); size++ {
		fields := primePowers(size)
		if len(fields) == 0 || slices.ContainsFunc(fields, func(f field) bool { return f.columns(strength) < len(levels) }) {
			continue
		}
		if float64(max(levels[0], size))*power(size, strength-1) > float64(most) {
			break
		}
		return fold(polynomial(len(levels), strength, max(levels[0], size), size, fields), levels)
	}
	return nil
}

// fold fits rows to the levels: it cuts off spare columns, and wraps values that are too large.
func fold(rows [][]int, levels []int) [][]int {
	for r, row := range rows {
		for i, values := range levels {
			row[i] %= values
		}
		rows[r] = row[:len(levels)]
	}
	return rows
}

// power is in floats, which cannot overflow.
func power(base, exponent int) float64 {
	product := 1.0
	for range exponent {
		product *= float64(base)
	}
	return product
}

// summed lists every combination of the first factors, and gives the others their sum. That covers at any strength
// with one factor more, and at strength 1 with any number.
func summed(levels []int, strength int) (rows [][]int) {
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

// columns is how many factors Bush's array over the field has.
func (f field) columns(strength int) int {
	if f.prime == 2 && strength == 3 {
		return f.order + 2
	}
	return f.order + 1
}

// polynomial is Bush's orthogonal array, multiplied over the fields whose orders make up size (MacNeish). A row is
// a polynomial of degree below the strength. The first factor is its leading coefficient, and may have more values
// than size, which repeat the array. Each other factor is its value at one point. Where squaring is one-to-one, the middle
// coefficient of a quadratic makes one factor more.
func polynomial(factors, strength, leading, size int, fields []field) (rows [][]int) {
	for i := range fields {
		fields[i].tabulate()
	}
	ranges := slices.Repeat([]int{size}, strength)
	ranges[0] = leading
	parts := make([]int, strength)
	for _, coefficients := range combin.Cartesian(ranges) {
		row := make([]int, factors)
		row[0] = coefficients[0]
		place := 1
		for _, f := range fields {
			for i, coefficient := range coefficients {
				parts[i] = coefficient / place % f.order
			}
			for x := range min(factors-1, f.order) {
				row[x+1] += place * f.evaluate(parts, x)
			}
			if factors == f.order+2 {
				row[factors-1] += place * parts[1]
			}
			place *= f.order
		}
		rows = append(rows, row)
	}
	return rows
}

// binary is the shortest array of pairs for two-valued factors (Katona; Kleitman and Spencer). Its first row is all
// zeros, and below it each column has its ones in another set of over half the rows: any two such sets meet, and
// neither holds the other.
func binary(factors int) [][]int {
	rows := make([][]int, binaryRows(factors))
	for r := range rows {
		rows[r] = make([]int, factors)
	}
	sets := combin.NewCombinationGenerator(len(rows)-1, (len(rows)+1)/2)
	for factor := 0; factor < factors && sets.Next(); factor++ {
		for _, r := range sets.Combination(nil) {
			rows[r+1][factor] = 1
		}
	}
	return rows
}

func binaryRows(factors int) int {
	rows := 4
	for combin.Binomial(rows-1, (rows+1)/2) < factors {
		rows++
	}
	return rows
}
