package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A clock is a function of true time, so it needs no events.
type clock topo.Clock

func (c *clock) steady() bool { return c.Drift == 0 && c.Sync == 0 }

// at returns what the clock reads at a true time.
func (c *clock) at(t time.Duration) time.Duration {
	if c.steady() {
		return t + c.Offset
	}
	return c.unsteadyAt(t)
}

func (c *clock) unsteadyAt(t time.Duration) time.Duration {
	since, offset := t, c.Offset
	if c.Sync > 0 && t >= c.Sync {
		since, offset = t%c.Sync, 0
	}
	drift := time.Duration(c.Drift)
	return t + offset + since/time.Second*drift + cyclic.Floor(since%time.Second*drift, time.Second)/time.Second
}

// nextStep returns the first true time after t at which the clock is set.
func (c *clock) nextStep(t time.Duration) time.Duration {
	if c.Sync == 0 {
		return never
	}
	return cyclic.Floor(max(t, 0), c.Sync) + c.Sync
}

// when returns the first true time from t on at which the clock reads local or more. So what a step forward jumps over
// happens at the step.
func (c *clock) when(local, t time.Duration) time.Duration {
	if c.steady() {
		return max(t, local-c.Offset)
	}
	for {
		step, lacking := c.nextStep(t), local-c.unsteadyAt(t)
		if lacking <= 0 {
			return t
		}
		// A little short of the estimate, so as never to pass the answer.
		ahead := max(time.Duration(float64(lacking)/(1+float64(c.Drift)/1e9)*(1-1e-12))-1, 1)
		switch {
		case t+ahead < step:
			t += ahead
		case t >= c.Sync: // every later stretch begins at true time, and is within 1% of it
			t = max(step, cyclic.Floor(local, c.Sync)-c.Sync)
		default:
			t = step
		}
	}
}
