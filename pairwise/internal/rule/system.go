package rule

import (
	"math/rand/v2"
	"slices"
)

// System is a set of rules, indexed by the factors that they mention. It is not for concurrent use.
type System struct {
	levels  []int
	rules   []Formula
	rulesOf [][]*Formula
	// Work counts the rules that were evaluated.
	Work int64

	// The state of one Write.
	row, pinned Row
	former      []Cell
	locked      []int
	rng         *rand.Rand
}

// NewSystem indexes rules on factors with the given levels.
func NewSystem(levels []int, rules []Formula, rng *rand.Rand) *System {
	s := &System{levels: levels, rulesOf: make([][]*Formula, len(levels)), rng: rng}
	if all := All(rules...); all.Kind == AllOf {
		s.rules = all.Parts
	} else {
		s.rules = []Formula{all}
	}
	for i := range s.rules {
		for _, factor := range slices.Compact(slices.Sorted(slices.Values(s.rules[i].mentions(nil)))) {
			s.rulesOf[factor] = append(s.rulesOf[factor], &s.rules[i])
		}
	}
	return s
}

// Empty reports whether there are no rules.
func (s *System) Empty() bool { return len(s.rules) == 0 }

// Binds reports whether any rule mentions the factor.
func (s *System) Binds(factor int) bool { return len(s.rulesOf[factor]) > 0 }

// Allows reports whether the rules that mention the factor hold, as [Formula.Holds] sees it.
func (s *System) Allows(row Row, factor int) bool {
	for _, f := range s.rulesOf[factor] {
		s.Work++
		if !f.Holds(row) {
			return false
		}
	}
	return true
}

// Write puts cells into a full row that obeys the rules, and changes others until it does so again. It leaves alone
// what has a value in pinned. It makes one random attempt without backtracking, so a failure proves nothing, and
// leaves the row as it was. The former values of the changed cells are valid until the next call.
func (s *System) Write(row, pinned Row, cells []Cell) (former []Cell, ok bool) {
	s.row, s.pinned, s.former, s.locked = row, pinned, s.former[:0], s.locked[:0]
	ok = true
	for _, cell := range cells {
		if pinned[cell.Factor] == Open {
			s.locked, pinned[cell.Factor] = append(s.locked, cell.Factor), cell.Value
		}
		if ok = ok && pinned[cell.Factor] == cell.Value; ok {
			s.change(cell)
		}
	}
	for next := 0; ok && next < len(s.former); next++ {
		for _, f := range s.rulesOf[s.former[next].Factor] {
			s.Work++
			if !f.Holds(row) && !s.force(f) {
				ok = false
				break
			}
		}
	}
	for _, factor := range s.locked {
		pinned[factor] = Open
	}
	if !ok {
		Restore(row, s.former)
	}
	return s.former, ok
}

// Restore undoes a [System.Write].
func Restore(row Row, former []Cell) {
	for _, cell := range former {
		row[cell.Factor] = cell.Value
	}
}

func (s *System) change(cell Cell) {
	if old := s.row[cell.Factor]; old != cell.Value {
		s.former, s.row[cell.Factor] = append(s.former, Cell{cell.Factor, old}), cell.Value
	}
}

// force makes a formula hold that does not. Each cell that it changes is pinned, so Write comes to an end.
func (s *System) force(f *Formula) bool {
	s.Work++
	switch f.Kind {
	case AllOf:
		for i := range f.Parts {
			if part := &f.Parts[i]; !part.Holds(s.row) && !s.force(part) {
				return false
			}
		}
		return true
	case AnyOf:
		for i, from := 0, s.rng.IntN(len(f.Parts)); i < len(f.Parts); i++ {
			if part := &f.Parts[(from+i)%len(f.Parts)]; part.Holds(s.pinned) {
				return s.force(part)
			}
		}
		return false
	}
	if s.pinned[f.Factor] != Open {
		return false
	}
	s.locked = append(s.locked, f.Factor)
	for i, from := 0, s.rng.IntN(len(f.Values)); i < len(f.Values); i++ {
		value := (from + i) % len(f.Values)
		s.pinned[f.Factor] = value
		if f.Values[value] && s.Allows(s.pinned, f.Factor) {
			s.change(Cell{f.Factor, value})
			return true
		}
	}
	return false
}
