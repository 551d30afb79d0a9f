package algebra

import "cmp"

// An action is a group of permutations of the first values. The identity comes first.
type action struct {
	values, moved int
	permutations  [][]int
	// constants is how many values, counted from the last, get a row that has nothing else.
	constants int
}

// needsCore reports whether the values that stay in place are covered by an array of their own.
func (a action) needsCore() bool { return a.moved > 1 && a.values-a.moved > 1 }

func rotations(values int) (group [][]int) {
	for shift := range values {
		images := make([]int, values)
		for value := range images {
			images[value] = (value + shift) % values
		}
		group = append(group, images)
	}
	return group
}

// affine returns the maps x → ax + b of a field, where a is one of the roots of unity of some degree.
func affine(f field, degree int) (group [][]int) {
	for i := range degree {
		for b := range f.order {
			images := make([]int, f.order)
			for x := range images {
				images[x] = f.combine(f.multiply(f.exp[i*len(f.exp)/degree], x), 1, b)
			}
			group = append(group, images)
		}
	}
	return group
}

// actions lists rotations that leave a few values in place, and affine groups that leave one at most.
func actions(values, strength int) []action {
	const mostFixed = 3
	all := []action{{values, values, rotations(values), 0}, {values, values, rotations(values), values}}
	for fixed := 1; fixed <= min(mostFixed, values-2); fixed++ {
		all = append(all, action{values, values - fixed, rotations(values - fixed), 1 / fixed}) // a core takes the place of the constant row
	}
	for moved := values; moved >= max(values-1, 3); moved-- {
		fields := primePowers(moved)
		if len(fields) > 1 {
			continue
		}
		f := fields[0]
		f.tabulate()
		if f.prime < moved {
			all = append(all, action{values, moved, affine(f, 1), cmp.Or(values-moved, values)})
		}
		if strength > 2 { // pairs have too few orbits under it to need a search
			all = append(all, action{values, moved, affine(f, moved-1), values})
		}
	}
	return append(all, action{values, 1, rotations(1), 1}, action{values, 1, rotations(1), values})
}
