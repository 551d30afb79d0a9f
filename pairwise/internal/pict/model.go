// Package pict reads the model files of Microsoft's PICT.
package pict

import (
	"strconv"
	"strings"

	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// MaxValues bounds the values of all factors together.
const MaxValues = 1 << 20

// Syntax is what PICT's options /d, /a, /n and /c set.
type Syntax struct {
	ValueSeparator, AliasSeparator, NegativePrefix string
	CaseSensitive                                  bool
}

// Fold returns the form in which names and values are compared.
func (s Syntax) Fold(name string) string {
	if s.CaseSensitive {
		return name
	}
	return strings.ToUpper(name)
}

// Model is what a file says.
type Model struct {
	Syntax
	Factors     []Factor
	SubModels   []SubModel
	Constraints []Constraint
	Warnings    []string
}

// Factor is what PICT calls a parameter.
type Factor struct {
	Name   string
	Values []Value
	// Strength replaces the model's for this factor, unless it is 0.
	Strength int
	// Result marks an outcome that the constraints derive from the other factors.
	Result bool
	// Numbers has the values, if all are numbers.
	Numbers []float64
}

// Value is one choice for a factor. Constraints see only the first of its names.
type Value struct {
	Names    []string
	Weight   int
	Negative bool
}

// SubModel is a set of factors that is covered on its own. A strength of 0 stands for the model's.
type SubModel struct {
	Factors  []int
	Strength int
}

// Constraint is a rule, with the line on which it starts.
type Constraint struct {
	rule.Formula
	Line int
}

// Negative holds if a factor has a negative value.
func (m *Model) Negative(factor int) rule.Formula {
	values := m.Factors[factor].Values
	return rule.Where(factor, len(values), func(value int) bool { return values[value].Negative })
}

// Number reads what C's strtod does, as PICT's numbers are defined by it.
func Number(word string) (float64, bool) {
	if digits := strings.ToLower(strings.TrimLeft(word, "+-")); strings.HasPrefix(digits, "0x") && !strings.Contains(digits, "p") {
		word += "p0"
	}
	number, err := strconv.ParseFloat(word, 64)
	return number, err == nil && !strings.Contains(word, "_")
}
