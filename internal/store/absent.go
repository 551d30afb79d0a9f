package store

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// An audit walks JSON that has been decoded into a type, and looks for fields that it lacks: a number that is absent
// or null would pass for zero. Only those that are omitempty may be left out.
type audit struct {
	cursor
	fields map[reflect.Type][]field
}

type field struct {
	quoted   string
	of       reflect.Type
	optional bool
}

func (a *audit) fieldsOf(t reflect.Type) []field {
	fields, known := a.fields[t]
	if known {
		return fields
	}
	for f := range t.Fields() {
		if name, optional := strings.CutSuffix(f.Tag.Get("json"), ",omitempty"); f.Anonymous {
			fields = append(fields, a.fieldsOf(f.Type)...)
		} else {
			fields = append(fields, field{`"` + name + `"`, f.Type, optional})
		}
	}
	a.fields[t] = fields
	return fields
}

// firstAbsent goes through the value that begins with a token.
func (a *audit) firstAbsent(t reflect.Type, token string) (path string, absent bool) {
	switch {
	case token == "null":
		return "", t.Kind() != reflect.Slice
	case t.Kind() == reflect.Pointer:
		return a.firstAbsent(t.Elem(), token)
	case token == "{":
		return a.firstAbsentField(a.fieldsOf(t))
	}
	for i := 0; token == "[" || token == ","; i++ {
		if token = a.next(); token == "]" {
			break
		}
		if path, absent = a.firstAbsent(t.Elem(), token); absent {
			return fmt.Sprintf("[%d]%s", i, path), true
		}
		token = a.next()
	}
	return "", false
}

func (a *audit) firstAbsentField(fields []field) (path string, absent bool) {
	var given uint64
	for key := a.next(); key != "}"; key = a.next() {
		if key == "," {
			continue
		}
		_, token := a.next(), a.next()
		at := slices.IndexFunc(fields, func(f field) bool { return f.quoted == key })
		if at < 0 || fields[at].optional && token == "null" {
			a.skip(token)
		} else if path, absent = a.firstAbsent(fields[at].of, token); absent {
			return "." + strings.Trim(key, `"`) + path, true
		} else {
			given |= 1 << at
		}
	}
	for at, f := range fields {
		if !f.optional && given>>at&1 == 0 {
			return "." + strings.Trim(f.quoted, `"`), true
		}
	}
	return "", false
}

// skip passes over the value that begins with a token.
func (c *cursor) skip(token string) {
	for depth := 0; token != ""; token = c.next() {
		switch token {
		case "[", "{":
			depth++
		case "]", "}":
			depth--
		}
		if depth <= 0 {
			return
		}
	}
}
