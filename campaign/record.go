package campaign

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/tsnforge/tsnforge/campaign/internal/journal"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/store"
)

// Record simulates the cases of a shard that a folder does not hold yet, writes each as it is done, and returns how
// many they were. Whatever ends it, the next call goes on from there. Any number of processes may record other shards
// into the folder meanwhile. It refuses, and leaves alone, a folder of another campaign.
//
// visit, unless nil, is given every case of the shard: first those that were there, and then the new ones.
func (t *Testbed) Record(ctx context.Context, dir string, shard Shard, options Options, visit func(Case)) (simulated int, err error) {
	s, err := t.expect(dir, options)
	if err = cmp.Or(err, shard.validate()); err != nil {
		return 0, err
	}
	if err := s.findFiles(); err != nil {
		return 0, err
	}
	path := filepath.Join(dir, shard.fileName())
	writer, err := journal.Claim(path)
	if err != nil {
		return 0, err
	}
	defer func() { err = cmp.Or(err, writer.Close()) }()
	if err := s.resume(ctx, writer, path, t.headingOf(s.id, options.Cases, shard)); err != nil {
		return 0, err
	}
	if visit == nil {
		visit = func(Case) {}
	}
	for c, err := range s.readHeld(ctx, shard, 0, options.Cases) {
		if err != nil {
			return 0, err
		}
		visit(c)
		options.step()
	}
	type finished struct {
		Case
		line []byte
	}
	lacking := numbers(shard.Index-1, options.Cases, shard.Count, s.held)
	for c, err := range parallel.Ordered(ctx, options.Workers, lacking, func(number int) (c finished, err error) {
		if c.Case, err = t.Case(s.id.Mix, s.id.Seed, number); err == nil {
			c.line, err = t.lineOf(s.id.Seed, c.Case)
		}
		return c, err
	}) {
		if err != nil {
			return simulated, err
		} else if err := writer.Add(c.line); err != nil {
			return simulated, fmt.Errorf("%w; the cases so far are kept, and another run goes on from there", err)
		}
		simulated++
		visit(c.Case)
		options.step()
	}
	return simulated, nil
}

// resume finds the cases that need not be simulated, and makes the claimed file ready for the others.
func (s *Stored) resume(ctx context.Context, writer *journal.Writer, path string, wanted heading) error {
	if err := s.findFiles(); err != nil { // another process may have begun the file just before the claim
		return err
	}
	// The other shards of the same split have none of these cases, and may be thousands.
	s.files = slices.DeleteFunc(s.files, func(f *shardFile) bool {
		return f.path != path && f.heading.Shards == wanted.Shards && f.heading.Shard != wanted.Shard
	})
	if err := s.scanFiles(ctx); err != nil {
		return err
	}
	own := &shardFile{}
	if at := slices.IndexFunc(s.files, func(f *shardFile) bool { return f.path == path }); at >= 0 {
		own = s.files[at]
	}
	if err := writer.ResumeAt(own.scanned); err != nil || own.heading == wanted {
		return err
	}
	line, err := journal.Seal(wanted)
	if err != nil {
		return err
	}
	return writer.Add(line)
}

// Save writes the campaign into a folder, whole or not at all. It replaces a design, but refuses a folder with drawn cases.
func (c *Campaign) Save(dir string) error {
	files, err := Files(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	path := filepath.Join(dir, Shard{1, 1}.fileName())
	if c.Designed {
		path = filepath.Join(dir, designStem+extension)
	}
	for _, file := range files {
		if file != path || !c.Designed {
			return fmt.Errorf("%s: there is a campaign here already; each needs a folder of its own", file)
		}
	}
	return store.Write(path, func(w io.Writer) error {
		line, err := journal.Seal(c.Testbed.headingOf(c.Outline().ID, len(c.Cases), Shard{1, 1}))
		for i := 0; err == nil; i++ {
			if _, err = w.Write(line); err != nil || i == len(c.Cases) {
				break
			}
			line, err = c.Testbed.lineOf(c.Seed, c.Cases[i])
		}
		return err
	})
}
