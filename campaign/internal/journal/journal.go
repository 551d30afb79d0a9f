// Package journal keeps JSON objects in a file that only grows, one on each line. Each carries its checksum, so a
// line that a kill, a full disk or a power cut has spoilt is told from a sound one, and costs nothing but itself.
package journal

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"os"

	"github.com/tsnforge/tsnforge/internal/text"
)

// longestLine is far beyond a case of the largest plan. What a line has beyond it is not kept, so that it counts as damaged.
const longestLine = 64 << 20

func sealOf(content []byte) []byte {
	return fmt.Appendf(nil, `,"crc":"%08x"}`, crc32.ChecksumIEEE(content))
}

// Seal returns the line of a struct with at least one field. Its last member, crc, is the CRC-32 of the bytes before it.
func Seal(record any) ([]byte, error) {
	content, err := json.Marshal(record)
	if err != nil {
		return nil, err
	}
	content = content[:len(content)-1]
	return append(append(content, sealOf(content)...), '\n'), nil
}

// Sound reports whether the text of a line is as it was sealed.
func Sound(line []byte) bool {
	cut := len(line) - len(`,"crc":"01234567"}`)
	return cut > 0 && bytes.Equal(line[cut:], sealOf(line[:cut]))
}

// Place lies between two lines, after so many bytes and lines. The zero value is the start of a file.
type Place struct {
	Offset int64
	Line   int
}

// End is beyond any file.
const End = math.MaxInt64

// Reader reads the whole lines of a file. It holds the file open only for a moment at a time, so that thousands can be read side by side.
type Reader struct {
	// Place is just after the last line that was returned.
	Place
	path   string
	buffer *bufio.Reader
}

// NewReader reads from a place up to an offset.
func NewReader(path string, from Place, to int64) *Reader {
	const bufferSize = 32 << 10
	section := io.NewSectionReader(closedFile(path), from.Offset, to-from.Offset)
	return &Reader{from, path, bufio.NewReaderSize(section, int(min(bufferSize, section.Size())))}
}

// Next returns a line without the space around it. At the end it returns io.EOF, with any text that lacks its line break.
func (r *Reader) Next() (line []byte, err error) {
	var size int64
	for err = bufio.ErrBufferFull; errors.Is(err, bufio.ErrBufferFull); {
		var piece []byte
		piece, err = r.buffer.ReadSlice('\n')
		if size += int64(len(piece)); size <= longestLine {
			line = append(line, piece...)
		}
	}
	if err == nil {
		r.Place = Place{r.Offset + size, r.Line + 1}
	} else if !errors.Is(err, io.EOF) {
		err = text.PathError(r.path, err)
	}
	return bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff"))), err
}

type closedFile string

func (path closedFile) ReadAt(into []byte, offset int64) (int, error) {
	file, err := os.Open(string(path))
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return file.ReadAt(into, offset)
}
