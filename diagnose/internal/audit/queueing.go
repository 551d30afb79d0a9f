package audit

import (
	"slices"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/sim"
)

// under returns the trace with the times at which its frames would have joined their queues under a fault, and false if
// their order rules the fault out.
func (t *trace) under(fault sim.Fault, victim *passage) (*trace, bool) {
	changed := *t
	if fault.Kind == sim.Shift {
		changed.shift = fault.Size
	}
	if fault.Kind.Family() == sim.GateFamily || fault.Kind == sim.Drop {
		return &changed, true
	}
	changed.frames = slices.Clone(t.frames)
	overtaken, unheld := 0, 0
	for i := range changed.frames {
		switch f := &changed.frames[i]; {
		case fault.Kind == sim.Delay && f.Point == victim.point:
			f.soonest, f.latest = f.soonest+fault.Size, f.latest+fault.Size
		case fault.Kind == sim.Misclass && f.planned == victim.planned:
			f.queue = fault.Queue
		case fault.Kind == sim.Behind && f.planned == victim.planned:
			if next, adjacent := t.neighbour(i, 1); adjacent {
				f.soonest, f.latest = next.soonest, next.latest
			} else if f.latest = never; next != nil {
				f.latest = next.latest
			}
		case fault.Kind == sim.Overtake && f.Point == victim.point:
			before, adjacent := t.neighbour(i, -1)
			switch after, followed := t.neighbour(i, 1); {
			case before != nil && before.soonest > f.soonest:
				f.soonest, f.latest, overtaken = before.soonest, before.latest, overtaken+1
			case after != nil && after.Point == f.Point && after.Seq < f.Seq: // it has let go the one before it
			case !adjacent || !followed && len(t.passages) == 1:
				f.latest = never
			default:
				unheld++
			}
		}
	}
	changed.findEldest()
	return &changed, fault.Kind != sim.Overtake || unheld == 0 && (overtaken > 0 || t.outOfTurn(victim))
}

// neighbour returns the frame of the same queue that has been seen to leave before or after the i-th, if any, and whether
// no other can have left between them.
func (t *trace) neighbour(i, step int) (other *frame, adjacent bool) {
	f := &t.frames[i]
	for i += step; i >= 0 && i < len(t.frames); i += step {
		if other = &t.frames[i]; other.planned == f.planned {
			span, complete := spanAt(t.complete, f.Tx)
			_, doubted := spanAt(t.doubtful, f.Tx+(other.Tx-f.Tx)/2)
			return other, !doubted && complete && span.holds(other.Tx)
		}
	}
	return nil, false
}

// outOfTurn reports whether a frame of a flow seems to have been overtaken while the port was not watched: if the others
// come at the same time in each period, one of them has come after it and has not left after it.
func (t *trace) outOfTurn(victim *passage) bool {
	for i, f := range t.frames {
		if _, adjacent := t.neighbour(i, -1); f.Point != victim.point || adjacent {
			continue
		}
		until := f.Tx
		if after, adjacent := t.neighbour(i, 1); adjacent {
			until = min(until, after.soonest-2*t.Noise)
		}
		if slices.ContainsFunc(t.frames, func(other frame) bool {
			return other.Point != f.Point && other.planned == f.planned && f.soonest+cyclic.Mod(other.soonest-f.soonest, other.period) < until
		}) {
			return true
		}
	}
	return false
}
