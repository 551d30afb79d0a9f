package stats

import (
	"math/bits"
	"slices"
	"time"
)

// scatter is the finalizer of SplitMix64. Sampling by it cannot fall in step with periodic traffic, as every n-th would.
func scatter(n int64) uint64 {
	x := uint64(n) * 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// draw returns a number below n that looks random, and is always the same.
func draw(n int64) int64 {
	high, _ := bits.Mul64(scatter(n), uint64(n))
	return int64(high)
}

// Keeps reports whether to keep the n-th of a sequence, counted from 1: the first few all, and then with a chance of
// few/n. Such a sample shows both what happens quickly and what happens slowly, and grows only as ln n.
func Keeps(n, few int64) bool { return draw(n) < few }

// Gaps sums up the times between events, in bounded memory.
type Gaps struct {
	Events          int64
	Least, Greatest time.Duration
	last            time.Duration
	sample          []time.Duration
}

// Add takes in the next event, and returns the time since the one before, or 0 for the first.
func (g *Gaps) Add(at time.Duration) (gap time.Duration) {
	const kept = 1024
	if g.Events++; g.Events > 1 {
		gap = at - g.last
		if g.Events == 2 {
			g.Least, g.Greatest = gap, gap
		}
		g.Least, g.Greatest = min(g.Least, gap), max(g.Greatest, gap)
		if len(g.sample) < kept {
			g.sample = append(g.sample, gap)
		} else if place := draw(g.Events - 1); place < kept {
			g.sample[place] = gap
		}
	}
	g.last = at
	return gap
}

// Median is exact for up to 1,024 gaps, and that of so many drawn evenly otherwise. It is 0 for none.
func (g *Gaps) Median() time.Duration {
	sorted := slices.Sorted(slices.Values(g.sample))
	if len(sorted) == 0 {
		return 0
	}
	low, high := sorted[(len(sorted)-1)/2], sorted[len(sorted)/2]
	return low + (high-low)/2
}
