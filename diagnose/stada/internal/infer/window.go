package infer

import (
	"math"
	"slices"
)

// A window is what frames show of one opening of their gate.
type window struct {
	kind   Kind
	frames int
	// first is the phase at which the earliest frame starts, and last that at which the latest ends.
	first, last Time
	// span is the stretch of the capture from which the frames come, and at least a cycle.
	span Time

	// random says that the frames arrive at any time, so that they fill the window nearly to where the gate shuts.
	random bool
	// spacing is the mean distance between their phases. The gate likely shuts so long after last.
	spacing Time
	// reach is the longest after last that the gate can shut. It and spacing are 0 unless the frames are random.
	reach Time

	// held says that many frames wait for the gate, which therefore opens at first.
	held bool
	// heldSpan is the stretch of the capture from which those frames come, and at least a cycle.
	heldSpan Time

	// conclusive says that the frames are enough to contradict a slot that is longer than the window.
	conclusive bool
	// crowded says that most frames wait for each other, as when the gate cuts a backlog short.
	crowded bool
}

// rarity says how seldom a statistical bound may fail: once in e^rarity times, which is about 20,000.
const rarity = 10

// widestGapShare returns the widest gap that n random times leave, as a share of their range, except rarely. Some gap
// is wider than a share g with a chance of about n·e^(-n·g).
func widestGapShare(n int) Time {
	return Time((math.Log(float64(n)) + rarity) / float64(n))
}

// windowAfter returns the window that follows the i-th. After the last, that is the first of the next cycle.
func windowAfter(windows []window, i int, cycle Time) window {
	if i+1 < len(windows) {
		return windows[i+1]
	}
	next := windows[0]
	next.first, next.last = next.first+cycle, next.last+cycle
	return next
}

// windowsOf splits the runs of a folding at gaps that random traffic would not leave. Other traffic is split at every
// gap, if a slot without frames may lie there and the intended list can tell where.
func (in *inference) windowsOf(f folding) []window { return in.windowsApart(f, 2*in.Slack) }

// windowsApart is [inference.windowsOf] with the least gap at which traffic that is not random is split.
func (in *inference) windowsApart(f folding, gap Time) []window {
	isUnseen := func(entry Entry) bool { return !in.hasFrames(entry.Kind) }
	mayHideSlot := f.cycle == in.Cycle && slices.ContainsFunc(in.Intended, isUnseen)

	var windows []window
	for _, r := range f.runs {
		widestGap := widestGapShare(in.arrivals[r.kind()])*f.cycle + in.Guard + 2*in.Slack
		for _, piece := range r.split(widestGap) {
			w := in.windowOf(piece, f.cycle)
			if w.random || !mayHideSlot {
				windows = append(windows, w)
				continue
			}
			for _, cluster := range piece.split(gap) {
				windows = append(windows, in.windowOf(cluster, f.cycle))
			}
		}
	}
	return windows
}

// split cuts a run wherever no frame lies for longer than widestGap.
func (r run) split(widestGap Time) []run {
	var pieces []run
	from := 0
	reached := r[0].end()
	for i, frame := range r {
		if frame.phase-reached > widestGap {
			pieces = append(pieces, r[from:i])
			from = i
		}
		reached = max(reached, frame.end())
	}
	return append(pieces, r[from:])
}

// An extent counts some times, and keeps the first and the last.
type extent struct {
	count       int
	first, last Time
}

func (e *extent) add(t Time) {
	if e.count == 0 {
		e.first, e.last = t, t
	}
	e.count++
	e.first, e.last = min(e.first, t), max(e.last, t)
}

func (e *extent) length() Time { return e.last - e.first }

// minHeld is how many frames must start together, beyond those that chance puts there, to show that a gate opens.
const minHeld = 3

// windowOf returns what a run shows of its gate.
func (in *inference) windowOf(r run, cycle Time) window {
	const (
		minRandom      = 3   // unhindered frames that it takes to call the traffic random
		crowdedFactor  = 4   // a window is crowded if it has so many times more frames than lead a burst
		minBacklogFill = 0.8 // no burst fills so much of the cycle
	)

	w := window{kind: r.kind(), frames: len(r), first: r[0].phase}
	var all, atOpening extent
	var unhindered []Time // the ends of the frames that waited neither for the gate nor for another frame
	for _, frame := range r {
		all.add(frame.At)
		w.last = max(w.last, frame.end())
		if frame.phase <= w.first+2*in.Slack {
			atOpening.add(frame.At)
		} else if !frame.Follows {
			unhindered = append(unhindered, frame.end())
		}
	}
	slices.Sort(unhindered)

	w.span = max(all.length(), cycle)
	w.heldSpan = max(atOpening.length(), cycle)
	w.crowded = len(r) > crowdedFactor*(atOpening.count+len(unhindered))

	switch {
	case len(unhindered) >= minRandom && in.arriveAtAnyTime(r, unhindered, w, cycle):
		in.measureRandom(&w, len(unhindered), atOpening.count, cycle)
	case w.crowded && w.length() > minBacklogFill*cycle && atOpening.count >= minHeld:
		// A standing backlog fills the window from its opening until the guard band.
		w.random = true
		w.held = true
		w.conclusive = true
		w.spacing = r[len(r)-1].Length / 2
		w.reach = in.Guard
	}
	return w
}

func (w window) length() Time { return w.last - w.first }

// measureRandom fills in what random traffic shows of a window, from how many of its frames waited for nothing and how
// many started at its opening.
func (in *inference) measureRandom(w *window, unhindered, atOpening int, cycle Time) {
	const minConclusive = 8 // unhindered frames

	w.random = true
	w.conclusive = unhindered >= minConclusive
	w.spacing = max(cycle/Time(in.arrivals[w.kind]), w.length()/Time(w.frames))

	// If the gate stayed open longer by beyond, so many arrivals would rarely all keep to the part that they do.
	beyond := w.length() * Time(math.Expm1(rarity/float64(unhindered)))
	w.reach = max((rarity+2)*w.spacing, beyond) + in.Guard

	// Without a gate, byChance frames would start as near to the first. Twice that and four deviations are allowed.
	byChance := float64(2 * in.Slack / w.spacing)
	w.held = atOpening >= minHeld+int(2*byChance)+int(4*math.Sqrt(byChance))
}

// arriveAtAnyTime tests whether the frames of a window are random. About as many of their kind must pass unhindered as
// the window's share of the cycle would let, and those must be spread over its later half as by chance. A talker that
// keeps step with the cycle fails the test, with jitter or without. unhindered holds the ends of those frames in order.
func (in *inference) arriveAtAnyTime(r run, unhindered []Time, w window, cycle Time) bool {
	const minUnhinderedShare = 0.15

	// Frames can end from firstEnd to w.last. The later half is free of those that waited for the gate.
	firstEnd := w.first + r[0].Length
	middle := (firstEnd + w.last) / 2
	inLaterHalf := 0
	for _, frame := range r {
		if frame.end() >= middle {
			inLaterHalf++
		}
	}
	from, _ := slices.BinarySearch(unhindered, middle)
	laterEnds := append([]Time{middle}, unhindered[from:]...)

	// The counts of random arrivals are Poisson's, so their deviation is the root of their mean.
	rate := float64(in.frameCounts[w.kind]) / float64(cycle)
	expected := rate * float64(w.last-firstEnd)
	tooMany := float64(len(unhindered)) > 1.5*expected+4*math.Sqrt(expected)+3
	tooFew := float64(inLaterHalf) < expected/3-3*math.Sqrt(expected/2)
	mostlyQueued := float64(len(laterEnds)) < minUnhinderedShare*float64(inLaterHalf)
	if tooMany || tooFew || mostlyQueued || in.recur(unhindered, w.length()) {
		return false
	}

	widestGap := widestGapShare(len(laterEnds))*(w.last-middle) + 2*in.Slack
	for i := 1; i < len(laterEnds); i++ {
		if laterEnds[i]-laterEnds[i-1] > widestGap {
			return false
		}
	}
	return true
}

// recur reports whether times in order, within a length, fall on far fewer places than random ones would. Frames of
// talkers with mixed periods are spread over the cycle, but each comes back to its own place.
func (in *inference) recur(times []Time, length Time) bool {
	const minShare = 0.6 // of the places that chance gives; two cycles of periodic frames give a half

	places := 1
	for i := 1; i < len(times); i++ {
		if times[i]-times[i-1] > in.Slack {
			places++
		}
	}
	// The gaps between random times are exponential.
	n := float64(len(times))
	byChance := 1 + (n-1)*math.Exp(-n*float64(in.Slack/length))
	return float64(places) < minShare*byChance-1
}

// opens returns when the window's gate opens, given that it does so no sooner than a phase.
func (w window) opens(soonest, slack Time) Range {
	if w.held {
		soonest = w.first
	}
	return Range{Value: w.first, Low: min(soonest, w.first) - slack, High: w.first + slack}
}

// shuts returns when the window's gate shuts, given that it does so no later than a phase.
func (w window) shuts(latest, slack Time) Range {
	if w.random {
		latest = min(latest, w.last+w.reach)
	}
	return Range{Value: min(w.last+w.spacing, latest), Low: min(w.last, latest) - slack, High: latest + slack}
}

// edge returns when one window gives way to the next.
func (in *inference) edge(before, after window) Range {
	if after.held {
		return after.opens(before.last, in.Slack)
	}
	return before.shuts(after.first, in.Slack)
}

// isIdleBetween reports whether the frames prove a stretch between two windows in which both gates are shut.
func (in *inference) isIdleBetween(before, after window) bool {
	shutsSooner := before.random && before.last+before.reach+2*in.Slack < after.first
	if before.kind == after.kind { // one gate, so either sign shows that it has shut
		return shutsSooner || after.held
	}
	return shutsSooner && after.held
}

// idleSlots returns how many slots the idle stretches of a folding add to its runs.
func (in *inference) idleSlots(f folding) int {
	windows := in.windowsOf(f)
	slots := 0
	for i, w := range windows {
		next := windowAfter(windows, i, f.cycle)
		if !in.isIdleBetween(w, next) {
			continue
		}
		slots++
		if w.kind == next.kind { // the stretch also splits a run in two
			slots++
		}
	}
	return slots
}
