package postcard

import (
	"cmp"
	"maps"
	"slices"
)

// A shift is what a counter lacks while it goes from its lowest to its highest value.
type shift struct{ by, lowest, highest Seq }

// shiftsOf returns the shifts of a counter in ascending order. It has more than one if its talker has restarted.
func (r *renumbering) shiftsOf(c *counter, first Seq) []shift {
	byAmount := map[Seq]shift{}
	add := func(part run, by Seq) {
		known, exists := byAmount[by]
		if !exists {
			known = shift{by: by, lowest: part.lead().seq, highest: part.lead().seq}
		}
		known.lowest = min(known.lowest, part.lead().seq)
		known.highest = max(known.highest, part.last().seq)
		byAmount[by] = known
	}

	reference := c.series[0]
	last := first
	add(reference.runs[0], first)
	for i := 1; i < len(reference.runs); i++ {
		last = r.nextShift(reference.runs[i-1], reference.runs[i], last)
		add(reference.runs[i], last)
	}

	// Nodes further along tell of restarts before or after the time in which the first has reported.
	seen := reference.span()
	for _, s := range c.series[1:] {
		latest := last
		for i := 1; i < len(s.runs) && s.isOnRoute(); i++ {
			before, after := s.runs[i-1], s.runs[i]
			if s.at(after.entries[0]) > seen.last {
				latest = r.nextShift(before, after, latest)
				add(after, latest)
			} else if s.at(before.last()) < seen.first && hasRestarted(before, after) {
				earlier, _ := r.fit(before)
				add(before, earlier)
				r.assume(c, restarts)
			}
		}
	}
	return slices.SortedFunc(maps.Values(byAmount), func(a, b shift) int { return cmp.Compare(a.by, b.by) })
}

// restarts is the assumption about a counter with several shifts.
const restarts = "begins anew or pauses within the log"

// hasRestarted reports whether a counter has fallen back between two runs, or counts from the start again.
func hasRestarted(before, after run) bool {
	// A stray entry may have joined the end of the run before.
	reached := before.entries[max(len(before.entries)-shortestRun, 0)].seq
	return after.lead().seq < reached || (after.countsAfresh(after.entries[0]) && after.lead().seq != before.last().seq+1)
}

// nextShift returns what is to be added to a counter in a run, given that for the run before.
func (r *renumbering) nextShift(before, part run, previous Seq) Seq {
	shift, _ := r.fit(part)
	// A run that goes on from a stray entry has the lag of the run before, however late that is.
	if !part.leaps(before.lead(), part.lead()) || shift == previous {
		return previous
	}
	if (hasRestarted(before, part) && part.isSteady(r.slack)) || r.isBeyondFaults(part, previous) {
		r.assume(part.counter, restarts)
		return shift
	}
	return previous
}

// apply adds its shifts to a counter. It counts the entries without a time that it cannot place, and drops them.
func (r *renumbering) apply(c *counter, shifts []shift, unplaced *tally) {
	if len(shifts) == 1 && c.modulus == 0 {
		for _, e := range c.timeless {
			e.seq += shifts[0].by
		}
		for _, s := range c.series {
			for i := range s.entries {
				s.entries[i].seq += shifts[0].by
			}
		}
		return
	}

	// numbers has the frame that each written value stands for, as far as the entries without a time need it.
	numbers := map[Seq][]Seq{}
	for _, e := range c.timeless {
		numbers[e.seq] = nil
	}
	for _, s := range c.series {
		var late Seq // by whole periods
		for i := range s.entries {
			e := &s.entries[i]
			written := c.written(e.seq)
			frame, _ := s.frameAt(s.at(*e)-r.baseTime, r.slack)
			e.seq += likeliestShift(shifts, e.seq, frame, late)
			late = max(frame-e.seq, 0)
			if known, isAsked := numbers[written]; isAsked && len(known) < 2 && !slices.Contains(known, e.seq) {
				numbers[written] = append(known, e.seq)
			}
		}
	}
	for _, e := range c.timeless {
		if known := numbers[e.seq]; len(known) == 1 {
			e.seq = known[0]
		} else {
			r.drop(e, unplaced)
		}
	}
}

// likeliestShift returns the shift for a value that was seen when some frame was due. It prefers one under which the
// counter has had that value by then, and next the one that leaves the frame as many periods late as the one before.
func likeliestShift(shifts []shift, value, due, late Seq) Seq {
	const tried = 4 // on either side, so that a log with many restarts takes no longer for each row
	ideal := due - late - value
	near, _ := slices.BinarySearchFunc(shifts, ideal, func(s shift, by Seq) int { return cmp.Compare(s.by, by) })

	doubt := func(s shift) int {
		if value < s.lowest-maxStride || value > s.highest+maxStride || value+s.by > due+1 {
			return 1
		}
		return 0
	}
	distance := func(s shift) Seq { return max(s.by-ideal, ideal-s.by) }
	return slices.MinFunc(shifts[max(near-tried, 0):min(near+tried, len(shifts))], func(a, b shift) int {
		if distance(a) == 0 || distance(b) == 0 {
			return cmp.Compare(distance(a), distance(b))
		}
		return cmp.Or(doubt(a)-doubt(b), cmp.Compare(distance(a), distance(b)))
	}).by
}
