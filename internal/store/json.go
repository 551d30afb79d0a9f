package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
)

// Format identifies a kind of stored file and its newest version.
type Format struct {
	Kind    string
	Version int
}

// String returns the value of the file's "format" field.
func (f Format) String() string { return fmt.Sprintf("tsnforge.%s/%d", f.Kind, f.Version) }

// Decode reads a file of this format into document. It refuses other kinds, and newer versions by name.
func (f Format) Decode(file text.File, document any) error {
	if !file.IsJSON() {
		return file.Errorf(1, "this is not a %s, which is a JSON object with \"format\": %q", f.Kind, f)
	}
	var head struct {
		Format string `json:"format"`
	}
	if err := unmarshal(file, &head); err != nil {
		return err
	}
	name, number, _ := strings.Cut(head.Format, "/")
	version, err := strconv.Atoi(number)
	line := file.LineAt(strings.Index(file.Text, `"format"`))
	switch {
	case head.Format == "":
		return file.Errorf(1, "this is not a %s: it lacks \"format\": %q", f.Kind, f)
	case name != "tsnforge."+f.Kind || err != nil || version < 1:
		return file.Errorf(line, "this is not a %s: its format is %q", f.Kind, head.Format)
	case version > f.Version:
		return file.Errorf(line, "format %q is newer than %q, which this tsnforge reads; upgrade tsnforge", head.Format, f)
	}
	return Unmarshal(file, document)
}

// Unmarshal reads JSON into document. Every field must be given unless it is omitempty or a list,
// since a number that is absent or null would pass for zero.
func Unmarshal(file text.File, document any) error {
	if err := unmarshal(file, document); err != nil {
		return err
	}
	var content any
	if err := unmarshal(file, &content); err != nil {
		return err
	}
	if path, absent := firstAbsent(reflect.TypeOf(document), content); absent {
		return file.Errorf(0, "%s is missing", strings.TrimPrefix(path, "."))
	}
	return nil
}

func firstAbsent(t reflect.Type, content any) (path string, absent bool) {
	switch t.Kind() {
	case reflect.Pointer:
		return firstAbsent(t.Elem(), content)
	case reflect.Slice:
		items, _ := content.([]any)
		for i, item := range items {
			if path, absent = firstAbsent(t.Elem(), item); absent {
				return fmt.Sprintf("[%d]%s", i, path), true
			}
		}
		return "", false
	case reflect.Struct:
		object, _ := content.(map[string]any)
		for field := range t.Fields() {
			name, optional := strings.CutSuffix(field.Tag.Get("json"), ",omitempty")
			if field.Anonymous {
				path, absent = firstAbsent(field.Type, content)
			} else if object[name] != nil || !optional {
				path, absent = firstAbsent(field.Type, object[name])
				path = "." + name + path
			}
			if absent {
				return path, true
			}
		}
	}
	return "", content == nil
}

func unmarshal(file text.File, document any) error {
	err := json.Unmarshal([]byte(file.Text), document)
	var syntax *json.SyntaxError
	var mistyped *json.UnmarshalTypeError
	switch {
	case errors.As(err, &syntax):
		return file.Errorf(file.LineAt(int(syntax.Offset)-1), "broken JSON: %w", err)
	case errors.As(err, &mistyped):
		return file.Errorf(file.LineAt(int(mistyped.Offset)-1), "%s must be %s, not %s", mistyped.Field, describe(mistyped.Type), mistyped.Value)
	case err != nil:
		return file.Errorf(0, "%w", err)
	}
	return nil
}

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice:
		return "a list"
	case reflect.Struct:
		return "an object"
	case reflect.Float64:
		return "a number"
	case reflect.Uint8:
		return "a whole number below 256"
	}
	return "a whole number"
}

// Marshal returns JSON with each field of the outer object, and each record in its lists, on a line of its own.
// That keeps large files small and their differences readable.
func Marshal(document any) ([]byte, error) {
	compact, err := json.Marshal(document)
	if err != nil {
		return nil, err
	}
	out := bytes.NewBuffer(make([]byte, 0, len(compact)*9/8))
	var broken []bool // for each open bracket, whether its items get their own lines
	newline := func() { out.WriteString("\n" + strings.Repeat("  ", len(broken))) }
	for i := 0; i < len(compact); i++ {
		switch c := compact[i]; c {
		case '"':
			start := i
			for i++; compact[i] != '"'; i++ {
				if compact[i] == '\\' {
					i++
				}
			}
			out.Write(compact[start : i+1])
		case '{', '[':
			out.WriteByte(c)
			records := c == '[' && (compact[i+1] == '{' || compact[i+1] == '[')
			broken = append(broken, len(broken) == 0 || len(broken) == 1 && records)
			if broken[len(broken)-1] {
				newline()
			}
		case '}', ']':
			wasBroken := broken[len(broken)-1]
			if broken = broken[:len(broken)-1]; wasBroken {
				newline()
			}
			out.WriteByte(c)
		case ',', ':':
			out.WriteByte(c)
			if c == ',' && broken[len(broken)-1] {
				newline()
			} else {
				out.WriteByte(' ')
			}
		default:
			out.WriteByte(c)
		}
	}
	out.WriteByte('\n')
	return out.Bytes(), nil
}

// WriteJSON stores a document, laid out by Marshal.
func WriteJSON(path string, document any) error {
	content, err := Marshal(document)
	if err != nil {
		return text.PathError(path, err)
	}
	return WriteBytes(path, content)
}
