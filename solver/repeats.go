package solver

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

// An option repeats a resource if it uses it several times in a period, as the frames of a message do with a link.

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
	const joinTouching = 1 // a gap of less than 1 ns is none
	blocked := circle{modulus: cyclic.GCD(periodA, periodB)}
	for _, useA := range usesA {
		bookedByA := booking{start: useA.Shift, length: useA.Length, period: periodA}
		for _, useB := range usesB {
			pair := bookedByA.blockedOffsets(useB, periodB)
			blocked.occupy(pair.from, pair.length, joinTouching)
		}
	}

	arcs := make([]arc, len(blocked.spans))
	for i, each := range blocked.spans {
		arcs[i] = arc{modulus: blocked.modulus, from: each.from, length: each.to - each.from}
	}
	return arcs
}
