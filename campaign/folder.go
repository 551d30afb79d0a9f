package campaign

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/tsnforge/tsnforge/campaign/internal/journal"
	"github.com/tsnforge/tsnforge/internal/text"
)

// Files returns those of the campaign in a folder: each whose name ends in .jsonl, and that is named or begins like one
// of ours. A path that is no folder stands for itself.
func Files(path string) (files []string, err error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, text.PathError(path, err)
	case info.Mode().IsRegular():
		return []string{path}, nil
	case !info.IsDir():
		return nil, fmt.Errorf("%s: a campaign is read twice, so it cannot come from a pipe or a device", path)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, text.PathError(path, err)
	}
	for _, entry := range entries {
		name, file := entry.Name(), filepath.Join(path, entry.Name())
		if isGzippedShard(file) { // to be refused, or its cases would pass for missing
			files = append(files, file)
		}
		if !strings.HasSuffix(name, extension) || strings.HasPrefix(name, ".") {
			continue
		}
		if info, err := os.Stat(file); err == nil && !info.Mode().IsRegular() {
			continue
		}
		if strings.HasPrefix(name, casesStem) || name == designStem+extension || strings.HasPrefix(text.Head(file).Text, headingStart) {
			files = append(files, file)
		}
	}
	return files, nil
}

// isGzippedShard passes over an archive that has been unzipped beside itself.
func isGzippedShard(path string) bool {
	if !strings.HasPrefix(filepath.Base(path), casesStem) || !strings.HasSuffix(path, extension+".gz") {
		return false
	}
	_, err := os.Stat(strings.TrimSuffix(path, ".gz"))
	return err != nil
}

// A shardFile is what is known of one file, as far as it has been scanned.
type shardFile struct {
	path    string
	heading heading // the latest, and zero until there is one
	scanned journal.Place
	runs    []run
	damaged int // the first such line
}

// A run is a stretch of a file in which the numbers rise. A file has several if gaps were filled later.
type run struct {
	from        journal.Place
	to          int64
	first, last int
}

// begin reads the first heading, unless even that is unfinished.
func (f *shardFile) begin() error {
	reader := journal.NewReader(f.path, journal.Place{}, journal.End)
	line, err := reader.Next()
	for err == nil && len(line) == 0 {
		line, err = reader.Next()
	}
	begun := bytes.TrimRight(line, "\x00") // what a power cut may leave
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case err != nil && strings.HasPrefix(headingStart, string(begun[:min(len(begun), len(headingStart))])):
		return nil
	case bytes.HasPrefix(line, []byte("\x1f\x8b")):
		return fmt.Errorf("%s: the files of a campaign cannot be read while gzipped; unzip it", f.path)
	case bytes.HasPrefix(line, []byte("\x00\x00\x00\x00")):
		return fmt.Errorf("%s:1: %w", f.path, errDamagedHeading)
	case bytes.IndexByte(line, 0) >= 0 || string(line) == "{" || err != nil:
		return fmt.Errorf("%s:1: this is not a campaign, which has a JSON object on each line, in UTF-8", f.path)
	}
	if f.heading, err = readHeading(f.path, reader.Line, line); err == nil {
		f.scanned = reader.Place
	}
	return err
}

// scan notes the cases that have been added since the last time, and has each further heading admitted.
func (f *shardFile) scan(ctx context.Context, held numberSet, admit func(path string, h heading) error) error {
	for reader := journal.NewReader(f.path, f.scanned, journal.End); ctx.Err() == nil; f.scanned = reader.Place {
		line, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		switch number, sound := numberOf(line); {
		case sound:
			if len(f.runs) == 0 || number <= f.runs[len(f.runs)-1].last {
				f.runs = append(f.runs, run{from: f.scanned, first: number})
			}
			latest := &f.runs[len(f.runs)-1]
			latest.to, latest.last = reader.Offset, number
			held.add(number)
		case bytes.HasPrefix(line, []byte(headingStart)) && journal.Sound(line):
			if f.heading, err = readHeading(f.path, reader.Line, line); err != nil {
				return err
			} else if err := admit(f.path, f.heading); err != nil {
				return err
			}
		case len(line) > 0:
			f.damaged = cmp.Or(f.damaged, reader.Line)
		}
	}
	return ctx.Err()
}

// shrank reports whether some of what was scanned is gone.
func (f *shardFile) shrank() bool {
	info, err := os.Stat(f.path)
	return err != nil || info.Size() < f.scanned.Offset
}
