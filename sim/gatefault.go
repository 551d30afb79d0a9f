package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// GateList returns the list that a port runs under a fault, with equal neighbours merged.
func (m *Model) GateList(f Fault) (topo.GateList, error) {
	if err := m.check(f); err != nil {
		return nil, err
	}
	return m.faultyList(f.Port, []Fault{f}), nil
}

// faultyList applies the gate faults of one port. Entries mean those of the plan, so shifts come last.
func (m *Model) faultyList(port topo.LinkID, faults []Fault) topo.GateList {
	planned := m.table.Plan.Gates[port]
	list, shift := planned, time.Duration(0)
	for _, f := range faults {
		if f.Port == port && f.Kind == Shift {
			shift += f.Size
		} else if f.Port == port && f.Kind.hasEntry() {
			list = overwrite(list, planned[:f.Entry].Cycle(), m.patch(f))
		}
	}
	return timeline.Cut(list, -shift, list.Cycle())
}

// patch returns what replaces the list from the start of the fault's entry on.
func (m *Model) patch(f Fault) topo.GateList {
	list := m.table.Plan.Gates[f.Port]
	entry := func(i int) topo.GateEntry { return list[(f.Entry+i)%len(list)] }
	window := entry(0)
	shut := window.Gates &^ m.scheduledGates(f.Port)
	var patch topo.GateList
	switch f.Kind {
	case Short:
		return patch.Append(window.Gates, window.Duration-f.Size).Append(shut, f.Size)
	case Long:
		return patch.Append(window.Gates, window.Duration+f.Size)
	case Missing:
		return patch.Append(shut, window.Duration)
	case Swap:
		return topo.GateList{entry(1), window}
	}
	room := time.Duration(0)
	for _, i := range f.Order {
		room += entry(i).Duration
		patch = patch.Append(entry(i).Gates, f.Lengths[i].Of(entry(i).Duration, m.net.Grid))
	}
	// Time that is left over goes to the entry that follows. Where none does, the last state holds, as in 802.1Q.
	follower := entry(len(f.Order))
	if len(f.Order) == len(list) {
		follower = entry(f.Order[len(f.Order)-1])
	}
	return patch.Append(follower.Gates, room-patch.Cycle())
}

// Of returns how long an entry then lasts. A half is rounded down to the tick of a grid, but not to nothing.
func (l Length) Of(planned, grid time.Duration) time.Duration {
	switch l {
	case Half:
		return min(max(cyclic.Floor(planned/2, max(grid, 1)), grid, 1), planned)
	case Double:
		return planned * 2
	}
	return planned
}

// overwrite lays a patch over a list from a time on. The patch wraps round the cycle's end, and is cut at one cycle.
func overwrite(list topo.GateList, from time.Duration, patch topo.GateList) topo.GateList {
	cycle := list.Cycle()
	covered := min(patch.Cycle(), cycle)
	turned := append(timeline.Cut(patch, 0, covered), timeline.Cut(list, from+covered, cycle-covered)...)
	return timeline.Cut(turned, -from, cycle)
}
