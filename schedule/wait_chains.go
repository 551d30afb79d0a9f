package schedule

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/schedule/internal/booking"
	"github.com/tsnforge/tsnforge/topo"
)

// The flows of chains do not wait. They are placed before all others, and so may take the only times that the release
// of another flow allows. A chain bounds only the times between its flows, so these can then move aside together.

// placeChains has the scheduler without waiting place the flows of chains, around the kept flows that it can handle,
// and keeps them from then on. If it cannot, they get no route, and the reason is returned.
func (w *waiter) placeChains(ctx context.Context) (*Conflict, error) {
	if len(w.net.Chains) == 0 {
		return nil, nil
	}
	var ids []topo.FlowID
	for id := range topo.FlowID(len(w.flows)) {
		kept := w.keptHops[id]
		if w.flows[id].isInChain || kept != nil && !isHeld(kept[0]) {
			ids = append(ids, id)
		}
	}

	options := Options{Solver: w.options.Solver, Seed: w.options.Seed, Keep: w.options.Keep, Workers: w.options.Workers}
	built, err := Build(ctx, w.net.Only(ids), options)
	if err != nil {
		return nil, fmt.Errorf("the flows of chains do not wait: %w", err)
	}
	if built.Status != Scheduled {
		return w.explainChains(ids, built.Conflict), nil
	}
	for i, stated := range built.Plan.Network.StatedFlows() {
		w.keptHops[ids[i]] = built.Plan.Hops[stated.First:stated.End]
		w.takeKeptWay(&w.flows[ids[i]])
	}
	return nil, nil
}

// retryWithChainsAside moves the chains out of the way of the flows that have a release, and drafts again. If that is
// no better than the best draft so far, the chains go back.
func (w *waiter) retryWithChainsAside(ctx context.Context, best *draft) *draft {
	groups := w.movableChains()
	if len(groups) == 0 {
		return best
	}
	movable := slices.Concat(groups...)
	isFree := func(f *waitingFlow) bool {
		return slices.Contains(movable, f.id) || f.Release == nil && w.keptHops[f.id] == nil
	}
	d := w.newDraft(best.cycle, nil)
	d.placeAll(ctx, slices.DeleteFunc(w.plainOrder(best.cycle), isFree))

	before := slices.Clone(w.keptHops)
	if !slices.ContainsFunc(groups, func(group []topo.FlowID) bool { return !d.moveAside(group) }) {
		if next := w.bestPlainDraft(ctx); len(next.failed) < len(best.failed) {
			return next
		}
	}
	copy(w.keptHops, before)
	return best
}

// movableChains returns the flows of chains, in groups that share no flow. It leaves out each group with a flow that is
// not placed, is running or has a release.
func (w *waiter) movableChains() (groups [][]topo.FlowID) {
	index := w.net.Index()
	for i := range w.net.Chains {
		joined := flowsOfChain(&w.net.Chains[i], index)
		var apart [][]topo.FlowID
		for _, group := range groups {
			if slices.ContainsFunc(group, func(id topo.FlowID) bool { return slices.Contains(joined, id) }) {
				joined = append(joined, group...)
			} else {
				apart = append(apart, group)
			}
		}
		slices.Sort(joined)
		apart = append(apart, slices.Compact(joined))
		groups = apart
	}

	isFixed := func(id topo.FlowID) bool {
		return w.keptHops[id] == nil || w.flows[id].isRunning || w.flows[id].Release != nil
	}
	return slices.DeleteFunc(groups, func(group []topo.FlowID) bool { return slices.ContainsFunc(group, isFixed) })
}

// moveAside delays the kept hops of some flows alike until all have room, and books them. It reports whether it could.
func (d *draft) moveAside(group []topo.FlowID) bool {
	delay, found := d.commonDelay(group)
	if !found {
		return false
	}
	for _, id := range group {
		f := &d.flows[id]
		offset := firstStart(d.keptHops[id][0])
		var parts [][]Hop
		for _, hops := range d.keptHops[id] {
			parts = append(parts, movedHops(hops, (offset+delay)%f.span-offset))
		}
		d.keptHops[id] = parts
		if !d.keep(f) {
			return false
		}
	}
	return true
}

// commonDelay returns the least time by which the kept hops of some flows must all be delayed to have room.
func (d *draft) commonDelay(group []topo.FlowID) (delay time.Duration, found bool) {
	const maxRounds = 1000 // arbitrary: rooms whose gaps never line up would go on for long

	rooms := make([]*booking.Room, len(group))
	for i, id := range group {
		f := &d.flows[id]
		sends := keptCourse(d.net, f.Flow, d.keptHops[id]).sends
		rooms[i] = d.board.Room(f.ways[0].bookable(sends), f.span)
	}
	for range maxRounds {
		before := delay
		for i, id := range group {
			offset := firstStart(d.keptHops[id][0])
			free, hasRoom := rooms[i].Earliest(offset+delay, offset+delay+d.flows[id].span)
			if !hasRoom {
				return 0, false
			}
			delay = free - offset
		}
		if delay == before {
			return delay, true
		}
	}
	return 0, false
}
