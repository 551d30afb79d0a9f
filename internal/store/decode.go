package store

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
)

// EachMember decodes the members of a file's outer object in their order, repeated names too, but for those that
// skip picks. It passes each one's place in the file too. Errors get the member's line and name.
func EachMember[T any](file text.File, skip func(name string) bool, visit func(name string, value T, offset int) error) error {
	if !json.Valid([]byte(file.Text)) {
		return Unmarshal(file, &struct{}{})
	}
	decoder := json.NewDecoder(strings.NewReader(file.Text))
	for _, _ = decoder.Token(); decoder.More(); { // well-formed JSON has no bad token
		token, _ := decoder.Token()
		name, offset := fmt.Sprint(token), int(decoder.InputOffset())
		var value T
		err := decoder.Decode(&value)
		if skip(name) {
			continue
		}
		if mistyped := new(json.UnmarshalTypeError); errors.As(err, &mistyped) {
			err = typeError(mistyped)
		} else if err == nil {
			err = visit(name, value, offset)
		}
		if err != nil {
			return file.Errorf(file.LineAt(offset), "%q: %w", name, err)
		}
	}
	return nil
}

// unmarshalWhole is [Unmarshal] for our own formats, in which every field must be given unless it is omitempty:
// a number that is absent or null would pass for zero.
func unmarshalWhole(file text.File, document any) error {
	var content any
	if err := cmp.Or(Unmarshal(file, document), Unmarshal(file, &content)); err != nil {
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
				_, given := object[name]
				path, absent = "."+name+path, absent || !given
			}
			if absent {
				return path, true
			}
		}
	}
	return "", content == nil
}

// Unmarshal reads JSON into document, with errors that name the line.
func Unmarshal(file text.File, document any) error {
	err := json.Unmarshal([]byte(file.Text), document)
	var syntax *json.SyntaxError
	var mistyped *json.UnmarshalTypeError
	switch {
	case errors.As(err, &syntax):
		return file.Errorf(file.LineAt(int(syntax.Offset)-1), "broken JSON: %w", err)
	case errors.As(err, &mistyped):
		return file.Errorf(file.LineAt(int(mistyped.Offset)-1), "%w", typeError(mistyped))
	case err != nil:
		return file.Errorf(0, "%w", err)
	}
	return nil
}

func typeError(e *json.UnmarshalTypeError) error {
	return fmt.Errorf("%s must be %s, not %s", cmp.Or(e.Field, "it"), describe(e.Type), e.Value)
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
