package stada

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada/internal/infer"
	"github.com/tsnforge/tsnforge/internal/cyclic"
)

const noEntry = -1

// A match is a slot that was found, with the entry that it stands for.
type match struct {
	infer.Slot
	length infer.Range
	entry  int
}

func estimateOf(r infer.Range) Estimate {
	return Estimate{whole(r.Value), time.Duration(math.Floor(float64(r.Low))), time.Duration(math.Ceil(float64(r.High)))}
}

// String writes such as "200µs ± 1.2µs", or "200µs (199µs to 424µs)" if the value is far from the middle.
func (e Estimate) String() string {
	unit := time.Duration(1)
	for e.Uncertainty()/unit >= 100 && e.Value.Abs()/unit >= 1000 {
		unit *= 10
	}
	value := e.Value.Round(unit)
	if 2*(e.High-e.Low) < 3*e.Uncertainty() && e.Uncertainty() > 2*time.Microsecond {
		return fmt.Sprintf("%v (%v to %v)", value, cyclic.Floor(e.Low, unit), cyclic.Ceil(e.High, unit))
	}
	return fmt.Sprintf("%v ± %v", value, cyclic.Ceil(Estimate{value, e.Low, e.High}.Uncertainty(), unit))
}

// compare fills in the slots that were found, and how they differ from the table.
func (j *judgement) compare() {
	if len(j.list.Slots) == 0 {
		return
	}
	j.Cycle = estimateOf(j.list.Cycle)
	matches := j.match()
	drifts := j.compareCycle()
	anchored := !drifts && 2*j.list.Adrift < slices.MinFunc(matches, func(a, b match) int { return cmp.Compare(a.length.Value, b.length.Value) }).length.Value
	if !anchored && !drifts {
		j.doubtf("the cycle is not known well enough to count back to the base time, so the list may begin with any of its slots")
	} else if j.list.Assumed && !drifts {
		j.doubtf("the base time is too far back to count the cycles exactly; the order assumes that a slot begins at it")
	}
	matches, shift := j.fromBaseTime(matches, anchored)
	j.compareOrder(matches)
	if !shift.Holds(0) {
		way := "early"
		if shift.Value > 0 {
			way = "late"
		}
		if shift.Value < 0 {
			shift = infer.Range{}.Minus(shift)
		}
		j.differf(Shifted, "", "the list runs %v %s; a wrong base time or delay of the tap would look the same", estimateOf(shift), way)
	}
	j.compareLengths(matches)
	j.listSlots(matches, anchored)
}

// match pairs slots and entries of a kind: in their order if they are equally many, and otherwise by where they lie.
func (j *judgement) match() []match {
	found, cycle := j.list.Slots, j.list.Cycle.Value
	matches, slotsOf := make([]match, len(found)), map[infer.Kind][]int{}
	for i, slot := range found {
		end := found[(i+1)%len(found)].Start
		if i+1 == len(found) {
			end = end.Plus(cycle)
		}
		length := end.Minus(slot.Start)
		length.Value, length.Low, length.High = max(length.Value, 0), max(length.Low, 0), min(length.High, cycle)
		matches[i] = match{slot, length, i}
		if len(found) == 1 {
			matches[i].length = j.list.Cycle
		}
		if !j.list.Same {
			matches[i].entry, slotsOf[slot.Kind] = noEntry, append(slotsOf[slot.Kind], i)
		}
	}
	type pair struct {
		slot, entry int
		apart       float64
	}
	var pairs []pair
	for id, e := range j.entries {
		for _, i := range slotsOf[e.kind] {
			apart := float64((matches[i].Start.Value+matches[i].length.Value/2)/cycle) - float64(e.start+e.length/2)/float64(j.cycle)
			pairs = append(pairs, pair{i, id, math.Abs(apart - math.Round(apart))})
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(a.apart, b.apart) })
	taken := make([]bool, len(j.entries))
	for _, p := range pairs {
		if matches[p.slot].entry == noEntry && !taken[p.entry] {
			matches[p.slot].entry, taken[p.entry] = p.entry, true
		}
	}
	return matches
}

// compareCycle reports whether the difference is no more than that between two free-running clocks.
func (j *judgement) compareCycle() (drifts bool) {
	const clocksApart = 300 // ppm
	found := j.list.Cycle.Value
	ppm := 1e6 * float64(found/infer.Time(j.cycle)-1)
	if drifts = ppm != 0 && math.Abs(ppm) < clocksApart; drifts {
		j.differf(OtherCycle, "", "the cycle is %.3g ppm off its %v: the clocks of the port and of the capture are not synchronized", ppm, j.cycle)
	} else if ppm != 0 {
		j.differf(OtherCycle, "", "the cycle is %v, not %v", j.Cycle, j.cycle)
	}
	return drifts
}

// fromBaseTime turns the list to begin with the slot that starts where the first entry should. If none does, it begins
// with that entry's slot, and is shifted.
func (j *judgement) fromBaseTime(matches []match, anchored bool) (turned []match, shift infer.Range) {
	cycle, meant := j.list.Cycle.Value, infer.Time(j.entries[0].start)
	off := func(m match) infer.Range {
		r := m.Start.Plus(-meant)
		return infer.Range{Value: r.Value, Low: r.Low - j.list.Adrift, High: r.High + j.list.Adrift}.Plus(-cycle * infer.Time(math.Round(float64(r.Value/cycle))))
	}
	first := max(slices.IndexFunc(matches, func(m match) bool { return m.entry == 0 }), 0)
	if anchored && !j.wraps {
		nearest := slices.MinFunc(matches, func(a, b match) int {
			return cmp.Compare(math.Abs(float64(off(a).Value)), math.Abs(float64(off(b).Value)))
		})
		switch {
		case j.list.Same && j.list.Shift.Value == 0:
		case off(nearest).Holds(0) && (!j.list.Same || math.Abs(float64(off(nearest).Value)) <= 2*float64(j.slack)):
			first = slices.Index(matches, nearest)
		case j.list.Same:
			shift = j.list.Shift
		default:
			first, shift = slices.Index(matches, nearest), off(nearest)
		}
	} else if anchored {
		shift = j.list.Shift
	}
	turned = slices.Concat(matches[first:], matches[:first])
	at := off(turned[0]).Value + meant
	for i := range turned {
		turned[i].Start = turned[i].Start.Plus(cycle * infer.Time(math.Round(float64((at-turned[i].Start.Value)/cycle))))
		at += turned[i].length.Value
	}
	return turned, shift
}

func (j *judgement) compareOrder(matches []match) {
	var order []int
	for _, m := range matches {
		if m.entry != noEntry {
			order = append(order, m.entry)
		}
	}
	meant := slices.Sorted(slices.Values(order))
	const short = 6 // a longer list is told only where it differs
	for len(order) > short && order[0] == meant[0] {
		order, meant = order[1:], meant[1:]
	}
	for len(order) > short && order[len(order)-1] == meant[len(order)-1] {
		order, meant = order[:len(order)-1], meant[:len(order)-1]
	}
	labels := func(ids []int) (names []string) {
		for _, id := range ids {
			names = append(names, j.entries[id].label)
		}
		return names
	}
	if !slices.Equal(order, meant) {
		j.differf(OtherOrder, "", "the order is %s, not %s", some(labels(order)), some(labels(meant)))
	}
}

func changeOfLength(found, meant infer.Time) Change {
	if found < meant {
		return Shorter
	}
	return Longer
}

func (j *judgement) compareLengths(matches []match) {
	seen, isMatched := map[infer.Kind]bool{}, make([]bool, len(j.entries))
	for _, m := range matches {
		seen[m.Kind] = seen[m.Kind] || m.Frames > 0
	}
	allSeen := !slices.ContainsFunc(j.entries, func(e entry) bool { return !seen[e.kind] })
	var unused []string
	for _, m := range matches {
		if m.entry == noEntry {
			if name := j.nameOf(m); m.Frames > 0 || allSeen {
				j.differf(Extra, name, "a slot of %v for %s, at %v, is not in the table", estimateOf(m.length), name, brief(whole(m.Start.Value)))
			}
			continue
		}
		e := j.entries[m.entry]
		isMatched[m.entry] = true
		if m.Frames == 0 && e.planned && seen[e.kind] && j.Duration > 4*j.cycle {
			j.differf(Missing, e.name, "%s carries none of its planned frames: it does not open for long enough, or they do not come in time", e.label)
		} else if m.Frames == 0 && !e.guard {
			name := e.name
			if seen[e.kind] {
				name = e.label
			}
			if !slices.Contains(unused, name) {
				unused = append(unused, name)
			}
		}
		meant := infer.Time(e.length)
		if !m.length.Holds(meant) && !j.list.Same {
			j.differf(changeOfLength(m.length.Value, meant), e.name, "%s lasts %s", e.label, lengthInWords(estimateOf(m.length), e.length))
		}
	}
	for id, e := range j.entries {
		switch {
		case isMatched[id]:
		case seen[e.kind]:
			j.differf(Missing, e.name, "%s, at %v, carries no frame and is not found", e.label, e.start)
		case !slices.Contains(unused, e.name) && !e.guard:
			j.doubtf("%s has no frame to show where it lies, so its time may be counted to another slot", e.label)
		}
	}
	if len(unused) > 0 {
		j.doubtf("no frame shows whether the gate opens for %s", some(unused))
	}
}

// lengthInWords gives only a bound where the value is little more than a guess.
func lengthInWords(length Estimate, meant time.Duration) string {
	switch {
	case length.Uncertainty() <= length.Value/3:
		return fmt.Sprintf("%v, not %v (%.2f times as long)", length, meant, float64(length.Value)/float64(meant))
	case length.High < meant:
		return fmt.Sprintf("at most %v, not %v", brief(length.High), meant)
	}
	return fmt.Sprintf("at least %v, not %v", brief(length.Low), meant)
}

func (j *judgement) nameOf(m match) string {
	if m.entry != noEntry {
		return j.entries[m.entry].name
	} else if at := slices.IndexFunc(j.entries, func(e entry) bool { return e.kind == m.Kind }); at >= 0 {
		return j.entries[at].name
	}
	return Idle
}

// listSlots cuts the slot that runs across the base time in two, if the table does.
func (j *judgement) listSlots(matches []match, anchored bool) {
	for _, m := range matches {
		slot := Slot{Name: j.nameOf(m), Start: estimateOf(infer.Range{Value: m.Start.Value, Low: m.Start.Low - j.list.Adrift, High: m.Start.High + j.list.Adrift}), Length: estimateOf(m.length)}
		if m.entry != noEntry {
			slot.Intended = j.entries[m.entry].length
		}
		j.Slots = append(j.Slots, slot)
	}
	first, last, cycle := j.Slots[0].Start, &j.Slots[len(matches)-1], j.Cycle.Value
	if j.wraps && anchored && first.Value > 0 && last.Start.Value < cycle && matches[len(matches)-1].entry == len(j.entries)-1 {
		last.Length = Estimate{cycle - last.Start.Value, max(cycle-last.Start.High, 0), cycle - last.Start.Low}
		last.Intended -= j.entries[0].start
		j.Slots = slices.Insert(j.Slots, 0, Slot{j.headName, Estimate{}, Estimate{first.Value, max(first.Low, 0), first.High}, j.entries[0].start})
	}
}
