package stada

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/feature"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/slots"
	"github.com/tsnforge/tsnforge/topo"
)

// A plannedPort is what a plan says of a port beyond its list.
type plannedPort struct {
	*schedule.Plan
	port topo.LinkID
	// own is the flows that the port sends, and opposite those that come in over its cable.
	own, opposite *timetable
	// nodeOf finds a node by its address, stated or made up.
	nodeOf map[capture.Address]topo.NodeID
	// cablesToNear and cablesToFar hold, by node, the number of cables to each end of the port's link.
	cablesToNear, cablesToFar []int
}

// checkOrigin refuses a plan's port whose cable carries a flow that has no fixed times in its period.
func checkOrigin(origin *slots.Origin) error {
	if origin == nil {
		return nil
	}
	cable := []topo.LinkID{origin.Port, origin.Plan.Network.ReverseLinks()[origin.Port]}
	const consequence = "stada cannot tell from other flows on this cable; give the port's list as a slot table"
	return feature.RefuseOn(origin.Plan, cable, consequence, feature.Untimed, feature.Held)
}

func newPlannedPort(origin slots.Origin) *plannedPort {
	net := origin.Plan.Network
	link := net.Links[origin.Port]
	p := &plannedPort{
		Plan:         origin.Plan,
		port:         origin.Port,
		own:          newTimetable(origin.Plan, origin.Port),
		opposite:     newTimetable(origin.Plan, net.ReverseLinks()[origin.Port]),
		nodeOf:       map[capture.Address]topo.NodeID{},
		cablesToNear: cablesFrom(net, link.From),
		cablesToFar:  cablesFrom(net, link.To),
	}
	for id, written := range net.MACs() {
		if address, err := topo.ParseMAC(written); err == nil {
			p.nodeOf[capture.Address(address)] = topo.NodeID(id)
		}
	}
	return p
}

// cablesFrom returns, by node, the fewest cables between it and a start. It is the number of nodes where no path leads.
func cablesFrom(net *topo.Network, start topo.NodeID) []int {
	neighbours := make([][]topo.NodeID, len(net.Nodes))
	for _, link := range net.Links {
		neighbours[link.From] = append(neighbours[link.From], link.To)
		neighbours[link.To] = append(neighbours[link.To], link.From)
	}

	cables := slices.Repeat([]int{len(net.Nodes)}, len(net.Nodes))
	cables[start] = 0
	for queue := []topo.NodeID{start}; len(queue) > 0; queue = queue[1:] {
		for _, next := range neighbours[queue[0]] {
			if cables[next] > cables[queue[0]]+1 {
				cables[next] = cables[queue[0]] + 1
				queue = append(queue, next)
			}
		}
	}
	return cables
}

// sideOfDestination tells a frame's direction if only the flows of one direction state its destination.
func (p *plannedPort) sideOfDestination(header capture.Header) side {
	isNamed := func(flow plannedFlow) bool { return flow.Destination == topo.MAC(header.To) && flow.mayHave(header) }
	if header.To == (capture.Address{}) {
		return unknownSide
	}
	return sideOfEvidence(slices.ContainsFunc(p.own.flows, isNamed), slices.ContainsFunc(p.opposite.flows, isNamed))
}

// sideOfSource tells a frame's direction if its source is a node of the plan: by the node's flows, or else by the end
// of the link that the node is nearer to.
func (p *plannedPort) sideOfSource(address capture.Address) side {
	node, isKnown := p.nodeOf[address]
	if !isKnown {
		return unknownSide
	}
	isItsFlow := func(flow plannedFlow) bool { return flow.Talker == node }
	sends, receives := slices.ContainsFunc(p.own.flows, isItsFlow), slices.ContainsFunc(p.opposite.flows, isItsFlow)
	if sends || receives {
		return sideOfEvidence(sends, receives)
	}
	return sideOfEvidence(p.cablesToNear[node] < p.cablesToFar[node], p.cablesToFar[node] < p.cablesToNear[node])
}

// stampNoise is the noise of hardware timestamps, beside their steady offset.
const stampNoise = 200 * time.Nanosecond

// usualTolerance returns how far off a timestamp may be if the options do not say. In a plan, the port's clock may be
// off by the margin too.
func (l *intendedList) usualTolerance() time.Duration {
	if l.plan == nil {
		return DefaultTolerance
	}
	return DefaultTolerance + stampNoise + l.plan.Network.Margin
}
