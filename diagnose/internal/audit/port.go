package audit

import (
	"math/bits"
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one node, where its frames cause postcards (timestamp reports); In is the link that brings
// them. A topo.Gates also serves as a set of queues, in which Open tests for a member.

// defaultQueueFrames is how many frames a queue holds if its [topo.Port] does not say.
const defaultQueueFrames = 256

// gates holds, by queue, when the transmission gate is open (IEEE 802.1Q 8.6.8.4).
type gates [topo.Queues]timeline.Gate

// gatesOf returns the gates of some queues under a gate control list. The gates of the other queues never shut.
func gatesOf(list topo.GateList, queues topo.Gates) gates {
	var g gates
	for queue := range topo.Queue(topo.Queues) {
		if queues.Open(queue) {
			g[queue] = timeline.GateOf(list, queue)
		}
	}
	return g
}

// A passage is how one flow is planned to cross a port.
type passage struct {
	point postcard.PointID
	// whole is the flow, or its first part. A fault of one flow strikes all passages that have the same.
	whole        topo.FlowID
	plannedQueue topo.Queue
	// forwarding is the longest time from a frame's first bit in until the frame is queued.
	forwarding time.Duration
	// processing is the part of forwarding that follows the frame's reception. It is a bound: a healthy switch may take
	// any time up to it, and another for each frame. If sizes vary, it includes what the smallest frame saves.
	processing time.Duration
	// transmission is the time from a frame's first bit out to its last. The gate must stay open for that long.
	transmission time.Duration
	// shortest is the transmission of the flow's smallest frame. All other times are those of its largest.
	shortest time.Duration
	// occupancy is the time from a frame's first bit out until the next frame may start.
	occupancy time.Duration
	period    time.Duration
}

// A port is what the plan says of one egress port.
type port struct {
	id topo.LinkID
	// points and passages have one element for each flow that the port forwards, in the same order.
	points   []postcard.PointID
	passages []passage
	// queues is the set of queues that those flows take.
	queues topo.Gates
	// shortestPeriod and longestOccupancy are taken over those flows.
	shortestPeriod, longestOccupancy time.Duration
	// queueFrames is how many frames of those flows each queue is sure to hold.
	queueFrames int
	// disturbed says that frames may wait here for traffic that sends no postcards.
	disturbed bool

	gates gates
	// cycle is that of the gate control list, or 0 if the port has none.
	cycle time.Duration
	// seams holds, in order, the times in the cycle at which windows may touch. Some ports do not join such windows,
	// and so start no frame across a seam. It is empty unless the network has no gap between frames.
	seams []time.Duration
	// variants returns the gates under each fault of the list's entries. It works them out on the first call.
	variants func() []variant
}

// newPort describes the port that sends on a link.
func (a *Auditor) newPort(id topo.LinkID) *port {
	list := a.table.Plan.Gates[id]
	settings := a.net.PortOf(id)
	p := &port{
		id:             id,
		points:         a.table.AtPort(id),
		shortestPeriod: never,
		queueFrames:    settings.QueueFrames,
		disturbed:      a.disturbed[id],
		gates:          gatesOf(list, timeline.AllOpen),
		cycle:          list.Cycle(),
	}
	if p.queueFrames == 0 {
		p.queueFrames = defaultQueueFrames
	}

	for _, pointID := range p.points {
		pass := a.passageAt(pointID, id)
		p.passages = append(p.passages, pass)
		p.queues |= pass.plannedQueue.Gate()
		p.shortestPeriod = min(p.shortestPeriod, pass.period)
		p.longestOccupancy = max(p.longestOccupancy, pass.occupancy)

		// A frame that was preempted on its way here takes longer to come in than its first bit shows.
		point := &a.table.Points[pointID]
		if a.net.PortOf(point.In).Preemptable != 0 && a.disturbed[point.In] {
			p.disturbed = true
		}
		if settings.QueueBytes > 0 {
			size := a.net.Flows[point.Flow].Size
			p.queueFrames = min(p.queueFrames, int(settings.QueueBytes/size))
		}
	}

	if a.net.Gap == 0 && p.cycle > 0 { // with a gap, a frame does not fill its window to the edges
		p.seams = a.seamsOf(p)
	}
	p.variants = sync.OnceValue(func() []variant {
		return a.variantsOf(p, 0, len(list), func(patch) bool { return true })
	})
	return p
}

// firstPassages returns one passage for each stated flow: its own, or that of its first part.
func (p *port) firstPassages() []passage {
	return slices.CompactFunc(slices.Clone(p.passages), func(a, b passage) bool { return a.whole == b.whole })
}

// passageAt returns how the flow of a point crosses the point's port.
func (a *Auditor) passageAt(id postcard.PointID, out topo.LinkID) passage {
	point := &a.table.Points[id]
	size := a.net.Flows[point.Flow].Size
	smallest := a.net.Flows[point.Flow].SmallestSize()
	savedBySize := a.net.Forwarding(point.In, out, size) - a.net.Forwarding(point.In, out, smallest)
	hops := a.table.Plan.Hops[point.Flow]
	at := slices.IndexFunc(hops, func(hop schedule.Hop) bool { return hop.Link == out })
	return passage{
		point:        id,
		whole:        a.net.WholeOf(point.Flow).First,
		plannedQueue: hops[at].Queue,
		forwarding:   a.net.Forwarding(point.In, out, size) - a.net.Links[point.In].Propagation,
		processing:   a.net.Links[point.In].Processing + savedBySize,
		shortest:     a.net.Transmission(out, smallest),
		transmission: a.net.Transmission(out, size),
		occupancy:    a.net.Occupancy(out, size),
		period:       point.Period,
	}
}

// seamsOf returns, in order, the beginning of a port's cycle and each time in it at which a frame is planned to start.
func (a *Auditor) seamsOf(p *port) []time.Duration {
	starts := []time.Duration{0}
	for _, id := range p.points {
		point := &a.table.Points[id]
		for seq := postcard.Seq(0); time.Duration(seq)*point.Period < p.cycle; seq++ {
			plannedTx := point.Reports(seq)
			starts = append(starts, cyclic.Mod(plannedTx, p.cycle))
		}
	}
	slices.Sort(starts)
	return slices.Compact(starts)
}

// hasSeveralQueues reports whether the port's flows take more than one queue.
func (p *port) hasSeveralQueues() bool { return bits.OnesCount8(uint8(p.queues)) > 1 }
