package stats

import (
	"math"
	"math/bits"
	"time"
)

// Each power of two has 2^fineBits buckets, so a quantile is right to 0.2%.
const fineBits = 9

// Histogram sums up times in bounded memory, and in none beyond itself while they are all equal.
type Histogram struct {
	Count           int64
	Least, Greatest time.Duration
	sum             float64
	octaves         []*[1 << fineBits]int64
}

// Add takes in a time that is not negative.
func (h *Histogram) Add(t time.Duration) {
	if h.Count == 0 {
		h.Least, h.Greatest = t, t
	}
	if h.octaves == nil && t != h.Least {
		h.octaves = make([]*[1 << fineBits]int64, 64-fineBits)
		*h.bucket(h.Least) = h.Count
	}
	h.Count, h.sum = h.Count+1, h.sum+float64(t)
	if h.octaves != nil {
		h.Least, h.Greatest = min(h.Least, t), max(h.Greatest, t)
		*h.bucket(t)++
	}
}

// bucket counts each nanosecond in the octaves 0 and 1, two together in the next, and so on.
func (h *Histogram) bucket(t time.Duration) *int64 {
	octave := max(bits.Len64(uint64(t))-fineBits, 0)
	if h.octaves[octave] == nil {
		h.octaves[octave] = new([1 << fineBits]int64)
	}
	return &h.octaves[octave][t>>max(octave-1, 0)%(1<<fineBits)]
}

// Mean returns 0 for no times.
func (h *Histogram) Mean() time.Duration {
	return time.Duration(math.Round(h.sum / float64(max(h.Count, 1))))
}

// Percentile returns the top of the bucket that holds the least time which so many percent do not exceed.
func (h *Histogram) Percentile(percent int64) time.Duration {
	left := (h.Count*percent + 99) / 100
	for octave, buckets := range h.octaves {
		for i := 0; buckets != nil && i < len(buckets); i++ {
			if left -= buckets[i]; left <= 0 {
				return min(time.Duration(min(octave, 1)<<fineBits+i+1)<<max(octave-1, 0)-1, h.Greatest)
			}
		}
	}
	return h.Greatest
}
