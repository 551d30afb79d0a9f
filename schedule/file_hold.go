package schedule

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// Where a flow waits.
const (
	heldByTalker   = "talker"
	queuedAtTalker = "talker_queue"
	queuedAtSwitch = "switch_queue"
)

// A holdRecord is the [Hold] of all of a flow's parts, since version 3.
type holdRecord struct {
	At     string          `json:"at"`
	Ready  []time.Duration `json:"ready_ns"` // of frame 0 and of each later frame
	Cycle  time.Duration   `json:"cycle_ns"`
	Slots  []time.Duration `json:"slots_ns"`
	Spread time.Duration   `json:"spread_ns,omitempty"`
}

// newHoldRecord takes the hops of each of a flow's parts. It returns nil unless they are held.
func newHoldRecord(parts [][]Hop) *holdRecord {
	hold := holdOf(parts[0])
	if hold == nil {
		return nil
	}
	record := &holdRecord{At: heldByTalker, Cycle: hold.Cycle, Slots: hold.Slots, Spread: hold.Spread}
	switch {
	case slices.ContainsFunc(parts[0], func(hop Hop) bool { return hop.Hold == nil }):
		record.At = queuedAtSwitch
	case hold.Queued:
		record.At = queuedAtTalker
	}
	for _, hops := range parts {
		record.Ready = append(record.Ready, holdOf(hops).Ready)
	}
	return record
}

// applyTo gives the hops of each of a flow's parts their hold. A nil record does nothing.
func (r *holdRecord) applyTo(parts [][]Hop, net *topo.Network, talker topo.NodeID) error {
	if r == nil {
		return nil
	}
	if !slices.Contains([]string{heldByTalker, queuedAtTalker, queuedAtSwitch}, r.At) {
		return fmt.Errorf("hold: at is %q; choose from %s, %s, %s", r.At, heldByTalker, queuedAtTalker, queuedAtSwitch)
	}
	if len(r.Ready) != len(parts) {
		return fmt.Errorf("hold: ready_ns has %d times for %d frames", len(r.Ready), len(parts))
	}

	for part, hops := range parts {
		hold := &Hold{Ready: r.Ready[part], Cycle: r.Cycle, Slots: r.Slots, Queued: r.At != heldByTalker, Spread: r.Spread}
		for i := range hops {
			if r.At != queuedAtSwitch || net.Links[hops[i].Link].From != talker {
				hops[i].Hold = hold
			}
		}
		if !isHeld(hops) {
			return errors.New("hold: the flow has no hop at which to wait")
		}
	}
	return nil
}

// validateHold checks that a flow's hold is one that a file can state. The links of its hops must exist.
func (p *Plan) validateHold(id topo.FlowID) error {
	flow, hops := &p.Network.Flows[id], p.Hops[id]
	hold := holdOf(hops)
	if flow.Part != nil && flow.Part.Index > 0 && !isHeldAlike(hops, p.Hops[id-1]) {
		return errors.New("all frames of a flow must have the same hops and slots")
	}
	if hold == nil {
		return nil
	}

	if p.Recovery != nil {
		return errors.New("a plan with a recovery cannot have held flows")
	}
	name := flow.Stated().Name
	if slices.ContainsFunc(p.Network.Chains, func(chain topo.Chain) bool { return slices.Contains(chain.Flows, name) }) {
		return errors.New("a flow of a chain cannot be held")
	}

	leavesTalker := func(hop Hop) bool { return p.Network.Links[hop.Link].From == flow.Talker }
	waitsAtSwitch := hold.Queued && slices.ContainsFunc(hops, func(hop Hop) bool { return hop.Hold == nil })
	for _, hop := range hops {
		want := hold
		if waitsAtSwitch && leavesTalker(hop) {
			want = nil
		}
		if hop.Hold != want || len(hop.Skews) > 0 {
			return errors.New("its hops must share one hold from the talker or from the first switch on, and have no skews")
		}
	}
	if err := hold.validate(flow.Period); err != nil {
		return err
	}
	if !slices.ContainsFunc(hops, func(hop Hop) bool { return hop.waitsHere() }) {
		return fmt.Errorf("frame 0 takes the slot at %v, but no hop starts then", hold.firstDeparture())
	}
	return nil
}

// isHeldAlike reports whether two parts of a flow have no hold, or else the same links, queues and slots.
func isHeldAlike(a, b []Hop) bool {
	first, second := holdOf(a), holdOf(b)
	if first == nil || second == nil {
		return first == second
	}
	sameHop := func(x, y Hop) bool {
		return x.Link == y.Link && x.Queue == y.Queue && (x.Hold == nil) == (y.Hold == nil)
	}
	sameKind := first.Cycle == second.Cycle && first.Queued == second.Queued && first.Spread == second.Spread
	return sameKind && slices.EqualFunc(a, b, sameHop) && slices.Equal(first.Slots, second.Slots)
}

func (h *Hold) validate(period time.Duration) error {
	if h.Cycle <= 0 || h.Cycle > topo.MaxTime || h.Ready < 0 || h.Ready > maxStart {
		return fmt.Errorf("it needs a positive cycle of at most %v, and to be ready from 0 to %v", topo.MaxTime, maxStart)
	}
	if _, fits := cyclic.LCM(h.Cycle, period, maxPattern); !fits {
		return fmt.Errorf("its cycle and the period must have a common multiple of at most %v", maxPattern)
	}
	if h.Spread < 0 || h.Spread >= h.Cycle || h.Spread > 0 && !h.Queued {
		return errors.New("only a queue has a spread, which must lie within the cycle")
	}

	if len(h.Slots) == 0 || len(h.Slots) > maxFramesPerCycle {
		return fmt.Errorf("it needs from 1 to %d slots", maxFramesPerCycle)
	}
	before := -time.Nanosecond
	for i, slot := range h.Slots {
		if slot <= before || slot >= h.Cycle {
			return fmt.Errorf("slot %d: the slots must rise, from 0 to below the cycle", i+1)
		}
		before = slot
	}
	return nil
}
