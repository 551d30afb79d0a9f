package schedule

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A gateClock tells the state of a port's gates at any time, by reading its gate control list entry by entry. The
// checks use it so that they share no arithmetic with the simulator.
type gateClock struct {
	list topo.GateList
	ends []time.Duration // by entry: when it ends, counted from the start of the cycle
}

// newGateClock returns the clock of a list. An empty list leaves all gates open.
func newGateClock(list topo.GateList) gateClock {
	const allOpen = ^topo.Gates(0)
	if len(list) == 0 {
		list = topo.GateList{{Gates: allOpen, Duration: topo.MaxTime}}
	}

	ends := make([]time.Duration, len(list))
	var end time.Duration
	for i, entry := range list {
		end += entry.Duration
		ends[i] = end
	}
	return gateClock{list: list, ends: ends}
}

// at returns the gates that are open at t, and when their entry ends.
func (g gateClock) at(t time.Duration) (open topo.Gates, until time.Duration) {
	cycle := g.ends[len(g.ends)-1]
	cycleStart := cyclic.Floor(t, cycle)
	entry, _ := slices.BinarySearch(g.ends, t-cycleStart+1) // the first that ends after t
	return g.list[entry].Gates, cycleStart + g.ends[entry]
}

// staysOpen reports whether a queue's gate is open throughout [from, to).
func (g gateClock) staysOpen(queue topo.Queue, from, to time.Duration) bool {
	// A gate that is open in every entry never shuts, so one turn of the list is enough.
	for entries := 0; from < to && entries < len(g.list); entries++ {
		open, until := g.at(from)
		if !open.Open(queue) {
			return false
		}
		from = until
	}
	return true
}

// longestWindow returns the longest time for which a queue's gate stays open. The gate must shut in some entry.
func (g gateClock) longestWindow(queue topo.Queue) time.Duration {
	var longest, open time.Duration
	for _, entry := range slices.Concat(g.list, g.list) { // a window may run across the cycle's end
		open += entry.Duration
		if !entry.Gates.Open(queue) {
			open = 0
		}
		longest = max(longest, open)
	}
	return longest
}
