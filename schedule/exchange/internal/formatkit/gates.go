package formatkit

import (
	"math/bits"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// PortsOf returns, for each node, the links that leave it.
func PortsOf(net *topo.Network) [][]topo.LinkID {
	ports := make([][]topo.LinkID, len(net.Nodes))
	for id, link := range net.Links {
		ports[link.From] = append(ports[link.From], topo.LinkID(id))
	}
	return ports
}

// LinksInto returns, for each node, the links that lead to it.
func LinksInto(net *topo.Network) [][]topo.LinkID {
	links := make([][]topo.LinkID, len(net.Nodes))
	for id, link := range net.Links {
		links[link.To] = append(links[link.To], topo.LinkID(id))
	}
	return links
}

// IsSwitchPort reports whether a switch, and not an end device, sends on a link.
func IsSwitchPort(net *topo.Network, port topo.LinkID) bool {
	return net.Nodes[net.Links[port].From].Switch
}

// CountOpen returns how many gates are in a set.
func CountOpen(gates topo.Gates) int { return bits.OnesCount8(uint8(gates)) }

// OpenQueues returns the queues whose gates are in a set, from the lowest up.
func OpenQueues(gates topo.Gates) []topo.Queue {
	var queues []topo.Queue
	for queue := range topo.Queue(topo.Queues) {
		if gates.Open(queue) {
			queues = append(queues, queue)
		}
	}
	return queues
}

// UsedGates returns, for each port, the gates of the queues that carry flows there.
func UsedGates(plan *schedule.Plan) []topo.Gates {
	used := make([]topo.Gates, len(plan.Gates))
	for _, hops := range plan.Hops {
		for _, hop := range hops {
			used[hop.Link] |= hop.Queue.Gate()
		}
	}
	return used
}

// PriorityAt returns the priority that a flow's frames have on a hop. That is the flow's own, unless the plan has them
// change queues on the way.
func PriorityAt(net *topo.Network, flow topo.Flow, hop schedule.Hop) topo.Queue {
	if net.QueueAt(hop.Link, flow.Queue) == hop.Queue {
		return flow.Queue
	}
	for priority := range topo.Queue(topo.Queues) {
		if net.QueueAt(hop.Link, priority) == hop.Queue {
			return priority
		}
	}
	return hop.Queue
}

// SameGateTimes reports whether two repeating lists open the same gates at all times, however they are cut into
// entries.
func SameGateTimes(a, b topo.GateList) bool {
	return len(timeline.Differences(a, b, 1)) == 0
}

// ListsFromWindows makes each port's gate control list from its cycle and its windows. Between the windows, the gates
// are open that no flow and no window uses at that port. A port with neither gets no list.
func ListsFromWindows(plan *schedule.Plan, cycles []time.Duration, windows [][]timeline.Span) []topo.GateList {
	cycles = slices.Clone(cycles)
	used := make([]topo.Gates, len(cycles))
	for id, hops := range plan.Hops {
		for _, hop := range hops {
			used[hop.Link] |= hop.Queue.Gate()
			if cycles[hop.Link] == 0 { // the flow has no window, so its gate stays shut
				cycles[hop.Link] = plan.Network.Flows[id].Period
			}
		}
	}

	lists := make([]topo.GateList, len(cycles))
	for port, cycle := range cycles {
		for _, window := range windows[port] {
			used[port] |= window.Gates
		}
		if cycle > 0 {
			lists[port] = timeline.List(cycle, windows[port], timeline.AllOpen&^used[port])
		}
	}
	return lists
}
