// Package tomlfile reads the TOML files that people write, with units, and with errors that name the line.
package tomlfile

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/unit"
)

// A document keeps the first error that reading its values met, so that readers need not check each step.
type document struct {
	file text.File
	err  error
}

// A Value is a place in a document.
type Value struct {
	// Key is what errors call the value. Content is nil where the document has nothing.
	Key     string
	Content any
	doc     *document
	path    string
	row     *sheetRow // nil unless the value comes from a spreadsheet
}

type sheetRow struct {
	file string
	line int
}

// Empty returns the root of a document that holds nothing.
func Empty(name string) Value { return Value{doc: &document{file: text.File{Name: name}}} }

// Row returns a line of another file as a table of this value's document.
func (v Value) Row(file string, line int, cells map[string]any) Value {
	return Value{Content: cells, doc: v.doc, row: &sheetRow{file, line}}
}

// Err returns the first error of the value's document.
func (v Value) Err() error { return v.doc.err }

// Fail records an error at the value's line, or at that of the nearest value around it.
func (v Value) Fail(err error) {
	if err == nil || v.doc.err != nil {
		return
	}
	if v.row != nil {
		v.doc.err = text.File{Name: v.row.file}.Errorf(v.row.line, "%w", err)
		return
	}
	lines, path := linesOf(v.doc.file.Text), v.path
	for lines[path] == 0 && path != "" {
		path = path[:max(strings.LastIndex(path, "."), 0)]
	}
	v.doc.err = v.doc.file.Errorf(lines[path], "%w", err)
}

// MustBe records that the value is not what it must be.
func (v Value) MustBe(what string) { v.Fail(fmt.Errorf("%s must be %s", v.Key, what)) }

// IsTable reports whether the value has keys.
func (v Value) IsTable() bool {
	_, ok := v.Content.(map[string]any)
	return ok
}

// IsList reports whether the value is written in brackets.
func (v Value) IsList() bool {
	_, ok := v.Content.([]any)
	return ok
}

// Get returns the value of one of a table's keys.
func (v Value) Get(key string) Value {
	table, _ := v.Content.(map[string]any)
	return Value{key, table[key], v.doc, childPath(v.path, key), v.row}
}

// Or returns the value, or the fallback if the document has nothing here.
func (v Value) Or(fallback Value) Value {
	if v.Content == nil && fallback.Content != nil {
		return fallback
	}
	return v
}

// Required returns the value, and records an error if the document has nothing here.
func (v Value) Required() Value {
	if v.Content == nil {
		v.Fail(fmt.Errorf("%s is missing", v.Key))
	}
	return v
}

// Allow checks that the value, if present, is a table with none but these keys.
func (v Value) Allow(keys ...string) {
	table, ok := v.Content.(map[string]any)
	if !ok && v.Content != nil {
		v.MustBe("a table with the keys " + strings.Join(keys, ", "))
	}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		if !slices.Contains(keys, key) {
			v.Get(key).Fail(text.Unknown("key", key, keys))
		}
	}
}

// Items returns the elements of a list. A single value counts as a list of one.
func (v Value) Items() []Value {
	var items []Value
	add := func(content any) {
		items = append(items, Value{"each of " + v.Key, content, v.doc, childPath(v.path, strconv.Itoa(len(items))), v.row})
	}
	switch list := v.Content.(type) {
	case nil:
	case []any:
		for _, content := range list {
			add(content)
		}
	case []map[string]any:
		for _, content := range list {
			add(content)
		}
	default:
		items = []Value{v}
	}
	return items
}

// Name returns a string, or a whole number as one.
func (v Value) Name(fallback string) string {
	switch content := v.Content.(type) {
	case nil:
	case string:
		return content
	case int64:
		return strconv.FormatInt(content, 10)
	default:
		v.MustBe("a name in quotes")
	}
	return fallback
}

// Flag returns true or false.
func (v Value) Flag(fallback bool) bool {
	set, ok := v.Content.(bool)
	if !ok && v.Content != nil {
		v.MustBe("true or false")
	}
	return set || !ok && fallback
}

// Integer returns a whole number, however it is written.
func (v Value) Integer(fallback int64) int64 {
	switch content := v.Content.(type) {
	case nil:
		return fallback
	case int64:
		return content
	case float64:
		if content == math.Trunc(content) && math.Abs(content) < 1<<53 {
			return int64(content)
		}
	case string:
		if whole, err := unit.Scaled(content, 1); err == nil {
			return whole
		}
	}
	v.MustBe("a whole number")
	return fallback
}

// Size returns a number of bytes, which may have a unit.
func Size[T ~int64](v Value, fallback T) T {
	if written, ok := v.Content.(string); ok && strings.ContainsAny(written, "BbOo") {
		return Quantity(v, fallback, unit.ParseSize)
	}
	return T(v.Integer(int64(fallback)))
}

// Duration returns a time with a unit.
func (v Value) Duration(fallback time.Duration) time.Duration {
	return Quantity(v, fallback, unit.ParseDuration)
}

// Rate returns bits per second, written with a unit.
func Rate[T ~int64](v Value, fallback T) T { return Quantity(v, fallback, unit.ParseRate) }

// Quantity passes bare numbers to parse too, which takes 0 and asks for a unit otherwise.
func Quantity[T, Parsed ~int64](v Value, fallback T, parse func(string) (Parsed, error)) T {
	if v.Content == nil {
		return fallback
	}
	value, err := parse(fmt.Sprint(v.Content))
	if err != nil {
		v.Fail(fmt.Errorf("%s: %w", v.Key, err))
	}
	return T(value)
}
