package tap

import (
	"math"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A clock turns the times of a capture into the plan's.
type clock struct {
	// offset is how far the capture's clock is ahead of the plan's when it reads origin.
	origin, offset time.Duration
	// drift is how much further it gets ahead for each unit of its own time.
	drift float64
	// wander has what it is ahead beyond that, at some of its times and in order.
	wander []knot
}

// A knot is a point of a line that is straight between its knots, and level beyond them.
type knot struct{ at, ahead time.Duration }

func (c *clock) toPlan(at time.Duration) time.Duration {
	ahead := c.offset
	if c.drift != 0 {
		ahead += time.Duration(math.Round(c.drift * float64(at-c.origin)))
	}
	if len(c.wander) > 0 {
		ahead += c.wanderAt(at)
	}
	return at - ahead
}

func (c *clock) wanderAt(at time.Duration) time.Duration {
	i := sort.Search(len(c.wander), func(i int) bool { return c.wander[i].at > at })
	switch i {
	case 0:
		return c.wander[0].ahead
	case len(c.wander):
		return c.wander[i-1].ahead
	}
	before, after := c.wander[i-1], c.wander[i]
	share := float64(at-before.at) / float64(after.at-before.at)
	return before.ahead + time.Duration(share*float64(after.ahead-before.ahead))
}

// shifted returns the clock for a capture that is further ahead by some time.
func (c clock) shifted(by time.Duration) clock {
	c.offset += by
	return c
}

// A convention says at which bit a capture stamps frames.
type convention uint8

const (
	firstBit convention = iota
	lastBitIn
	lastBit
)

func (c convention) isLastBit(isOnCable bool, side postcard.Side) bool {
	return c == lastBit || c == lastBitIn && !isOnCable && side == postcard.Ingress
}

func (c convention) public() Stamps {
	return [...]Stamps{firstBit: FirstBit, lastBitIn: LastBitIn, lastBit: LastBit}[c]
}

// What a healthy network may add to the difference between a timestamp and the plan, besides the plan's margin.
const (
	// cableError is how much a cable may be longer or shorter than declared, and phyError how far a timestamp may
	// steadily be from the wire.
	cableError = 500 * time.Nanosecond
	phyError   = 500 * time.Nanosecond
	stampNoise = 200 * time.Nanosecond
)

// healthyRange returns how far a file's times may be from the plan, or from another file's, in a healthy network.
func (c *Captures) healthyRange(s *source) time.Duration {
	return c.net.Margin + cableError + 2*phyError + stampNoise + s.stampError
}
