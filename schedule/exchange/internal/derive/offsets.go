package derive

import (
	"context"
	"time"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// A placer looks for routes and offsets with which a network's frames fit given gate control lists.
type placer struct {
	net *topo.Network
	// plan has the gate control lists from the start, and gets each flow's hops as the flow is placed.
	plan   *schedule.Plan
	router *topo.Router
	// gates caches the gates that have been looked up in the lists.
	gates map[portQueue]timeline.Gate
	// queueChoices, unless empty, holds by link the queues from which a hop may choose, in place of its flow's queue.
	queueChoices [][]topo.Queue
	// bookings holds, for each link, the times that the placed flows take on it.
	bookings [][]booking
}

// A portQueue is one queue of one port.
type portQueue struct {
	port  topo.LinkID
	queue topo.Queue
}

// A booking is the time for which a flow occupies a link in each of its periods.
type booking struct {
	start  time.Duration
	length time.Duration
	period time.Duration
}

// Offsets returns a plan for [Times], in which each flow has a route and an offset that suit the gate control lists and
// what the scenario pins. It prefers placements in which no frame waits. The plan takes over the network, whose flows
// may get other queues.
func Offsets(
	ctx context.Context, net *topo.Network, lists []topo.GateList, seed int64,
) (*schedule.Plan, formatkit.Warnings) {
	p := &placer{
		net:      net,
		plan:     &schedule.Plan{Network: net, Gates: lists, Hops: make([][]schedule.Hop, len(net.Flows))},
		router:   topo.NewRouter(net),
		gates:    map[portQueue]timeline.Gate{},
		bookings: make([][]booking, len(net.Links)),
	}
	warnings := p.matchQueues()

	unpinned := p.countUnpinnedFlows()
	if unpinned > 0 && !net.GatedByHand() {
		warnings.Warn("gate lists do not say when talkers send, so the routes and offsets of %d flows are those "+
			"that fit; route and release in the scenario state the real ones", unpinned)
	}

	// The solver's problem has no way to let each hop choose its queue.
	if unpinned > 0 && len(p.queueChoices) == 0 {
		p.placeWithoutWaiting(ctx, seed)
	}
	p.placeRemainingFlows()
	return p.plan, warnings
}

// countUnpinnedFlows returns how many flows have a choice of offsets or of routes.
func (p *placer) countUnpinnedFlows() int {
	count := 0
	for _, flow := range p.net.Flows {
		offsets := p.net.Offsets(flow)
		routes, complete := p.router.Routes(flow, 2) // Two are enough to tell whether there is a choice.
		if offsets.Earliest < offsets.Latest || len(routes) > 1 || !complete {
			count++
		}
	}
	return count
}

// gateOf returns when the gate of a queue at a port is open.
func (p *placer) gateOf(port topo.LinkID, queue topo.Queue) timeline.Gate {
	key := portQueue{port: port, queue: queue}
	gate, cached := p.gates[key]
	if !cached {
		gate = timeline.GateOf(p.plan.Gates[port], queue)
		p.gates[key] = gate
	}
	return gate
}

// place gives a flow its hops, and books their links so that later flows keep clear of them.
func (p *placer) place(id topo.FlowID, hops []schedule.Hop) {
	p.plan.Hops[id] = hops

	flow := p.net.Flows[id]
	for _, hop := range hops {
		booked := booking{start: hop.Start, length: p.net.Occupancy(hop.Link, flow.Size), period: flow.Period}
		p.bookings[hop.Link] = append(p.bookings[hop.Link], booked)
	}
}
