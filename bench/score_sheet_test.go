package bench

import (
	"testing"
	"time"
)

func TestTheMedianOfAHistogramIsWithinOnePercent(t *testing.T) {
	for want := time.Microsecond; want < time.Hour; want += want / 7 {
		histogram := timeHistogram{}
		for _, sample := range []time.Duration{100 * want, 0, want, want / 2, 2 * want} {
			histogram.add(sample)
		}
		if got := histogram.median(); (got - want).Abs() > want/100 {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
