package search

import (
	"math/bits"

	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// widen gives each row the value of the factor that covers the most.
func (g *growth) widen(factor int, groups []int32) {
	const tidyEvery = 8
	g.gains, g.used = make([]int, g.Levels[factor]), make([]int, g.Levels[factor])
	// Pairs are not worth it, since their groups are few and large.
	blind := 0
	if g.visitsLeft < 0 && g.widest > 2 {
		blind = len(g.drafts) * 3 / 4
		g.fillBlindly(factor, groups, blind)
	}
	g.linkUnfinished(groups)
	for r := blind; r < len(g.drafts) && len(g.links) > 0 && g.oracle.Err() == nil; r++ {
		draft := g.drafts[r]
		g.countGains(draft.Cells[:factor+1])
		if draft.Cells[factor] == rule.Open && !g.choose(r, factor) {
			continue
		}
		value := draft.Cells[factor]
		g.index(r, rule.Cell{Factor: factor, Value: value})
		g.used[value]++
		for _, at := range g.reached {
			g.links[at.link+1] -= g.missing.take(int(at.first) + value)
		}
		if r%tidyEvery == tidyEvery-1 {
			g.dropFinished()
		}
	}
}

// linkUnfinished lays the groups out as records of 2 × widest numbers: the first combination and how many are missing, then
// each factor but the last with its stride.
func (g *growth) linkUnfinished(groups []int32) {
	g.links = g.links[:0]
	for _, group := range groups {
		factors, stride := g.factors(int(group)), 1
		g.links = append(g.links, g.firsts[group], int32(g.missing.count(g.span(int(group)))))
		for i := len(factors) - 2; i >= 0; i-- {
			stride *= g.Levels[factors[i+1]]
			g.links = append(g.links, factors[i], int32(stride))
		}
		for range g.widest - len(factors) {
			g.links = append(g.links, 0, 0)
		}
	}
	g.dropFinished()
}

func (g *growth) dropFinished() {
	kept, width := 0, 2*g.widest
	for at := 0; at < len(g.links); at += width {
		if g.links[at+1] > 0 {
			kept += copy(g.links[kept:], g.links[at:at+width])
		}
	}
	g.links = g.links[:kept]
}

// A reach is where a row stands in a group: the first of the combinations that it could hold, and the group's record.
type reach struct{ first, link int32 }

// countGains is where the time of a large model goes.
func (g *growth) countGains(row rule.Row) {
	const poison = -1 << 32 // an open cell makes any sum negative
	values := g.values[:0]
	for _, value := range row {
		values = append(values, int64(value))
		if value == rule.Open {
			values[len(values)-1] = poison
		}
	}
	gains, missing, reached, width := g.gains, g.missing, g.reached[:0], 2*g.widest
	clear(gains)
	g.visitsLeft -= int64(len(g.links) / width)
	for at, links := 0, g.links; at < len(links); at += width {
		link := links[at : at+width]
		first := int64(link[0])
		for i := 3; i < len(link); i += 2 {
			first += values[link[i-1]] * int64(link[i])
		}
		var lacking uint64
		for from := 0; first >= 0 && from < len(gains); from += 64 {
			word := missing.slice(int(first)+from, len(gains)-from)
			for lacking |= word; word != 0; word &= word - 1 {
				gains[from+bits.TrailingZeros64(word)]++
			}
		}
		if lacking != 0 {
			reached = append(reached, reach{int32(first), int32(at)})
		}
	}
	g.values, g.reached = values, reached
}

// choose prefers the rarest among equally good values, and leaves the cell open if none gains anything.
func (g *growth) choose(r, factor int) bool {
	for from := g.rng.IntN(len(g.gains)); ; {
		best := from
		for i := range g.gains {
			value := (from + i) % len(g.gains)
			if g.gains[value] > g.gains[best] || g.gains[value] == g.gains[best] && g.used[value] < g.used[best] {
				best = value
			}
		}
		if g.gains[best] == 0 {
			return false
		}
		if g.extend(r, []rule.Cell{{Factor: factor, Value: best}}) {
			return true
		}
		g.gains[best] = 0
	}
}
