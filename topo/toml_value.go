package topo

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

// A tomlDocument keeps the first error that reading its values met, so that readers need not check each step.
type tomlDocument struct {
	file text.File
	err  error
}

// A tomlValue is a place in a document. Its content is nil where the document has nothing.
type tomlValue struct {
	doc     *tomlDocument
	path    string
	key     string
	content any
	row     *sheetRow // nil unless the value comes from a spreadsheet
}

type sheetRow struct {
	file string
	line int
}

// fail records an error at the value's line, or at that of the nearest value around it.
func (v tomlValue) fail(err error) {
	if err == nil || v.doc.err != nil {
		return
	}
	if v.row != nil {
		v.doc.err = text.File{Name: v.row.file}.Errorf(v.row.line, "%w", err)
		return
	}
	lines, path := linesOfTOML(v.doc.file.Text), v.path
	for lines[path] == 0 && path != "" {
		path = path[:max(strings.LastIndex(path, "."), 0)]
	}
	v.doc.err = v.doc.file.Errorf(lines[path], "%w", err)
}

func (v tomlValue) mustBe(what string) { v.fail(fmt.Errorf("%s must be %s", v.key, what)) }

func (v tomlValue) isTable() bool {
	_, ok := v.content.(map[string]any)
	return ok
}

func (v tomlValue) isList() bool {
	_, ok := v.content.([]any)
	return ok
}

func (v tomlValue) get(key string) tomlValue {
	table, _ := v.content.(map[string]any)
	return tomlValue{v.doc, childPath(v.path, key), key, table[key], v.row}
}

// or returns the value, or the fallback if the document has nothing here.
func (v tomlValue) or(fallback tomlValue) tomlValue {
	if v.content == nil && fallback.content != nil {
		return fallback
	}
	return v
}

func (v tomlValue) required() tomlValue {
	if v.content == nil {
		v.fail(fmt.Errorf("%s is missing", v.key))
	}
	return v
}

// allow checks that the value, if present, is a table with none but these keys.
func (v tomlValue) allow(keys ...string) {
	table, ok := v.content.(map[string]any)
	if !ok && v.content != nil {
		v.mustBe("a table with the keys " + strings.Join(keys, ", "))
	}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		if !slices.Contains(keys, key) {
			v.get(key).fail(text.Unknown("key", key, keys))
		}
	}
}

// items returns the elements of a list. A single value counts as a list of one.
func (v tomlValue) items() []tomlValue {
	var items []tomlValue
	add := func(content any) {
		items = append(items, tomlValue{v.doc, childPath(v.path, strconv.Itoa(len(items))), "each of " + v.key, content, v.row})
	}
	switch list := v.content.(type) {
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
		items = []tomlValue{v}
	}
	return items
}

func (v tomlValue) name(fallback string) string {
	switch content := v.content.(type) {
	case nil:
	case string:
		return content
	case int64:
		return strconv.FormatInt(content, 10)
	default:
		v.mustBe("a name in quotes")
	}
	return fallback
}

func (v tomlValue) flag(fallback bool) bool {
	set, ok := v.content.(bool)
	if !ok && v.content != nil {
		v.mustBe("true or false")
	}
	return set || !ok && fallback
}

func (v tomlValue) integer(fallback int64) int64 {
	switch content := v.content.(type) {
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
	v.mustBe("a whole number")
	return fallback
}

func (v tomlValue) size(fallback Bytes) Bytes {
	if written, ok := v.content.(string); ok && strings.ContainsAny(written, "BbOo") {
		return quantity(v, fallback, unit.ParseSize)
	}
	return Bytes(v.integer(int64(fallback)))
}

func (v tomlValue) duration(fallback time.Duration) time.Duration {
	return quantity(v, fallback, unit.ParseDuration)
}

func (v tomlValue) rate(fallback Rate) Rate { return quantity(v, fallback, unit.ParseRate) }

// quantity passes bare numbers to parse too, which takes 0 and asks for a unit otherwise.
func quantity[T, Parsed ~int64](v tomlValue, fallback T, parse func(string) (Parsed, error)) T {
	if v.content == nil {
		return fallback
	}
	value, err := parse(fmt.Sprint(v.content))
	if err != nil {
		v.fail(fmt.Errorf("%s: %w", v.key, err))
	}
	return T(value)
}
