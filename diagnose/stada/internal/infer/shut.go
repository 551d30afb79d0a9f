package infer

import "slices"

// Frames that all lie in their slots can speak against a list only by where they are not. That is weak evidence, since
// a frame that is not offered is not sent either.

// withinIntended returns the list of a port whose frames lie in their slots: the intended one, or one of the same cycle
// whose gates are shut for longer. It returns false if the frames do not. The folding must be by the intended cycle.
func (in *inference) withinIntended(f folding) (List, bool) {
	runs, allFit := in.sortIntoEntries(0, wholeFrame)
	if !allFit {
		return List{}, false
	}

	windows := in.windowsOf(f)
	unused := in.unusedStretches(windows, runs)
	if len(unused) > 0 {
		// A list that is shifted by little puts a few frames outside. Without those, only the gaps could speak for it.
		list := in.listOf(f)
		isShifted := list.Same && list.Shift.Value != 0 && in.hasStrays(runs)
		isShutLonger := !list.Same && slices.ContainsFunc(unused, in.showsShutGate)
		if isShifted || isShutLonger {
			return list, true
		}
	}

	list := in.intendedList(runs, windows, Range{})
	list.Shadowed = len(unused) > 0
	return list, true
}

// hasStrays reports whether the runs of the intended slots leave out more than a frame or two.
func (in *inference) hasStrays(runs []run) bool {
	const minStrays = 3
	strays := len(in.Frames)
	for _, r := range runs {
		strays -= len(r)
	}
	return strays >= minStrays
}

// A stretch is a part of the intended cycle in which the gate of a kind seems to open or to shut, though it should not.
type stretch struct {
	kind     Kind
	from, to Time
}

// unusedStretches returns where random traffic begins late in a slot, ends early, or leaves one empty. The windows must
// be those of the intended cycle, and runs the frames of each intended slot.
func (in *inference) unusedStretches(windows []window, runs []run) []stretch {
	const minCycles = 4 // in fewer, a gap may be only where the capture or a talker begins or ends
	if in.span < minCycles*in.Cycle {
		return nil
	}

	var unused []stretch
	for _, w := range windows {
		if !w.conclusive {
			continue
		}
		opensSo, shutsSo := in.agreesWithSomeSlot(w, 0)
		if !opensSo {
			unused = append(unused, stretch{kind: w.kind, from: w.first, to: w.first})
		}
		if !shutsSo {
			unused = append(unused, stretch{kind: w.kind, from: w.last, to: w.last + w.reach})
		}
	}
	for i, entry := range in.Intended {
		if len(runs[i]) == 0 && wouldBeUsed(entry, windows) {
			unused = append(unused, stretch{kind: entry.Kind, from: entry.Start, to: entry.end()})
		}
	}
	return unused
}

// showsShutGate reports whether only the port's own gate can account for a stretch, since no shadow touches it.
func (in *inference) showsShutGate(s stretch) bool {
	if int(s.kind) >= len(in.Shadows) {
		return true
	}
	return !slices.ContainsFunc(in.Shadows[s.kind], func(shadow Range) bool {
		starts := Range{Low: shadow.Low - (s.to - s.from), High: shadow.High} // of the stretches that would touch it
		return starts.Widened(in.Slack).holdsInCycle(s.from, in.Cycle)
	})
}
