package stats

import (
	"math"
	"testing"
)

// The Beta density is summed directly, to check gonum's quantiles and our use of them.
func TestIntervalLeavesOutFivePercent(t *testing.T) {
	for _, c := range [][2]int{{3, 20}, {50, 100}, {1057, 1156}} {
		low, high := Interval(c[0], c[1])
		var below, above, all float64
		for p := 0.5e-5; p < 1; p += 1e-5 {
			density := math.Pow(p, float64(c[0])-0.5) * math.Pow(1-p, float64(c[1]-c[0])-0.5)
			if all += density; p < low {
				below += density
			} else if p > high {
				above += density
			}
		}
		if math.Abs(below/all-0.025) > 2e-4 || math.Abs(above/all-0.025) > 2e-4 {
			t.Errorf("%v: %g lies below %g and %g above %g", c, below/all, low, above/all, high)
		}
	}
	if low, _ := Interval(0, 10); low != 0 {
		t.Errorf("without a hit the interval starts at %g", low)
	}
	if _, high := Interval(10, 10); high != 1 {
		t.Errorf("without a miss the interval ends at %g", high)
	}
}
