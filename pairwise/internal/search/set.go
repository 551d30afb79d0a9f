package search

import (
	"math/bits"
	"slices"
)

// Set holds small numbers, such as those of combinations.
type Set []uint64

func newSet(size int) Set { return make(Set, size/64+1) }

func (s Set) has(n int) bool { return s[n>>6]>>(n&63)&1 != 0 }

// Add puts a number into the set.
func (s Set) Add(n int) { s[n>>6] |= 1 << (n & 63) }

func (s Set) remove(n int) { s[n>>6] &^= 1 << (n & 63) }

// grow is Add for a set that may be too short, and word reads such a set.
func (s *Set) grow(n int) {
	if words := n/64 + 1; len(*s) < words {
		*s = append(*s, make(Set, words-len(*s))...)
	}
	s.Add(n)
}

func (s Set) word(i int) uint64 {
	if i < len(s) {
		return s[i]
	}
	return 0
}

// next returns the least member from from on, or to if there is none below that.
func (s Set) next(from, to int) int {
	for ; from < to; from = (from | 63) + 1 {
		if word := s[from>>6] >> (from & 63); word != 0 {
			return min(from+bits.TrailingZeros64(word), to)
		}
	}
	return to
}

// Without returns the members that the other set lacks.
func (s Set) Without(other Set) Set {
	rest := slices.Clone(s)
	for i, word := range other {
		rest[i] &^= word
	}
	return rest
}

// Len counts the members.
func (s Set) Len() (members int) {
	for _, word := range s {
		members += bits.OnesCount64(word)
	}
	return members
}
