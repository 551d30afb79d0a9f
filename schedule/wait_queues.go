package schedule

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// A flow that waits in a queue has it to itself while it can be there. Otherwise, with one of its frames lost, another
// flow's would leave in its slot (frame isolation: Craciunas and others, doi:10.1145/2997465.2997470).

// portQueues is how the flows of a draft use the queues of one port.
type portQueues struct {
	passed topo.Gates // the queues that flows pass without waiting
	stays  []queueStay
}

// A queueStay is the time for which a waiting flow has a queue, in every period.
type queueStay struct {
	queue                topo.Queue
	from, length, period time.Duration
}

func (s queueStay) meets(other queueStay) bool {
	step := cyclic.GCD(s.period, other.period)
	apart := cyclic.Mod(other.from-s.from, step)
	return s.queue == other.queue && (apart < s.length || step-apart < other.length)
}

func (p *portQueues) isWaitedIn(queue topo.Queue) bool {
	return slices.ContainsFunc(p.stays, func(s queueStay) bool { return s.queue == queue })
}

// plannedQueues returns, by port, the queues that the timed flows will pass if they take their best routes.
func (w *waiter) plannedQueues() []portQueues {
	ports := make([]portQueues, len(w.net.Links))
	for id := range w.flows {
		f := &w.flows[id]
		kept := w.keptHops[id]
		if f.Untimed || len(f.ways) == 0 || kept != nil && isHeld(kept[0]) {
			continue
		}
		for _, link := range f.ways[0].route {
			ports[link].passed |= w.net.QueueAt(link, f.Queue).Gate()
		}
	}
	return ports
}

// mayPass reports whether frames of a priority meet no waiting flow in the queues of a route.
func (d *draft) mayPass(route topo.Route, priority topo.Queue) bool {
	return !slices.ContainsFunc(route, func(link topo.LinkID) bool {
		return d.ports[link].isWaitedIn(d.net.QueueAt(link, priority))
	})
}

// stayOf returns for how long a flow has a queue at the hop where it waits. That is for good, unless it waits at a
// switch for the same slot in every period.
func (d *draft) stayOf(f *waitingFlow, hops []Hop, waiting Hop, queue topo.Queue) queueStay {
	hold := waiting.Hold
	if f.Untimed || f.HasParts() || hold.Cycle != f.Period {
		return queueStay{queue: queue, length: f.Period, period: f.Period}
	}
	uplink := uplinksOf(hops)[0]
	from := uplink.Start + d.net.Forwarding(uplink.Link, waiting.Link, leastSize(f.Flow)) - d.net.Margin
	until := waiting.Start + d.net.Transmission(waiting.Link, f.Size) + hold.Spread
	return queueStay{queue: queue, from: from, length: until - from, period: f.Period}
}

// mayUse reports whether a flow that waits in a queue may take some queue at one of its hops.
func (d *draft) mayUse(f *waitingFlow, hops []Hop, hop Hop, queue topo.Queue) bool {
	port := &d.ports[hop.Link]
	isOwn := queue == d.net.QueueAt(hop.Link, f.Queue)
	if (hop.waitsInQueue() || !isOwn) && d.servesOthers(hop.Link, queue, f.Size) {
		return false
	}
	if !hop.waitsInQueue() {
		return !port.isWaitedIn(queue)
	}
	return !port.passed.Open(queue) && !slices.ContainsFunc(port.stays, d.stayOf(f, hops, hop, queue).meets)
}

// servesOthers reports whether a port's queue is meant for traffic that is not scheduled, or drops frames of some size.
func (w *waiter) servesOthers(link topo.LinkID, queue topo.Queue, size topo.Bytes) bool {
	port := w.net.PortOf(link)
	isShaped := len(port.IdleSlopes) > 0 && port.IdleSlopes[queue] > 0
	carriesSync := w.net.SyncPriority != nil && queue == w.net.QueueAt(link, *w.net.SyncPriority)
	isBestEffort := queue == w.net.QueueAt(link, 0)
	return isShaped || carriesSync || isBestEffort || w.background[link].Open(queue) || port.Preemptable.Open(queue) ||
		port.ExceedsMaxSDU(queue, size)
}

// assignQueues sets the queues in the hops of a flow's parts, and reports whether there are any to be had. It prefers
// one priority for the whole route, and of those the flow's own and then the highest, so that flows take the same few.
func (d *draft) assignQueues(f *waitingFlow, parts [][]Hop) bool {
	priorities := []topo.Queue{f.Queue, 7, 6, 5, 4, 3, 2, 1}
	hops := parts[0]
	suits := func(hop Hop, priority topo.Queue) bool {
		return d.mayUse(f, hops, hop, d.net.QueueAt(hop.Link, priority))
	}
	forAll := slices.IndexFunc(priorities, func(priority topo.Queue) bool {
		return !slices.ContainsFunc(hops, func(hop Hop) bool { return !suits(hop, priority) })
	})
	if forAll >= 0 {
		priorities = priorities[forAll:]
	}

	for i, hop := range hops {
		at := slices.IndexFunc(priorities, func(priority topo.Queue) bool { return suits(hop, priority) })
		if at < 0 {
			d.portsOutOfQueues[f.id] = hop.Link
			return false
		}
		for _, part := range parts {
			part[i].Queue = d.net.QueueAt(hop.Link, priorities[at])
		}
	}
	return true
}

// recordQueues notes the queues that a flow's hops take.
func (d *draft) recordQueues(f *waitingFlow, hops []Hop) {
	for _, hop := range hops {
		port := &d.ports[hop.Link]
		if hop.waitsInQueue() {
			port.stays = append(port.stays, d.stayOf(f, hops, hop, hop.Queue))
		} else {
			port.passed |= hop.Queue.Gate()
		}
	}
}
