package posterior

import "math"

// On a large plan a wrong hypothesis can cost as much as the true one, since its errors spread over the whole network
// too. So three kinds of work each get an allowance of simulated events in a diagnosis: looking further afield for a
// fault that fits, going on with faults that are refuted, and adding the faults of suspect ports. A hypothesis is
// charged whether or not an earlier diagnosis has simulated it, so no verdict depends on what was diagnosed before.

// An effort is a number of simulated events.
type effort int64

const (
	// effortOfStart is what it takes to start a simulation, in events.
	effortOfStart effort = 100
	// minEffortOfCycle keeps the allowances of a plan with few frames from being next to nothing.
	minEffortOfCycle effort = 20_000
	// maxAllowance keeps the larger allowances of a plan with very many frames to a few seconds.
	maxAllowance effort = 16_000_000
)

// The allowances, in cycles of the whole network.
const (
	cyclesToWiden    effort = 4
	cyclesForRefuted effort = 2
	// These two are for the faults of the ports that come under suspicion: those of single flows, and all others.
	cyclesForSuspectFlows effort = 200
	cyclesForSuspectGates effort = 24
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
	most := max(maxAllowance, cyclesToWiden*c.effortOfCycle)
	return allowance{left: min(cycles*c.effortOfCycle, most)}
}

// charging does some work, and takes its effort off an allowance.
func (p *Posterior) charging(a *allowance, work func()) {
	before := p.simulated
	work()
	a.spend(p.simulated - before)
}
