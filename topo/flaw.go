package topo

import "fmt"

// A part is one of the lists of a network, or its settings.
type part int

const (
	settingsPart part = iota
	nodePart
	linkPart
	flowPart
	trafficPart
	chainPart
	filterPart
)

// A flaw is an error together with its place in a network, from which a reader can find the line of the file.
// Checks return nil for none.
type flaw struct {
	part  part
	index int    // in the part's list
	field string // as the scenario file calls it
	err   error
}

func flawf(field, format string, args ...any) *flaw {
	return flawOf(field, fmt.Errorf(format, args...))
}

// flawOf lays an error to a field. It returns nil for no error.
func flawOf(field string, err error) *flaw {
	if err == nil {
		return nil
	}
	return &flaw{field: field, err: err}
}

// in places the flaw in an item of the network, and puts the item's name before its message.
func (f *flaw) in(part part, index int, item string) *flaw {
	return &flaw{part: part, index: index, field: f.field, err: fmt.Errorf("%s: %w", item, f.err)}
}

// asError returns nil for no flaw.
func (f *flaw) asError() error {
	if f == nil {
		return nil
	}
	return f.err
}

// within checks that a field's value lies from low to high, both included.
func within[T ~int64](field string, value, low, high T) *flaw {
	if value < low || value > high {
		return flawf(field, "%s must be from %v to %v, not %v", field, low, high, value)
	}
	return nil
}

// firstOf returns the first flaw that any of some checks has found.
func firstOf(found ...*flaw) *flaw {
	for _, f := range found {
		if f != nil {
			return f
		}
	}
	return nil
}
