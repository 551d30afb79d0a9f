package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// never is later than any time.
const never = timeline.Never

// An event is something that will happen at a true time, which is the simulation's own and no node's.
type event struct {
	at    time.Duration
	slot  slot
	frame frameID // noFrame if the event wakes a port
}

func (e *event) precedes(other *event) bool {
	return e.at < other.at || e.at == other.at && e.slot < other.slot
}

// A slot says what an event does and where. It also orders the events of one instant: first frames arrive at queues,
// in the order of their streams, then frames are delivered to listeners, and then ports wake.
type slot int32

// faultChange stands for a slot where a fault begins or ends, which is before all events of that instant.
const faultChange slot = -1

// A slotLayout encodes and decodes slots. A hop is one link on the route of one stream. With n hops, slots [0, n) are
// arrivals at the hops' queues, [n, 2n) are deliveries to the hops' listeners, and those from 2n on wake the ports.
type slotLayout struct{ hops slot }

func (slotLayout) arrival(hop hopID) slot       { return slot(hop) }
func (l slotLayout) delivery(hop hopID) slot    { return l.hops + slot(hop) }
func (l slotLayout) wake(port topo.LinkID) slot { return 2*l.hops + slot(port) }

func (l slotLayout) isArrival(s slot) bool { return s < l.hops }
func (l slotLayout) isWake(s slot) bool    { return s >= 2*l.hops }

func (slotLayout) arrivalHop(s slot) hopID        { return hopID(s) }
func (l slotLayout) wokenPort(s slot) topo.LinkID { return topo.LinkID(s - 2*l.hops) }

// An agenda is the future events, as a binary heap with the earliest at index 0. BenchmarkAgenda shows what
// container/heap would cost in its place.
type agenda []event

func (a *agenda) push(e event) {
	*a = append(*a, e)
	heap := *a

	hole := len(heap) - 1
	for hole > 0 {
		parent := (hole - 1) / 2
		if !e.precedes(&heap[parent]) {
			break
		}
		heap[hole] = heap[parent]
		hole = parent
	}
	heap[hole] = e
}

// pop removes the earliest event, and returns it.
func (a *agenda) pop() event {
	heap := *a
	first := heap[0]
	last := len(heap) - 1
	*a = heap[:last]
	if last > 0 {
		heap[:last].replaceFirst(heap[last])
	}
	return first
}

// replaceFirst removes the earliest event and adds another. It sifts down from the top and stops as soon as it can,
// since a frame's next event mostly comes before the events of the next period.
func (a agenda) replaceFirst(e event) {
	hole := 0
	for child := 1; child < len(a); child = 2*hole + 1 {
		if child+1 < len(a) && a[child+1].precedes(&a[child]) {
			child++
		}
		if !a[child].precedes(&e) {
			break
		}
		a[hole] = a[child]
		hole = child
	}
	a[hole] = e
}

// sort puts the events in order, which makes a heap of them.
func (a agenda) sort() {
	slices.SortFunc(a, func(x, y event) int { return cmp.Or(cmp.Compare(x.at, y.at), cmp.Compare(x.slot, y.slot)) })
}

// removeIf takes some events off the agenda.
func (a *agenda) removeIf(isRemoved func(event) bool) {
	// The heap is rebuilt in its own memory. Pushing never writes beyond the event that is being read.
	events := *a
	*a = events[:0]
	for _, e := range events {
		if !isRemoved(e) {
			a.push(e)
		}
	}
}

// firstIsAlone reports whether no other event has the time of the earliest. Any that did would put one of that time
// among the two children of the heap's root.
func (a agenda) firstIsAlone() bool {
	if len(a) > 1 && a[1].at == a[0].at {
		return false
	}
	return len(a) <= 2 || a[2].at != a[0].at
}
