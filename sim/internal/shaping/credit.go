// Package shaping holds the arithmetic of the credit-based shaper (IEEE 802.1Q 8.6.8.2) and of the flow meter
// (8.6.5.5) that the simulator and the model checker share.
package shaping

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// Never is later than any time.
const Never = timeline.Never

// Credit is a shaper's credit in nanobits: a rate in bits per second times nanoseconds. That unit keeps it exact.
type Credit int64

const (
	creditPerByte = 8 * Credit(time.Second)

	// maxCredit is about 4.6 Gb. It is half the range of a Credit, so that a sum of two does not overflow.
	maxCredit Credit = 1 << 62
)

// Earn returns the credit after it has grown at the idle slope for a length of time. It saturates at maxCredit.
func (c Credit) Earn(slope topo.Rate, length time.Duration) Credit {
	maxLength := (maxCredit - 1) / Credit(slope)
	earned := Credit(slope) * min(Credit(length), maxLength)
	return min(c+earned, maxCredit)
}

// Spend returns the credit less the cost of some bytes.
func (c Credit) Spend(size topo.Bytes) Credit { return c - Credit(size)*creditPerByte }

// Idle returns the credit that an empty queue keeps: positive credit is lost, and a debt stays.
func (c Credit) Idle() Credit { return min(c, 0) }

// Owed returns how long a negative credit must grow at the idle slope to reach zero, rounded up.
func (c Credit) Owed(slope topo.Rate) time.Duration {
	return time.Duration(cyclic.Ceil(-c, Credit(slope)) / Credit(slope))
}
