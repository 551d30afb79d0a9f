package sim

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// A gate fault names an entry of its port's planned list, mostly a window: an entry that opens a gate for the port's
// flows. A patch is the entries that the port runs in place of the planned ones from there on.
// timeline.Cut(list, from, length) is that stretch of the repeating list, so with a whole cycle it rotates the list.

// GateList returns the gate control list that a port runs under a fault, with equal neighbours merged.
func (m *Model) GateList(f Fault) (topo.GateList, error) {
	if err := m.checkFault(f); err != nil {
		return nil, err
	}
	list := m.faultyList(f.Port, []Fault{f})
	if !f.Kind.hasEntry() {
		list = slices.Clone(list) // it may be the plan's own
	}
	return list, nil
}

// GatePatch returns the entries that a port runs under a fault of one entry, in place of the planned ones from the
// start of that entry on. It returns none for a fault of another kind.
//
// Low-level: it lets a diagnoser rule out faults of a long list without building the whole of it.
func (m *Model) GatePatch(f Fault) (topo.GateList, error) {
	if err := m.checkFault(f); err != nil || !f.Kind.hasEntry() {
		return nil, err
	}
	return m.patchFor(f), nil
}

// faultyList returns the list that a port runs under some of its faults. A fault's entry is one of the planned list, so
// each patch goes where the plan has that entry, and shifts and other cycles come last.
func (m *Model) faultyList(port topo.LinkID, faults []Fault) topo.GateList {
	planned := m.table.Plan.Gates[port]
	list := planned
	for _, f := range faults {
		if f.Kind == Stale {
			list = m.staleList(f)
		}
	}

	var shift, stretch time.Duration
	for _, f := range faults {
		switch {
		case f.Kind == Shift:
			shift += f.Size
		case f.Kind == WrongCycle:
			stretch += f.Size
		case f.Kind.hasEntry():
			entryStart := planned[:f.Entry].Cycle() // the sum of the entries before it
			list = overwrite(list, entryStart, m.patchFor(f))
		}
	}
	if stretch != 0 {
		list = withCycle(list, max(list.Cycle()+stretch, time.Nanosecond))
	}
	if shift == 0 && isMerged(list) {
		return list
	}
	return timeline.Cut(list, -shift, list.Cycle())
}

// isMerged reports whether a list has no empty entry, and no two neighbours with the same gates.
func isMerged(list topo.GateList) bool {
	for i, entry := range list {
		if entry.Duration <= 0 || i > 0 && entry.Gates == list[i-1].Gates {
			return false
		}
	}
	return true
}

// patchFor returns the entries that replace the planned list from the start of a fault's entry on.
func (m *Model) patchFor(f Fault) topo.GateList {
	window := m.plannedEntry(f, 0)
	shutForFlows := window.Gates &^ m.scheduledGates(f.Port)

	var patch topo.GateList
	switch f.Kind {
	case Short: // the window shuts Size too soon
		patch = patch.Append(window.Gates, window.Duration-f.Size)
		return patch.Append(shutForFlows, f.Size)
	case Long: // it stays open Size too long
		return patch.Append(window.Gates, window.Duration+f.Size)
	case Missing: // it never opens
		return patch.Append(shutForFlows, window.Duration)
	case Swap: // the entry changes places with the next
		return topo.GateList{m.plannedEntry(f, 1), window}
	}
	return m.rearranged(f)
}

// plannedEntry returns the entry of the planned list that comes so many places after a fault's own.
func (m *Model) plannedEntry(f Fault, after int) topo.GateEntry {
	list := m.table.Plan.Gates[f.Port]
	return list[(f.Entry+after)%len(list)]
}

// rearranged returns the patch of a Rearrange fault: some entries in the fault's Order, each halved, kept or doubled
// as its Lengths say. The patch is at least as long as the entries that it replaces.
func (m *Model) rearranged(f Fault) topo.GateList {
	var patch topo.GateList
	var plannedTime time.Duration
	for _, i := range f.Order {
		entry := m.plannedEntry(f, i)
		plannedTime += entry.Duration
		patch = patch.Append(entry.Gates, f.Lengths[i].Of(entry.Duration, m.net.Grid))
	}

	// Time that is left over goes to the entry that follows. If the whole list is rearranged, none does. The last state
	// then holds until the cycle ends, as it does in IEEE 802.1Q when a list is shorter than its cycle.
	follower := m.plannedEntry(f, len(f.Order))
	if len(f.Order) == len(m.table.Plan.Gates[f.Port]) {
		follower = m.plannedEntry(f, f.Order[len(f.Order)-1])
	}
	leftOver := plannedTime - patch.Cycle()
	return patch.Append(follower.Gates, leftOver) // which adds nothing unless leftOver is positive
}

// overwrite lays a patch over a list from a time on. The patch wraps round the cycle's end, and is cut at one cycle.
func overwrite(list topo.GateList, from time.Duration, patch topo.GateList) topo.GateList {
	cycle := list.Cycle()
	covered := min(patch.Cycle(), cycle)

	if from+covered <= cycle {
		return timeline.Splice(list, from, timeline.Cut(patch, 0, covered))
	}

	// One cycle is put together that begins with the patch, and is then rotated into place.
	rotated := timeline.Cut(patch, 0, covered)
	rotated = append(rotated, timeline.Cut(list, from+covered, cycle-covered)...)
	return timeline.Cut(rotated, -from, cycle)
}
