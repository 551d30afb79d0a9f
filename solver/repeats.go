package solver

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// An option repeats a resource if it uses it several times in a period, as the frames of a message do with a link.

// Comparing options that repeat resources takes time and memory for each pair of their uses. These limits keep that to
// some tens of megabytes. First fit, which compares no pairs, has none.
const (
	// maxPairsToSweep is the most pairs of a use and a booking that the repair looks at for one option.
	maxPairsToSweep = 1 << 19
	// maxRepeatedUses is the most uses that the SAT solver takes, over the longest option of each job that repeats.
	maxRepeatedUses = 1 << 12
	// maxUsesToPack is the most uses of an option for which first fit looks for touching offsets.
	maxUsesToPack = 1 << 8
)

// hasTooManyPairs reports whether an option repeats resources so often, among so many bookings, that it is not swept.
func (l *layout) hasTooManyPairs(option Option) bool {
	pairs := 0
	for _, use := range option {
		pairs += len(l.booked[use.Resource])
	}
	return pairs > maxPairsToSweep && option.hasRepeats()
}

// hasTooManyRepeats reports whether the jobs repeat resources too often for the SAT solver.
func (p *Problem) hasTooManyRepeats() bool {
	total := 0
	for id := range p.Jobs {
		most := 0
		for _, option := range p.Jobs[id].Options {
			if len(option) > most && option.hasRepeats() {
				most = len(option)
			}
		}
		total += most
	}
	return total > maxRepeatedUses
}

// repeats reports whether one of the job's listed options uses a resource more than once.
func (j *Job) repeats(resource Resource) bool {
	return slices.ContainsFunc(j.Options, func(option Option) bool {
		first := option.indexOf(resource)
		return first >= 0 && option[first+1:].indexOf(resource) >= 0
	})
}

// hasRepeats reports whether the option uses any resource more than once.
func (o Option) hasRepeats() bool {
	for i, use := range o {
		if o[:i].indexOf(use.Resource) >= 0 {
			return true
		}
	}
	return false
}

// usesOf returns the option's uses of one resource.
func (o Option) usesOf(resource Resource) []Use {
	return slices.DeleteFunc(slices.Clone(o), func(use Use) bool { return use.Resource != resource })
}

// longestUseOf returns the length of the option's longest use of a resource, or 0 if it has none.
func (o Option) longestUseOf(resource Resource) (longest time.Duration) {
	for _, use := range o {
		if use.Resource == resource {
			longest = max(longest, use.Length)
		}
	}
	return longest
}

// overlapsItself reports whether two uses of one resource overlap if the option runs in every period.
func (o Option) overlapsItself(period time.Duration) bool {
	if !o.hasRepeats() {
		return false
	}
	uses := slices.Clone(o)
	for i := range uses {
		uses[i].Shift = cyclic.Mod(uses[i].Shift, period)
	}
	slices.SortFunc(uses, func(a, b Use) int {
		return cmp.Or(cmp.Compare(a.Resource, b.Resource), cmp.Compare(a.Shift, b.Shift))
	})

	first := uses[0] // of the resource at hand
	for i, use := range uses[1:] {
		if use.Resource != first.Resource {
			first = use
			continue
		}
		before := uses[i]
		if before.Shift+before.Length > use.Shift || use.Shift+use.Length > first.Shift+period {
			return true
		}
	}
	return false
}

// blockedDifferences returns by how much job b's offset must not exceed job a's, given their uses of one resource.
// Arcs that overlap are joined, which leaves few where the uses are evenly spaced.
func blockedDifferences(usesA []Use, periodA time.Duration, usesB []Use, periodB time.Duration) []arc {
	pairs := make([]arc, 0, len(usesA)*len(usesB))
	for _, useA := range usesA {
		bookedByA := booking{start: useA.Shift, length: useA.Length, period: periodA}
		for _, useB := range usesB {
			pairs = append(pairs, bookedByA.blockedOffsets(useB, periodB))
		}
	}
	slices.SortFunc(pairs, func(a, b arc) int { return cmp.Compare(a.from, b.from) }) // so the circle grows at its end

	const joinTouching = 1 // a gap of less than 1 ns is none
	blocked := circle{modulus: cyclic.GCD(periodA, periodB)}
	for _, pair := range pairs {
		blocked.occupy(pair.from, pair.length, joinTouching)
	}

	arcs := make([]arc, len(blocked.spans))
	for i, each := range blocked.spans {
		arcs[i] = arc{modulus: blocked.modulus, from: each.from, length: each.to - each.from}
	}
	return arcs
}
