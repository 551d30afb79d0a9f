package stada

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada/internal/infer"
)

// compareLists adds to the report the slots that were found, and how they differ from the table.
func (j *judgement) compareLists() {
	if len(j.found.Slots) == 0 {
		return
	}
	j.report.Cycle = estimateOf(j.found.Cycle)
	matches := j.matchSlots()

	// If the clocks drift, the list slides against the base time, and has no place that could be compared.
	clocksDrift := j.compareCycle()
	anchored := !clocksDrift && j.checkAnchor(matches)
	first, shift := j.firstSlot(matches, anchored)
	matches = j.rotate(matches, first)

	j.compareOrder(matches)
	j.reportShift(shift)
	j.compareSlots(matches)
	j.listSlots(matches)
	if anchored && j.intended.wraps {
		j.splitWrappedSlot(matches)
	}
}

// compareCycle reports a cycle that is not the intended one. It returns true if the difference is no more than that
// between two clocks that run free.
func (j *judgement) compareCycle() (clocksDrift bool) {
	const maxDriftPPM = 300 // arbitrary; two oscillators that are each 100 ppm off stay below it

	ppm := 1e6 * float64(j.found.Cycle.Value/infer.Time(j.intended.cycle)-1)
	switch {
	case ppm == 0:
		return false
	case math.Abs(ppm) < maxDriftPPM:
		j.differf(OtherCycle, "",
			"the cycle is %.3g ppm off its %v: the clocks of the port and of the capture are not synchronized",
			ppm, j.intended.cycle)
		return true
	default:
		j.differf(OtherCycle, "", "the cycle is %v, not %v", j.report.Cycle, j.intended.cycle)
		return false
	}
}

// checkAnchor reports whether the starts of the slots are known against the base time to within half the shortest slot.
// A doubt says so if they are not, or only by an assumption.
func (j *judgement) checkAnchor(matches []match) bool {
	shortest := slices.MinFunc(matches, func(a, b match) int { return cmp.Compare(a.length.Value, b.length.Value) })
	if 2*j.found.Adrift >= shortest.length.Value {
		j.doubtf("the cycle is not known well enough to count back to the base time, " +
			"so the list may begin with any of its slots")
		return false
	}
	if j.found.Assumed {
		j.doubtf("the base time is too far back to count the cycles exactly; " +
			"the order assumes that a slot begins at it")
	}
	return true
}

// compareOrder reports slots that come in another order than their entries.
func (j *judgement) compareOrder(matches []match) {
	var order []int
	for _, m := range matches {
		if m.entry != noEntry {
			order = append(order, m.entry)
		}
	}
	intended := slices.Sorted(slices.Values(order))
	if slices.Equal(order, intended) {
		return
	}

	// A long list is shown only where it differs.
	from, to := 0, len(order)
	for to-from > maxNamesShown && order[from] == intended[from] {
		from++
	}
	for to-from > maxNamesShown && order[to-1] == intended[to-1] {
		to--
	}
	j.differf(OtherOrder, "", "the order is %s, not %s", j.labels(order[from:to]), j.labels(intended[from:to]))
}

// labels lists the first few of some intended entries for a message.
func (j *judgement) labels(entries []int) string {
	var labels []string
	for _, id := range entries {
		labels = append(labels, j.intended.entries[id].label)
	}
	return firstFew(labels)
}

// reportShift reports that the list runs late by a time, or early, unless that time may be zero.
func (j *judgement) reportShift(shift infer.Range) {
	if shift.Holds(0) {
		return
	}
	direction := "early"
	if shift.Value > 0 {
		direction = "late"
	}
	if shift.Value < 0 {
		shift = infer.Range{}.Minus(shift)
	}
	j.differf(Shifted, "", "the list runs %v %s; a wrong base time or delay of the tap would look the same",
		estimateOf(shift), direction)
}

// compareSlots reports the slots that are extra, missing, too short or too long, and doubts those that no frame shows.
func (j *judgement) compareSlots(matches []match) {
	hasFrames := map[infer.Kind]bool{}
	for _, m := range matches {
		if m.Frames > 0 {
			hasFrames[m.Kind] = true
		}
	}
	allHaveFrames := !slices.ContainsFunc(j.intended.entries, func(e entry) bool { return !hasFrames[e.kind] })

	isMatched := make([]bool, len(j.intended.entries))
	var unconfirmed []string // the slots that were found without any frame in them
	for _, m := range matches {
		if m.entry == noEntry {
			// An empty stretch may be an intended slot whose traffic never came.
			if m.Frames > 0 || allHaveFrames {
				j.reportExtra(m)
			}
			continue
		}

		e := j.intended.entries[m.entry]
		isMatched[m.entry] = true
		if m.Frames == 0 {
			unconfirmed = j.checkEmptySlot(e, hasFrames[e.kind], unconfirmed)
		}
		j.compareLength(m, e)
	}

	for id, e := range j.intended.entries {
		if isMatched[id] {
			continue
		}
		if hasFrames[e.kind] {
			j.differf(Missing, e.name, "%s, at %v, carries no frame and is not found", e.label, e.start)
		} else if !e.guard && !slices.Contains(unconfirmed, e.name) {
			j.doubtf("%s has no frame to show where it lies, so its time may be counted to another slot", e.label)
		}
	}
	if len(unconfirmed) > 0 {
		j.doubtf("no frame shows whether the gate opens for %s", firstFew(unconfirmed))
	}
}

func (j *judgement) reportExtra(m match) {
	name := j.nameOf(m)
	j.differf(Extra, name, "a slot of %v for %s, at %v, is not in the table",
		estimateOf(m.length), name, brief(durationOf(m.Start.Value)))
}

// checkEmptySlot deals with an entry in which no frame was seen. If a flow is planned for it and frames of its kind
// take other slots, it is reported as missing. Otherwise, unless it is a guard band, its name is added to unconfirmed.
func (j *judgement) checkEmptySlot(e entry, kindHasFrames bool, unconfirmed []string) []string {
	const cyclesToShow = 4 // arbitrary; in so many, a planned flow must have shown

	isLongEnough := j.checked.timing.duration() > cyclesToShow*j.intended.cycle
	if e.planned && kindHasFrames && isLongEnough && (j.intended.plan == nil || j.isMissed(e)) {
		j.differf(Missing, e.name,
			"%s carries none of its planned frames: it does not open for long enough, or they do not come in time",
			e.label)
		return unconfirmed
	}

	name := e.name
	if kindHasFrames { // other slots of that name may be confirmed
		name = e.label
	}
	if e.guard || slices.Contains(unconfirmed, name) {
		return unconfirmed
	}
	return append(unconfirmed, name)
}

// compareLength reports a slot that cannot have the length of its entry.
func (j *judgement) compareLength(m match, e entry) {
	intended := infer.Time(e.length)
	if j.found.Same || m.length.Holds(intended) {
		return
	}
	change := Longer
	if m.length.Value < intended {
		change = Shorter
	}
	j.differf(change, e.name, "%s lasts %s", e.label, lengthInWords(estimateOf(m.length), e.length))
}

// lengthInWords sets a length beside the intended one. It gives only a bound where the value is little more than
// a guess.
func lengthInWords(length Estimate, intended time.Duration) string {
	switch {
	case length.Uncertainty() <= length.Value/3:
		factor := float64(length.Value) / float64(intended)
		return fmt.Sprintf("%v, not %v (%.2f times as long)", length, intended, factor)
	case length.High < intended:
		return fmt.Sprintf("at most %v, not %v", brief(length.High), intended)
	default:
		return fmt.Sprintf("at least %v, not %v", brief(length.Low), intended)
	}
}

// nameOf returns the name of a slot's entry, or else that of the first entry of its kind, or else Idle.
func (j *judgement) nameOf(m match) string {
	if m.entry != noEntry {
		return j.intended.entries[m.entry].name
	}
	for _, e := range j.intended.entries {
		if e.kind == m.Kind {
			return e.name
		}
	}
	return Idle
}

// listSlots adds the slots to the report.
func (j *judgement) listSlots(matches []match) {
	for _, m := range matches {
		slot := Slot{
			Name:   j.nameOf(m),
			Start:  estimateOf(m.Start.Widened(j.found.Adrift)),
			Length: estimateOf(m.length),
		}
		if m.entry != noEntry {
			slot.Intended = j.intended.entries[m.entry].length
		}
		j.report.Slots = append(j.report.Slots, slot)
	}
}

// splitWrappedSlot cuts the report's last slot in two at the base time, as the table has it, if that slot is the one
// which is meant to run across the base time and does.
func (j *judgement) splitWrappedSlot(matches []match) {
	cycle := j.report.Cycle.Value
	firstStart := j.report.Slots[0].Start
	last := &j.report.Slots[len(matches)-1]

	isWrappedEntry := matches[len(matches)-1].entry == len(j.intended.entries)-1
	runsAcross := last.Start.Value < cycle && firstStart.Value > 0
	if !isWrappedEntry || !runsAcross {
		return
	}

	head := Slot{
		Name:     j.intended.wrappedName,
		Length:   Estimate{Value: firstStart.Value, Low: max(firstStart.Low, 0), High: firstStart.High},
		Intended: j.intended.entries[0].start,
	}
	last.Length = Estimate{
		Value: cycle - last.Start.Value,
		Low:   max(cycle-last.Start.High, 0),
		High:  cycle - last.Start.Low,
	}
	last.Intended -= head.Intended
	j.report.Slots = slices.Insert(j.report.Slots, 0, head)
}
