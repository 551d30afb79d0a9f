package campaign

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/tsnforge/tsnforge/campaign/internal/journal"
	"github.com/tsnforge/tsnforge/internal/parallel"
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
