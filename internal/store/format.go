package store

import (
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
	file, err := Screen(file)
	if err != nil {
		return err
	}
	// Where the first field is the format, as in files that we wrote, a large file need not be parsed for it.
	var head struct {
		Format string `json:"format"`
	}
	if c := (cursor{text: file.Text}); c.next()+c.next()+c.next()+c.next() == fmt.Sprintf(`{"format":%q`, f) {
		head.Format = f.String()
	} else if err := unmarshalScreened(file, &head); err != nil {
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
	if err := unmarshalScreened(file, document); err != nil {
		return err
	}
	a := audit{cursor{text: file.Text}, map[reflect.Type][]field{}}
	if path, absent := a.firstAbsent(reflect.TypeOf(document), a.next()); absent {
		return file.Errorf(file.LineAt(a.at), "%s is missing", strings.TrimPrefix(path, "."))
	}
	return nil
}
