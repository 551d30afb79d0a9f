package search

import (
	"math/bits"
	"slices"
)

// Set holds small numbers, such as those of combinations.
type Set []uint64

// newSet has a spare word, which lets [Set.slice] read two.
func newSet(size int) Set { return make(Set, size/64+2) }

func (s Set) has(n int) bool { return s[n>>6]>>(n&63)&1 != 0 }

// Add puts a number into the set.
func (s Set) Add(n int) { s[n>>6] |= 1 << (n & 63) }

func (s Set) remove(n int) { s[n>>6] &^= 1 << (n & 63) }

// take removes a number, and returns 1 if it was a member and else 0.
func (s Set) take(n int) int32 {
	was := s[n>>6] >> (n & 63) & 1
	s.remove(n)
	return int32(was)
}

// slice returns as bits which of so many numbers are members, but of 64 at most.
func (s Set) slice(from, length int) uint64 {
	shift := uint(from & 63)
	return (s[from>>6]>>shift | s[from>>6+1]<<1<<(63-shift)) & (1<<uint(length) - 1)
}

func (s Set) count(from, to int) (members int) {
	for ; from < to; from += 64 {
		members += bits.OnesCount64(s.slice(from, to-from))
	}
	return members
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

// A window is a set that keeps only the words from its least member to its greatest.
type window struct {
	from  int
	words Set
}

func (w *window) add(n int) {
	at := n / 64
	switch {
	case w.words == nil:
		w.from = at
	case at < w.from:
		w.from, w.words = at, append(make(Set, w.from-at), w.words...)
	}
	if at >= w.end() {
		w.words = append(w.words, make(Set, at+1-w.end())...)
	}
	w.words.Add(n - 64*w.from)
}

func (w *window) end() int { return w.from + len(w.words) }

func (w *window) word(at int) uint64 {
	if i := uint(at - w.from); i < uint(len(w.words)) {
		return w.words[i]
	}
	return 0
}
