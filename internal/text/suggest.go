package text

import (
	"fmt"
	"strings"
)

// Unknown returns the error for a word that is not among the known ones. It suggests the nearest, or else
// lists them if they are few.
func Unknown(what, word string, known []string) error {
	const fewEnough = 12
	if guess, ok := nearest(word, known); ok {
		return fmt.Errorf("unknown %s %q; did you mean %q?", what, word, guess)
	}
	if len(known) > 0 && len(known) <= fewEnough {
		return fmt.Errorf("unknown %s %q; choose from %s", what, word, strings.Join(known, ", "))
	}
	return fmt.Errorf("unknown %s %q", what, word)
}

const longestTypo = 100

func nearest(word string, known []string) (guess string, ok bool) {
	typed := []rune(strings.ToLower(word))
	if len(typed) > longestTypo {
		return "", false
	}
	least := 1 + len(typed)/3
	for _, candidate := range known {
		if len(candidate) > 4*longestTypo {
			continue
		}
		if d := editDistance(typed, []rune(strings.ToLower(candidate))); d < least {
			guess, least, ok = candidate, d, true
		}
	}
	for _, candidate := range known {
		if !ok && len(candidate) >= 4 && strings.Contains(string(typed), candidate) {
			return candidate, true // such as "period_ns" for "period"
		}
	}
	return guess, ok
}

// editDistance counts insertions, deletions, changes, and swaps of neighbours.
func editDistance(a, b []rune) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			row[j+1] = 1 + min(old[j], old[j+1], row[j])
			if a[i] == b[j] {
				row[j+1] = old[j]
			} else if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
