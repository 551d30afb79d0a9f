package campaign

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// The mix of Table III in the TSNCard paper, and the delays that its authors inject.
const (
	packetShare, gateShare, queueShare = 62, 24, 14
	leastDelay, greatestDelay          = 8 * time.Microsecond, 32 * time.Microsecond
)

// widestVariant is how many neighbouring entries a variant rearranges, if the list has as many.
const widestVariant = 3

// paperFault draws a family, then a switch, one of its ports, and what goes wrong there.
func (t *Testbed) paperFault(rng *rand.Rand) sim.Fault {
	shares := packetShare + queueShare
	if len(t.gatedSites) > 0 {
		shares += gateShare
	}
	share := rng.IntN(shares)
	if share >= packetShare+queueShare {
		return t.gateFault(rng, seeded.Pick(rng, seeded.Pick(rng, t.gatedSites)))
	}
	fault := sim.Fault{Port: seeded.Pick(rng, seeded.Pick(rng, t.sites))}
	fault.Flow = t.table.Points[seeded.Pick(rng, t.table.AtPort(fault.Port))].Flow
	if share < packetShare {
		fault.Kind = seeded.Pick(rng, []sim.Kind{sim.Delay, sim.Drop})
	} else {
		fault.Kind = seeded.Pick(rng, []sim.Kind{sim.Overtake, sim.Behind, sim.Misclass})
	}
	switch fault.Kind {
	case sim.Delay:
		fault.Size = seeded.Between(rng, leastDelay, greatestDelay)
	case sim.Misclass:
		for _, hop := range t.table.Plan.Hops[fault.Flow] {
			if hop.Link == fault.Port {
				fault.Queue = (hop.Queue + topo.Queue(1+rng.IntN(topo.Queues-1))) % topo.Queues
			}
		}
	}
	return fault
}

// gateFault gives equal chances to five mistakes: a shift, a missing window, and the three that the array stands for,
// namely entries that are too short, too long, or out of order.
func (t *Testbed) gateFault(rng *rand.Rand, port topo.LinkID) sim.Fault {
	windows := t.model.WindowEntries(port)
	window := seeded.Pick(rng, windows)
	switch kind := seeded.Pick(rng, []sim.Kind{sim.Shift, sim.Missing, sim.Short, sim.Long, sim.Swap}); kind {
	case sim.Shift:
		first := t.table.Plan.Gates[port][windows[0]].Duration
		size := min(seeded.Between(rng, (first+1)/2, 2*first), topo.MaxTime)
		return sim.Fault{Kind: sim.Shift, Port: port, Size: size * seeded.Pick(rng, []time.Duration{1, -1})}
	case sim.Short, sim.Long, sim.Swap:
		if fault, ok := t.rearrangement(rng, port, window); ok {
			return fault
		}
	}
	return sim.Fault{Kind: sim.Missing, Port: port, Entry: window}
}

// rearrangement applies a random row of the array to entries around a window. It leaves out the unaltered row, and
// any other that comes to the same list. A list of one entry has no row left.
func (t *Testbed) rearrangement(rng *rand.Rand, port topo.LinkID, window int) (sim.Fault, bool) {
	list := t.table.Plan.Gates[port]
	var planned topo.GateList
	for _, entry := range list {
		planned = planned.Append(entry.Gates, entry.Duration)
	}
	width := min(widestVariant, len(list))
	first := int(seeded.Between(rng, int64(max(0, window-width+1)), int64(min(window, len(list)-width))))
	for _, row := range rng.Perm(len(t.variants[width])) {
		v := t.variants[width][row]
		fault := sim.Fault{Kind: sim.Rearrange, Port: port, Entry: first, Order: slices.Clone(v.order), Lengths: slices.Clone(v.lengths)}
		if faulty, err := t.model.GateList(fault); err == nil && !slices.Equal(faulty, planned) {
			return fault, true
		}
	}
	return sim.Fault{}, false
}
