package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// True time is the simulation's own, and local time is what a node's clock reads.

// A clock gives a node's local time as a function of true time, so it needs no events. It is Offset ahead at time 0,
// and gains Drift nanoseconds in each second. At each positive multiple of Sync it is stepped to true time.
type clock struct {
	topo.Clock
	isSteady bool // whether it differs from true time by a constant

	// From the true time jumpAt on, it reads jump more, because its grandmaster does.
	jump, jumpAt time.Duration
}

func newClock(settings topo.Clock) clock {
	return clock{Clock: settings, isSteady: settings.Drift == 0 && settings.Sync == 0}
}

// at returns what the clock reads at a true time.
func (c *clock) at(t time.Duration) time.Duration {
	if c.isSteady {
		return t + c.Offset
	}
	return c.unsteadyAt(t)
}

// unsteadyAt is the general case of at. It stands apart so that the common case is inlined.
func (c *clock) unsteadyAt(t time.Duration) time.Duration {
	if t >= c.jumpAt {
		return c.withoutJumpAt(t) + c.jump
	}
	return c.withoutJumpAt(t)
}

// withoutJumpAt returns what the clock would read at a true time if it never jumped.
func (c *clock) withoutJumpAt(t time.Duration) time.Duration {
	driftingFor := t
	offset := c.Offset
	if c.Sync > 0 && t >= c.Sync {
		driftingFor = t % c.Sync
		offset = 0
	}

	// Whole seconds and the rest are multiplied apart, so that neither product overflows.
	gainPerSecond := time.Duration(c.Drift)
	wholeGain := driftingFor / time.Second * gainPerSecond
	restGain := cyclic.Floor(driftingFor%time.Second*gainPerSecond, time.Second) / time.Second
	return t + offset + wholeGain + restGain
}

// nextStep returns the first true time after t at which the clock is synchronized or jumps, or never.
func (c *clock) nextStep(t time.Duration) time.Duration {
	if c.jump != 0 && t < c.jumpAt {
		return min(c.nextSync(t), c.jumpAt)
	}
	return c.nextSync(t)
}

// nextSync returns the first true time after t at which the clock is stepped to true time, or never.
func (c *clock) nextSync(t time.Duration) time.Duration {
	if c.Sync == 0 {
		return never
	}
	intervalStart := cyclic.Floor(max(t, 0), c.Sync) // rounded down to a multiple of Sync
	return intervalStart + c.Sync
}

// reaches returns the first true time from t on at which the clock reads local or more. So what a step forward jumps
// over happens at the step.
func (c *clock) reaches(local, t time.Duration) time.Duration {
	if c.isSteady {
		return max(t, local-c.Offset)
	}
	if c.jump != 0 && t < c.jumpAt {
		if before := c.reachesWithoutJump(local, t); before < c.jumpAt {
			return before
		}
		t = c.jumpAt
	}
	return c.reachesWithoutJump(local-c.jump, t)
}

// reachesWithoutJump is reaches for a clock that never jumps. It approaches the answer from below, in a few leaps that
// never pass it or a synchronization.
func (c *clock) reachesWithoutJump(local, t time.Duration) time.Duration {
	for {
		remaining := local - c.withoutJumpAt(t)
		if remaining <= 0 {
			return t
		}

		leap := c.almostTimeToGain(remaining)
		step := c.nextSync(t)
		switch {
		case t+leap < step:
			t += leap
		case t >= c.Sync:
			// From here on the clock is right after each step and within 1% until the next. So it does not read
			// local more than one whole interval before true time does.
			t = max(step, cyclic.Floor(local, c.Sync)-c.Sync)
		default:
			t = step
		}
	}
}

// almostTimeToGain returns a little less than the true time in which the clock advances by some amount, but at least
// a nanosecond.
func (c *clock) almostTimeToGain(amount time.Duration) time.Duration {
	const safetyFactor = 1 - 1e-12 // well beyond the rounding error of a float64

	rate := 1 + float64(c.Drift)/float64(time.Second)
	estimate := time.Duration(float64(amount) / rate * safetyFactor)
	return max(estimate-1, 1)
}
