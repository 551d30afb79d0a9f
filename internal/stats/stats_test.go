package stats

import (
	"math"
	"slices"
	"testing"
	"time"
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

func TestAHistogramAgreesWithSorting(t *testing.T) {
	for _, spread := range []int{1, 300, 5000, 1 << 40} {
		var h Histogram
		var all []time.Duration
		var sum time.Duration
		for i := range 1000 {
			all = append(all, time.Duration(200+max(i-20, 0)*7919*7919*7919%spread))
			sum += all[i]
			h.Add(all[i])
		}
		slices.Sort(all)
		if p99 := h.Percentile(99); p99 < all[989] || p99 > all[989]+all[989]/500 || h.Least != all[0] || h.Greatest != all[999] || (h.Mean()-sum/1000).Abs() > 1 {
			t.Errorf("got %v, %v, %v and %v; want %v, %v, %v and %v", h.Least, h.Mean(), p99, h.Greatest, all[0], sum/1000, all[989], all[999])
		}
	}
}

func TestTheMarginOfAMeanIsStudents(t *testing.T) {
	// 1, 2, 3, 4 and 5 have a standard error of √0.5, and t is 2.776 for four degrees of freedom.
	if got := Margin(5, 15, 55); got < 1.963 || got > 1.964 || Margin(1, 3, 9) != 0 {
		t.Error(got)
	}
}
