package pairwise

import (
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
)

// Factor is a parameter of a test, with the values that it can take.
type Factor struct {
	Name   string
	Values []string
}

// Model is the factors of a test.
type Model []Factor

// Levels returns how many values each factor has, as [Generate] takes them.
func (m Model) Levels() []int {
	levels := make([]int, len(m))
	for i, factor := range m {
		levels[i] = len(factor.Values)
	}
	return levels
}

// hasPICTExtras recognises aliases, negative values, weights and reused factors.
func hasPICTExtras(value string) bool {
	weight := strings.TrimRight(strings.TrimSuffix(value, ")"), "0123456789")
	return strings.Contains(value, "|") || value[0] == '~' || value[0] == '<' && strings.HasSuffix(value, ">") ||
		strings.HasSuffix(value, ")") && strings.HasSuffix(weight, "(") && len(weight) < len(value)-1
}

// LoadModel reads lines of the form "Name: value, value, …", as in PICT's model files. Lines that start with # are
// comments. It refuses the rest of PICT's language rather than misread it.
func LoadModel(path string) (Model, error) {
	file, err := text.Read(path)
	if err != nil {
		return nil, err
	}
	var model Model
	for i, line := range strings.Split(file.Text, "\n") {
		if line = strings.TrimSpace(line); strings.Trim(line, ", ") == "" || line[0] == '#' {
			continue
		}
		name, values, ok := strings.Cut(line, ":")
		factor := Factor{Name: strings.TrimSpace(name)}
		if !ok || factor.Name == "" || strings.ContainsAny(name, `[{"`) {
			return nil, file.Errorf(i+1, `expected "Name: value, value, …"; constraints and sub-models are not supported`)
		}
		if slices.ContainsFunc(model, func(f Factor) bool { return strings.EqualFold(f.Name, factor.Name) }) {
			return nil, file.Errorf(i+1, "the factor %q is given twice", factor.Name)
		}
		if values = strings.TrimRight(values, ", "); !strings.Contains(values, ",") && strings.ContainsAny(strings.TrimSpace(values), ";\t") {
			return nil, file.Errorf(i+1, "put commas between the values of %q", factor.Name)
		}
		seen := map[string]bool{}
		for value := range strings.SplitSeq(values, ",") {
			switch value = strings.TrimSpace(value); {
			case value == "" || seen[value]:
				return nil, file.Errorf(i+1, "the factor %q has an empty value, or one value twice", factor.Name)
			case hasPICTExtras(value):
				return nil, file.Errorf(i+1, "value %q: aliases, weights, negative values and reused factors are not supported", value)
			}
			seen[value], factor.Values = true, append(factor.Values, value)
		}
		model = append(model, factor)
	}
	if len(model) == 0 {
		return nil, file.Errorf(0, "the model has no factors")
	}
	return model, nil
}
