package store

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
)

// Format identifies a kind of stored file and its newest version.
//
// Released readers pass over fields that they do not know. So a file that means something else without a new field
// takes the next version, which they refuse by name. Any other keeps its version.
type Format struct {
	Kind    string
	Version int
}

// String returns the value of the file's "format" field.
func (f Format) String() string { return fmt.Sprintf("tsnforge.%s/%d", f.Kind, f.Version) }

// Decode reads a file of this format into document, a pointer to a struct. It refuses other kinds of file, newer
// versions, and a file that lacks a field. It passes over fields that the document has no place for.
func (f Format) Decode(file text.File, document any) error {
	_, err := f.DecodeAndListUnknown(file, document)
	return err
}

// DecodeAndListUnknown is [Format.Decode], but also returns the fields that were passed over.
func (f Format) DecodeAndListUnknown(file text.File, document any) ([]UnknownField, error) {
	if f.standsFirstIn(file) && decodePlain(file.Text, document) {
		return nil, nil
	}
	return f.decodeAnyFile(file, document)
}

// decodeAnyFile is the general way to decode a file, which can say what is wrong with it.
func (f Format) decodeAnyFile(file text.File, document any) ([]UnknownField, error) {
	if !file.IsJSON() {
		return nil, file.Errorf(1, "this is not a %s, which is a JSON object with \"format\": %q", f.Kind, f)
	}
	file, err := Screen(file)
	if err != nil {
		return nil, err
	}
	if err := f.checkVersion(file); err != nil {
		return nil, err
	}
	if err := unmarshalScreened(file, document); err != nil {
		return nil, err
	}

	check := fieldCheck{cursor: cursor{text: file.Text}, fields: map[reflect.Type][]field{}}
	path, absent := check.value(reflect.TypeOf(document), "", check.next())
	if absent {
		return nil, file.Errorf(file.LineAt(check.at), "%s is missing", strings.TrimPrefix(path, "."))
	}
	return check.unknown, nil
}

// checkVersion returns an error unless the file is of this kind, and of this version or an older one.
func (f Format) checkVersion(file text.File) error {
	if f.standsFirstIn(file) {
		return nil
	}
	var head struct {
		Format string `json:"format"`
	}
	if err := unmarshalScreened(file, &head); err != nil {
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
	return nil
}

// standsFirstIn reports whether the file's first field names this format in a known version, as in the files that
// tsnforge writes. A large file then need not be parsed for its version.
func (f Format) standsFirstIn(file text.File) bool {
	tokens := cursor{text: file.Text}
	for _, want := range []string{"{", `"format"`, ":"} {
		if tokens.next() != want {
			return false
		}
	}
	named := tokens.next()
	for ; f.Version >= 1; f.Version-- {
		if named == strconv.Quote(f.String()) {
			return true
		}
	}
	return false
}
