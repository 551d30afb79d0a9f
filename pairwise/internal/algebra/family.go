package algebra

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/combin"
)

const stepsPerPlane = 50

// A point lies in the affine space of one dimension less than the strength. Its other coordinates are zero.
type point [3]uint8

// A table holds an operation of a field. It has room for any byte, which spares the checks of bounds.
type table [256][256]uint8

// A family gives each factor a point in each of its layers. A layer makes a row of each affine function, and so covers
// the groups of factors whose points are affinely independent there. The constant rows are common to all layers. These are the
// permutation vectors of Sherwood, Martirosyan and Colbourn; at strength 2 they make the product of orthogonal arrays.
type family struct {
	order, strength int
	plus, minus     table
	times           table
	space           []point
	layers          [][]point
	groups          [][4]uint16
	groupsOf        [][]int32
	coveredIn       []uint32 // by group, a bit for each layer
	gaps            []int32  // the groups that no layer covers, and some that one does by now
	work            int64
}

// Layered returns an array of fewer than limit rows that is made of layers over a finite field, or nil. The effort is in steps.
func Layered(ctx context.Context, levels []int, strength, limit int, effort int64, rng *rand.Rand) [][]int {
	const mostLayers, greatestOrder, mostSteps = 32, 64, 1 << 29
	order := max(levels[0], 2)
	for len(primePowers(order)) > 1 {
		order++
	}
	if strength < 2 || strength > 4 || order > greatestOrder {
		return nil
	}
	layers := min((limit-1-order)/(int(power(order, strength))-order), mostLayers)
	groups := combin.GeneralizedBinomial(float64(len(levels)), float64(strength))
	fewest := 1
	for strength > 2 && fewest <= layers && !promising(groups, len(levels), order, strength, fewest) {
		fewest++
	}
	if layers < fewest || strength > 2 && groups*float64(layers)*stepsPerPlane > min(float64(effort), mostSteps) {
		return nil
	}
	f := newFamily(order, strength)
	if strength == 2 {
		f.spellDigits(len(levels))
		if len(f.layers) > layers {
			return nil
		}
		return fold(f.rows(f.layers), levels)
	}
	f.scatter(len(levels), layers, rng)
	var found [][]point
	for len(f.layers) >= fewest && f.settle(ctx, effort, rng) {
		found = nil
		for _, layer := range f.layers {
			found = append(found, slices.Clone(layer))
		}
		f.dropLayer()
	}
	return fold(f.rows(found), levels)
}

// promising compares the gaps that random layers leave with the freedom to close them. Known families stay below 0.75.
func promising(groups float64, factors, order, strength, layers int) bool {
	independent := 1.0
	for dimensions := 1; dimensions < strength; dimensions++ {
		independent *= 1 - 1/power(order, dimensions)
	}
	return groups*math.Pow(1-independent, float64(layers)) < 0.75*float64(layers*factors*(strength-1))*math.Log(float64(order))
}

func newFamily(order, strength int) *family {
	f, numbers := &family{order: order, strength: strength}, primePowers(order)[0]
	numbers.tabulate()
	for a := range order {
		for b := range order {
			f.plus[a][b], f.minus[a][b] = uint8(numbers.combine(a, 1, b)), uint8(numbers.combine(a, numbers.prime-1, b))
			f.times[a][b] = uint8(numbers.multiply(a, b))
		}
	}
	for n := range int(power(order, strength-1)) {
		f.space = append(f.space, point{uint8(n % order), uint8(n / order % order), uint8(n / order / order)})
	}
	return f
}

// spellDigits gives each factor the digits of its number, of which any two factors differ in one.
func (f *family) spellDigits(factors int) {
	for place := 1; place < factors; place *= f.order {
		layer := make([]point, factors)
		for factor := range layer {
			layer[factor] = f.space[factor/place%f.order]
		}
		f.layers = append(f.layers, layer)
	}
}

func (f *family) rows(layers [][]point) (rows [][]int) {
	for l, layer := range layers {
		for _, slope := range f.space[min(l, 1):] {
			for constant := range f.order {
				row := make([]int, len(layer))
				for factor, p := range layer {
					row[factor] = int(f.plus[constant][f.dot(slope, p)])
				}
				rows = append(rows, row)
			}
		}
	}
	return rows
}

func (f *family) dot(a, b point) uint8 {
	return f.plus[f.plus[f.times[a[0]][b[0]]][f.times[a[1]][b[1]]]][f.times[a[2]][b[2]]]
}

// plane returns the equation normal · p = height of the points at which a factor depends on the others of a group.
// If those depend on one another already, all points fit it.
func (f *family) plane(layer []point, group int32, factor int) (normal point, height uint8) {
	var others [4]point
	n := 0
	for _, member := range f.groups[group][:f.strength] {
		if int(member) != factor {
			others[n], n = layer[member], n+1
		}
	}
	u, v := point{}, point{0, 0, 1}
	for i := range u {
		u[i] = f.minus[others[1][i]][others[0][i]]
		if f.strength == 4 {
			v[i] = f.minus[others[2][i]][others[0][i]]
		}
	}
	for i := range normal {
		j, k := (i+1)%3, (i+2)%3
		normal[i] = f.minus[f.times[u[j]][v[k]]][f.times[u[k]][v[j]]]
	}
	f.work += stepsPerPlane
	return normal, f.dot(normal, others[0])
}

// review notes whether a layer covers a group.
func (f *family) review(l int, group int32) {
	factor, was := int(f.groups[group][0]), f.coveredIn[group]
	if normal, height := f.plane(f.layers[l], group, factor); f.dot(normal, f.layers[l][factor]) != height {
		f.coveredIn[group] |= 1 << l
	} else if f.coveredIn[group] &^= 1 << l; was == 1<<l {
		f.gaps = append(f.gaps, group)
	}
}

func (f *family) scatter(factors, layers int, rng *rand.Rand) {
	for range layers {
		layer := make([]point, factors)
		for factor := range layer {
			layer[factor] = f.space[rng.IntN(len(f.space))]
		}
		f.layers = append(f.layers, layer)
	}
	f.groupsOf = make([][]int32, factors)
	members := make([]int, f.strength)
	for sets := combin.NewCombinationGenerator(factors, f.strength); sets.Next(); {
		group, number := [4]uint16{}, int32(len(f.groups))
		for i, factor := range sets.Combination(members) {
			group[i], f.groupsOf[factor] = uint16(factor), append(f.groupsOf[factor], number)
		}
		f.groups, f.coveredIn = append(f.groups, group), append(f.coveredIn, 0)
		for l := range layers {
			f.review(l, number)
		}
		if f.coveredIn[number] == 0 {
			f.gaps = append(f.gaps, number)
		}
	}
}

func (f *family) dropLayer() {
	f.layers = f.layers[:len(f.layers)-1]
	for group := range f.coveredIn {
		if f.coveredIn[group] &^= 1 << len(f.layers); f.coveredIn[group] == 0 {
			f.gaps = append(f.gaps, int32(group))
		}
	}
}

// settle moves points until all groups are covered. It takes a gap, and of its factors in all layers moves the one
// that gains the most, but none of the last few again.
func (f *family) settle(ctx context.Context, effort int64, rng *rand.Rand) bool {
	type place struct{ layer, factor int }
	patience, recent := 40*len(f.layers)*len(f.groupsOf), []place{{-1, -1}, {-1, -1}}
	for fewest, idle := math.MaxInt, 0; ; idle++ {
		f.gaps = slices.DeleteFunc(f.gaps, func(group int32) bool { return f.coveredIn[group] != 0 })
		if len(f.gaps) < fewest {
			fewest, idle = len(f.gaps), 0
		}
		if len(f.gaps) == 0 || idle > patience || f.work > effort || ctx.Err() != nil {
			return len(f.gaps) == 0
		}
		best, to, greatest := place{}, point{}, math.MinInt
		for _, factor := range f.groups[f.gaps[rng.IntN(len(f.gaps))]][:f.strength] {
			for _, l := range rng.Perm(len(f.layers)) {
				if at := (place{l, int(factor)}); !slices.Contains(recent, at) {
					if p, gain := f.bestPoint(l, at.factor, rng); gain > greatest {
						best, to, greatest = at, p, gain
					}
				}
			}
		}
		f.layers[best.layer][best.factor], recent[0], recent[1] = to, recent[1], best
		for _, group := range f.groupsOf[best.factor] {
			f.review(best.layer, group)
		}
	}
}

// bestPoint returns, of some other points for a factor, the one that leaves the fewest gaps, and how many fewer than now.
func (f *family) bestPoint(l, factor int, rng *rand.Rand) (best point, gain int) {
	const sample = 48
	candidates, from := make([]point, min(sample, len(f.space))), rng.IntN(len(f.space))
	for i := range candidates {
		candidates[i] = f.space[(from+i)%len(f.space)]
		if len(f.space) > sample {
			candidates[i] = f.space[rng.IntN(len(f.space))]
		}
	}
	gaps, now := make([]int, len(candidates)), 0
	for _, group := range f.groupsOf[factor] {
		if f.coveredIn[group]&^(1<<l) != 0 {
			continue
		}
		if f.coveredIn[group] == 0 {
			now++
		}
		normal, height := f.plane(f.layers[l], group, factor)
		x, y, z := &f.times[normal[0]], &f.times[normal[1]], &f.times[normal[2]]
		for i := range candidates {
			if p := &candidates[i]; f.plus[f.plus[x[p[0]]][y[p[1]]]][z[p[2]]] == height {
				gaps[i]++
			}
		}
		f.work += 3 * int64(len(candidates))
	}
	f.work += int64(len(f.groupsOf[factor]) + 5*len(candidates))
	gain = math.MinInt
	for i, p := range candidates {
		if now-gaps[i] > gain && p != f.layers[l][factor] {
			best, gain = p, now-gaps[i]
		}
	}
	return best, gain
}
