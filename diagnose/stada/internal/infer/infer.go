// Package infer works out the gate list that a port runs from the times of its frames.
//
// Folded by the right cycle, the frames of different slots fall apart. Between the last of one slot and the first of the
// next lies the edge. Traffic that arrives at any time tells more: it piles up at the instant that its gate opens, and
// reaches nearly to where it shuts.
package infer

import (
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// Time is in nanoseconds, with fractions, since a cycle on another clock is no whole number of them.
type Time float64

// Kind numbers the sets of traffic that slots take.
type Kind int

// NoKind is that of a slot which is not known to take any.
const NoKind Kind = -1

// Frame is one that only slots of one kind take.
type Frame struct {
	At, Length Time
	Kind       Kind
	// Follows says that it started as soon as the link was free.
	Follows bool
}

// Entry is an intended slot. Neighbours differ in kind, and the last may run beyond the cycle's end.
type Entry struct {
	Kind          Kind
	Start, Length Time
}

// Evidence is a sample of the frames, and what is known beside them.
type Evidence struct {
	// Frames is in order of time.
	Frames   []Frame
	Intended []Entry
	Cycle    Time
	// Base is the base time, on the frames' scale.
	Base time.Duration
	// Slack is how far off a time may be. Guard is how long before its gate shuts a port may start no more frames.
	Slack, Guard Time
	// Periods is by kind: the mean time between its frames, or 0 if it has none.
	Periods []Time
}

// Range is a time between Low and High, with its likeliest value.
type Range struct{ Value, Low, High Time }

// Plus returns the range moved by a time.
func (r Range) Plus(t Time) Range { return Range{r.Value + t, r.Low + t, r.High + t} }

// Minus returns the range of the difference.
func (r Range) Minus(other Range) Range {
	return Range{r.Value - other.Value, r.Low - other.High, r.High - other.Low}
}

// Holds reports whether a time lies in the range.
func (r Range) Holds(t Time) bool { return r.Low <= t && t <= r.High }

// Slot lasts until the next one starts.
type Slot struct {
	Kind Kind
	// Start counts from the base time, and is known only up to whole cycles.
	Start Range
	// Frames is how many of the sample it has.
	Frames int
}

// List is a gate list that explains the frames.
type List struct {
	Cycle Range
	// Slots is empty if no list does.
	Slots []Slot
	// Same says that the slots are the intended ones, one for one, and run Shift late.
	Same  bool
	Shift Range
	// Adrift is how far all slots together may be off against the base time, since the cycle is not known exactly.
	Adrift Time
	// Assumed says that the cycle was chosen among those that fit as one with which a slot begins at the base time.
	Assumed bool
	// Blur is how much more than the slack the frames of neighbouring slots reach into each other.
	Blur Time
	// Mixed says of a list without slots that the frames were enough to show one.
	Mixed bool
}

// Reach is by what factor a cycle may differ from the intended one and still be found.
const Reach = 16

type inquiry struct {
	Evidence
	counts  []int // of each kind's frames
	leaders []int // of those that follow no other: a burst is one arrival
	entries []int // of each kind in the intended list
	kinds   int   // that have frames
	span    Time
}

// Infer returns the intended list if that explains the frames, or else the same list shifted, or else the shortest that does.
func Infer(evidence Evidence) List {
	q := &inquiry{Evidence: evidence, counts: make([]int, len(evidence.Periods)), entries: make([]int, len(evidence.Periods))}
	q.leaders = slices.Repeat([]int{1}, len(q.counts))
	if len(q.Frames) < 2 {
		return List{}
	}
	for _, frame := range q.Frames {
		if q.counts[frame.Kind]++; q.counts[frame.Kind] == 1 {
			q.kinds++
		} else if !frame.Follows {
			q.leaders[frame.Kind]++
		}
	}
	for _, entry := range q.Intended {
		q.entries[entry.Kind]++
	}
	q.span = q.Frames[len(q.Frames)-1].At - q.Frames[0].At
	if list, ok := q.asIntended(q.cutFinely(q.Cycle), Range{}, wholly); ok {
		return list
	}
	c, found := q.findCycle()
	if !found {
		if list, ok := q.asIntended(q.cutFinely(q.Cycle), Range{}, atStart); ok {
			return list
		}
		const plenty, cycles = 200, 10
		return List{Mixed: q.span > cycles*q.Cycle && !slices.ContainsFunc(q.counts, func(n int) bool { return n > 0 && n < plenty }) && q.kinds > 1}
	}
	blur := c.blur()
	q.Slack += blur
	list := q.explain(c)
	list.Blur = blur
	return list
}

func (q *inquiry) explain(c cut) List {
	cycle, exact := q.settle(c)
	doubt := max(cycle.High-cycle.Value, cycle.Value-cycle.Low) / cycle.Value
	list := List{Adrift: min(doubt*abs(q.middle()-Time(q.Base)), cycle.Value)}
	if exact {
		list.Adrift = 0
	} else if list.Adrift > 4*q.Slack {
		if cycle.Value, list.Assumed = q.anchor(c, cycle); list.Assumed {
			list.Adrift = 0
		}
	}
	if cycle.Value != c.cycle {
		c = q.cutFinely(cycle.Value)
	}
	if c.cycle == q.Cycle {
		for _, shift := range append([]Range{{}}, q.shifts(q.windowsOf(c))...) {
			if list, ok := q.asIntended(c, shift, wholly); ok {
				return list
			}
		}
		if list, ok := q.asIntended(c, Range{}, atStart); ok {
			return list
		}
	}
	list.Cycle = cycle
	if !exact {
		q.Slack = max(q.Slack, doubt*q.span/2-q.Slack)
	}
	list.Slots = q.assemble(q.windowsOf(c), c.cycle, list.Adrift)
	return list
}

func (q *inquiry) middle() Time { return q.Frames[0].At + q.span/2 }

// zero returns a time at which a cycle begins. A float could not hold a base time in 1970 to the nanosecond.
func (q *inquiry) zero(cycle Time) Time {
	if cycle == round(cycle) {
		return Time(cyclic.Mod(q.Base, time.Duration(cycle)))
	}
	return mod(Time(q.Base), cycle)
}

func abs(t Time) Time   { return Time(math.Abs(float64(t))) }
func round(t Time) Time { return Time(math.Round(float64(t))) }

// mod rounds its product, so that processors which fuse it with the subtraction give the same bits.
func mod(t, cycle Time) Time { return max(t-Time(cycle*Time(math.Floor(float64(t/cycle)))), 0) }
