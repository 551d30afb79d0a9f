// Package text is the one way in which files that people saved are read: whatever the encoding, the line
// ending or the separator, and with errors that name the file and the line.
package text

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// maxBytes bounds a file after decompression.
const maxBytes = 512 << 20

// File is decoded text: UTF-8, with "\n" ending each line.
type File struct {
	Name string
	Text string
}

// Errorf returns an error at a line of the file. Line 0 means the file as a whole.
func (f File) Errorf(line int, format string, args ...any) error {
	if line == 0 {
		return fmt.Errorf("%s: %w", f.Name, fmt.Errorf(format, args...))
	}
	return fmt.Errorf("%s:%d: %w", f.Name, line, fmt.Errorf(format, args...))
}

// LineAt returns the line, counted from 1, that holds a byte offset.
func (f File) LineAt(offset int) int {
	return 1 + strings.Count(f.Text[:min(max(offset, 0), len(f.Text))], "\n")
}

// IsJSON reports whether the file starts like a JSON object.
func (f File) IsJSON() bool { return strings.HasPrefix(strings.TrimSpace(f.Text), "{") }

// Read loads and decodes a file, gzipped or not.
func Read(path string) (File, error) {
	source, err := os.Open(path)
	if err != nil {
		return File{}, PathError(path, err)
	}
	defer source.Close()
	raw, err := readBounded(source)
	if err != nil {
		return File{}, PathError(path, err)
	}
	return Decode(path, raw)
}

// PathError words a file system error as "path: cause", without the name of the system call.
func PathError(path string, err error) error {
	var onPath *fs.PathError
	var onLink *os.LinkError
	if errors.As(err, &onPath) {
		err = onPath.Err
	} else if errors.As(err, &onLink) {
		err = onLink.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// Decode turns a file's bytes into text.
func Decode(name string, raw []byte) (File, error) {
	file := File{Name: name}
	if bytes.HasPrefix(raw, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(bytes.NewReader(raw))
		if err == nil {
			raw, err = readBounded(unzipped)
		}
		if err != nil {
			return file, file.Errorf(0, "cannot unzip it: %w", err)
		}
	}
	if legacy := encodingOf(raw); legacy != nil {
		var err error
		if raw, err = legacy.NewDecoder().Bytes(raw); err != nil {
			return file, file.Errorf(0, "cannot decode it: %w", err)
		}
	}
	if bytes.IndexByte(raw, 0) >= 0 {
		return file, file.Errorf(0, "this is not a text file")
	}
	file.Text = strings.TrimLeft(string(raw), "\ufeff")
	file.Text = strings.TrimSuffix(file.Text, "\x1a") // the end mark of DOS tools
	file.Text = strings.ReplaceAll(strings.ReplaceAll(file.Text, "\r\n", "\n"), "\r", "\n")
	if strings.TrimSpace(file.Text) == "" {
		return file, file.Errorf(0, "the file is empty")
	}
	return file, nil
}

// encodingOf returns nil for UTF-8. Every format here starts in ASCII, which gives away UTF-16 without a mark.
func encodingOf(raw []byte) encoding.Encoding {
	switch {
	case len(raw) >= 2 && (raw[0] == 0xff && raw[1] == 0xfe || raw[0] != 0 && raw[1] == 0):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case len(raw) >= 2 && (raw[0] == 0xfe && raw[1] == 0xff || raw[0] == 0 && raw[1] != 0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case utf8.Valid(raw):
		return nil
	}
	return charmap.Windows1252
}

func readBounded(source io.Reader) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(source, maxBytes+1))
	if len(raw) > maxBytes {
		return nil, fmt.Errorf("it holds more than the limit of %d MiB", maxBytes>>20)
	}
	return raw, err
}
