// Package stats estimates probabilities from counts.
package stats

import (
	"math"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// Smoothed estimates a probability under Jeffreys' prior, so that it is never 0 or 1.
func Smoothed(hits, trials int) float64 { return (float64(hits) + 0.5) / (float64(trials) + 1) }

// Tail returns the chance of at least so many hits in some trials, each of which hits with a chance of p.
func Tail(hits, trials int, p float64) float64 {
	if hits <= 0 {
		return 1
	}
	return mathext.RegIncBeta(float64(hits), float64(max(trials-hits, 0)+1), p)
}

// Interval returns Jeffreys' 95% interval, rounded outward to six decimals so that every processor prints the same.
func Interval(hits, trials int) (low, high float64) {
	const scale = 1e6
	posterior := distuv.Beta{Alpha: float64(hits) + 0.5, Beta: float64(trials-hits) + 0.5}
	low, high = 0, 1
	if hits > 0 {
		low = math.Floor(posterior.Quantile(0.025)*scale) / scale
	}
	if hits < trials {
		high = math.Ceil(posterior.Quantile(0.975)*scale) / scale
	}
	return low, high
}

// Margin returns half the 95% interval of a mean, by Student's t, from the sum of n samples and that of their squares.
func Margin(n int, sum, squares float64) float64 {
	if n < 2 {
		return 0
	}
	count := float64(n)
	variance := max(squares-sum*sum/count, 0) / (count - 1)
	return math.Sqrt(variance/count) * distuv.StudentsT{Sigma: 1, Nu: count - 1}.Quantile(0.975)
}
