package pairwise

import (
	"slices"

	"gonum.org/v1/gonum/stat/combin"
)

// A group is a set of as many factors as the strength. Its combinations are numbered from first on.
type group struct {
	factors []int
	first   int
}

// coverage counts the rows that hold each combination, and keeps a list of those that none does.
type coverage struct {
	levels   []int
	groups   []group
	groupsOf [][]int32 // by factor
	count    []int32
	missing  []int32
	place    []int32 // of each missing combination in that list
}

func coverageOf(levels []int, strength int, rows []Row) *coverage {
	c, total := &coverage{levels: levels, groupsOf: make([][]int32, len(levels))}, 0
	for sets := combin.NewCombinationGenerator(len(levels), strength); sets.Next(); {
		g, size := group{sets.Combination(nil), total}, 1
		for _, factor := range g.factors {
			c.groupsOf[factor] = append(c.groupsOf[factor], int32(len(c.groups)))
			size *= levels[factor]
		}
		c.groups, total = append(c.groups, g), total+size
	}
	c.count, c.missing = make([]int32, total), make([]int32, total)
	for i := range c.missing {
		c.missing[i] = int32(i)
	}
	c.place = slices.Clone(c.missing)
	for _, row := range rows {
		c.countRow(row, +1)
	}
	return c
}

// combination returns the number of the one that a row holds in a group, or -1 if a cell of it is still open.
func (c *coverage) combination(g *group, row Row) int {
	n := 0
	for _, factor := range g.factors {
		if row[factor] == open {
			return -1
		}
		n = n*c.levels[factor] + row[factor]
	}
	return g.first + n
}

// spell writes a combination into a row, and returns its factors.
func (c *coverage) spell(combination int32, row Row) []int {
	after, _ := slices.BinarySearchFunc(c.groups, int(combination)+1, func(g group, n int) int { return g.first - n })
	g := c.groups[after-1]
	n := int(combination) - g.first
	for _, factor := range slices.Backward(g.factors) {
		row[factor], n = n%c.levels[factor], n/c.levels[factor]
	}
	return g.factors
}

func (c *coverage) tally(combination int, change int32) {
	if combination < 0 {
		return
	}
	if c.count[combination] == 0 {
		last := c.missing[len(c.missing)-1]
		c.missing[c.place[combination]], c.place[last] = last, c.place[combination]
		c.missing = c.missing[:len(c.missing)-1]
	}
	if c.count[combination] += change; c.count[combination] == 0 {
		c.place[combination], c.missing = int32(len(c.missing)), append(c.missing, int32(combination))
	}
}

func (c *coverage) countRow(row Row, change int32) {
	for i := range c.groups {
		c.tally(c.combination(&c.groups[i], row), change)
	}
}

// set changes one cell of a row that is counted.
func (c *coverage) set(row Row, factor, value int) {
	old := row[factor]
	for _, g := range c.groupsOf[factor] {
		row[factor] = old
		c.tally(c.combination(&c.groups[g], row), -1)
		row[factor] = value
		c.tally(c.combination(&c.groups[g], row), +1)
	}
}

// gain returns how many fewer combinations would be missing after set.
func (c *coverage) gain(row Row, factor, value int) (gain int) {
	old := row[factor]
	for _, g := range c.groupsOf[factor] {
		if n := c.combination(&c.groups[g], row); n >= 0 && c.count[n] == 1 {
			gain--
		}
		row[factor] = value
		if n := c.combination(&c.groups[g], row); n >= 0 && c.count[n] == 0 {
			gain++
		}
		row[factor] = old
	}
	return gain
}

// even reports whether the combinations within each group are equally frequent.
func (c *coverage) even() bool {
	end := len(c.count)
	for _, g := range slices.Backward(c.groups) {
		if counts := c.count[g.first:end]; slices.Min(counts) != slices.Max(counts) {
			return false
		}
		end = g.first
	}
	return true
}
