package schedule

import (
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// maxPattern bounds the time after which a held flow's times repeat, so that sums of such times stay within 64 bits.
const maxPattern time.Duration = math.MaxInt64 / 8

// Hold says how a flow waits. Its frames become ready in every period, and each leaves in the next of some slots, which
// repeat with a cycle of their own. From there on it does not wait. The time held counts against the deadline.
//
// All times are those of the port at which the flow waits. The hops from that port on share one Hold. The parts of a
// flow have one each, which differ only in Ready.
type Hold struct {
	// Ready is when frame 0 is ready to be sent. For an untimed flow that is only one of the times at which it may be.
	Ready time.Duration
	// Cycle is the time after which the slots repeat.
	Cycle time.Duration
	// Slots holds the times in a cycle at which a frame may start, rising. There is at least one.
	Slots []time.Duration
	// Queued says that the frames wait in the port's queue, behind a shut gate. Otherwise the talker keeps each frame
	// until its slot, as a launch time.
	Queued bool
	// Spread is for how long after a slot the gate still lets a queued frame start that has only just come.
	Spread time.Duration
}

// Of returns for how long a frame of a flow with this period is held.
func (h *Hold) Of(frame int64, period time.Duration) time.Duration {
	ready := cyclic.Mod(h.Ready+time.Duration(frame)*period, h.Cycle)
	next, _ := slices.BinarySearch(h.Slots, ready)
	if h.Spread > 0 && ready <= h.slot(next-1)+h.Spread {
		return 0
	}
	return h.slot(next) - ready
}

// slot returns the time of any slot, counted on from those of the first cycle in both directions.
func (h *Hold) slot(index int) time.Duration {
	count := int64(len(h.Slots))
	cycles := cyclic.Floor(int64(index), count) / count
	return h.Slots[cyclic.Mod(int64(index), count)] + time.Duration(cycles)*h.Cycle
}

// firstDeparture returns when frame 0 starts at the port where it waits.
func (h *Hold) firstDeparture() time.Duration { return h.Ready + h.Of(0, 0) }

// waitRange returns the shortest and the longest time from a frame's being ready to its slot. Sooner or later a frame
// is ready at every multiple of step after Ready, so it is enough to look at the two such times at the ends of each
// gap.
func (h *Hold) waitRange(step time.Duration) (shortest, longest time.Duration) {
	shortest = h.Cycle
	for i, slot := range h.Slots {
		firstReady := h.Ready + cyclic.Floor(h.slot(i-1)-h.Ready, step) + step
		if firstReady <= slot {
			shortest = min(shortest, cyclic.Mod(slot-h.Ready, step))
			longest = max(longest, slot-firstReady)
		}
	}
	return shortest, longest
}

// readyStep returns how far apart the times in the cycle are at which a flow's frames can be ready.
func (h *Hold) readyStep(flow *topo.Flow) time.Duration {
	if flow.Untimed {
		return time.Nanosecond
	}
	return cyclic.GCD(flow.Period, h.Cycle)
}

// waitsHere reports whether this is a hop at which a held flow waits, and not one after that.
func (h *Hop) waitsHere() bool { return h.Hold != nil && h.Start == h.Hold.firstDeparture() }

// waitsInQueue reports whether a held flow waits in the queue of this hop.
func (h *Hop) waitsInQueue() bool { return h.Hold != nil && h.Hold.Queued && h.waitsHere() }

// spread returns how much later than planned a frame may start on the hop, as it came during its slot.
func (h *Hop) spread() time.Duration {
	if h.Hold == nil {
		return 0
	}
	return h.Hold.Spread
}

// holdOf returns the hold of a flow's hops, or nil if they have none.
func holdOf(hops []Hop) *Hold {
	for i := range hops {
		if hops[i].Hold != nil {
			return hops[i].Hold
		}
	}
	return nil
}

func isHeld(hops []Hop) bool { return holdOf(hops) != nil }

// firstReady returns when a flow's deadline begins for frame 0: as the talker sends it, or as it begins to hold it.
func firstReady(hops []Hop) time.Duration {
	if hold := holdOf(hops); hold != nil {
		return min(hold.Ready, firstStart(hops))
	}
	return firstStart(hops)
}

// Wait is how one flow of a plan waits.
type Wait struct {
	// Flow is the flow's id, or that of its first part.
	Flow topo.FlowID
	// Port is where it waits. Of several branches of a multicast flow, it is the first.
	Port topo.LinkID
	// Queued says that it waits in Queue. Otherwise the talker holds it.
	Queued bool
	Queue  topo.Queue
	// Longest is the most that one of its frames waits for a slot.
	Longest time.Duration
}

// Waits returns the flows of a well-formed plan that have a [Hold], in order.
func (p *Plan) Waits() (waits []Wait) {
	for _, stated := range p.Network.StatedFlows() {
		at := slices.IndexFunc(p.Hops[stated.First], func(hop Hop) bool { return hop.waitsHere() })
		if at < 0 {
			continue
		}
		hop := &p.Hops[stated.First][at]
		wait := Wait{Flow: stated.First, Port: hop.Link, Queued: hop.Hold.Queued, Queue: hop.Queue}
		for id := stated.First; id < stated.End; id++ {
			hold := holdOf(p.Hops[id])
			_, longest := hold.waitRange(hold.readyStep(&p.Network.Flows[id]))
			wait.Longest = max(wait.Longest, longest)
		}
		waits = append(waits, wait)
	}
	return waits
}
