// Package omnet holds what the exports to INET and NeSTiNg share, since both are frameworks of the OMNeT++ simulator.
//
// A [Model], in model.go, is a plan with its modules and ports named and numbered. frames.go has what both frameworks
// do with frames, and addresses.go where they are sent. ned.go writes the network and the start of its configuration,
// and names.go makes identifiers.
package omnet

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// Port is an index into a node's vector of interfaces, eth[].
type Port int

// Model is a plan with the names and numbers that OMNeT++ needs.
type Model struct {
	*schedule.Plan

	// Modules holds, for each node, its identifier.
	Modules []string
	// PortCounts holds, for each node, how many ports it has.
	PortCounts []int
	// Visits holds, for each node, the flows that come to it.
	Visits [][]Visit

	// Sender and Receiver hold, for each link, the ports at its two ends.
	Sender, Receiver []Port
	// Reverse holds, for each link, the one in the other direction of its cable, or [topo.NoLink].
	Reverse []topo.LinkID

	// groupAddresses holds, for each flow, the destination of its frames.
	groupAddresses []topo.MAC
}

// Visit is a flow's passage through a node, or its end there.
type Visit struct {
	Flow topo.FlowID
	// In is the link by which the flow comes.
	In topo.LinkID
	// Out holds the hops by which it leaves.
	Out []schedule.Hop
}

// GoesOn reports whether the flow leaves the node again.
func (v Visit) GoesOn() bool { return len(v.Out) > 0 }

// NewModel returns the model of a plan whose routes are sound.
func NewModel(plan *schedule.Plan) *Model {
	net := plan.Network
	m := &Model{
		Plan:       plan,
		Modules:    Identifiers(formatkit.NodeNames(net)),
		PortCounts: make([]int, len(net.Nodes)),
		Visits:     make([][]Visit, len(net.Nodes)),
		Sender:     make([]Port, len(net.Links)),
		Receiver:   make([]Port, len(net.Links)),
		Reverse:    net.ReverseLinks(),
	}
	m.groupAddresses = groupAddressesOf(net.Flows)
	m.numberPorts()
	for flow := range plan.Hops {
		m.addVisits(topo.FlowID(flow))
	}
	return m
}

// numberPorts numbers a node's ports in the order of the links that leave it. Ports that only receive come last.
func (m *Model) numberPorts() {
	for id, link := range m.Network.Links {
		m.Sender[id] = m.addPort(link.From)
	}

	for id, link := range m.Network.Links {
		if reverse := m.Reverse[id]; reverse != topo.NoLink {
			m.Receiver[id] = m.Sender[reverse]
		} else {
			m.Receiver[id] = m.addPort(link.To)
		}
	}
}

func (m *Model) addPort(node topo.NodeID) Port {
	port := Port(m.PortCounts[node])
	m.PortCounts[node]++
	return port
}

// addVisits adds a visit at the far end of each of a flow's hops.
func (m *Model) addVisits(flow topo.FlowID) {
	leaving := map[topo.NodeID][]schedule.Hop{}
	for _, hop := range m.Hops[flow] {
		from := m.Network.Links[hop.Link].From
		leaving[from] = append(leaving[from], hop)
	}
	for _, hop := range m.Hops[flow] {
		to := m.Network.Links[hop.Link].To
		m.Visits[to] = append(m.Visits[to], Visit{Flow: flow, In: hop.Link, Out: leaving[to]})
	}
}

// FirstHops returns the hops that leave a flow's talker.
func (m *Model) FirstHops(flow topo.FlowID) []schedule.Hop {
	talker := m.Network.Flows[flow].Talker
	var first []schedule.Hop
	for _, hop := range m.Hops[flow] {
		if m.Network.Links[hop.Link].From == talker {
			first = append(first, hop)
		}
	}
	return first
}

// Exits returns the ports that a switch's forwarding table lists for a visit. A flow that ends at the switch gets the
// port it came by, to which nothing is sent back: without an entry INET would flood its frames, and NeSTiNg would stop.
func (m *Model) Exits(visit Visit) []Port {
	if !visit.GoesOn() {
		return []Port{m.Receiver[visit.In]}
	}
	var ports []Port
	for _, hop := range visit.Out {
		ports = append(ports, m.Sender[hop.Link])
	}
	return ports
}

// ProcessingDelay returns the one delay with which a simulated switch comes closest to the plan without being late, and
// whether that delay suits every frame. Some visit must go on. awaited returns how much of a flow's frame the simulated
// switch receives before the delay begins.
func (m *Model) ProcessingDelay(
	visits []Visit, awaited func(topo.FlowID) topo.Bytes,
) (delay time.Duration, exact bool) {
	net := m.Network
	var needed []time.Duration
	for _, visit := range visits {
		in := net.Links[visit.In]
		reception := in.Propagation + in.Rate.Time(awaited(visit.Flow))
		for _, out := range visit.Out {
			planned := net.Forwarding(visit.In, out.Link, net.Flows[visit.Flow].Size)
			needed = append(needed, planned-reception)
		}
	}

	const roundingError = time.Nanosecond
	shortest, longest := slices.Min(needed), slices.Max(needed)
	if shortest < 0 {
		return 0, false
	}
	return shortest, longest-shortest <= roundingError
}

// WarnOfListeningSwitches warns if a switch is a listener, since it keeps no count of what it gets.
func (m *Model) WarnOfListeningSwitches(warnings *formatkit.Warnings) {
	for _, flow := range m.Network.Flows {
		for _, listener := range flow.Listeners {
			node := m.Network.Nodes[listener]
			if node.Switch {
				warnings.Warn("a switch that is a listener, such as %q, gets its frames but has no sink to record them",
					node.Name)
				return
			}
		}
	}
}
