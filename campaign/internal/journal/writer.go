package journal

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/tsnforge/tsnforge/internal/text"
)

// Writer is the one process that adds to a file.
type Writer struct{ file *os.File }

// Claim makes the file and its folder if need be. It fails while another writer has the file; a claim ends with its process.
func Claim(path string) (*Writer, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return nil, text.PathError(path, err)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, text.PathError(path, err)
	}
	if lockedByAnother(file) {
		file.Close()
		return nil, text.PathError(path, errors.New("another process is writing it"))
	}
	return &Writer{file}, nil
}

// ResumeAt drops the unfinished line, if any, that follows the last whole one.
func (w *Writer) ResumeAt(end Place) error {
	info, err := w.file.Stat()
	if err == nil && info.Size() > end.Offset {
		err = os.Truncate(w.file.Name(), end.Offset)
	}
	return w.named(err)
}

// Add hands a sealed line to the system at once, so that it outlives the process.
func (w *Writer) Add(line []byte) error {
	_, err := w.file.Write(line)
	return w.named(err)
}

// Close waits for the disk, since a file server may report a full one only then.
func (w *Writer) Close() error {
	err := w.file.Sync()
	if closeErr := w.file.Close(); err == nil {
		err = closeErr
	}
	return w.named(err)
}

func (w *Writer) named(err error) error {
	if err == nil {
		return nil
	}
	return text.PathError(w.file.Name(), err)
}
