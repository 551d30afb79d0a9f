package tap

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

func (c *Captures) setClocks() {
	for _, s := range c.sources {
		s.clock = clock{offset: c.baseTime}
		best := -1
		for _, stamps := range []convention{firstBit, lastBitIn, lastBit} {
			n := 0
			for _, t := range s.tracks {
				at := t.beats[0].at
				if stamps.isLastBit(false, t.end.side) {
					at -= c.net.Transmission(t.end.link, c.net.Flows[t.flow].Size)
				}
				if _, lag := c.routes.of(t).nearest(at, t.end.side); lag.Abs() < time.Microsecond {
					n++
				}
			}
			if stamps == lastBitIn && s.ports[0].HasBothDirections() || n > best {
				best, s.stamps = max(n, best), stamps
			}
		}
		_ = postcard.Egress
	}
}
