package sdn

import (
	"context"
	"slices"
	"time"
)

// An extent is the least and the greatest of some values.
type extent[T ~int64] struct{ least, most T }

func nothing[T ~int64]() extent[T] { return extent[T]{T(never), -1} }
func only[T ~int64](v T) extent[T] { return extent[T]{v, v} }
func (e extent[T]) empty() bool    { return e.most < 0 }
func (e extent[T]) with(other extent[T]) extent[T] {
	return extent[T]{min(e.least, other.least), max(e.most, other.most)}
}

// A period is a range of instants or of latencies. Never in it stands for a frame that is stuck.
type period = extent[time.Duration]

// since returns the latencies of a frame that is born and leaves at any of these times.
func since(born, leaves period) period {
	if leaves.empty() {
		return leaves
	}
	minus := func(end, begin time.Duration) time.Duration {
		if end == never {
			return never
		}
		return end - begin
	}
	return period{minus(leaves.least, born.most), minus(leaves.most, born.least)}
}

// byFrame holds something for each frame of each generator.
type byFrame[T any] [][]T

func eachFrame[T any](m *Model, first T) (table byFrame[T]) {
	for _, g := range m.generators {
		table = append(table, slices.Repeat([]T{first}, g.frames))
	}
	return table
}

func (table byFrame[T]) of(mv move) *T { return &table[mv.generator][mv.frame] }

// An analysis finds the extremes over all runs, in passes over the graph.
//
// What can follow a state does not depend on how it was reached. So any way into a state and any way on from it make a run,
// and a frame's worst latency through a state is its latest departure from there less its earliest birth on the way there.
// In a graph that was cut short, it finds the extremes of the part that is there.
type analysis struct {
	*checker
	order     []stateID // every move leads forward in it
	firstFrom []stateID // the first in that order with a move to each state
	latencies byFrame[period]
	returns   [][]comeback // by generator
}

// A comeback is a move in which a frame from the controller joins a queue.
type comeback struct {
	from   stateID
	frame  uint16
	leaves period
}

// analyze returns nil if it is interrupted.
func (c *checker) analyze(ctx context.Context) *analysis {
	a := &analysis{checker: c, latencies: eachFrame(c.Model, nothing[time.Duration]()), returns: make([][]comeback, len(c.generators))}
	if c.interrupted(ctx, 0) || !a.sort(ctx) {
		return nil
	}
	leaving := make([][]period, c.states())
	for q, peak := range c.peaks {
		if peak > 0 && !a.followQueue(ctx, queueID(q), leaving) {
			return nil
		}
	}
	born := make([]period, c.states())
	for g, returns := range a.returns {
		if len(returns) > 0 && !a.followTrips(ctx, generatorID(g), born) {
			return nil
		}
	}
	return a
}

// sort is Kahn's topological sort.
func (a *analysis) sort(ctx context.Context) bool {
	entering := make([]uint32, a.states())
	for i := range a.edges.length {
		entering[a.edges.at(i).to]++
		if a.interrupted(ctx, i) {
			return false
		}
	}
	a.order, a.firstFrom = make([]stateID, 1, a.states()), slices.Repeat([]stateID{a.states()}, int(a.states()))
	for i := 0; i < len(a.order); i++ {
		for e := range a.edgesOf(a.order[i]) {
			if a.firstFrom[e.to] == a.states() {
				a.firstFrom[e.to] = a.order[i]
			}
			if entering[e.to]--; entering[e.to] == 0 {
				a.order = append(a.order, e.to)
			}
		}
		if a.interrupted(ctx, i) {
			return false
		}
	}
	if len(a.order) != int(a.states()) {
		panic("sdn: the graph of states has a cycle")
	}
	return true
}

// followQueue works out backwards, for each state, when the frame at each place of a queue can leave the port. A list may be
// longer than its queue. States share lists where they can, and give them up when no other needs them.
func (a *analysis) followQueue(ctx context.Context, q queueID, leaving [][]period) bool {
	stuck, unknown := slices.Repeat([]period{only(never)}, a.peaks[q]), slices.Repeat([]period{nothing[time.Duration]()}, a.peaks[q])
	for i, id := range slices.Backward(a.order) {
		list, first := unknown, true
		if a.ends(id) {
			list = stuck
		}
		for e := range a.edgesOf(id) {
			before := leaving[e.to]
			if (e.fate == queued || e.event == start) && a.queueAt(e.port, e.class) == q {
				before = a.undo(id, e, before)
			}
			if first {
				list, first = before, false
			} else {
				list = merged(list, before)
			}
		}
		for e := range a.edgesOf(id) {
			if a.firstFrom[e.to] == id {
				leaving[e.to] = nil
			}
		}
		leaving[id] = list
		if a.interrupted(ctx, i) {
			return false
		}
	}
	return true
}

// undo turns the list after a move that changes the queue into the one before it, and notes the latency of a frame that joins.
func (a *analysis) undo(from stateID, e *edge, after []period) []period {
	others := after[:e.number-1]
	switch e.event {
	case start:
		return slices.Concat([]period{only(a.time(e.to) + a.ports[e.port].wire[e.size])}, others)
	case generate:
		latency := a.latencies.of(e.move)
		*latency = latency.with(since(only(a.time(e.to)), after[len(others)]))
	default:
		a.returns[e.generator] = append(a.returns[e.generator], comeback{from, e.frame, after[len(others)]})
	}
	return others
}

func merged(a, b []period) []period {
	a = a[:min(len(a), len(b))]
	shared := true
	for i := range a {
		if both := a[i].with(b[i]); both != a[i] {
			if shared {
				a, shared = slices.Clone(a), false
			}
			a[i] = both
		}
	}
	return a
}

// followTrips works out forwards, for each state, when a generator can have made its last frame. It has only one with the controller.
func (a *analysis) followTrips(ctx context.Context, g generatorID, born []period) bool {
	for id := range born {
		born[id] = nothing[time.Duration]()
	}
	for i, id := range a.order {
		for e := range a.edgesOf(id) {
			if e.event == generate && e.generator == g {
				born[e.to] = born[e.to].with(only(a.time(e.to)))
			} else {
				born[e.to] = born[e.to].with(born[id])
			}
		}
		if a.interrupted(ctx, i) {
			return false
		}
	}
	for _, r := range a.returns[g] {
		a.latencies[g][r.frame] = a.latencies[g][r.frame].with(since(born[r.from], r.leaves))
	}
	return true
}

// count returns the range of each counter at the ends of runs, in a whole graph. It returns nil if it is interrupted.
func (a *analysis) count(ctx context.Context) []extent[int64] {
	hit := make([]bool, a.counters())
	for i := range a.edges.length {
		for _, counter := range a.countersOf(a.edges.at(i).move) {
			hit[counter] = true
		}
		if a.interrupted(ctx, i) {
			return nil
		}
	}
	totals, ahead := make([]extent[int64], len(hit)), make([]extent[int64], a.states())
	for counter := range counterID(len(hit)) {
		if counter == noCounter || !hit[counter] {
			continue
		}
		if !a.countAhead(ctx, counter, ahead) {
			return nil
		}
		totals[counter] = ahead[0]
	}
	return totals
}

func (a *analysis) countAhead(ctx context.Context, counter counterID, ahead []extent[int64]) bool {
	for i, id := range slices.Backward(a.order) {
		ahead[id] = nothing[int64]()
		if a.ends(id) {
			ahead[id] = only[int64](0)
		}
		for e := range a.edgesOf(id) {
			through := ahead[e.to]
			if hits := a.countersOf(e.move); hits[0] == counter || hits[1] == counter {
				through.least, through.most = through.least+1, through.most+1
			}
			ahead[id] = ahead[id].with(through)
		}
		if a.interrupted(ctx, i) {
			return false
		}
	}
	return true
}
