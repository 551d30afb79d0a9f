package campaign

import (
	"math/rand/v2"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// The order of the random draws in this file is part of what a seed means. Changing it changes stored campaigns.

// The sizes of the faults beyond the TSNCard paper. They are our own choice.
const (
	minClockOffset = 2 * time.Microsecond
	maxClockOffset = maxDelay

	minDriftPPM = 100
	maxDriftPPM = 1000
	ppbPerPPM   = 1000

	minLossPercent = 10
	maxLossPercent = 50

	// A babbling talker sends from 2 to 8 times as often as it should.
	minBabbleSpeedup = 2
	maxBabbleSpeedup = 8

	// An intermittent fault begins within 2 cycles. It is then on and off in turn, for 1 to 4 cycles each.
	maxOnsetCycles = 2
	maxPhaseCycles = 4
)

// drawBeyondFaults draws the faults of one case of the mix [Beyond]. It returns nil if the network has no place for
// the sort that was drawn.
func (t *Testbed) drawBeyondFaults(rng *rand.Rand) []sim.Fault {
	// The talker and the sign are drawn for every sort, also for those that have no use for them.
	firstHop := &t.table.Points[seeded.Pick(rng, t.places.firstHops)]
	sign := seeded.Pick(rng, []int64{1, -1})
	sort := seeded.Pick(rng, []Sort{
		Sort(sim.Early), Sort(sim.Late), Sort(sim.Babble), Sort(sim.Offset), Sort(sim.Drift), Sort(sim.Lossy),
		Sort(sim.Unguarded), Intermittent, Double,
	})

	switch sort {
	case Intermittent:
		return []sim.Fault{t.drawIntermittentFault(rng)}
	case Double:
		return t.drawTwoFaults(rng)
	}
	fault, hasPlace := t.drawFaultOfKind(rng, sim.Kind(sort), firstHop, sign)
	if !hasPlace {
		return nil
	}
	return []sim.Fault{fault}
}

// drawFaultOfKind draws the place and the size of a lasting fault, and reports whether the network has a place for
// it. A talker's fault strikes the flow of firstHop, and a clock errs in the direction of sign.
func (t *Testbed) drawFaultOfKind(
	rng *rand.Rand, kind sim.Kind, firstHop *postcard.Point, sign int64,
) (sim.Fault, bool) {
	fault := sim.Fault{Kind: kind}
	switch kind {
	case sim.Early, sim.Late:
		fault.Port = firstHop.In
		fault.Flow = firstHop.Flow
		fault.Size = seeded.Between(rng, minDelay, maxDelay)
	case sim.Babble:
		return t.drawBabble(rng, firstHop)
	case sim.Offset:
		fault.Port = seeded.Pick(rng, t.places.clocks)
		fault.Size = time.Duration(sign) * seeded.Between(rng, minClockOffset, maxClockOffset)
	case sim.Drift:
		fault.Port = seeded.Pick(rng, t.places.clocks)
		ppm := seeded.Between[int64](rng, minDriftPPM, maxDriftPPM)
		fault.Drift = topo.Drift(sign * ppm * ppbPerPPM)
	case sim.Lossy:
		fault.Port = seeded.Pick(rng, t.places.links)
		fault.Loss = sim.Percent(seeded.Between[int64](rng, minLossPercent, maxLossPercent))
	case sim.Unguarded:
		if len(t.places.gatedPorts) == 0 {
			return sim.Fault{}, false
		}
		fault.Port = t.places.gatedPorts.draw(rng)
	}
	return fault, true
}

// drawBabble draws the interval at which a flow's talker babbles. It reports false if the flow's frames are too long
// for the shortest interval.
func (t *Testbed) drawBabble(rng *rand.Rand, firstHop *postcard.Point) (sim.Fault, bool) {
	net := t.table.Plan.Network
	flow := net.Flows[firstHop.Flow].Stated()
	shortest, longest := flow.Period/maxBabbleSpeedup, flow.Period/minBabbleSpeedup
	if time.Duration(flow.FramesPerPeriod())*net.Occupancy(firstHop.In, flow.Size) > shortest {
		return sim.Fault{}, false
	}
	interval := seeded.Between(rng, shortest, longest)
	return sim.Fault{Kind: sim.Babble, Port: firstHop.In, Flow: firstHop.Flow, Size: interval}, true
}

// drawIntermittentFault draws a fault of the paper's mix that comes and goes.
func (t *Testbed) drawIntermittentFault(rng *rand.Rand) sim.Fault {
	// The fault's period is two phases, and must not exceed the longest time that a fault may name.
	cycle := min(t.table.Plan.Cycle(), topo.MaxTime/(2*maxPhaseCycles))

	fault := t.drawPaperFault(rng)
	fault.From = seeded.Between(rng, 0, maxOnsetCycles*cycle)
	on := seeded.Between(rng, cycle, maxPhaseCycles*cycle)
	off := seeded.Between(rng, cycle, maxPhaseCycles*cycle)
	fault.For = max(on, time.Microsecond)
	fault.Every = fault.For + off
	return fault
}

// drawTwoFaults draws two faults of the paper's mix, and returns nil if both fell on the same node.
func (t *Testbed) drawTwoFaults(rng *rand.Rand) []sim.Fault {
	net := t.table.Plan.Network
	first := t.drawPaperFault(rng)
	second := t.drawPaperFault(rng)
	if first.Culprit(net) == second.Culprit(net) {
		return nil
	}
	return []sim.Fault{first, second}
}
