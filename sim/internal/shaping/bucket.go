package shaping

import (
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// Bucket is a token bucket of a flow meter (IEEE 802.1Q 8.6.5.5). Its level is kept apart from it, and is counted from
// full: it is zero or negative.
type Bucket struct {
	// Rate is that at which the bucket fills.
	Rate topo.Rate
	// Burst is what the bucket holds when it is full.
	Burst topo.Bytes
}

// Take removes the tokens for a frame from the bucket, and reports whether it had enough. If not, it removes none.
func (b Bucket) Take(level *Credit, size topo.Bytes) bool {
	empty := Credit(0).Spend(b.Burst)
	after := level.Spend(size)
	if after < empty {
		return false
	}
	*level = after
	return true
}

// Refill adds the tokens that come during some time, until the bucket is full.
func (b Bucket) Refill(level *Credit, elapsed time.Duration) {
	if b.Rate > 0 {
		*level = min(level.Earn(b.Rate, elapsed), 0)
	}
}
