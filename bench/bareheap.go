package bench

import (
	"container/heap"
	"time"
)

type bareEvent struct{ at time.Duration }

type bareAgenda []*bareEvent

func (a bareAgenda) Len() int           { return len(a) }
func (a bareAgenda) Less(i, j int) bool { return a[i].at < a[j].at }
func (a bareAgenda) Swap(i, j int)      { a[i], a[j] = a[j], a[i] }
func (a *bareAgenda) Push(e any)        { *a = append(*a, e.(*bareEvent)) }

func (a *bareAgenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}

// bareHeap pops events and pushes each back for a little later, with as many pending as the simulator has on average.
// It allocates nothing, and does nothing with them.
func bareHeap(events int64, pending int) time.Duration {
	agenda := make(bareAgenda, pending)
	for i := range agenda {
		agenda[i] = &bareEvent{time.Duration(i)}
	}
	began := time.Now()
	for i := range time.Duration(events) {
		e := heap.Pop(&agenda).(*bareEvent)
		e.at += 1 + i*7919&(1<<14-1)
		heap.Push(&agenda, e)
	}
	return time.Since(began)
}
