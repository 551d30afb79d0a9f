package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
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
	return appendSpan(nil, list, -shift, list.Cycle())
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
		patch = patch.Append(entry(i).Gates, f.Lengths[i].of(entry(i).Duration))
	}
	// Time that is left over goes to the entry that follows. Where none does, the last state holds, as in 802.1Q.
	follower := entry(len(f.Order))
	if len(f.Order) == len(list) {
		follower = entry(f.Order[len(f.Order)-1])
	}
	return patch.Append(follower.Gates, room-patch.Cycle())
}

func (l Length) of(planned time.Duration) time.Duration {
	switch l {
	case Half:
		return planned / 2
	case Double:
		return planned * 2
	}
	return planned
}

// overwrite lays a patch over a list from a time on. The patch wraps round the cycle's end, and is cut at one cycle.
func overwrite(list topo.GateList, from time.Duration, patch topo.GateList) topo.GateList {
	cycle := list.Cycle()
	covered := min(patch.Cycle(), cycle)
	turned := appendSpan(appendSpan(nil, patch, 0, covered), list, from+covered, cycle-covered)
	return appendSpan(nil, turned, -from, cycle)
}

// appendSpan appends what a repeating list does for length, from a time on.
func appendSpan(out, list topo.GateList, from, length time.Duration) topo.GateList {
	skip := cyclic.Mod(from, list.Cycle())
	for i := 0; length > 0; i = (i + 1) % len(list) {
		taken := min(max(list[i].Duration-skip, 0), length)
		out, length, skip = out.Append(list[i].Gates, taken), length-taken, max(skip-list[i].Duration, 0)
	}
	return out
}
