package audit

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

const never = time.Duration(math.MaxInt64)

type gates [topo.Queues]timeline.Gate

func gatesOf(list topo.GateList, queues topo.Gates) (g gates) {
	for queue := range topo.Queue(topo.Queues) {
		if queues.Open(queue) {
			g[queue] = timeline.GateOf(list, queue)
		}
	}
	return g
}

// A passage is how one flow crosses a port.
type passage struct {
	point                           postcard.PointID
	planned                         topo.Queue
	lead, length, occupancy, period time.Duration // lead runs from the first bit in until the frame is queued
}

// A port is what the plan says of one.
type port struct {
	id       topo.LinkID
	points   []postcard.PointID
	passages []passage
	queues   topo.Gates // those that its flows take
	gates    gates
	// period is the shortest among its flows, and occupancy the longest. Each queue has room for so many of their frames.
	period, occupancy time.Duration
	room              int
	// Frames may wait in a lenient port for traffic that sends no postcards.
	lenient  bool
	variants func() []variant
	// Some ports do not join windows that touch. The seams are where these meet in the cycle, in order.
	seams []time.Duration
	cycle time.Duration
}

func (a *Auditor) newPort(id topo.LinkID) *port {
	const usualRoom = 256
	settings := a.net.PortOf(id)
	p := &port{id: id, points: a.table.AtPort(id), period: never, room: cmp.Or(settings.QueueFrames, usualRoom), lenient: a.disturbed[id]}
	for _, point := range p.points {
		at, hops := &a.table.Points[point], a.table.Plan.Hops[a.table.Points[point].Flow]
		size, hop := a.net.Flows[at.Flow].Size, hops[slices.IndexFunc(hops, func(hop schedule.Hop) bool { return hop.Link == id })]
		each := passage{point, hop.Queue, a.net.Forwarding(at.In, id, size) - a.net.Links[at.In].Propagation, a.net.Transmission(id, size), a.net.Occupancy(id, size), at.Period}
		p.passages, p.queues, p.period, p.occupancy = append(p.passages, each), p.queues|hop.Queue.Gate(), min(p.period, at.Period), max(p.occupancy, each.occupancy)
		p.lenient = p.lenient || a.net.PortOf(at.In).Preemptable != 0 && a.disturbed[at.In]
		if settings.QueueBytes > 0 {
			p.room = min(p.room, int(settings.QueueBytes/size))
		}
	}
	p.gates = gatesOf(a.table.Plan.Gates[id], ^topo.Gates(0))
	if p.cycle = a.table.Plan.Gates[id].Cycle(); a.net.Gap == 0 && p.cycle > 0 { // with a gap, a window's frame is not all of it
		p.seams = a.startsInCycle(p)
	}
	p.variants = sync.OnceValue(func() []variant { return a.variantsOf(p, 0, len(a.table.Plan.Gates[id])) })
	return p
}

// startsInCycle returns its beginning, and when each frame is planned to start in it.
func (a *Auditor) startsInCycle(p *port) []time.Duration {
	starts := []time.Duration{0}
	for _, id := range p.points {
		point := &a.table.Points[id]
		for seq := postcard.Seq(0); time.Duration(seq)*point.Period < p.cycle; seq++ {
			starts = append(starts, cyclic.Mod(point.Reports(seq), p.cycle))
		}
	}
	slices.Sort(starts)
	return slices.Compact(starts)
}
