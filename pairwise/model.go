package pairwise

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/pairwise/internal/pict"
)

// Model is the factors of a test, with their values and the constraints among them. It does not change, and may be shared.
type Model struct {
	source *pict.Model
	// numbered says that nobody has named the factors.
	numbered bool
}

// Syntax is how a model file is written, where PICT has options for that. The zero Syntax is PICT's default.
type Syntax struct {
	ValueSeparator string // "," if empty
	AliasSeparator string // "|" if empty
	NegativePrefix string // "~" if empty
	CaseSensitive  bool
}

func (s Syntax) filled() pict.Syntax {
	s.ValueSeparator, s.AliasSeparator, s.NegativePrefix = cmp.Or(s.ValueSeparator, ","), cmp.Or(s.AliasSeparator, "|"), cmp.Or(s.NegativePrefix, "~")
	return pict.Syntax(s)
}

// NewModel returns factors named F1, F2, … with so many values each, which are named by their numbers from 0.
func NewModel(levels []int) (*Model, error) {
	if len(levels) == 0 || slices.Min(levels) < 1 {
		return nil, errors.New("a model needs at least one factor, and each factor at least one value")
	}
	source, left := &pict.Model{Syntax: Syntax{}.filled()}, pict.MaxValues
	for i, count := range levels {
		if left -= count; left < 0 {
			return nil, fmt.Errorf("the number of values is over the limit of %d", pict.MaxValues)
		}
		factor := pict.Factor{Name: fmt.Sprint("F", i+1)}
		for value := range count {
			factor.Values = append(factor.Values, pict.Value{Names: []string{strconv.Itoa(value)}, Weight: 1})
			factor.Numbers = append(factor.Numbers, float64(value))
		}
		source.Factors = append(source.Factors, factor)
	}
	return &Model{source: source, numbered: true}, nil
}

// LoadModel reads one of PICT's model files.
func LoadModel(path string, syntax Syntax) (*Model, error) {
	file, err := text.Read(path)
	if err != nil {
		return nil, err
	}
	return parseModel(file, syntax)
}

// ParseModel is [LoadModel] for a file's content. The name is for messages.
func ParseModel(name string, content []byte, syntax Syntax) (*Model, error) {
	file, err := text.Decode(name, content)
	if err != nil {
		return nil, err
	}
	return parseModel(file, syntax)
}

func parseModel(file text.File, syntax Syntax) (*Model, error) {
	source, err := pict.Parse(file, syntax.filled())
	if err != nil {
		return nil, err
	}
	return &Model{source: source}, nil
}

// Warnings says what in the file is allowed, but may not be meant.
func (m *Model) Warnings() []string { return slices.Clone(m.source.Warnings) }

// Factors returns their names.
func (m *Model) Factors() (names []string) {
	for _, factor := range m.source.Factors {
		names = append(names, factor.Name)
	}
	return names
}

// Levels returns how many values each factor has.
func (m *Model) Levels() (levels []int) {
	for _, factor := range m.source.Factors {
		levels = append(levels, len(factor.Values))
	}
	return levels
}

// Name returns a value's first name, with its prefix if it is negative.
func (m *Model) Name(choice Choice) string { return m.alias(choice, 0) }

// undecided is how PICT writes a result that the constraints leave open.
const undecided = "?"

func (m *Model) alias(choice Choice, use int) string {
	if choice.Value == Open {
		return undecided
	}
	value := m.source.Factors[choice.Factor].Values[choice.Value]
	if value.Negative {
		return m.source.NegativePrefix + value.Names[use%len(value.Names)]
	}
	return value.Names[use%len(value.Names)]
}

// Spell writes rows out as PICT does: the names of a value take turns, and an open cell is "?".
func (m *Model) Spell(rows []Row) [][]string {
	spelled, uses := make([][]string, len(rows)), map[Choice]int{}
	for r, row := range rows {
		spelled[r] = make([]string, len(row))
		for factor, value := range row {
			choice := Choice{factor, value}
			spelled[r][factor] = m.alias(choice, uses[choice])
			uses[choice]++
		}
	}
	return spelled
}

// checkRows refuses rows that are not of this model.
func (m *Model) checkRows(rows []Row) error {
	levels := m.Levels()
	for r, row := range rows {
		if len(row) != len(levels) {
			return fmt.Errorf("row %d has %d cells, and the model %d factors", r+1, len(row), len(levels))
		}
		for factor, value := range row {
			if value < Open || value >= levels[factor] {
				return fmt.Errorf("row %d: the factor %q has no value number %d", r+1, m.source.Factors[factor].Name, value)
			}
		}
	}
	return nil
}
