package infer

import (
	"cmp"
	"slices"
)

// fit is how much of a frame must lie in its slot.
type fit bool

const wholly, atStart fit = true, false

// asIntended measures the intended slots, shifted by some time, unless the frames contradict them.
func (q *inquiry) asIntended(c cut, shift Range, fit fit) (List, bool) {
	runs, fits := q.sortIntoEntries(shift.Value, fit)
	found := q.windowsOf(c)
	if !fits || slices.ContainsFunc(found, func(w window) bool { return q.contradicts(w, shift.Value) }) {
		return List{}, false
	}
	windows := make([]window, len(runs))
	for i, entry := range q.Intended {
		start := entry.Start + shift.Value
		windows[i] = window{kind: entry.Kind, first: start + entry.Length, last: start}
		if len(runs[i]) > 0 {
			windows[i] = q.windowOf(runs[i], q.Cycle)
		} else if q.wouldBeUsed(entry, found) {
			return List{}, false
		}
	}
	doubt := q.doubt(found, q.Cycle)
	list := List{Cycle: Range{q.Cycle, q.Cycle - doubt, q.Cycle + doubt}, Same: true, Shift: shift, Slots: make([]Slot, len(windows))}
	for i, a := range windows {
		next, b := (i+1)%len(windows), after(windows, i, q.Cycle)
		edge := q.edge(a, b).Plus(windows[next].first - b.first)
		if !b.held {
			edge.Value = q.Intended[next].Start + shift.Value
		}
		meant := q.Intended[next].Start + shift.Value
		list.Slots[next] = Slot{b.kind, Range{edge.Value, min(edge.Low, meant), max(edge.High, meant)}, b.frames}
	}
	return list, true
}

// sortIntoEntries gives each frame to the slot in which it starts. A few may have none.
func (q *inquiry) sortIntoEntries(shift Time, fit fit) (runs []run, fits bool) {
	const mostStrays = 0.02
	runs, strays := make([]run, len(q.Intended)), make([]int, len(q.counts))
	first := q.Intended[0].Start + shift
	for _, frame := range q.fold(q.Frames, q.Cycle) {
		frame.phase = first + mod(frame.phase+q.Slack-first, q.Cycle) - q.Slack
		at, _ := slices.BinarySearchFunc(q.Intended, frame.phase+q.Slack, func(e Entry, t Time) int { return cmp.Or(cmp.Compare(e.Start+shift, t), -1) })
		at = max(at-1, 0)
		before := (at + len(runs) - 1) % len(runs)
		switch {
		case fit == wholly && !q.Intended[at].holds(frame.phase-shift, frame.end()-shift, q.Slack):
			strays[frame.Kind]++
		case q.Intended[at].Kind == frame.Kind:
			runs[at] = append(runs[at], frame)
		case q.Intended[before].Kind == frame.Kind && frame.phase <= q.Intended[at].Start+shift+q.Slack:
			if at == 0 {
				frame.phase += q.Cycle
			}
			runs[before] = append(runs[before], frame)
		default:
			strays[frame.Kind]++
		}
	}
	for _, r := range runs {
		slices.SortFunc(r, func(a, b folded) int { return cmp.Compare(a.phase, b.phase) })
	}
	for kind, count := range strays {
		if float64(count) > mostStrays*float64(q.counts[kind])/float64(q.entries[kind]) {
			return nil, false
		}
	}
	return runs, true
}

// allowedShifts returns those with which an entry opens and shuts as a window does. Unless the window is sure, it need only fit.
func (q *inquiry) allowedShifts(w window, entry Entry) (opens, shuts Range) {
	opens, shuts = Range{w.first, w.first - q.Cycle, w.first + q.Slack}, Range{w.last, w.last - q.Slack, w.last + q.Cycle}
	if w.sure {
		opens, shuts = w.opens(opens.Low, q.Slack), w.shuts(shuts.High, q.Slack)
	}
	return opens.Plus(-entry.Start), shuts.Plus(-entry.Start - entry.Length)
}

// contradicts reports whether a window surely opens later or shuts sooner than any slot of its kind. Frames that run over
// a slot's end are not its concern.
func (q *inquiry) contradicts(w window, shift Time) bool {
	opensSo, shutsSo := !w.sure, !w.sure
	for _, entry := range q.Intended {
		if entry.Kind == w.kind {
			opens, shuts := q.allowedShifts(w, entry)
			opensSo = opensSo || mod(shift-opens.Low, q.Cycle) <= opens.High-opens.Low
			shutsSo = shutsSo || mod(shift-shuts.Low+q.Guard, q.Cycle) <= shuts.High-shuts.Low+q.Guard
		}
	}
	return !opensSo || !shutsSo
}

// wouldBeUsed reports whether an entry could not have stayed empty, since its traffic arrives at any time.
func (q *inquiry) wouldBeUsed(entry Entry, found []window) bool {
	return slices.ContainsFunc(found, func(w window) bool { return w.kind == entry.Kind && w.sure && entry.Length > w.reach })
}

// shifts returns those with which every window lies in a slot of its kind, the smallest first. A frame that has missed its
// slot leaves when the next one opens, so the likeliest in each range is the greatest.
func (q *inquiry) shifts(windows []window) []Range {
	const mostPairs, mostTried = 1 << 22, 4
	if len(windows)*len(q.Intended) > mostPairs {
		return nil
	}
	allowed := []Range{{q.Cycle, -q.Cycle, q.Cycle}}
	for _, w := range windows {
		var narrowed []Range
		for _, entry := range q.Intended {
			opens, shuts := q.allowedShifts(w, entry)
			for turn := Time(-2); turn <= 2 && entry.Kind == w.kind; turn++ {
				own := Range{opens.Value, max(opens.Low, shuts.Low), min(opens.High, shuts.High)}.Plus(turn * q.Cycle)
				for _, r := range allowed {
					if both := (Range{min(r.Value, own.Value), max(r.Low, own.Low), min(r.High, own.High)}); both.Low <= both.High {
						narrowed = append(narrowed, Range{min(max(both.Value, both.Low), both.High), both.Low, both.High})
					}
				}
			}
		}
		slices.SortStableFunc(narrowed, func(a, b Range) int { return cmp.Compare(abs(a.Value), abs(b.Value)) })
		allowed = narrowed[:min(len(narrowed), max(mostTried, mostPairs/len(windows)/len(q.Intended)))]
	}
	return allowed[:min(len(allowed), mostTried)]
}
