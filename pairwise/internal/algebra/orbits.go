package algebra

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/combin"
)

// orbits sorts all combinations into the classes that a symmetry maps onto one another. Starters that hold one of each
// class develop into a covering array.
type orbits struct {
	symmetry
	strength int
	// of is indexed by a combination's cells as digits, by rising column. Orbit 0 has all that the starters need not hold.
	of    []int32
	count int
	// links lists each column's groups as records of 2 × strength numbers: the index of their first combination and the
	// column's stride, then each other column with its stride.
	links  [][]int32
	groups [][]int

	holders []int32
	gaps    int
	work    int64
	swapped [][2]int32 // the orbits that the last move left and entered
}

// stepsPerCell is what [orbits.index] takes.
const stepsPerCell = 20

func newOrbits(s symmetry, strength int) *orbits {
	o := &orbits{symmetry: s, strength: strength, count: 1, groups: combin.Combinations(s.columns, strength), links: make([][]int32, s.columns)}
	o.of = make([]int32, int(power(s.columns*s.values, strength)))
	choices, cells := combin.Cartesian(slices.Repeat([]int{s.values}, strength)), make([]int, strength)
	for _, group := range o.groups {
		o.link(group, o.index(group, choices[0], 0, cells))
		for _, values := range choices {
			if least := slices.Min(values); s.needsCore() && least >= s.moved || least >= s.values-s.constants && least == slices.Max(values) {
				continue
			}
			if o.of[o.index(group, values, 0, cells)] == 0 {
				for element := range s.order() {
					o.of[o.index(group, values, element, cells)] = int32(o.count)
				}
				o.count++
			}
		}
	}
	o.work = int64(len(o.of) + len(o.groups)*len(choices)*strength*stepsPerCell)
	return o
}

// index returns the place of a combination's image under one element of the symmetry.
func (o *orbits) index(columns, values []int, element int, cells []int) (index int) {
	for i := range cells {
		column, value := o.image(columns[i], values[i], element)
		cells[i] = column*o.values + value
	}
	slices.Sort(cells)
	for _, cell := range cells {
		index = index*o.columns*o.values + cell
	}
	return index
}

func (o *orbits) link(group []int, first int) {
	stride := func(place int) int32 { return int32(power(o.columns*o.values, o.strength-1-place)) }
	for i, column := range group {
		o.links[column] = append(o.links[column], int32(first), stride(i))
		for j, other := range group {
			if j != i {
				o.links[column] = append(o.links[column], int32(other), stride(j))
			}
		}
	}
}

// scatter returns random starters, and counts what they hold.
func (o *orbits) scatter(count int, rng *rand.Rand) [][]int {
	o.holders, o.gaps = make([]int32, o.count), 0
	o.holders[0] = 1
	starters, values, cells := make([][]int, count), make([]int, o.strength), make([]int, o.strength)
	for i := range starters {
		for range o.columns {
			starters[i] = append(starters[i], rng.IntN(o.values))
		}
		for _, group := range o.groups {
			for at, column := range group {
				values[at] = starters[i][column]
			}
			o.holders[o.of[o.index(group, values, 0, cells)]]++
		}
	}
	for _, holders := range o.holders {
		o.gaps += isZero(holders)
	}
	o.work += int64(count * len(o.groups) * o.strength * stepsPerCell)
	return starters
}

// isZero takes a count. It has no branch, since one would be mispredicted half the time.
func isZero(count int32) int { return int(uint32(count-1) >> 31) }

// anneal looks for so many starters by simulated annealing. It returns the fewest gaps that it got to, and the starters if those are none.
func (o *orbits) anneal(ctx context.Context, count int, steps int64, rng *rand.Rand) (starters [][]int, fewest int) {
	if count*len(o.groups) < o.count-1 {
		return nil, hopeless
	}
	const hot, cold, longestCooling, stepsPerMove = 0.55, 0.15, 2000, 80
	starters = o.scatter(count, rng)
	fewest = o.gaps
	choices := int64(count * o.columns * (o.values - 1))
	moves := max(steps/int64(stepsPerMove+2*len(o.links[0])), 4*choices)
	cooling := min(moves, longestCooling*choices)
	for move := int64(0); move < moves && fewest > 0 && (move%64 != 0 || ctx.Err() == nil); move++ {
		temperature := hot + (cold-hot)*float64(move%cooling)/float64(cooling)
		o.try(starters[rng.IntN(count)], int(temperature*rng.ExpFloat64()), rng)
		o.work, fewest = o.work+stepsPerMove, min(fewest, o.gaps)
	}
	return starters, fewest
}

// try changes a random cell, unless that opens more gaps than are tolerated.
func (o *orbits) try(starter []int, tolerated int, rng *rand.Rand) {
	column, gaps, holders := rng.IntN(o.columns), o.gaps, o.holders
	old, links, width, swapped := starter[column], o.links[column], 2*o.strength, o.swapped[:0]
	value := (old + 1 + rng.IntN(o.values-1)) % o.values
	for o.work += 2 * int64(len(links)); len(links) >= width; links = links[width:] {
		base := int(links[0])
		for i := 3; i < width; i += 2 {
			base += starter[links[i-1]] * int(links[i])
		}
		left, entered := o.of[base+old*int(links[1])], o.of[base+value*int(links[1])]
		holders[left]--
		gaps += isZero(holders[left]) - isZero(holders[entered])
		holders[entered]++
		swapped = append(swapped, [2]int32{left, entered})
	}
	o.swapped = swapped
	if gaps <= o.gaps+tolerated {
		starter[column], o.gaps = value, gaps
		return
	}
	for _, pair := range swapped {
		holders[pair[0]]++
		holders[pair[1]]--
	}
}
