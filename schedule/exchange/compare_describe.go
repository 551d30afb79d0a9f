package exchange

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// maxEntriesForShift bounds the lists in which a shift is looked for, since the cost grows with the square of their
// entries. The value is arbitrary.
const maxEntriesForShift = 2048

// describeDifferences says in the simplest way that is true how a running list differs from the planned one.
// There must be a difference. In each, A is the plan's state and B the device's.
func (p *portComparison) describeDifferences(planned, running topo.GateList, differences []timeline.Difference) string {
	if len(running) == 0 {
		return "it runs no gate list"
	}

	lateness, isShifted := findShift(planned, running)
	if isShifted && lateness > 0 {
		return fmt.Sprintf("its list runs %v late", lateness)
	}
	if isShifted {
		return fmt.Sprintf("its list runs %v early", -lateness)
	}

	if driftApart(planned, running) {
		return fmt.Sprintf("its cycle is %v, and the plan's %v", running.Cycle(), planned.Cycle())
	}

	first := differences[0]
	states := fmt.Sprintf("opens %s, where the plan opens %s", p.nameGates(first.B), p.nameGates(first.A))
	bothAreConstant := len(running) == 1 && len(planned) <= 1
	if bothAreConstant {
		return "it always " + states
	}
	description := fmt.Sprintf("from %v to %v it %s", first.From, first.To, states)
	if len(differences) > 1 {
		description += fmt.Sprintf(" (the first of %d differences)", len(differences))
	}
	return description
}

// driftApart reports whether two lists both change, with cycles of which neither divides the other.
func driftApart(a, b topo.GateList) bool {
	if len(a) < 2 || len(b) < 2 {
		return false
	}
	longer, shorter := max(a.Cycle(), b.Cycle()), min(a.Cycle(), b.Cycle())
	return longer%shorter != 0
}

// findShift returns how much later than planned a list runs, if that is all that is wrong with it. It tries each edge
// of the running list as the planned list's first edge, and takes the least shift that makes the two equal.
func findShift(planned, running topo.GateList) (lateness time.Duration, found bool) {
	cycle := planned.Cycle()
	planned = timeline.Cut(planned, 0, cycle) // This merges equal neighbours.
	if len(planned) < 2 || len(running) > maxEntriesForShift || running.Cycle() != cycle {
		return 0, false
	}

	firstPlannedEdge := planned[0].Duration
	var edge time.Duration
	for _, entry := range running {
		edge += entry.Duration
		shift := cyclic.Mod(edge-firstPlannedEdge+cycle/2, cycle) - cycle/2 // Within half a cycle either way.
		if found && shift.Abs() >= lateness.Abs() {
			continue
		}
		if slices.Equal(timeline.Cut(running, shift, cycle), planned) {
			lateness = shift
			found = true
		}
	}
	return lateness, found
}

// nameFlows names the first of some flows, and counts the others.
func nameFlows(crossings []crossing) string {
	names := make([]string, len(crossings))
	for i, each := range crossings {
		names[i] = each.flow.Stated().Name
	}
	names = slices.Compact(names) // the parts of a flow lie together
	if len(names) == 1 {
		return "flow " + names[0]
	}
	return fmt.Sprintf("flow %s and %d more", names[0], len(names)-1)
}

// nameGates names a set of priorities. Where the plan gives each the queue of its number, it says "queues 0-3,7".
func (p *portComparison) nameGates(gates topo.Gates) string {
	one, several := "queue", "queues"
	if p.plannedClasses != formatkit.IdentityClassMap() {
		one, several = "priority", "priorities"
	}
	queues := formatkit.OpenQueues(gates)
	switch len(queues) {
	case 0:
		return "no " + one
	case 1:
		return fmt.Sprintf("%s %d", one, queues[0])
	}

	var runs []string
	for len(queues) > 0 {
		length := 1
		for length < len(queues) && queues[length] == queues[length-1]+1 {
			length++
		}
		if length == 1 {
			runs = append(runs, fmt.Sprint(queues[0]))
		} else {
			runs = append(runs, fmt.Sprintf("%d-%d", queues[0], queues[length-1]))
		}
		queues = queues[length:]
	}
	return several + " " + strings.Join(runs, ",")
}
