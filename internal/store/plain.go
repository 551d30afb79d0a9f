package store

import (
	"encoding"
	"encoding/json"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tsnforge/tsnforge/internal/inputlimit"
)

// A file is plain if it is as tsnforge writes it: well formed, within the limits, with each field that its document
// needs, and with no unknown field, repeated field or disguised whole number. Such a file is read in one pass, where
// the general way takes four. BenchmarkDecode sets the two side by side. At anything else this reader gives up, and
// leaves it to the general way to read the file or to say what is wrong.

// decodePlain reads a plain file into document, a pointer to an empty struct. It reports false, and leaves the document
// as it is, if the file is not plain.
func decodePlain(content string, document any) bool {
	target := reflect.ValueOf(document).Elem()
	if !target.IsZero() {
		return false
	}
	reader := plainReader{text: content}
	read := reflect.New(target.Type()).Elem()
	if !reader.value(read, shapeOf(target.Type(), "", 0)) || reader.peek() != 0 || reader.at < len(content) {
		return false
	}
	target.Set(read)
	return true
}

// A shape is what a plain reader needs to know of a Go type.
type shape struct {
	// kind is Invalid for a type that is left to the library.
	kind reflect.Kind
	// item is what a pointer, a slice or an array holds, and maxItems how long a list may be.
	item     *shape
	maxItems int
	members  []member
}

// A member is a field of a struct, or of one that is embedded in it.
type member struct {
	name     string
	index    []int
	optional bool
	shape    *shape
}

// shapeOf returns the shape of a type that stands under a key, within so many lists and objects.
func shapeOf(t reflect.Type, key string, depth int) *shape {
	if depth >= inputlimit.Nesting || readsItself(t) {
		return &shape{}
	}
	s := &shape{kind: t.Kind()}
	switch s.kind {
	case reflect.Pointer:
		s.item = shapeOf(t.Elem(), key, depth+1)
	case reflect.Slice, reflect.Array:
		s.item = shapeOf(t.Elem(), "other", depth+1)
		_, s.maxItems = limitOf(strconv.Quote(key))
	case reflect.Struct:
		for _, f := range reflect.VisibleFields(t) {
			if name, optional := jsonName(f); !f.Anonymous && f.IsExported() && isPlainName(name) {
				s.members = append(s.members, member{name, f.Index, optional, shapeOf(f.Type, name, depth+1)})
			} else if !f.Anonymous || f.Type.Kind() != reflect.Struct || f.Tag != "" {
				return &shape{}
			}
		}
	}
	return s
}

func readsItself(t reflect.Type) bool {
	pointer := reflect.PointerTo(t)
	return pointer.Implements(reflect.TypeFor[json.Unmarshaler]()) ||
		pointer.Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// isPlainName reports whether a field's tag gives it a name, and no option but omitempty.
func isPlainName(name string) bool { return name != "" && name != "-" && !strings.Contains(name, ",") }

// A plainReader reads values from a text. Its methods report false where the text is not plain.
type plainReader struct {
	text string
	at   int // the offset of the first byte that has not been read
}

// peek passes over white space, and returns the next byte, or 0 at the end.
func (r *plainReader) peek() byte {
	for ; r.at < len(r.text); r.at++ {
		if c := r.text[r.at]; c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

// take reads the next byte if it is the wanted one.
func (r *plainReader) take(wanted byte) bool {
	if r.peek() != wanted {
		return false
	}
	r.at++
	return true
}

func (r *plainReader) value(into reflect.Value, s *shape) bool {
	switch s.kind {
	case reflect.Struct:
		return r.object(into, s.members)
	case reflect.Slice:
		return r.list(into, s)
	case reflect.Array:
		return r.array(into, s.item)
	case reflect.Pointer:
		into.Set(reflect.New(into.Type().Elem()))
		return r.value(into.Elem(), s.item)
	case reflect.String:
		content, ok := r.quoted()
		into.SetString(strings.Clone(content)) // or it would keep the whole text in memory
		return ok
	case reflect.Invalid:
		return false
	}
	return setScalar(into, r.bare())
}

func (r *plainReader) object(into reflect.Value, members []member) bool {
	const maxMembers = 64
	if !r.take('{') || len(members) > maxMembers {
		return false
	}
	var given uint64 // bit i stands for members[i]
	for !r.take('}') {
		if given != 0 && !r.take(',') {
			return false
		}
		key, ok := r.unescaped()
		at := slices.IndexFunc(members, func(m member) bool { return m.name == key })
		if !ok || at < 0 || given&(1<<at) != 0 || !r.take(':') {
			return false
		}
		given |= 1 << at
		if !r.value(into.FieldByIndex(members[at].index), members[at].shape) {
			return false
		}
	}

	for at := range members {
		if !members[at].optional && given&(1<<at) == 0 {
			return false
		}
	}
	return true
}

func (r *plainReader) list(into reflect.Value, s *shape) bool {
	if !r.take('[') {
		return r.bare() == "null" // Go writes an empty list as null
	}
	if r.take(']') {
		into.Set(reflect.MakeSlice(into.Type(), 0, 0))
		return true
	}
	for length := 0; length < s.maxItems; length++ {
		if length == into.Cap() {
			into.Grow(max(length, 1))
		}
		into.SetLen(length + 1)
		if !r.value(into.Index(length), s.item) {
			return false
		}
		if !r.take(',') {
			return r.take(']')
		}
	}
	return false
}

func (r *plainReader) array(into reflect.Value, item *shape) bool {
	if !r.take('[') {
		return false
	}
	for i := range into.Len() {
		if i > 0 && !r.take(',') || !r.value(into.Index(i), item) {
			return false
		}
	}
	return r.take(']')
}

// unescaped reads a string that stands for itself. It reads nothing of any other.
func (r *plainReader) unescaped() (content string, ok bool) {
	if r.peek() != '"' {
		return "", false
	}
	begin := r.at + 1
	for end := begin; end < len(r.text); end++ {
		c := r.text[end]
		if c == '"' {
			r.at = end + 1
			return r.text[begin:end], true
		}
		if c < ' ' || c == '\\' || c >= utf8.RuneSelf {
			break
		}
	}
	return "", false
}

// quoted reads any string. It leaves escapes, and all beyond ASCII, to the library.
func (r *plainReader) quoted() (string, bool) {
	if content, ok := r.unescaped(); ok || r.peek() != '"' {
		return content, ok
	}
	tokens := cursor{text: r.text, at: r.at}
	var content string
	err := json.Unmarshal([]byte(tokens.next()), &content)
	r.at = tokens.at
	return content, err == nil
}

// bare reads a number or a word such as true.
func (r *plainReader) bare() string {
	r.peek()
	begin := r.at
	for r.at < len(r.text) && isBare(r.text[r.at]) {
		r.at++
	}
	return r.text[begin:r.at]
}

// setScalar sets a number or a truth value from its token, and reports whether that is one of its type.
func setScalar(into reflect.Value, token string) bool {
	switch {
	case into.CanInt():
		number, ok := plainInteger(token)
		into.SetInt(number)
		return ok && !into.OverflowInt(number)
	case into.CanUint():
		number, ok := plainInteger(token)
		into.SetUint(uint64(number))
		return ok && token[0] != '-' && !into.OverflowUint(uint64(number))
	case into.Kind() == reflect.Float64:
		number, err := strconv.ParseFloat(token, 64)
		into.SetFloat(number)
		return err == nil && json.Valid([]byte(token))
	case into.Kind() == reflect.Bool:
		into.SetBool(token == "true")
		return token == "true" || token == "false"
	}
	return false
}

// plainInteger reads a whole number as JSON writes it: without a plus sign or a leading zero.
func plainInteger(token string) (int64, bool) {
	const maxDigits = 18 // so many cannot overflow

	digits, isNegative := strings.CutPrefix(token, "-")
	if digits == "" || len(digits) > maxDigits || len(digits) > 1 && digits[0] == '0' {
		return 0, false
	}
	var number int64
	for _, digit := range []byte(digits) {
		if digit < '0' || digit > '9' {
			return 0, false
		}
		number = 10*number + int64(digit-'0')
	}
	if isNegative {
		return -number, true
	}
	return number, true
}
