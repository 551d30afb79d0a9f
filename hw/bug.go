package hw

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Bugs returns the kinds of fault that the reference port can be switched to have: four of gates and two of queues.
func Bugs() []sim.Kind {
	return []sim.Kind{sim.Shift, sim.Short, sim.Missing, sim.Unguarded, sim.Behind, sim.Misclass}
}

// longestEntry is the most that an entry, a shift or a cut may last in the hardware.
const longestEntry = math.MaxInt32 * time.Nanosecond

// bugs are the inputs bug_* of rtl/tsn_egress_port.v.
type bugs struct {
	shift, cut                    time.Duration
	entry                         int
	unguarded, behind, misclassed topo.Gates
	gate                          topo.Queue
}

// bugsFor returns the inputs that make a port act like a valid fault. streams are those that leave by it.
func bugsFor(f sim.Fault, list topo.GateList, flows int, streams []sim.Transit) (b bugs, err error) {
	var scheduled, background, victim topo.Gates
	for _, t := range streams {
		if int(t.Stream) >= flows {
			background |= t.Queue.Gate()
			continue
		}
		scheduled |= t.Queue.Gate()
		if t.Stream == sim.Stream(f.Flow) {
			victim = t.Queue.Gate()
		}
	}
	switch {
	case !slices.Contains(Bugs(), f.Kind):
		return b, fmt.Errorf("the RTL has no bug %q", f.Kind)
	case f.From != 0 || f.For != 0:
		return b, errors.New("a bug of the RTL lasts from the start and for good")
	case f.Kind == sim.Unguarded && background&^scheduled == 0:
		return b, errors.New("the bug unguarded needs background traffic in a queue of its own, and the port has none")
	}
	switch f.Kind {
	case sim.Shift:
		b.shift = f.Size
	case sim.Short, sim.Missing:
		b.entry, b.cut = len(timeline.Split(list[:f.Entry], longestEntry, 0)), f.Size
		if f.Kind == sim.Missing {
			b.cut = list[f.Entry].Duration
		}
	case sim.Unguarded:
		b.unguarded = ^scheduled
	case sim.Behind:
		b.behind = victim
	default:
		b.misclassed, b.gate = victim, f.Queue
	}
	if b.shift.Abs() > longestEntry || b.cut > 0 && list[f.Entry].Duration > longestEntry {
		return b, fmt.Errorf("a bug of the RTL cannot shift by more than %v, or cut a longer window", longestEntry)
	}
	return b, nil
}
