// Package rule states constraints on the rows of a table, and finds rows that obey them.
package rule

import "slices"

// Open marks a cell that has no value yet.
const Open = -1

// Row gives each factor a value, or [Open].
type Row = []int

// OpenRow returns a row without values.
func OpenRow(factors int) Row { return slices.Repeat(Row{Open}, factors) }

// Cell is one value of one factor.
type Cell struct{ Factor, Value int }

// CellsOf lists the cells of a row that are not open.
func CellsOf(row Row) (cells []Cell) {
	for factor, value := range row {
		if value != Open {
			cells = append(cells, Cell{factor, value})
		}
	}
	return cells
}

// Holding reports whether a row has all the cells.
func Holding(row Row, cells []Cell) bool {
	for _, cell := range cells {
		if row[cell.Factor] != cell.Value {
			return false
		}
	}
	return true
}

// Kind tells what a [Formula] asks for.
type Kind int8

// A formula wants all of its parts to hold, or any of them, or a factor to have one of some values.
const (
	AllOf Kind = iota
	AnyOf
	OneOf
)

// Formula is a condition on a row. Negations are pushed into the sets of values. The zero Formula always holds.
type Formula struct {
	Kind   Kind
	Parts  []Formula
	Factor int
	Values []bool
}

// In holds if the factor has one of the marked values.
func In(factor int, values []bool) Formula {
	switch {
	case !slices.Contains(values, false):
		return All()
	case !slices.Contains(values, true):
		return Any()
	}
	return Formula{Kind: OneOf, Factor: factor, Values: values}
}

// Where holds if the factor, which has so many levels, has a value that passes the test.
func Where(factor, levels int, test func(value int) bool) Formula {
	values := make([]bool, levels)
	for value := range values {
		values[value] = test(value)
	}
	return In(factor, values)
}

// Is holds if the factor, which has so many levels, has this value.
func Is(factor, levels, value int) Formula {
	return Where(factor, levels, func(v int) bool { return v == value })
}

// All holds if each part does.
func All(parts ...Formula) Formula { return join(AllOf, parts) }

// Any holds if some part does.
func Any(parts ...Formula) Formula { return join(AnyOf, parts) }

// Implies holds unless the condition does and the consequence does not.
func Implies(condition, consequence Formula) Formula { return Any(Not(condition), consequence) }

// join flattens its parts, merges the sets of each factor, and folds constants.
func join(kind Kind, parts []Formula) Formula {
	joined, setOf := Formula{Kind: kind}, map[int]int{}
	for _, outer := range parts {
		inner := []Formula{outer}
		if outer.Kind == kind {
			inner = outer.Parts
		}
		for _, part := range inner {
			if at, seen := setOf[part.Factor]; part.Kind == OneOf && seen {
				earlier, later := joined.Parts[at].Values, part.Values
				part = Where(part.Factor, len(later), func(v int) bool { return earlier[v] && later[v] || kind == AnyOf && earlier[v] != later[v] })
				joined.Parts[at] = part
			} else if joined.Parts = append(joined.Parts, part); part.Kind == OneOf {
				setOf[part.Factor] = len(joined.Parts) - 1
			}
			if part.Constant() {
				return part
			}
		}
	}
	if len(joined.Parts) == 1 {
		return joined.Parts[0]
	}
	return joined
}

// Constant reports whether the formula mentions no factor.
func (f *Formula) Constant() bool { return f.Kind != OneOf && len(f.Parts) == 0 }

// Not holds where f does not.
func Not(f Formula) Formula {
	if f.Kind == OneOf {
		return Where(f.Factor, len(f.Values), func(value int) bool { return !f.Values[value] })
	}
	negated := Formula{Kind: AllOf + AnyOf - f.Kind, Parts: make([]Formula, len(f.Parts))}
	for i, part := range f.Parts {
		negated.Parts[i] = Not(part)
	}
	return negated
}

// Rewrite returns the rules with each set of values replaced.
func Rewrite(rules []Formula, replace func(factor int, values []bool) Formula) []Formula {
	rewritten := make([]Formula, len(rules))
	for i, f := range rules {
		if f.Kind == OneOf {
			rewritten[i] = replace(f.Factor, f.Values)
		} else {
			rewritten[i] = join(f.Kind, Rewrite(f.Parts, replace))
		}
	}
	return rewritten
}

// Holds evaluates the formula. Open cells get the benefit of the doubt, so only false is final for a row that has any.
func (f *Formula) Holds(row Row) bool {
	if f.Kind == OneOf {
		return row[f.Factor] == Open || f.Values[row[f.Factor]]
	}
	decisive := f.Kind == AnyOf
	for i := range f.Parts {
		if f.Parts[i].Holds(row) == decisive {
			return decisive
		}
	}
	return !decisive
}

// mentions appends the factor of each set of values.
func (f *Formula) mentions(factors []int) []int {
	if f.Kind == OneOf {
		return append(factors, f.Factor)
	}
	for i := range f.Parts {
		factors = f.Parts[i].mentions(factors)
	}
	return factors
}
