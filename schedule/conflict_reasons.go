package schedule

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// Each explain method in this file words one kind of proof. It sets the conflict's ports and reason, and suggests the
// remedies that are particular to that kind. The solver knows flows as jobs and ports as resources, by the same ids. A
// window is the time for which one frame needs a port, with gap and margins. A release is the range of a flow's allowed
// offsets.

// explainMissedDeadline words the conflict of one flow that no route brings to its listeners in time.
func (e *explanation) explainMissedDeadline(flow topo.Flow) {
	latency := e.router.Latency(flow)
	route := "fastest"
	if len(flow.Route) > 0 {
		route = "pinned"
	}
	e.Reason = fmt.Sprintf("flow %s takes %v on its %s route, over its deadline of %v",
		flow.Name, latency, route, flow.Deadline)
	e.suggest("raise its deadline to %v or more", latency)

	flow.Route = nil // as if it were not pinned
	fastest := e.router.Latency(flow)
	if fastest <= flow.Deadline {
		e.suggest("unpin its route: the fastest takes %v", fastest)
	} else {
		e.suggest("save %v with smaller frames, faster links, cut-through or fewer hops", latency-flow.Deadline)
	}
}

// explainClash words the conflict of two flows whose windows on one port are longer than the gcd of their periods.
func (e *explanation) explainClash(proof *solver.Clash) {
	first := e.asJob(e.Flows[0])
	second := e.asJob(e.Flows[1])
	gcd := cyclic.GCD(first.Period, second.Period)
	e.Ports = []topo.LinkID{topo.LinkID(proof.Resource)}
	e.Reason = fmt.Sprintf("%s: their windows take %v + %v, more than %v, the gcd of their periods %v and %v",
		e.cannotHold(), proof.Lengths[0], proof.Lengths[1], gcd, first.Period, second.Period)

	frequent, rare := first, second
	if first.Period > second.Period {
		frequent, rare = second, first
	}
	bothWindows := proof.Lengths[0] + proof.Lengths[1]
	if frequent.Period >= bothWindows {
		multiple := cyclic.Floor(rare.Period, frequent.Period)
		e.suggest("make the period of %s a multiple of %v, such as %v", rare.Name, frequent.Period, multiple)
	} else {
		e.suggest("raise the period of %s to %v or more, and make that of %s a multiple of it",
			frequent.Name, bothWindows, rare.Name)
	}
}

// explainOverload words the conflict of flows that need more of some ports than these hold, on any routes. The proof
// counts slots of one length over a time, its horizon. It has a demand for each flow, and a share for each port: the
// slots that the port holds, and a weight by which they count.
func (e *explanation) explainOverload(proof *solver.Overload) {
	var demand, supply int64
	for _, each := range proof.Demands {
		demand += each
	}
	for _, share := range proof.Shares {
		e.Ports = append(e.Ports, topo.LinkID(share.Resource))
		supply += share.Weight * share.Slots
	}

	needed := formatSlots(demand, proof.Slot)
	if proof.Slot > time.Nanosecond {
		needed += fmt.Sprintf(" slots of %v", proof.Slot)
	}
	e.Reason = fmt.Sprintf("%s: on any routes their windows there need %s in every %v, and there is room for %s",
		e.cannotHold(), needed, proof.Horizon, e.describeSupply(proof))

	percentLacking := math.Ceil(100 * float64(demand-supply) / float64(max(supply, 1)))
	e.suggest("make room for at least %g%% more there, with faster or further links", percentLacking)
	e.suggest("lengthen the periods of these flows, or shrink their frames")
}

// describeSupply writes out what the ports of an overload hold, as a sum such as "2 × 4 + 4" with notes on its terms.
func (e *explanation) describeSupply(proof *solver.Overload) string {
	var terms, notes []string
	weighted := false
	for _, share := range proof.Shares {
		term := formatSlots(share.Slots, proof.Slot)
		if share.Weight > 1 {
			term = fmt.Sprintf("%d × %s", share.Weight, term)
			weighted = true
		}
		terms = append(terms, term)

		// A flow that is sure to cross the port cuts its time into pieces of one period, each with whole slots only.
		if share.Piece < proof.Horizon {
			port := e.net.PortName(topo.LinkID(share.Resource))
			note := fmt.Sprintf("; between two frames %v apart, %s holds %d", share.Piece, port, share.Piece/proof.Slot)
			notes = append(notes, note)
		}
	}

	if weighted {
		notes = append(notes, " (each port counts by its factor, on both sides)")
	}
	return strings.Join(terms, " + ") + strings.Join(notes, "")
}

// formatSlots writes a number of slots. Slots of 1 ns are written as a time.
func formatSlots(count int64, slot time.Duration) string {
	if slot > time.Nanosecond {
		return fmt.Sprint(count)
	}
	return time.Duration(count).String()
}

// explainPacking words the conflict of flows whose windows do not fit into the gaps that the most frequent ones leave.
func (e *explanation) explainPacking(proof *solver.Packing) {
	type windowKind struct{ period, length time.Duration }
	counts := map[windowKind]int{}
	for i, id := range e.Flows {
		counts[windowKind{period: e.asJob(id).Period, length: proof.Lengths[i]}]++
	}
	kinds := slices.SortedFunc(maps.Keys(counts), func(a, b windowKind) int {
		return cmp.Or(cmp.Compare(a.period, b.period), cmp.Compare(b.length, a.length))
	})

	minPeriod := kinds[0].period
	gap := minPeriod
	var others []string
	for _, kind := range kinds {
		if kind.period == minPeriod {
			gap -= time.Duration(counts[kind]) * kind.length
		} else {
			others = append(others, fmt.Sprintf("%d × %v every %v", counts[kind], kind.length, kind.period))
		}
	}

	const format = "%s: those with a period of %v leave %v free in each, " +
		"and the other windows (%s) cannot be dealt out to these gaps"
	e.Ports = []topo.LinkID{topo.LinkID(proof.Resource)}
	e.Reason = fmt.Sprintf(format, e.cannotHold(), minPeriod, max(gap, 0), strings.Join(others, ", "))
	e.suggest("speed up the link, shrink the frames, or lengthen the period of a flow that has %v", minPeriod)
}

// explainCrowding words the conflict of flows whose releases confine their windows to too short a time.
func (e *explanation) explainCrowding(proof *solver.Crowding) {
	e.Ports = []topo.LinkID{topo.LinkID(proof.Resource)}
	e.Reason = fmt.Sprintf("%s: their offsets confine windows of %v in all to the %v from %v to %v",
		e.cannotHold(), proof.Demand, proof.To-proof.From, proof.From, proof.To)
}

// explainExhaustion words a proof that has no short argument. For several flows it points to the port that most of them
// want. A single flow has a window that outlasts its period, or else one that no_wrap forbids at every offset.
func (e *explanation) explainExhaustion() {
	busiest, longest := e.surveyBestRoutes()
	period := e.asJob(e.Flows[0]).Period
	e.Ports = []topo.LinkID{busiest}
	switch {
	case len(e.Flows) > 1:
		e.Reason = fmt.Sprintf("no routes and offsets keep the frames of %s apart; most of them meet at %s",
			e.nameFlows(e.Flows), e.namePorts())
	case longest.Length > period:
		e.Ports = []topo.LinkID{topo.LinkID(longest.Resource)}
		e.Reason = fmt.Sprintf("%s: its window takes %v, more than its period of %v",
			e.cannotHold(), longest.Length, period)
		e.suggest("raise its period to %v or more, shrink its frames, or speed up the link", longest.Length)
	default:
		const format = "at every offset allowed, a window of %s, which is the frame with its gap and margins, " +
			"runs across the edge of its period"
		e.Reason = fmt.Sprintf(format, e.nameFlows(e.Flows))
		e.suggest("turn no_wrap off")
	}

	var periods []time.Duration
	for _, id := range e.Flows {
		periods = append(periods, e.asJob(id).Period)
	}
	if !divideOneAnother(periods) {
		e.suggest("choose periods that divide one another")
	}
}

// surveyBestRoutes returns the port that most of the conflict's flows cross on their best routes, and the longest
// window on these routes.
func (e *explanation) surveyBestRoutes() (busiest topo.LinkID, longest solver.Use) {
	flowsByLink := make([]int, len(e.net.Links))
	for _, id := range e.Flows {
		job := e.job(solver.JobID(id))
		windows := slices.Concat(job.Options...) // on the best route, link by link
		for i, use := range windows {
			if int(use.Resource) >= len(flowsByLink) {
				continue
			}
			if i == 0 || windows[i-1].Resource != use.Resource {
				flowsByLink[use.Resource]++
			}
			if use.Length > longest.Length {
				longest = use
			}
		}
	}
	return topo.LinkID(slices.Index(flowsByLink, slices.Max(flowsByLink))), longest
}

// divideOneAnother reports whether periods are harmonic: each one divides every longer one.
func divideOneAnother(periods []time.Duration) bool {
	rising := slices.Sorted(slices.Values(periods))
	for i := 1; i < len(rising); i++ {
		if rising[i]%rising[i-1] != 0 {
			return false
		}
	}
	return true
}
