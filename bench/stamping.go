package bench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"
)

// A stamping is a model of how timestamps err. None of its parameters is fitted to a published result.
type stamping struct {
	// offset is the standard deviation of a node's clock.
	offset time.Duration
	// A timestamp is taken after the frame has come, or before it leaves: by lag, an exponential time with the mean
	// wait, and up to a tick.
	lag, wait, tick time.Duration
}

// softwareStamps are taken in the network stack, by clocks that NTP keeps.
func softwareStamps() stamping {
	return stamping{offset: 100 * time.Microsecond, lag: 5 * time.Microsecond, wait: 20 * time.Microsecond}
}

// hardwareStamps are taken at the MAC, by clocks that 802.1AS keeps.
func hardwareStamps() stamping { return stamping{offset: 20 * time.Nanosecond, tick: clockPeriod} }

func (m stamping) String() string {
	if m.tick > 0 {
		return fmt.Sprintf("clocks are off by %v (one standard deviation), and a timestamp by up to %v", m.offset, m.tick)
	}
	return fmt.Sprintf("clocks are off by %v (one standard deviation), and %s", m.offset, m.describeDelay())
}

func (m stamping) describeDelay() string {
	return fmt.Sprintf("the stack puts %v and an exponential time of mean %v between a timestamp and the wire", m.lag, m.wait)
}

// delays returns the sum of those of so many timestamps, in ns.
func (m stamping) delays(rng *rand.Rand, stamps int) (sum float64) {
	for range stamps {
		sum += float64(m.lag) + rng.ExpFloat64()*float64(m.wait) + rng.Float64()*float64(m.tick)
	}
	return sum
}

// hopError is how much too long the time from one node's tx to the next one's rx comes out, in ns.
func (m stamping) hopError(rng *rand.Rand) float64 {
	return (rng.NormFloat64()-rng.NormFloat64())*float64(m.offset) + m.delays(rng, 2)
}

// strays tells whether some true deviations show through the noise of so many timestamps each. One clock takes them, so
// its offset cancels, and the analyst knows the noise: their mean must exceed the tolerance by three standard errors.
func (m stamping) strays(rng *rand.Rand, deviations []time.Duration, stamps int, tolerance time.Duration) bool {
	n, sum := float64(len(deviations)), 0.0
	for _, deviation := range deviations {
		sum += float64(deviation) + m.delays(rng, stamps) - float64(stamps)*float64(m.lag+m.wait+m.tick/2)
	}
	return math.Abs(sum/n) > float64(tolerance)+3*float64(m.wait+m.tick)*math.Sqrt(float64(stamps)/n)
}
