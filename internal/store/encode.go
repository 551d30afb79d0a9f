package store

import (
	"bufio"
	"encoding/json"
	"io"
	"reflect"
	"strings"
)

// Encode writes JSON with each field of the outer object, and each record in its lists, on a line of its own.
// That keeps large files small and their differences readable.
func Encode(w io.Writer, document any) error {
	out := &layout{Writer: bufio.NewWriter(w)}
	if err := json.NewEncoder(out).Encode(document); err != nil {
		return err
	}
	return out.Flush()
}

// WriteJSON stores a flat struct as [Encode] lays it out. It encodes one record at a time, so that a large file
// is never in memory as a whole.
func WriteJSON(path string, document any) error {
	return Write(path, func(w io.Writer) error {
		out := &layout{Writer: bufio.NewWriter(w)}
		encoder, before := json.NewEncoder(out), "{"
		for field, value := range reflect.ValueOf(document).Fields() {
			name, optional := strings.CutSuffix(field.Tag.Get("json"), ",omitempty")
			if optional && value.IsZero() {
				continue
			}
			out.add(before + `"` + name + `":`)
			before = ","
			if value.Kind() != reflect.Slice || value.Len() == 0 {
				if err := encoder.Encode(value.Interface()); err != nil {
					return err
				}
				continue
			}
			for i, opening := 0, "["; i < value.Len(); i, opening = i+1, "," {
				out.add(opening)
				if err := encoder.Encode(value.Index(i).Addr().Interface()); err != nil {
					return err
				}
			}
			out.add("]")
		}
		out.add("}")
		return out.Flush()
	})
}

// A layout puts spaces and line breaks into compact JSON as it passes. Each write must hold its strings whole.
// The writer keeps any error for Flush.
type layout struct {
	*bufio.Writer
	depth    int
	records  bool // whether the list at depth 2 has a line for each item
	previous byte
	spaced   []byte
}

func (l *layout) add(compact string) { _, _ = l.Write([]byte(compact)) }

func (l *layout) Write(compact []byte) (int, error) {
	out := l.spaced[:0]
	for i := 0; i < len(compact); i++ {
		c := compact[i]
		switch {
		case c == '\n': // the encoder's own
			continue
		case l.depth <= 2 || c|0x20 == '{' || c|0x20 == '}': // or a square bracket
			out = append(out, l.spaceBefore(c)...)
		case l.previous == ',' || l.previous == ':':
			out = append(out, ' ')
		}
		for out, l.previous = append(out, c), c; c == '"'; {
			i++
			out = append(out, compact[i])
			if compact[i] == '"' {
				break
			} else if compact[i] == '\\' {
				i++
				out = append(out, compact[i])
			}
		}
		if l.depth == 0 {
			out = append(out, '\n')
		}
	}
	l.spaced = out
	_, _ = l.Writer.Write(out)
	return len(compact), nil
}

// spaceBefore follows the nesting through one more character outside strings.
func (l *layout) spaceBefore(c byte) (space string) {
	opens, closes := c == '{' || c == '[', c == '}' || c == ']'
	if l.depth == 2 && l.previous == '[' {
		l.records = opens
	} else if l.depth < 2 {
		l.records = false
	}
	switch broken := l.depth == 1 || l.depth == 2 && l.records; {
	case broken && closes:
		space = "\n    "[:2*l.depth-1]
	case broken && (l.previous == ',' || l.previous == '{' || l.previous == '['):
		space = "\n    "[:2*l.depth+1]
	case l.depth > 0 && (l.previous == ',' || l.previous == ':'):
		space = " "
	}
	if opens {
		l.depth++
	} else if closes {
		l.depth--
	}
	return space
}
