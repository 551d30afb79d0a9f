package infer

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// Kind numbers the sets of traffic that slots take. Slots that take the same traffic are of one kind.
type Kind int

// NoKind is the kind of a slot that is not known to take any traffic.
const NoKind Kind = -1

// Frame is a frame that only slots of one kind take.
type Frame struct {
	// At is when its first bit left.
	At     Time
	Length Time
	Kind   Kind
	// Follows says that it started as soon as the link was free of the frame before.
	Follows bool
}

// Entry is an intended slot. Neighbours differ in kind, and the last may run beyond the cycle's end.
type Entry struct {
	Kind          Kind
	Start, Length Time
}

func (e Entry) end() Time { return e.Start + e.Length }

// holds reports whether the time from one phase to another lies in the slot, give or take the slack.
func (e Entry) holds(from, to, slack Time) bool {
	return from >= e.Start-slack && to <= e.end()+slack
}

// Evidence is a sample of a port's frames, and what is known beside them.
type Evidence struct {
	// Frames is in order of time.
	Frames []Frame
	// Intended is the list that the port should run.
	Intended []Entry
	// Cycle is the cycle of that list.
	Cycle Time
	// Base is the base time, on the frames' scale.
	Base time.Duration
	// Slack is how far off a frame's time may be.
	Slack Time
	// Guard is the longest guard band: how long before its gate shuts a port may start no more frames.
	Guard Time
	// Periods holds, by kind, the mean time between its frames, or 0 if it has none.
	Periods []Time
	// Shadows holds, by kind, the parts of the intended cycle in which its frames may stay away though their gate is open.
	Shadows [][]Range
}

// Slot is an entry of the list that was found. It lasts until the next one starts.
type Slot struct {
	Kind Kind
	// Start counts from the base time, and is known only up to whole cycles.
	Start Range
	// Frames is how many frames of the sample lie in the slot.
	Frames int
}

// List is a gate control list that explains the frames.
type List struct {
	Cycle Range
	// Slots is empty if no list explains the frames.
	Slots []Slot
	// Same says that the slots are the intended ones, one for one, and run Shift late.
	Same  bool
	Shift Range
	// Adrift is how far all slots together may be off against the base time, since the cycle is not known exactly.
	Adrift Time
	// Assumed says that, of the cycles that fit, one was chosen with which a slot begins at the base time.
	Assumed bool
	// Blur is how much more than the slack the frames of neighbouring slots reach into each other.
	Blur Time
	// Mixed says of a list without slots that the frames were enough to show one, had there been any.
	Mixed bool
	// Shadowed says that random traffic keeps out of a part of its slots, but that a shadow may be the cause.
	Shadowed bool
}

// Reach is by what factor a cycle may differ from the intended one and still be found.
const Reach = 16

// An inference is the evidence with the counts that all steps need. Its Slack grows as the frames show more noise.
type inference struct {
	Evidence
	// frameCounts holds, by kind, the number of frames.
	frameCounts []int
	// arrivals holds, by kind, the number of frames that follow no other, and at least 1. A burst is one arrival.
	arrivals []int
	// entryCounts holds, by kind, the number of intended slots.
	entryCounts []int
	// kindsSeen is how many kinds have frames.
	kindsSeen int
	// span is the time from the first frame to the last.
	span Time
}

// Infer returns the intended list if that explains the frames, or else the same list shifted, or else the shortest list
// that explains them.
func Infer(evidence Evidence) List {
	if len(evidence.Frames) < 2 {
		return List{}
	}
	in := newInference(evidence)

	intended := in.foldFinely(in.Cycle)
	if list, fits := in.withinIntended(intended); fits {
		return list
	}

	best, found := in.findCycle(intended)
	if found && in.isPaceOfTalkers(best, intended) {
		best, found = intended, in.isBeyondChance(intended, false)
	}
	if !found {
		if list, fits := in.asIntended(intended, Range{}, firstBit); fits {
			return list
		}
		return List{Mixed: in.hasPlentyOfFrames()}
	}

	blur := best.blur()
	in.Slack += blur
	list := in.listOf(best)
	list.Blur = blur
	return list
}

func newInference(evidence Evidence) *inference {
	kinds := len(evidence.Periods)
	frames := evidence.Frames
	in := &inference{
		Evidence:    evidence,
		frameCounts: make([]int, kinds),
		arrivals:    slices.Repeat([]int{1}, kinds), // each kind's first frame
		entryCounts: make([]int, kinds),
		span:        frames[len(frames)-1].At - frames[0].At,
	}
	for _, frame := range frames {
		if !in.hasFrames(frame.Kind) {
			in.kindsSeen++
		} else if !frame.Follows {
			in.arrivals[frame.Kind]++
		}
		in.frameCounts[frame.Kind]++
	}
	for _, entry := range in.Intended {
		in.entryCounts[entry.Kind]++
	}
	return in
}

func (in *inference) hasFrames(kind Kind) bool { return in.frameCounts[kind] > 0 }

// hasPlentyOfFrames reports whether any list that keeps the kinds apart would have shown.
func (in *inference) hasPlentyOfFrames() bool {
	const (
		minFrames = 200 // of each kind that has any
		minCycles = 10
	)
	isScarce := func(count int) bool { return count > 0 && count < minFrames }
	return in.kindsSeen > 1 && in.span > minCycles*in.Cycle && !slices.ContainsFunc(in.frameCounts, isScarce)
}

// listOf returns the list that a port runs whose frames fall apart in a folding.
func (in *inference) listOf(f folding) List {
	cycle, exact := in.settleCycle(f)
	relativeError := max(cycle.High-cycle.Value, cycle.Value-cycle.Low) / cycle.Value

	// An error in the cycle adds up over all cycles since the base time.
	var list List
	if !exact {
		list.Adrift = min(relativeError*abs(in.middle()-Time(in.Base)), cycle.Value)
	}
	if list.Adrift > 4*in.Slack {
		cycle.Value, list.Assumed = in.anchorCycle(f, cycle)
	}
	if list.Assumed {
		list.Adrift = 0
	}

	if cycle.Value != f.cycle {
		f = in.foldFinely(cycle.Value)
	}
	if f.cycle == in.Cycle {
		if intended, fits := in.asIntendedWithAnyShift(f); fits {
			return intended
		}
	}

	// The same error smears the phases of frames at the ends of the capture.
	if !exact {
		in.Slack = max(in.Slack, relativeError*in.span/2-in.Slack)
	}
	list.Cycle = cycle
	list.Slots = in.assemble(in.windowsOf(f), f.cycle, list.Adrift)
	return list
}

// middle returns the time halfway between the first frame and the last.
func (in *inference) middle() Time { return in.Frames[0].At + in.span/2 }

// cycleStart returns a time near zero at which a cycle begins. A whole cycle is counted in integers, since a float
// could not hold a base time in 1970 to the nanosecond.
func (in *inference) cycleStart(cycle Time) Time {
	if cycle == round(cycle) {
		return Time(cyclic.Mod(in.Base, time.Duration(cycle)))
	}
	return mod(Time(in.Base), cycle)
}
