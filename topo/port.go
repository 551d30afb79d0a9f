package topo

import (
	"slices"

	"github.com/tsnforge/tsnforge/internal/inputlimit"
)

// Port is how a port queues, shapes and preempts. The zero Port has eight queues of 256 frames, and strict priority.
type Port struct {
	// Gates, unless empty, is a list that was written by hand.
	Gates GateList
	// Priorities, unless empty, holds the queue of each of the eight priorities.
	Priorities []Queue
	// QueueFrames and QueueBytes, unless zero, bound each queue. It drops what comes when it is full.
	QueueFrames int
	QueueBytes  Bytes
	// IdleSlopes, unless empty, holds that of each queue's credit-based shaper (802.1Q 8.6.8.2), or zero for a
	// queue without one.
	IdleSlopes []Rate
	// MaxSDU, unless empty, holds the largest payload that each queue takes (802.1Q 12.29.1.1), or zero for a queue
	// that takes any. The port drops larger frames.
	MaxSDU []Bytes

	// Preemptable is the queues whose frames the others may interrupt (802.1Qbu and 802.3 clause 99).
	Preemptable Gates
	// MinFragment, unless zero, is the shortest fragment that the port takes from its partner:
	// 64, 128, 192 or 256 bytes.
	MinFragment Bytes
	// Unverified preempts without asking the partner first.
	Unverified bool
	// Hold clears the link, by preempting, before each entry of the list that shuts all preemptable queues.
	Hold bool
	// Legacy says that the port has no MAC Merge sublayer, and so takes no preempted frames.
	Legacy bool
}

// PortOf returns the settings of the port that sends on a link.
func (n *Network) PortOf(link LinkID) Port {
	if port := n.Links[link].Port; port != nil {
		return *port
	}
	return Port{}
}

// QueueAt returns the queue that frames of a priority take at a port. A flow's priority is its Queue.
func (n *Network) QueueAt(link LinkID, priority Queue) Queue {
	if port := n.Links[link].Port; port != nil && len(port.Priorities) > 0 {
		return port.Priorities[priority]
	}
	return priority
}

// ExceedsMaxSDU reports whether a frame of some size has more payload than a queue takes.
func (p *Port) ExceedsMaxSDU(queue Queue, size Bytes) bool {
	return len(p.MaxSDU) > 0 && p.MaxSDU[queue] > 0 && size-frameOverhead > p.MaxSDU[queue]
}

// GatedByHand reports whether the scenario has its own gate lists, or none, in place of those that a schedule would make.
func (n *Network) GatedByHand() bool {
	hasList := func(link Link) bool { return link.Port != nil && len(link.Port.Gates) > 0 }
	return n.Ungated || len(n.Flows) == 0 || slices.ContainsFunc(n.Links, hasList)
}

// checkPort checks that the settings of a link's sending port are in range.
func checkPort(link Link) *flaw {
	const maxQueueFrames = 1 << 20 // far beyond any device
	p := link.Port
	switch {
	case p == nil:
		return nil
	case !p.hasValidPriorities():
		return flawf("priorities", "priorities must give a queue from 0 to 7 for each of the eight priorities")
	case !p.hasValidIdleSlopes(link.Rate):
		return flawf("idle_slopes", "an idle slope must be from 0 to the link's %v, for each of the eight queues", link.Rate)
	case !p.hasValidMaxSDU():
		return flawf("max_sdu", "a max SDU must be from 0 to %d bytes, for each of the eight queues", maxSize)
	case !slices.Contains([]Bytes{0, 64, 128, 192, 256}, p.MinFragment):
		return flawf("min_fragment", "min_fragment must be 64, 128, 192 or 256")
	case p.Legacy && p.Preemptable != 0:
		return flawf("preemptable", "a port without MAC Merge cannot preempt")
	case len(p.Gates) > inputlimit.GateEntries:
		return flawOf("gates", inputlimit.Exceeded("gate entries", inputlimit.GateEntries))
	case !p.hasValidGates():
		return flawf("gates", "each entry of a gate list must last for some time, and all for at most %v", MaxTime)
	}
	return firstOf(
		within("queue_frames", int64(p.QueueFrames), 0, maxQueueFrames),
		within("queue_bytes", p.QueueBytes, 0, maxQueueFrames*maxSize),
	)
}

func (p *Port) hasValidPriorities() bool {
	if len(p.Priorities) == 0 {
		return true
	}
	return len(p.Priorities) == Queues && slices.Max(p.Priorities) < Queues
}

func (p *Port) hasValidIdleSlopes(linkRate Rate) bool {
	if len(p.IdleSlopes) == 0 {
		return true
	}
	return len(p.IdleSlopes) == Queues && slices.Min(p.IdleSlopes) >= 0 && slices.Max(p.IdleSlopes) <= linkRate
}

func (p *Port) hasValidMaxSDU() bool {
	if len(p.MaxSDU) == 0 {
		return true
	}
	return len(p.MaxSDU) == Queues && slices.Min(p.MaxSDU) >= 0 && slices.Max(p.MaxSDU) <= maxSize
}

func (p *Port) hasValidGates() bool {
	isOutOfRange := func(entry GateEntry) bool { return entry.Duration <= 0 || entry.Duration > MaxTime }
	return !slices.ContainsFunc(p.Gates, isOutOfRange) && p.Gates.Cycle() <= MaxTime
}

// checkPortIntent finds settings that are in range, but cannot be what was meant. The link must have settings.
func checkPortIntent(link Link) *flaw {
	p := link.Port
	used := ^Gates(0) // the queues to which some priority leads
	if len(p.Priorities) > 0 {
		used = 0
		for _, queue := range p.Priorities {
			used |= queue.Gate()
		}
	}

	for queue, limit := range p.MaxSDU {
		if limit > 0 && !used.Open(Queue(queue)) {
			return flawf("max_sdu",
				"queue %d has a max SDU, but no priority leads to it; the keys are queues, not priorities", queue)
		}
	}

	var reserved Rate
	for queue, slope := range p.IdleSlopes {
		reserved += slope
		if slope > 0 && !used.Open(Queue(queue)) {
			return flawf("idle_slopes",
				"queue %d has an idle slope, but no priority leads to it; the keys are queues, not priorities", queue)
		}
	}
	switch {
	case reserved > link.Rate:
		return flawf("idle_slopes", "the idle slopes add up to more than the link's %v", link.Rate)
	case p.Preemptable != 0 && p.Preemptable&used == 0:
		return flawf("preemptable", "no priority leads to a preemptable queue; list queues, not priorities")
	case p.Hold && p.Preemptable == 0:
		return flawf("hold", "hold needs preemptable queues")
	}
	return nil
}
