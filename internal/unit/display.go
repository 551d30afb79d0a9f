package unit

import "time"

// Microseconds returns a time with its fraction, for a table or a plot.
func Microseconds(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

// Milliseconds returns a time with its fraction, for a table or a plot.
func Milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// Megabits returns a rate in Mb/s.
func Megabits[Rate ~int64](bitsPerSecond Rate) float64 { return float64(bitsPerSecond) / 1e6 }

// Rounded keeps so many significant digits of a time.
func Rounded(d time.Duration, digits int) time.Duration {
	limit := time.Duration(1)
	for range digits {
		limit *= 10
	}
	step := time.Duration(1)
	for d.Abs()/step >= limit {
		step *= 10
	}
	return d.Round(step)
}
