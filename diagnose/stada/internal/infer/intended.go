package infer

import (
	"cmp"
	"slices"
	"sort"
)

// A framePart is how much of a frame must lie in its slot.
type framePart int

const (
	wholeFrame framePart = iota
	// firstBit allows for a port without a guard band, whose frames run over the end of their slot.
	firstBit
)

// asIntendedWithAnyShift tries the intended list as it is, then with each shift that the windows allow, and last as it
// is but without a guard band. The folding must be by the intended cycle.
func (in *inference) asIntendedWithAnyShift(f folding) (List, bool) {
	noShift := Range{}
	windows := in.windowsApart(f, 0) // two slots may be nearer to each other than the slack
	for _, shift := range append([]Range{noShift}, in.shifts(windows)...) {
		if list, fits := in.asIntended(f, shift, wholeFrame); fits {
			return list, true
		}
	}
	return in.asIntended(f, noShift, firstBit)
}

// asIntended returns the intended list, shifted by some time, with the bounds that the frames put on its edges. It
// returns false if the frames contradict that list. The folding must be by the intended cycle.
func (in *inference) asIntended(f folding, shift Range, part framePart) (List, bool) {
	runs, fits := in.sortIntoEntries(shift.Value, part)
	if !fits {
		return List{}, false
	}
	found := in.windowsOf(f)
	if slices.ContainsFunc(found, func(w window) bool { return in.contradicts(w, shift.Value) }) {
		return List{}, false
	}

	for i, entry := range in.Intended {
		if len(runs[i]) == 0 && wouldBeUsed(entry, found) {
			return List{}, false
		}
	}
	return in.intendedList(runs, found, shift), true
}

// intendedList returns the intended list under a shift, given the frames of each of its slots and the windows found.
func (in *inference) intendedList(runs []run, found []window, shift Range) List {
	windows := make([]window, len(runs)) // by intended slot
	for i, entry := range in.Intended {
		if len(runs[i]) == 0 { // an empty slot may open as late as its end, and shut as early as its start
			start := entry.Start + shift.Value
			windows[i] = window{kind: entry.Kind, first: start + entry.Length, last: start}
			continue
		}
		w := in.windowOf(runs[i], in.Cycle)
		beginsLate := w.first > entry.Start+shift.Value+in.Slack
		if beginsLate && !in.showsShutGate(stretch{kind: w.kind, from: w.first, to: w.first}) {
			w.held = false // the frames may have waited for another gate
		}
		windows[i] = w
	}

	return List{
		Cycle: around(in.Cycle, in.cycleUncertainty(found, in.Cycle)),
		Slots: in.intendedSlots(windows, shift.Value),
		Same:  true,
		Shift: shift,
	}
}

// intendedSlots returns a slot for the window of each intended entry. It starts as intended, unless frames that wait
// for its gate show the very instant.
func (in *inference) intendedSlots(windows []window, shift Time) []Slot {
	slots := make([]Slot, len(windows))
	for i, before := range windows {
		index := (i + 1) % len(windows)
		w := windowAfter(windows, i, in.Cycle)
		backToOwnCycle := windows[index].first - w.first
		start := in.edge(before, w).Plus(backToOwnCycle)

		intended := in.Intended[index].Start + shift
		if !w.held {
			start.Value = intended
		}
		start.Low, start.High = min(start.Low, intended), max(start.High, intended)
		slots[index] = Slot{Kind: w.kind, Start: start, Frames: w.frames}
	}
	return slots
}

// sortIntoEntries returns, for each intended slot under a shift, the frames that start in it. It returns false if more
// than a few frames lie in no slot of their kind.
func (in *inference) sortIntoEntries(shift Time, part framePart) ([]run, bool) {
	const maxStrayShare = 0.02 // of the frames that one slot of the kind has on average

	runs := make([]run, len(in.Intended))
	strays := make([]int, len(in.frameCounts))
	listStart := in.Intended[0].Start + shift
	for _, frame := range in.byPhase(in.Frames, in.Cycle) {
		// Phases count from the first slot. A frame that starts within the slack before a slot is taken to be in it.
		frame.phase = listStart + mod(frame.phase+in.Slack-listStart, in.Cycle) - in.Slack
		at, turn, fits := in.entryOf(frame, shift, part)
		if !fits {
			strays[frame.Kind]++
			continue
		}
		frame.phase += turn
		runs[at] = append(runs[at], frame)
	}

	for kind, count := range strays {
		if float64(count) > maxStrayShare*float64(in.frameCounts[kind])/float64(in.entryCounts[kind]) {
			return nil, false
		}
	}
	for _, r := range runs {
		slices.SortFunc(r, func(a, b folded) int { return cmp.Compare(a.phase, b.phase) })
	}
	return runs, true
}

// entryOf returns the index of the intended slot of a frame's kind that holds it best under a shift, give or take the
// slack. Slots may be shorter than the slack, so several can. turn is a cycle if the slot is of the cycle before.
func (in *inference) entryOf(frame folded, shift Time, part framePart) (at int, turn Time, fits bool) {
	from, to := frame.phase-shift, frame.end()-shift
	if part == firstBit {
		to = from
	}

	count := len(in.Intended)
	next := sort.Search(count, func(i int) bool { return in.Intended[i].Start > from+in.Slack })
	least := in.Slack
	for i := max(next-1, 0); i > -count; i-- {
		index, back := i, Time(0)
		if i < 0 {
			index, back = i+count, in.Cycle
		}
		entry := in.Intended[index]
		if entry.end()-back+in.Slack < from {
			break
		}
		outside := max(entry.Start-back-from, to-entry.end()+back, 0)
		if entry.Kind == frame.Kind && outside <= least {
			at, turn, fits = index, back, true
			least = outside
		}
	}
	return at, turn, fits
}

// allowedShifts returns the shifts with which an entry opens as a window does, and those with which it shuts so. A
// window that is not conclusive need only lie within the entry.
func (in *inference) allowedShifts(w window, entry Entry) (opens, shuts Range) {
	opens = Range{Value: w.first, Low: w.first - in.Cycle, High: w.first + in.Slack}
	shuts = Range{Value: w.last, Low: w.last - in.Slack, High: w.last + in.Cycle}
	if w.conclusive {
		opens = w.opens(opens.Low, in.Slack)
		shuts = w.shuts(shuts.High, in.Slack)
	}
	return opens.Plus(-entry.Start), shuts.Plus(-entry.end())
}

// contradicts reports whether a window is sure to open or to shut at another time than every slot of its kind under a
// shift. Frames that run over a slot's end by up to the guard band do not count.
func (in *inference) contradicts(w window, shift Time) bool {
	if !w.conclusive {
		return false
	}

	opensSo, shutsSo := in.agreesWithSomeSlot(w, shift)
	return !opensSo || !shutsSo
}

// agreesWithSomeSlot reports whether a slot of a window's kind may open as the window does under a shift, and whether
// one may shut so.
func (in *inference) agreesWithSomeSlot(w window, shift Time) (someOpensSo, someShutsSo bool) {
	for _, entry := range in.Intended {
		if entry.Kind != w.kind {
			continue
		}
		opens, shuts := in.allowedShifts(w, entry)
		if opens.holdsInCycle(shift, in.Cycle) {
			someOpensSo = true
		}
		if mod(shift-shuts.Low+in.Guard, in.Cycle) <= shuts.width()+in.Guard {
			someShutsSo = true
		}
	}
	return someOpensSo, someShutsSo
}

// wouldBeUsed reports whether an entry could not have stayed empty, since a window shows that its traffic is random.
func wouldBeUsed(entry Entry, found []window) bool {
	return slices.ContainsFunc(found, func(w window) bool {
		return w.kind == entry.Kind && w.conclusive && entry.Length > w.reach
	})
}

// shifts returns up to a few ranges of shifts with which every window lies in a slot of its kind, the smallest first.
// Each window in turn narrows the ranges that are left.
func (in *inference) shifts(windows []window) []Range {
	const (
		maxWork   = 1 << 22 // windows × entries × ranges that are kept
		maxShifts = 4
	)
	if len(windows)*len(in.Intended) > maxWork {
		return nil
	}

	allowed := []Range{{Value: in.Cycle, Low: -in.Cycle, High: in.Cycle}}
	for _, w := range windows {
		allowed = in.narrowShifts(allowed, w)
		slices.SortStableFunc(allowed, func(a, b Range) int { return cmp.Compare(abs(a.Value), abs(b.Value)) })
		maxKept := max(maxShifts, maxWork/len(windows)/len(in.Intended))
		allowed = allowed[:min(len(allowed), maxKept)]
	}
	return allowed[:min(len(allowed), maxShifts)]
}

// narrowShifts returns the parts of some ranges of shifts with which a window lies in a slot of its kind. A frame that
// has missed its slot leaves when the next one opens, so the likeliest shift is the greatest that all openings allow.
func (in *inference) narrowShifts(allowed []Range, w window) []Range {
	const maxTurns = 2 // cycles by which the phase of a window may differ from that of its slot

	var narrowed []Range
	for _, entry := range in.Intended {
		if entry.Kind != w.kind {
			continue
		}
		opens, shuts := in.allowedShifts(w, entry)
		fitting := Range{Value: opens.Value, Low: max(opens.Low, shuts.Low), High: min(opens.High, shuts.High)}

		for turns := Time(-maxTurns); turns <= maxTurns; turns++ {
			own := fitting.Plus(turns * in.Cycle)
			for _, other := range allowed {
				low, high := max(other.Low, own.Low), min(other.High, own.High)
				if low <= high {
					value := min(other.Value, own.Value)
					narrowed = append(narrowed, Range{Value: min(max(value, low), high), Low: low, High: high})
				}
			}
		}
	}
	return narrowed
}
