package cover

import (
	"slices"

	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
	"github.com/tsnforge/tsnforge/pairwise/internal/search"
)

// Audit measures tables against problems that have the same demands. A combination counts for the first problem in which
// it is possible.
type Audit struct {
	Covered, Missing int
	// Listed are the first of the missing combinations.
	Listed  [][]rule.Cell
	unasked search.Set // what no earlier problem has had
}

// Add takes rows that obey the problem's rules, and lists missing combinations until there are so many.
func (a *Audit) Add(p *Problem, oracle *rule.Oracle, rows []rule.Row, mostListed int) error {
	space := p.space()
	if a.unasked == nil {
		a.unasked = space.Lacking(space.Held(nil))
	}
	lacking, missing := a.unasked.Without(space.Held(rows)), space.Held(nil)
	scratch := make([]rule.Cell, len(p.Levels))
	for group := range space.Groups() {
		for n, cells := range space.Members(group, lacking, scratch) {
			if !oracle.Empty() && !oracle.Possible(cells) {
				continue
			}
			missing.Add(n)
			if len(a.Listed) < mostListed {
				a.Listed = append(a.Listed, slices.Clone(cells))
			}
		}
		if err := oracle.Err(); err != nil {
			return err
		}
	}
	a.Covered, a.Missing = a.Covered+a.unasked.Len()-lacking.Len(), a.Missing+missing.Len()
	a.unasked = lacking.Without(missing)
	return nil
}
