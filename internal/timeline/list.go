package timeline

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// Cut returns what a repeating list does for a length of time from some moment on, with equal neighbours merged.
// With the cycle as the length, it rotates the list.
func Cut(list topo.GateList, from, length time.Duration) topo.GateList {
	if len(list) == 0 {
		return nil
	}

	var part topo.GateList
	cycle := list.Cycle()
	if length == cycle && length > 0 {
		part = make(topo.GateList, 0, len(list)+1) // one entry may be cut in two
	}
	skip := cyclic.Mod(from, cycle)
	for i := 0; length > 0; i = (i + 1) % len(list) {
		entry := list[i]
		if skip >= entry.Duration {
			skip -= entry.Duration
			continue
		}
		taken := min(entry.Duration-skip, length)
		part = part.Append(entry.Gates, taken)
		length -= taken
		skip = 0
	}
	return part
}

// Splice returns a list with a patch laid over it from a time on. The patch must end within the cycle.
func Splice(list topo.GateList, from time.Duration, patch topo.GateList) topo.GateList {
	spliced := make(topo.GateList, 0, len(list)+len(patch)+1) // one entry may be cut in two
	next := 0
	var begins time.Duration // of the next entry
	for ; next < len(list) && begins+list[next].Duration <= from; next++ {
		begins += list[next].Duration
	}
	spliced = append(spliced, list[:next]...)
	if next < len(list) {
		spliced = spliced.Append(list[next].Gates, from-begins)
	}
	for _, entry := range patch {
		spliced = spliced.Append(entry.Gates, entry.Duration)
	}

	to := from + patch.Cycle()
	for ; next < len(list) && begins <= to; next++ {
		begins += list[next].Duration
		spliced = spliced.Append(list[next].Gates, begins-to)
	}
	return append(spliced, list[next:]...)
}

// Split returns the list with no entry longer than longest. An entry becomes as few pieces as it can, of about equal
// length. The pieces are multiples of tick if the entry is one. A tick of 0 stands for 1 ns.
func Split(list topo.GateList, longest, tick time.Duration) topo.GateList {
	tick = max(tick, 1)

	var split topo.GateList
	for _, entry := range list {
		left := entry.Duration
		for pieces := divideUp(left, longest); pieces > 0; pieces-- {
			evenShare := divideUp(left, pieces)
			piece := min(left, cyclic.Ceil(evenShare, tick))
			split = append(split, topo.GateEntry{Gates: entry.Gates, Duration: piece})
			left -= piece
		}
	}
	return split
}

// divideUp returns the quotient, rounded up.
func divideUp(dividend, divisor time.Duration) time.Duration {
	return cyclic.Ceil(dividend, divisor) / divisor
}
