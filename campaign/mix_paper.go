package campaign

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// The order of the random draws in this file is part of what a seed means. Changing it changes stored campaigns.

// The shares of the three families of faults, in percent, after Table III of the TSNCard paper.
const (
	packetShare = 62
	gateShare   = 24
	queueShare  = 14
)

// The range of the delays that the authors of the TSNCard paper inject.
const (
	minDelay = 8 * time.Microsecond
	maxDelay = 32 * time.Microsecond
)

// drawPaperFault draws a family, then a switch, one of its ports, and what goes wrong there.
// A plan without gate control lists gets only packet and queue faults.
func (t *Testbed) drawPaperFault(rng *rand.Rand) sim.Fault {
	allShares := packetShare + queueShare
	if len(t.places.gatedPorts) > 0 {
		allShares += gateShare
	}

	share := rng.IntN(allShares)
	switch {
	case share < packetShare:
		return t.drawFlowFault(rng, []sim.Kind{sim.Delay, sim.Drop})
	case share < packetShare+queueShare:
		return t.drawFlowFault(rng, []sim.Kind{sim.Overtake, sim.Behind, sim.Misclass})
	default:
		return t.drawGateFault(rng)
	}
}

// drawFlowFault draws a fault of one of the kinds, which strikes one flow at one port of a switch.
func (t *Testbed) drawFlowFault(rng *rand.Rand, kinds []sim.Kind) sim.Fault {
	port := t.places.forwardingPorts.draw(rng)
	flow := t.drawFlowAt(rng, port)
	kind := seeded.Pick(rng, kinds)
	fault := sim.Fault{Kind: kind, Port: port, Flow: flow}

	switch kind {
	case sim.Delay:
		fault.Size = seeded.Between(rng, minDelay, maxDelay)
	case sim.Misclass:
		for _, hop := range t.table.Plan.Hops[fault.Flow] {
			if hop.Link == port {
				fault.Queue = drawOtherQueue(rng, hop.Queue)
			}
		}
	}
	return fault
}

// drawOtherQueue draws any queue but the planned one.
func drawOtherQueue(rng *rand.Rand, planned topo.Queue) topo.Queue {
	distance := topo.Queue(1 + rng.IntN(topo.Queues-1))
	return (planned + distance) % topo.Queues
}

// drawGateFault gives equal chances to five mistakes in a gate control list: a shift, a missing window, and entries
// that are too short, too long, or out of order. The last three all lead to a row of the pairwise design, which
// combines them.
func (t *Testbed) drawGateFault(rng *rand.Rand) sim.Fault {
	port := t.places.gatedPorts.draw(rng)
	windows := t.model.WindowEntries(port)
	window := seeded.Pick(rng, windows)
	kind := seeded.Pick(rng, []sim.Kind{sim.Shift, sim.Missing, sim.Short, sim.Long, sim.Swap})

	switch kind {
	case sim.Shift:
		firstWindow := t.table.Plan.Gates[port][windows[0]].Duration
		return sim.Fault{Kind: sim.Shift, Port: port, Size: drawShift(rng, firstWindow)}
	case sim.Short, sim.Long, sim.Swap:
		if fault, found := t.drawRearrangement(rng, port, window); found {
			return fault
		}
	}
	return sim.Fault{Kind: sim.Missing, Port: port, Entry: window}
}

// drawShift draws how far a list is shifted, in either direction: from half to twice the length of its first window,
// as the authors of the TSNCard paper do.
func drawShift(rng *rand.Rand, firstWindow time.Duration) time.Duration {
	halfRoundedUp := (firstWindow + 1) / 2
	size := seeded.Between(rng, halfRoundedUp, 2*firstWindow)
	sign := seeded.Pick(rng, []time.Duration{1, -1})
	return sign * min(size, topo.MaxTime)
}

// drawRearrangement applies a random row of the pairwise design to neighbouring entries that include a window. It
// leaves out the unaltered row, and any other that comes to the planned list. It reports false if no row is left, as
// with a list of one entry.
func (t *Testbed) drawRearrangement(rng *rand.Rand, port topo.LinkID, window int) (sim.Fault, bool) {
	list := t.table.Plan.Gates[port]
	var planned topo.GateList // with equal neighbours joined, as they are in a faulty list
	for _, entry := range list {
		planned = planned.Append(entry.Gates, entry.Duration)
	}

	width := min(maxRearranged, len(list))
	earliestStart := max(0, window-width+1)
	latestStart := min(window, len(list)-width)
	start := int(seeded.Between(rng, int64(earliestStart), int64(latestStart)))

	rows := t.pairwiseRows[width]
	for _, i := range rng.Perm(len(rows)) {
		fault := sim.Fault{
			Kind:    sim.Rearrange,
			Port:    port,
			Entry:   start,
			Order:   slices.Clone(rows[i].order),
			Lengths: slices.Clone(rows[i].lengths),
		}
		faulty, err := t.model.GateList(fault)
		if err == nil && !slices.Equal(faulty, planned) {
			return fault, true
		}
	}
	return sim.Fault{}, false
}
