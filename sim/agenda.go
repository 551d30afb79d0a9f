package sim

import "time"

// An event's slot says what happens, and orders the events of one instant. With n hops, slots below n put a frame
// into a hop's queue, the next n hand one to a hop's listener, and the rest wake a port.
type event struct {
	at    time.Duration
	slot  int32
	frame frameID
}

func (e event) before(other event) bool {
	return e.at < other.at || e.at == other.at && e.slot < other.slot
}

// An agenda is a binary heap of events. BenchmarkAgenda shows what container/heap would cost.
type agenda []event

func (a *agenda) push(e event) {
	*a = append(*a, e)
	heap, i := *a, len(*a)-1
	for ; i > 0 && e.before(heap[(i-1)/2]); i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i] = e
}

func (a *agenda) pop() event {
	first, last := (*a)[0], (*a)[len(*a)-1]
	if *a = (*a)[:len(*a)-1]; len(*a) == 0 {
		return first
	}
	heap, i := *a, 0
	for child := 1; child < len(heap); i, child = child, 2*child+1 {
		if child+1 < len(heap) && heap[child+1].before(heap[child]) {
			child++
		}
		if !heap[child].before(last) {
			break
		}
		heap[i] = heap[child]
	}
	heap[i] = last
	return first
}
