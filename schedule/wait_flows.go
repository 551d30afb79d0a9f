package schedule

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/schedule/internal/booking"
	"github.com/tsnforge/tsnforge/topo"
)

// routesToWaitOn is how many of a flow's best routes a draft tries. It is a matter of tuning.
const routesToWaitOn = 4

// A waitingFlow is what all drafts need to know of a stated flow.
type waitingFlow struct {
	*topo.Flow
	id   topo.FlowID
	span time.Duration // after which its periods repeat
	// ways is its best routes, and is empty if none will do. It has only the first until a draft asks for more.
	ways       []way
	hasAllWays bool
	isInChain  bool
	isRunning  bool // the plan to keep has it
	// ownCycle, unless zero, is a cycle that suits the flow and all that it meets, directly or through others.
	ownCycle time.Duration
	// congestion is that of its first route, once the routes have been balanced.
	congestion float64
}

// A way is a flow on one route.
type way struct {
	train
	// slot is the windows of a frame that leaves the talker at time 0, with room for any of the flow's frames.
	slot []booking.Window
}

func newWay(t train) way {
	one := slotFlow(t.flow)
	single := newTrain(t.net, &one, t.route)
	return way{train: t, slot: single.bookable(layout{0})}
}

// bookable returns the windows of a layout as a board takes them.
func (t *train) bookable(sends layout) []booking.Window {
	uses := t.windows(sends)
	windows := make([]booking.Window, len(uses))
	for i, use := range uses {
		windows[i] = booking.Window{Link: topo.LinkID(use.Resource), Opens: use.Shift, Length: use.Length}
	}
	return windows
}

// turn returns the time that each frame of a message has for its wait. The frames become ready one turn apart, so the
// last is in time if it leaves within its turn, and is gone before the next period begins.
func (w *way) turn() time.Duration {
	forAll := min(shortestPeriodOf(w.net, w.flow), w.slack()+time.Nanosecond)
	return max(forAll, 0) / time.Duration(w.frames)
}

// slack returns how much of the deadline is left for waiting. The margin stays clear, since the clocks that time a
// frame's wait and its arrival may differ by that much.
func (w *way) slack() time.Duration { return w.flow.Deadline - w.full.latency - w.net.Margin }

// maxWait returns for how long a frame may be held at its talker.
func (w *way) maxWait() time.Duration { return w.withinJitter(w.turn() - time.Nanosecond) }

// withinJitter cuts a wait down to what the flow's jitter allows.
func (w *way) withinJitter(wait time.Duration) time.Duration {
	if w.flow.Jitter == nil {
		return wait
	}
	return min(wait, *w.flow.Jitter-w.jitter())
}

// paced returns the layout in which the frames of each message are so far apart.
func (w *way) paced(apart time.Duration) layout {
	sends := make(layout, w.flow.PartCount())
	for i := range sends {
		sends[i] = w.net.PeriodStart(w.flow, i/w.frames) + time.Duration(i%w.frames)*apart
	}
	return sends
}

// surveyFlows finds each flow's best route, and what follows from these. It returns false if ctx ends first.
func (w *waiter) surveyFlows(ctx context.Context) bool {
	workers := w.options.Workers
	if len(w.net.Flows) < minFlowsForWorkers {
		workers = 1
	}
	var err error
	w.flows, err = parallel.Map(ctx, len(w.net.Flows), workers, nil, func(id int) (waitingFlow, error) {
		return w.newWaitingFlow(topo.FlowID(id)), nil
	})
	if err != nil {
		return false
	}

	w.background = backgroundQueues(w.net)
	w.findUplinkBursts()
	w.findOwnCycles()
	return true
}

func (w *waiter) newWaitingFlow(id topo.FlowID) waitingFlow {
	f := waitingFlow{Flow: &w.net.Flows[id], id: id}
	f.span, _ = f.Repeat()
	f.isInChain = slices.ContainsFunc(w.net.Chains, func(c topo.Chain) bool { return slices.Contains(c.Flows, f.Name) })
	if f.isRunning = w.keptHops[id] != nil; f.isRunning {
		w.takeKeptWay(&f)
	} else {
		w.findWays(&f, 1)
	}
	return f
}

// takeKeptWay makes the route of a flow's kept hops its only one.
func (w *waiter) takeKeptWay(f *waitingFlow) {
	f.ways = []way{newWay(newTrain(w.net, f.Flow, routeOf(w.keptHops[f.id][0])))}
	f.hasAllWays = true
}

func (w *waiter) findWays(f *waitingFlow, limit int) {
	trains, complete := w.trains(f.id, limit)
	f.hasAllWays = complete || limit == routesToWaitOn
	f.ways = nil
	for _, t := range trains {
		f.ways = append(f.ways, newWay(t))
	}
}

// onSomeWay reports whether place succeeds on one of a flow's routes. It tries the best first.
func (w *waiter) onSomeWay(f *waitingFlow, place func(*waitingFlow, *way) bool) bool {
	tried := 0
	for {
		for ; tried < len(f.ways); tried++ {
			if place(f, &f.ways[tried]) {
				return true
			}
		}
		if f.hasAllWays {
			return false
		}
		w.findWays(f, routesToWaitOn)
	}
}

// isNative reports whether a flow can be sent in every period without cutting up a cycle.
func (f *waitingFlow) isNative(cycle time.Duration) bool {
	return cycle%f.span == 0 || f.span%cycle == 0
}

// interval returns how often a flow needs to find free time, among slots with some cycle.
func (f *waitingFlow) interval(cycle time.Duration) time.Duration {
	switch {
	case len(f.ways) == 0:
		return 0
	case f.Release != nil:
		return min(f.Release.Latest-f.Release.Earliest, f.ways[0].maxWait())
	case f.Period%cmp.Or(f.ownCycle, cycle) == 0 && !f.Untimed: // it meets each slot once, and need not wait
		return f.Period / time.Duration(f.FramesPerPeriod())
	}
	return f.ways[0].maxWait()
}

// plainOrder returns the flows by their intervals, and those of one period with similar intervals by falling size.
func (w *waiter) plainOrder(cycle time.Duration) []*waitingFlow {
	return w.orderBy(func(f *waitingFlow) float64 {
		return float64(cyclic.Floor(f.interval(cycle), max(f.Period/2, time.Nanosecond)))
	})
}

// crowdedOrder is the order for a busy network, in which a flow on congested links goes sooner. So does one that has
// failed before; failures has, by flow, how often. The formula is a matter of tuning.
func (w *waiter) crowdedOrder(cycle time.Duration, failures []int) []*waitingFlow {
	const (
		sizeOffset     = 400 // bytes: even the smallest frame needs its gaps to line up
		gainPerFailure = 2
	)
	return w.orderBy(func(f *waitingFlow) float64 {
		difficulty := f.congestion * f.congestion * float64(f.Size+sizeOffset)
		difficulty *= math.Pow(gainPerFailure, float64(failures[f.id]))
		interval := max(f.interval(cycle), time.Nanosecond) // so that a flow that keeps failing can overtake any other
		return float64(interval) / max(difficulty, math.SmallestNonzeroFloat32)
	})
}

// orderBy returns the flows by a rising measure of how easy they are to place, and then by falling size.
func (w *waiter) orderBy(easeOf func(*waitingFlow) float64) []*waitingFlow {
	ease := make([]float64, len(w.flows))
	flows := make([]*waitingFlow, len(w.flows))
	for id := range w.flows {
		flows[id] = &w.flows[id]
		ease[id] = easeOf(flows[id])
	}
	slices.SortStableFunc(flows, func(a, b *waitingFlow) int {
		return cmp.Or(cmp.Compare(ease[a.id], ease[b.id]), cmp.Compare(b.Size, a.Size))
	})
	return flows
}
