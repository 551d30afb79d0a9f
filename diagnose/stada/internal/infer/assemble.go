package infer

import (
	"math"
	"slices"
)

// assemble makes the shortest list that has all of the windows. It has no slot if nothing parts them.
func (q *inquiry) assemble(windows []window, cycle, adrift Time) (slots []Slot) {
	leading := 0 // frames of the slot that the last boundary begins
	for i, a := range windows {
		if len(slots) == 0 {
			leading += a.frames
		} else {
			slots[len(slots)-1].Frames += a.frames
		}
		b := after(windows, i, cycle)
		unseen, expected := q.unseenBetween(a, b)
		own, inOwn := q.entryAround(a, cycle)
		next, inNext := q.entryAround(b, cycle)
		switch {
		case expected && (!inOwn || !inNext || own != next) || q.isIdleBetween(a, b):
			shuts, opens := a.shuts(b.first, q.Slack), b.opens(a.last, q.Slack)
			if inOwn && !a.free {
				shuts.Value = min(own.Start+own.Length, b.first)
			}
			if inNext && !b.held {
				opens.Value = max(next.Start, shuts.Value)
			}
			slots = append(slots, Slot{Kind: unseen, Start: shuts}, Slot{Kind: b.kind, Start: opens})
		case a.kind != b.kind:
			slots = append(slots, Slot{Kind: b.kind, Start: q.likeliest(a, b, cycle, adrift)})
		}
	}
	if len(slots) > 0 {
		slots[len(slots)-1].Frames += leading
	}
	return slots
}

// entryAround returns the intended slot that holds all of a window, in the window's own cycle.
func (q *inquiry) entryAround(w window, cycle Time) (Entry, bool) {
	for _, entry := range q.Intended {
		entry.Start += round((w.first-entry.Start-entry.Length/2)/cycle) * cycle
		if cycle == q.Cycle && entry.Kind == w.kind && entry.holds(w.first, w.last, q.Slack) {
			return entry, true
		}
	}
	return Entry{}, false
}

func (e Entry) holds(from, to, slack Time) bool {
	return from >= e.Start-slack && to <= e.Start+e.Length+slack
}

// unseenBetween returns the kind of a stretch without frames, if only one would do, and whether the intended list has
// such a stretch between the windows' kinds that the gap has room for.
func (q *inquiry) unseenBetween(a, b window) (kind Kind, expected bool) {
	const shrunk = 0.45 // it may be half as long
	var anywhere, here []Kind
	for i, entry := range q.Intended {
		if q.counts[entry.Kind] == 0 {
			anywhere = append(anywhere, entry.Kind)
		}
		if entry.Kind != a.kind {
			continue
		}
		var kinds []Kind
		var length Time
		next := (i + 1) % len(q.Intended)
		for ; q.counts[q.Intended[next].Kind] == 0; next = (next + 1) % len(q.Intended) {
			kinds, length = append(kinds, q.Intended[next].Kind), length+q.Intended[next].Length
		}
		if q.Intended[next].Kind == b.kind && b.first-a.last >= shrunk*length {
			here = append(here, kinds...)
		}
	}
	if expected = len(here) > 0; !expected {
		here = anywhere
	}
	if here = slices.Compact(here); len(here) != 1 {
		return NoKind, expected
	}
	return here[0], expected
}

// likeliest picks a value for an edge that the frames only bound.
func (q *inquiry) likeliest(a, b window, cycle, adrift Time) Range {
	const near = 4 // spacings, within which the next frame is more likely held by the gate than there by chance
	edge := q.edge(a, b)
	switch {
	case b.held:
		return edge
	case edge.Holds(b.first) && (!q.keepsStepWith(b.kind, cycle) || a.free && b.first-a.last < near*a.spacing):
		edge.Value = b.first
		return edge
	case !a.free && !a.crowded:
		edge.Value = b.first
	}
	return q.guess(edge, a.kind, b.kind, cycle, adrift)
}

// keepsStepWith reports whether a kind's frames may come at the same place in each cycle without any gate.
func (q *inquiry) keepsStepWith(kind Kind, cycle Time) bool {
	ratio := float64(max(cycle/q.Periods[kind], q.Periods[kind]/cycle))
	return math.Abs(ratio/math.Round(ratio)-1) < 0.005
}

// guess moves an edge's value to the base time, or to where the intended list has such an edge, if it can lie there.
func (q *inquiry) guess(edge Range, from, to Kind, cycle, adrift Time) Range {
	var places []Time
	if adrift < edge.High-edge.Low {
		places = append(places, 0)
	}
	for i, entry := range q.Intended {
		if cycle == q.Cycle && entry.Kind == from && q.Intended[(i+1)%len(q.Intended)].Kind == to {
			places = append(places, entry.Start+entry.Length)
		}
	}
	for _, place := range places {
		if at := edge.Low + mod(place-edge.Low, cycle); at <= edge.High {
			edge.Value = at
			break
		}
	}
	return edge
}
