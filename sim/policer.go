package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/sim/internal/shaping"
	"github.com/tsnforge/tsnforge/topo"
)

// policerMessages is how many of a flow's messages, mostly single frames, a policer's bucket holds. With one, tokens
// would spill between them, and less than the policer's rate would pass.
const policerMessages = 2

// A policer is a flow meter (IEEE 802.1Q 8.6.5.5) with one bucket, which is full at first.
type policer struct {
	bucket    shaping.Bucket
	level     shaping.Credit
	updatedAt time.Duration // by the simulation's own time
}

func (p *policer) configure(rate topo.Rate, messageSize topo.Bytes) {
	p.bucket = shaping.Bucket{Rate: rate, Burst: policerMessages * messageSize}
}

// admits reports whether a frame that comes now passes, and if so takes its tokens.
func (p *policer) admits(size topo.Bytes, now time.Duration) bool {
	p.bucket.Refill(&p.level, max(now-p.updatedAt, 0)) // a run may begin before time 0
	p.updatedAt = now
	return p.bucket.Take(&p.level, size)
}
