// Package ziggo writes a plan as the configuration and the schedule of a ZIGGO testbed, and reads them.
//
// ZIGGO gives each flow a window on each link. A switch has one queue for all flows, which is open in any window.
// A device has no gates, and sends when the window begins.
//
// windows.go turns such windows into gate control lists, and read.go imports. For an export, limits.go checks the plan,
// config.go and forwarding.go write the network, and write.go writes the flows and their windows.
package ziggo

import (
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/inputlimit"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// A windowFunc returns the window of a flow's frame number 0 on a hop.
type windowFunc func(net *topo.Network, hop schedule.Hop, flow topo.Flow) schedule.Window

// ownWindow returns the window that our scheduler would open for a hop.
func ownWindow(net *topo.Network, hop schedule.Hop, flow topo.Flow) schedule.Window {
	opens, shuts := net.Window(hop.Link, flow.Size, hop.Start)
	return schedule.Window{Opens: opens, Shuts: shuts}
}

// gateLists returns the list of each port, in which each hop's window repeats over the port's cycle.
func gateLists(plan *schedule.Plan, windowOf windowFunc) ([]topo.GateList, error) {
	net := plan.Network
	cycles, err := portCycles(plan)
	if err != nil {
		return nil, err
	}

	spans := make([][]timeline.Span, len(net.Links))
	totalWindows := 0
	for id, flow := range net.Flows {
		for _, hop := range plan.Hops[id] {
			cycle := cycles[hop.Link]
			totalWindows += int(cycle / flow.Period)
			if totalWindows > inputlimit.Values {
				tooMany := inputlimit.Exceeded("windows", inputlimit.Values)
				return nil, fmt.Errorf("port %s: with its cycle of %v, %w", net.PortName(hop.Link), cycle, tooMany)
			}

			window := windowOf(net, hop, flow)
			for shift := time.Duration(0); shift < cycle; shift += flow.Period {
				span := timeline.Span{From: shift + window.Opens, To: shift + window.Shuts, Gates: hop.Queue.Gate()}
				spans[hop.Link] = append(spans[hop.Link], span)
			}
		}
	}
	return formatkit.ListsFromWindows(plan, cycles, spans), nil
}

// portCycles returns, for each port, the least common multiple of its flows' periods, or 0 if it has no flow.
func portCycles(plan *schedule.Plan) ([]time.Duration, error) {
	net := plan.Network
	cycles := make([]time.Duration, len(net.Links))
	for id, flow := range net.Flows {
		for _, hop := range plan.Hops[id] {
			cycle, fits := cyclic.LCM(max(cycles[hop.Link], 1), flow.Period, topo.MaxTime)
			if !fits {
				return nil, fmt.Errorf("port %s: its periods repeat only after more than the limit of %v",
					net.PortName(hop.Link), topo.MaxTime)
			}
			cycles[hop.Link] = cycle
		}
	}
	return cycles, nil
}
