package campaign

import (
	"math/rand/v2"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func (t *Testbed) beyondFaults(rng *rand.Rand) []sim.Fault {
	const leastOffset, leastDrift, greatestDrift, leastLoss, greatestLoss = 2 * time.Microsecond, 100, 1000, 10, 50 // µs, ppm, percent
	plan, cycle := t.table.Plan, min(t.table.Plan.Cycle(), topo.MaxTime/8)
	point := t.table.Points[seeded.Pick(rng, t.entrances)]
	talkerPort, flow := point.In, plan.Network.Flows[point.Flow]
	sign := seeded.Pick(rng, []int64{1, -1})
	sorts := []Sort{Sort(sim.Early), Sort(sim.Late), Sort(sim.Babble), Sort(sim.Offset), Sort(sim.Drift), Sort(sim.Lossy), Sort(sim.Unguarded), Intermittent, Double}
	sort := seeded.Pick(rng, sorts)
	switch kind := sim.Kind(sort); {
	case kind == sim.Early || kind == sim.Late:
		return []sim.Fault{{Kind: kind, Port: talkerPort, Flow: point.Flow, Size: seeded.Between(rng, leastDelay, greatestDelay)}}
	case kind == sim.Babble && plan.Network.Occupancy(talkerPort, flow.Size) <= flow.Period/8:
		return []sim.Fault{{Kind: kind, Port: talkerPort, Flow: point.Flow, Size: seeded.Between(rng, flow.Period/8, flow.Period/2)}}
	case kind == sim.Offset:
		return []sim.Fault{{Kind: kind, Port: seeded.Pick(rng, t.clocks), Size: time.Duration(sign) * seeded.Between(rng, leastOffset, greatestDelay)}}
	case kind == sim.Drift:
		return []sim.Fault{{Kind: kind, Port: seeded.Pick(rng, t.clocks), Drift: topo.Drift(sign * 1000 * seeded.Between[int64](rng, leastDrift, greatestDrift))}}
	case kind == sim.Lossy:
		return []sim.Fault{{Kind: kind, Port: seeded.Pick(rng, t.links), Loss: sim.Percent(seeded.Between[int64](rng, leastLoss, greatestLoss))}}
	case kind == sim.Unguarded && len(t.gatedSites) > 0:
		return []sim.Fault{{Kind: kind, Port: seeded.Pick(rng, seeded.Pick(rng, t.gatedSites))}}
	case sort == Intermittent:
		fault := t.paperFault(rng)
		fault.From, fault.For = seeded.Between(rng, 0, 2*cycle), max(seeded.Between(rng, cycle, 4*cycle), time.Microsecond)
		fault.Every = fault.For + seeded.Between(rng, cycle, 4*cycle)
		return []sim.Fault{fault}
	case sort == Double:
		if first, second := t.paperFault(rng), t.paperFault(rng); first.Culprit(plan.Network) != second.Culprit(plan.Network) {
			return []sim.Fault{first, second}
		}
	}
	return nil
}

// findPlaces lists where the faults beyond the paper can be.
func (t *Testbed) findPlaces() {
	net := t.table.Plan.Network
	crossed, touched := make([]bool, len(net.Links)), make([]bool, len(net.Nodes))
	for id, point := range t.table.Points {
		if point.Upstream == postcard.NoPoint {
			t.entrances = append(t.entrances, postcard.PointID(id))
		}
		crossed[point.In], touched[point.Node], touched[net.Links[point.In].From] = true, true, true
	}
	for id, link := range net.Links {
		if crossed[id] {
			t.links = append(t.links, topo.LinkID(id))
		}
		if touched[link.From] {
			t.clocks, touched[link.From] = append(t.clocks, topo.LinkID(id)), false
		}
	}
}
