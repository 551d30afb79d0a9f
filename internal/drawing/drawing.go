// Package drawing turns plans, priors, verdicts, captures and traces into SVG.
package drawing

import (
	"cmp"
	"fmt"
	"html/template"
	"slices"
)

// Figure is one or more drawings for a page, with a note on what they leave out.
type Figure struct {
	Drawings []template.HTML
	Key      template.HTML
	Note     string
}

// A selection is the indexes that a figure has room for.
type selection struct {
	kept     []int
	position []int // of each index among those kept, or -1
	weighty  int   // how many had a weight above zero
}

// heaviest keeps up to limit of the indexes whose weight is above zero.
func heaviest(weights []float64, limit int) selection {
	s := selection{position: slices.Repeat([]int{-1}, len(weights))}
	for i, weight := range weights {
		if weight > 0 {
			s.kept = append(s.kept, i)
		}
	}
	slices.SortStableFunc(s.kept, func(a, b int) int { return cmp.Compare(weights[b], weights[a]) })
	s.weighty, s.kept = len(s.kept), s.kept[:min(limit, len(s.kept))]
	s.sort(cmp.Compare)
	return s
}

func (s selection) sort(compare func(a, b int) int) {
	slices.SortFunc(s.kept, compare)
	for position, i := range s.kept {
		s.position[i] = position
	}
}

func (s selection) names(name func(i int) string) (names []string) {
	for _, i := range s.kept {
		names = append(names, name(i))
	}
	return names
}

func (s selection) note(what string) string {
	if len(s.kept) == s.weighty {
		return ""
	}
	return fmt.Sprintf("Of %d %s, the %d that matter most are shown. ", s.weighty, what, len(s.kept))
}

// evenBand returns the size that splits items into as few and as equal bands as can be.
func evenBand(items, most int) int {
	bands := (items + most - 1) / most
	return (items + bands - 1) / bands
}
