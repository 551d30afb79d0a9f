package campaign

import (
	"math/rand/v2"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// The order of the random draws in this file is part of what a seed means. Changing it changes stored campaigns.

// The sizes of the faults of plants. They are our own choice.
const (
	speedDivisor = 10 // a cable falls back to the next lower rate of Ethernet

	minCyclePerMille = 1
	maxCyclePerMille = 25

	// A policer lets so much of its flow pass.
	minPolicedPercent = 50
	maxPolicedPercent = 90

	// These bound both how much too slow a switch is, and how wrong its timestamps are.
	minNodeError = 2 * time.Microsecond
	maxNodeError = maxDelay

	minStep = 10 * time.Microsecond
	maxStep = 200 * time.Microsecond

	staleSeeds = 1_000_000 // few enough for a short text

	// maxPlaceDraws is how often a kind is drawn at a place that does not suit it, before another kind is taken.
	maxPlaceDraws = 20
)

// drawPlantFault draws a kind, and then its place and size. A kind that the network has no place for is left out.
func (t *Testbed) drawPlantFault(rng *rand.Rand) sim.Fault {
	// This is not sim.PlantKinds, since a kind that is added there must not change what a seed means.
	kinds := []sim.Kind{
		sim.Down, sim.Speed, sim.WrongCycle, sim.Stale, sim.Misroute, sim.Flood, sim.Duplicate,
		sim.MaxSDU, sim.Policer, sim.Reboot, sim.Slow, sim.Step, sim.Stamps,
	}
	for { // it ends, since any cable can be cut
		kind := seeded.Pick(rng, kinds)
		for range maxPlaceDraws {
			fault := t.drawPlantFaultOfKind(rng, kind)
			// A campaign stores the text, and reading it checks that the fault suits its place.
			if _, err := t.model.ParseFault(t.model.FormatFault(fault)); err == nil {
				return fault
			}
		}
	}
}

// drawPlantFaultOfKind draws a fault, which may not suit its place.
func (t *Testbed) drawPlantFaultOfKind(rng *rand.Rand, kind sim.Kind) sim.Fault {
	net := t.table.Plan.Network
	// The port, the flow and the sign are drawn for every kind, also for those that have no use for them.
	fault := sim.Fault{Kind: kind, Port: t.places.forwardingPorts.draw(rng)}
	flow := t.drawFlowAt(rng, fault.Port)
	sign := seeded.Pick(rng, []time.Duration{1, -1})

	switch kind {
	case sim.Down:
		fault.Port = seeded.Pick(rng, t.places.links)
		fault.From = t.drawCycles(rng, maxOnsetCycles)
	case sim.Speed:
		fault.Port = seeded.Pick(rng, t.places.links)
		fault.Rate = net.Links[fault.Port].Rate / speedDivisor
		fault.Unaware = rng.IntN(2) == 1
	case sim.WrongCycle:
		perMille := seeded.Between[time.Duration](rng, minCyclePerMille, maxCyclePerMille)
		fault.Size = sign * t.table.Plan.Gates[fault.Port].Cycle() * perMille / 1000
	case sim.Stale:
		fault.Seed = rng.Int64N(staleSeeds)
	case sim.Misroute:
		fault.Flow = flow
		fault.WrongPort = seeded.Pick(rng, portsOf(net, fault.Culprit(net)))
	case sim.Flood, sim.Duplicate:
		fault.Flow = flow
	case sim.MaxSDU:
		fault.Limit = net.Flows[flow].Size - 1
	case sim.Policer:
		fault.Flow = flow
		fault.Rate = drawPolicedRate(rng, net.Flows[flow].Stated())
	case sim.Reboot:
		fault.From = t.drawCycles(rng, maxOnsetCycles)
		fault.For = t.drawCycles(rng, maxPhaseCycles)
	case sim.Slow:
		fault.Size = seeded.Between(rng, minNodeError, maxNodeError)
	case sim.Step:
		fault.Size = sign * seeded.Between(rng, minStep, maxStep)
		fault.From = t.drawCycles(rng, maxOnsetCycles)
		fault.Lag = t.drawCycles(rng, maxOnsetCycles)
	case sim.Stamps:
		fault.Size = sign * seeded.Between(rng, minNodeError, maxNodeError)
		fault.Only = seeded.Pick(rng, []sim.Stamp{"", sim.RxStamp, sim.TxStamp})
	}
	return fault
}

// drawCycles draws a time from one of the plan's cycles to so many, and no longer than a fault may name.
func (t *Testbed) drawCycles(rng *rand.Rand, most time.Duration) time.Duration {
	cycle := min(t.table.Plan.Cycle(), topo.MaxTime/most)
	return seeded.Between(rng, cycle, most*cycle)
}

// drawPolicedRate draws a rate that is too low for a stated flow.
func drawPolicedRate(rng *rand.Rand, flow *topo.Flow) topo.Rate {
	flowRate := topo.Rate(8 * int64(flow.BytesPerPeriod()) * int64(time.Second) / int64(flow.Period))
	return flowRate * seeded.Between[topo.Rate](rng, minPolicedPercent, maxPolicedPercent) / 100
}

// portsOf returns all ports of a node.
func portsOf(net *topo.Network, node topo.NodeID) []topo.LinkID {
	var ports []topo.LinkID
	for id, link := range net.Links {
		if link.From == node {
			ports = append(ports, topo.LinkID(id))
		}
	}
	return ports
}
