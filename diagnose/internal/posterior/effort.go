package posterior

import "math"

// On a large plan a wrong hypothesis can cost as much as the true one, since its errors spread over the whole network
// too. Two kinds of work only save postcards, and prove nothing: looking further afield for a fault that fits, and
// going on with faults that are refuted. Each gets an allowance of simulated events in a diagnosis. A hypothesis is
// charged whether or not an earlier diagnosis has simulated it, so no verdict depends on what was diagnosed before.

// An effort is a number of simulated events.
type effort int64

const (
	// effortOfStart is what it takes to start a simulation, in events.
	effortOfStart effort = 100
	// minEffortOfCycle keeps the allowances of a plan with few frames from being next to nothing.
	minEffortOfCycle effort = 20_000
)

// The allowances, in cycles of the whole network.
const (
	cyclesToWiden    effort = 4
	cyclesForRefuted effort = 2
	// forecastsPerCycle says that a forecast stops once it has taken a quarter of a cycle.
	forecastsPerCycle effort = 4
)

// An allowance is the effort that is left for one kind of work.
type allowance struct{ left effort }

func (a *allowance) spend(spent effort) { a.left -= spent }
func (a *allowance) isUsedUp() bool     { return a.left <= 0 }

// allowanceOf returns an allowance of so many cycles of the whole network. On a small plan it is never used up.
func (c *Catalogue) allowanceOf(cycles effort) allowance {
	if c.smallPlan {
		return allowance{left: math.MaxInt64}
	}
	return allowance{left: cycles * c.effortOfCycle}
}

// charging does some work, and takes its effort off an allowance.
func (p *Posterior) charging(a *allowance, work func()) {
	before := p.simulated
	work()
	a.spend(p.simulated - before)
}
