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

// A candidate is a fault with the share of all faults of its kind at its port that it stands for. An entry can be
// swapped with the next (Swap), lost (Missing), stretched (Long) or cut (Short), or a few entries can take another
// order and half or double their lengths (Rearrange). A port's queues are those that its flows take.

// A variant is one way in which faults of a gate control list's entries can leave the gates of a port's flows. Many
// faults give the same gates, and need only one try together.
type variant struct {
	gates gates
	// faults holds the first fault of each kind that gives these gates, with the shares of all such faults of its kind.
	faults []candidate
}

const (
	// maxShortList is the most entries of a list whose variants are all tried and kept. It is arbitrary: each entry has
	// some 170 faults.
	maxShortList = 24
	// sizeSteps says that a window is shortened in eighths.
	sizeSteps = 8
)

// GateFaults returns a fault for each way in which the entries of a port's list can be cut, stretched or moved about.
// It returns none for a long list, which has too many.
func (a *Auditor) GateFaults(port topo.LinkID) []sim.Fault {
	if len(a.table.Plan.Gates[port]) > maxShortList {
		return nil
	}
	var faults []sim.Fault
	for _, v := range a.ports[port]().variants() {
		faults = append(faults, v.faults[0].Fault)
	}
	return faults
}

// variantsNear returns all variants of a short list. Of a long list it returns those of the entries around a time,
// without most of those that cannot fit.
func (f *fitter) variantsNear(moment time.Duration) []variant {
	const reach = 3 // entries to either side; as many as one fault rearranges

	if len(f.list) <= maxShortList {
		return f.seen.variants()
	}
	entry, _ := entryAt(f.list, moment)
	entry += len(f.list) // keeps the range above zero
	return f.variantsOf(f.seen.port, entry-reach, entry+reach, f.newPatchSieve().mayFit)
}

// variantsOf returns the variants that faults of the entries [from, to) give, counted round the list's end. Faults that
// leave the gates of the port's flows as planned are left out, and so are those whose patch is not wanted.
func (a *Auditor) variantsOf(p *port, from, to int, wanted func(patch) bool) []variant {
	list := a.table.Plan.Gates[p.id]
	plannedKey := gatesKey(list, p.queues)

	var variants []variant
	indexOf := map[string]int{}
	// indexFor returns the index of a fault's variant, or unchanged. It takes a pass over the whole list.
	const unchanged = -1
	indexFor := func(fault sim.Fault) int {
		faulty, _ := a.model.GateList(fault) // it has been checked
		key := gatesKey(faulty, p.queues)
		if key == plannedKey {
			return unchanged
		}
		at, known := indexOf[key]
		if !known {
			at = len(variants)
			indexOf[key] = at
			variants = append(variants, variant{gates: gatesOf(faulty, p.queues)})
		}
		return at
	}

	for entry := from; entry < to; entry++ {
		begins := list[:entry%len(list)].Cycle()
		indexOfPatch := map[string]int{}
		for _, fault := range faultsOfEntry(p, list, entry%len(list)) {
			entries, err := a.model.GatePatch(fault.Fault)
			if err != nil || !wanted(patch{from: begins, entries: entries}) {
				continue
			}
			key := string(binary.AppendVarint([]byte(gatesKey(entries, p.queues)), int64(entries.Cycle())))
			at, known := indexOfPatch[key]
			if !known {
				at = indexFor(fault.Fault)
				indexOfPatch[key] = at
			}
			if at != unchanged {
				variants[at].add(fault)
			}
		}
	}
	return variants
}

// gatesKey returns a string that two lists share if they open the gates of some queues at the same times.
func gatesKey(list topo.GateList, queues topo.Gates) string {
	var key []byte
	for queue := range topo.Queue(topo.Queues) {
		inSet := queues.Open(queue)
		if !inSet {
			continue
		}
		for _, span := range timeline.Open(list, queue) {
			key = append(key, byte(queue))
			key = binary.AppendVarint(key, int64(span.From))
			key = binary.AppendVarint(key, int64(span.To))
		}
	}
	return string(key)
}

// add notes a fault that gives the variant's gates.
func (v *variant) add(fault candidate) {
	at := slices.IndexFunc(v.faults, func(other candidate) bool { return other.Kind == fault.Kind })
	if at < 0 {
		v.faults = append(v.faults, fault)
		return
	}
	v.faults[at].share += fault.share
}

// About how many faults of each kind are tried for each entry of a list, given that every other entry is a window. A
// fault's share is one in so many for each entry.
const (
	swapsPerEntry          = 1
	missingPerEntry        = 0.5
	longsPerEntry          = 1
	shortsPerEntry         = sizeSteps / 2
	rearrangementsPerEntry = 6 * 27 // three entries have 3! orders and 3³ lengths
)

// faultsOfEntry returns the faults to try on one entry of a port's list.
func faultsOfEntry(p *port, list topo.GateList, entry int) []candidate {
	faultOf := func(kind sim.Kind, size time.Duration, perEntry float64) candidate {
		return candidate{
			Fault: sim.Fault{Kind: kind, Port: p.id, Entry: entry, Size: size},
			share: 1 / perEntry / float64(len(list)),
		}
	}
	faults := []candidate{faultOf(sim.Swap, 0, swapsPerEntry)}

	isWindow := list[entry].Gates&p.queues != 0
	if isWindow {
		window := list[entry].Duration
		oneFrame := p.longestOccupancy
		faults = append(faults,
			faultOf(sim.Missing, 0, missingPerEntry),
			faultOf(sim.Long, window, longsPerEntry),
			faultOf(sim.Long, oneFrame, longsPerEntry),
		)
		for step := time.Duration(1); step < sizeSteps; step++ {
			faults = append(faults, faultOf(sim.Short, window*step/sizeSteps, shortsPerEntry))
		}
		// An eighth of a long window holds several frames, so its last frames are also cut off one by one.
		for size := oneFrame / 2; size < min(window/sizeSteps, sizeSteps*oneFrame); size += oneFrame {
			faults = append(faults, faultOf(sim.Short, size, shortsPerEntry))
		}
	}

	rearrange := faultOf(sim.Rearrange, 0, rearrangementsPerEntry)
	return appendRearrangements(faults, rearrange, min(3, len(list)))
}

// appendRearrangements appends a fault once for every order of so many entries and every choice of their lengths.
func appendRearrangements(faults []candidate, template candidate, entries int) []candidate {
	lengths := sim.Lengths()
	choices := combin.Cartesian(slices.Repeat([]int{len(lengths)}, entries))
	for _, order := range combin.Permutations(entries, entries) {
		for _, choice := range choices {
			fault := template
			fault.Order = order
			for _, length := range choice {
				fault.Lengths = append(fault.Lengths, lengths[length])
			}
			faults = append(faults, fault)
		}
	}
	return faults
}
