package audit

import (
	"encoding/binary"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A variant is the gates of a port's flows under some faults of its list, which all come to the same.
type variant struct {
	gates  gates
	faults []candidate // one of each kind
}

// A candidate is a fault that stands for a share of all of its kind at its port.
type candidate struct {
	sim.Fault
	share float64
}

// A longer list has too many variants to try them all, or to keep them.
const mostEntries = 24

// variantsNear returns those of a port's list, or of a long one those of the entries around a moment.
func (a *Auditor) variantsNear(p *port, moment time.Duration) []variant {
	const reach = 3
	list := a.table.Plan.Gates[p.id]
	if len(list) <= mostEntries {
		return p.variants()
	}
	entry, _ := entryAt(list, moment)
	return a.variantsOf(p, entry-reach+len(list), entry+reach+len(list))
}

// GateFaults returns a fault for each way in which the entries of a short list can be cut, stretched or moved about.
func (a *Auditor) GateFaults(port topo.LinkID) (faults []sim.Fault) {
	if len(a.table.Plan.Gates[port]) <= mostEntries {
		for _, v := range a.ports[port]().variants() {
			faults = append(faults, v.faults[0].Fault)
		}
	}
	return faults
}

func (a *Auditor) variantsOf(p *port, from, to int) (variants []variant) {
	list, known := a.table.Plan.Gates[p.id], map[string]int{}
	keyOf := func(list topo.GateList) (key []byte) {
		for queue := range topo.Queue(topo.Queues) {
			if !p.queues.Open(queue) {
				continue
			}
			for _, span := range timeline.Open(list, queue) {
				key = binary.AppendVarint(binary.AppendVarint(append(key, byte(queue)), int64(span.From)), int64(span.To))
			}
		}
		return key
	}
	known[string(keyOf(list))] = -1
	for entry := from; entry < to; entry++ {
		for _, fault := range faultsOfEntry(p, list, entry%len(list)) {
			faulty, err := a.model.GateList(fault.Fault)
			if err != nil {
				continue
			}
			key := string(keyOf(faulty))
			if at, seen := known[key]; !seen {
				known[key], variants = len(variants), append(variants, variant{gatesOf(faulty, p.queues), []candidate{fault}})
			} else if at >= 0 {
				variants[at].add(fault)
			}
		}
	}
	return variants
}

func (v *variant) add(fault candidate) {
	if at := slices.IndexFunc(v.faults, func(other candidate) bool { return other.Kind == fault.Kind }); at >= 0 {
		v.faults[at].share += fault.share
	} else {
		v.faults = append(v.faults, fault)
	}
}

// faultsOfEntry tries sizes in eighths of the window.
func faultsOfEntry(p *port, list topo.GateList, entry int) []candidate {
	const steps = 8
	among := map[sim.Kind]float64{sim.Swap: 1, sim.Missing: 0.5, sim.Long: 1, sim.Short: steps / 2, sim.Rearrange: 6 * 27} // for each entry; every other is a window
	at := func(kind sim.Kind, size time.Duration) candidate {
		return candidate{sim.Fault{Kind: kind, Port: p.id, Entry: entry, Size: size}, 1 / among[kind] / float64(len(list))}
	}
	faults := []candidate{at(sim.Swap, 0)}
	if window := list[entry].Duration; list[entry].Gates&p.queues != 0 {
		faults = append(faults, at(sim.Missing, 0), at(sim.Long, window), at(sim.Long, p.occupancy))
		for step := time.Duration(1); step < steps; step++ {
			faults = append(faults, at(sim.Short, window*step/steps))
		}
		for size := p.occupancy / 2; size < min(window/steps, steps*p.occupancy); size += p.occupancy {
			faults = append(faults, at(sim.Short, size))
		}
	}
	width := min(3, len(list))
	for _, order := range combin.Permutations(width, width) {
		for _, choice := range combin.Cartesian(slices.Repeat([]int{len(sim.Lengths())}, width)) {
			fault := at(sim.Rearrange, 0)
			for _, length := range choice {
				fault.Order, fault.Lengths = order, append(fault.Lengths, sim.Lengths()[length])
			}
			faults = append(faults, fault)
		}
	}
	return faults
}
