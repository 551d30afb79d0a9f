package sim

import (
	"math/bits"
	"time"
)

// An event's slot says what happens, and orders the events of one instant. With n hops, slots below n put a frame
// into a hop's queue, the next n hand one to a hop's listener, and the rest wake a port.
type event struct {
	at    time.Duration
	slot  int32
	frame frameID
}

// precedes returns 1 if e comes first and 0 if not. It has no branch, which a heap would mispredict half the time.
func (e *event) precedes(other *event) int {
	const sign = 1 << 63
	_, borrow := bits.Sub64(uint64(e.slot), uint64(other.slot), 0)
	_, borrow = bits.Sub64(uint64(e.at)^sign, uint64(other.at)^sign, borrow)
	return int(borrow)
}

// An agenda is a binary heap of events. BenchmarkAgenda shows what container/heap would cost.
type agenda []event

func (a *agenda) push(e event) {
	*a = append(*a, e)
	a.raise(len(*a)-1, e)
}

// raise puts an event into the hole at i, or as far above it as it belongs.
func (a agenda) raise(i int, e event) {
	for ; i > 0 && e.precedes(&a[(i-1)/2]) == 1; i = (i - 1) / 2 {
		a[i] = a[(i-1)/2]
	}
	a[i] = e
}

// pop moves the hole down to a leaf first, since the last event seldom belongs far above one.
func (a *agenda) pop() event {
	heap, last := *a, len(*a)-1
	first, hole := heap[0], 0
	for child := 1; child < last; child = 2*hole + 1 {
		if child+1 < last {
			child += heap[child+1].precedes(&heap[child])
		}
		heap[hole], hole = heap[child], child
	}
	heap.raise(hole, heap[last])
	*a = heap[:last]
	return first
}
