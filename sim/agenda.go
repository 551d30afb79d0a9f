package sim

import (
	"time"
)

// An event's slot says what happens, and orders the events of one instant. With n hops, slots below n put a frame
// into a hop's queue, the next n hand one to a hop's listener, and the rest wake a port.
type event struct {
	at    time.Duration
	slot  int32
	frame frameID
}

func (e *event) precedes(other *event) bool {
	return e.at < other.at || e.at == other.at && e.slot < other.slot
}

// An agenda is a binary heap of events. BenchmarkAgenda shows what container/heap would cost.
type agenda []event

func (a *agenda) push(e event) {
	*a = append(*a, e)
	heap, i := *a, len(*a)-1
	for ; i > 0 && e.precedes(&heap[(i-1)/2]); i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i] = e
}

func (a *agenda) pop() event {
	heap, last := *a, len(*a)-1
	first := heap[0]
	*a = heap[:last]
	if last > 0 {
		heap[:last].replaceFirst(heap[last])
	}
	return first
}

// replaceFirst stops as soon as it can, since a frame's next event mostly comes before those of the next period.
func (a agenda) replaceFirst(e event) {
	hole := 0
	for child := 1; child < len(a); child = 2*hole + 1 {
		if child+1 < len(a) && a[child+1].precedes(&a[child]) {
			child++
		}
		if !a[child].precedes(&e) {
			break
		}
		a[hole], hole = a[child], child
	}
	a[hole] = e
}
