package taprio

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// sendComments returns, for each port, comment lines on when the flows that begin there must send, since a gate
// control list does not make a talker send.
func sendComments(plan *schedule.Plan) [][]string {
	comments := make([][]string, len(plan.Gates))
	for id, flow := range plan.Network.Flows {
		for _, hop := range plan.Hops[id] {
			if plan.Network.Links[hop.Link].From != flow.Talker {
				continue
			}
			priority := formatkit.PriorityAt(plan.Network, flow, hop)
			for _, when := range timesToSend(plan, topo.FlowID(id), hop) {
				line := fmt.Sprintf("# send %s with priority %d, %s\n", nameOfSending(&flow), priority, when)
				comments[hop.Link] = append(comments[hop.Link], line)
			}
		}
	}
	return comments
}

// timesToSend words when a talker hands a flow's frames to the port of a first hop.
func timesToSend(plan *schedule.Plan, id topo.FlowID, hop schedule.Hop) []string {
	flow := &plan.Network.Flows[id]
	every := func(offset, repeat time.Duration) string {
		return unit.FormatDuration(offset) + " after the base time and then every " + unit.FormatDuration(repeat)
	}
	hold := hop.Hold
	isHeld := slices.ContainsFunc(plan.Hops[id], func(each schedule.Hop) bool { return each.Hold != nil })

	switch {
	case flow.Untimed:
		return []string{"at any time, but every " + unit.FormatDuration(flow.Period)}
	case hold != nil && hold.Queued:
		return []string{every(hold.Ready, flow.Period)}
	case hold != nil:
		slots := make([]string, len(hold.Slots))
		for i, slot := range hold.Slots {
			slots[i] = unit.FormatDuration(slot)
		}
		const format = "ready %s, but held until the next slot: %s into each cycle of %s"
		cycle := unit.FormatDuration(hold.Cycle)
		return []string{fmt.Sprintf(format, every(hold.Ready, flow.Period), strings.Join(slots, ", "), cycle)}
	case isHeld: // further along its route
		return []string{every(hop.Start, flow.Period)}
	}

	var times []string
	frames := plan.PatternLength(id)
	for frame := range frames {
		times = append(times, every(hop.StartOf(frame, flow.Period), flow.Period*time.Duration(frames)))
	}
	return times
}

// nameOfSending quotes a flow's name. Of a part it says which of the stated flow's frames that is.
func nameOfSending(flow *topo.Flow) string {
	if flow.Part == nil {
		return fmt.Sprintf("%q", flow.Name)
	}
	whole := flow.Part.Whole
	return fmt.Sprintf("frame %d of %d of %q", flow.Part.Index+1, whole.PartCount(), whole.Name)
}
