package campaign

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/tsnforge/tsnforge/campaign/internal/journal"
	"github.com/tsnforge/tsnforge/internal/casefile"
)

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
	case err != nil && mayBecomeHeading(begun):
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

// mayBecomeHeading reports whether an unfinished line begins like one, as far as it goes.
func mayBecomeHeading(begun []byte) bool {
	n := min(len(begun), len(casefile.HeadingStart))
	return string(begun[:n]) == casefile.HeadingStart[:n]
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
		case bytes.HasPrefix(line, []byte(casefile.HeadingStart)) && journal.Sound(line):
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
