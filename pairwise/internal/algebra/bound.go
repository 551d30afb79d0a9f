package algebra

// LowerBound returns a number of rows that no array without constraints can go below.
func LowerBound(levels []int, strength int) int {
	switch {
	case strength == 1:
		return levels[0]
	case strength > 2:
		// The rows that hold any one value of a factor cover the other factors at one strength less.
		return levels[0] * LowerBound(levels[1:], strength-1)
	}
	bound := levels[0] * levels[1]
	if factors := countAtLeast(levels, 2); factors > 1 {
		bound = max(bound, binaryRows(factors))
	}
	// With v² rows the factors of v values would be an orthogonal array. None has over v + 1 factors, nor four of
	// six values (Tarry).
	if v := levels[0]; v > 1 && (countAtLeast(levels, v) > v+1 || v == 6 && countAtLeast(levels, v) > 3) {
		bound = max(bound, v*v+1)
	}
	return bound
}

func countAtLeast(levels []int, least int) (factors int) {
	for factors < len(levels) && levels[factors] >= least {
		factors++
	}
	return factors
}
