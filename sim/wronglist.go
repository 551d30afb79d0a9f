package sim

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// These gate faults strike a whole gate control list, and no single entry. A window is an entry that opens a gate for
// the port's flows.

// withCycle returns a list as a port runs it with another cycle time. As in IEEE 802.1Q 8.6.9, a shorter cycle cuts the
// list off, and in a longer one the last state holds.
func withCycle(list topo.GateList, cycle time.Duration) topo.GateList {
	changed := timeline.Cut(list, 0, min(cycle, list.Cycle()))
	return changed.Append(list[len(list)-1].Gates, cycle-list.Cycle()) // which adds nothing unless the cycle is longer
}

// staleList returns the list that another plan for the same flows might have given a port. Each run of neighbouring
// windows is kept whole. The runs come in a random order, with the rest of the cycle shared out at random between them.
func (m *Model) staleList(f Fault) topo.GateList {
	runs, idle := m.windowRuns(f.Port)
	rng := seeded.Stream(f.Seed, "stale", int(f.Port))
	rng.Shuffle(len(runs), func(i, j int) { runs[i], runs[j] = runs[j], runs[i] })

	idleBefore := make([]time.Duration, len(runs)) // all idle time from the cycle's start to each run
	for i := range idleBefore {
		idleBefore[i] = cyclic.Floor(seeded.Between(rng, 0, idle.Duration), max(m.net.Grid, time.Nanosecond))
	}
	slices.Sort(idleBefore)

	var list topo.GateList
	var idleSpent time.Duration
	for i, run := range runs {
		list = list.Append(idle.Gates, idleBefore[i]-idleSpent)
		idleSpent = idleBefore[i]
		for _, window := range run {
			list = list.Append(window.Gates, window.Duration)
		}
	}
	return list.Append(idle.Gates, idle.Duration-idleSpent)
}

// windowRuns splits a port's planned list into its runs of neighbouring windows, and one idle entry for all else. That
// has the state of the longest entry which is no window.
func (m *Model) windowRuns(port topo.LinkID) (runs []topo.GateList, idle topo.GateEntry) {
	planned := m.table.Plan.Gates[port]
	scheduled := m.scheduledGates(port)
	isIdle := func(entry topo.GateEntry) bool { return entry.Gates&scheduled == 0 }

	// From an idle entry on, no run is parted by the cycle's end.
	first := max(slices.IndexFunc(planned, isIdle), 0)
	var longest time.Duration
	isInRun := false
	for _, entry := range slices.Concat(planned[first:], planned[:first]) {
		switch {
		case isIdle(entry):
			idle.Duration += entry.Duration
			if entry.Duration > longest {
				longest = entry.Duration
				idle.Gates = entry.Gates
			}
		case isInRun:
			runs[len(runs)-1] = append(runs[len(runs)-1], entry)
		default:
			runs = append(runs, topo.GateList{entry})
		}
		isInRun = !isIdle(entry)
	}
	return runs, idle
}
