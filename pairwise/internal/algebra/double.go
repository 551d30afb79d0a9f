package algebra

import "slices"

// Cover returns a short array for factors that all have the same number of values, or nil.
type Cover func(factors, values, strength int) [][]int

// nearlyUniform reports whether an array in which all factors are as large as the first may be of use.
func nearlyUniform(levels []int) bool { return levels[0] > 1 && levels[len(levels)*2/3] == levels[0] }

// Doubled returns Roux's array of triples, if that can have fewer than limit rows, or else nil. It sets an array of triples
// for half the factors beside itself. What that lacks is the triples in which a factor differs from its twin, and those
// come from an array of pairs, set beside each of its shifts.
func Doubled(levels []int, strength, limit int, cover Cover) (rows [][]int) {
	half, values := (len(levels)+1)/2, levels[0]
	if strength != 3 || half < 3 || !nearlyUniform(levels) {
		return nil
	}
	if halved := slices.Repeat(levels[:1], half); LowerBound(halved, 3)+(values-1)*LowerBound(halved, 2) >= limit {
		return nil
	}
	triples, pairs := cover(half, values, 3), cover(half, values, 2)
	if triples == nil || pairs == nil {
		return nil
	}
	for shift, block := 0, triples; shift < values; shift, block = shift+1, pairs {
		for _, row := range block {
			doubled := slices.Clone(row)
			for _, value := range row {
				doubled = append(doubled, (value+shift)%values)
			}
			rows = append(rows, doubled)
		}
	}
	return fold(rows, levels)
}
