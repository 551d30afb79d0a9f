package campaign

import (
	"bytes"
	"container/heap"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/tsnforge/tsnforge/campaign/internal/journal"
	"github.com/tsnforge/tsnforge/internal/parallel"
)

// Read yields each case once, however many files hold it. If any below to is lacking, it yields only an [*IncompleteError].
func (s *Stored) Read(ctx context.Context, from, to int) iter.Seq2[Case, error] {
	to = min(to, s.Outline().Cases)
	if len(s.Gaps(to, 1)) > 0 {
		return func(yield func(Case, error) bool) { yield(Case{}, s.CheckComplete()) }
	}
	return s.readHeld(ctx, Shard{1, 1}, from, to)
}

// readHeld yields those of a shard's cases in a range that the files hold.
func (s *Stored) readHeld(ctx context.Context, shard Shard, from, to int) iter.Seq2[Case, error] {
	return parallel.Ordered(ctx, s.Workers, s.merge(shard, from, to), func(line storedLine) (Case, error) {
		c, err := s.testbed.caseOf(line.text, s.id.Mix)
		if err == nil && c.Number != line.number {
			err = errors.New("the case has two numbers")
		}
		if err != nil {
			return Case{}, fmt.Errorf("%s:%d: %w", line.path, line.line, err)
		}
		return c, nil
	})
}

type storedLine struct {
	path         string
	line, number int
	text         []byte
}

// merge goes through all runs side by side, in the order of the cases.
func (s *Stored) merge(shard Shard, from, to int) iter.Seq2[storedLine, error] {
	return func(yield func(storedLine, error) bool) {
		previous := storedLine{number: -1}
		for pending := s.cursors(from); len(pending) > 0 && pending[0].number < to; {
			next := pending[0].storedLine
			switch {
			case next.text == nil || next.number < from || !shard.owns(next.number):
			case next.number != previous.number:
				previous = next
				if !yield(next, nil) {
					return
				}
			case !bytes.Equal(next.text, previous.text):
				yield(next, fmt.Errorf("%s:%d: case %d is not the same as at %s:%d; two versions of tsnforge may have made them",
					next.path, next.line, next.number, previous.path, previous.line))
				return
			}
			if err := pending.advance(); err != nil {
				yield(next, err)
				return
			}
		}
	}
}

// A cursor stands at a line of a run. Until its turn first comes it has only the number, and no reader.
type cursor struct {
	storedLine
	run    run
	reader *journal.Reader
}

// cursors is a heap, with the least number first.
type cursors []*cursor

func (s *Stored) cursors(from int) (all cursors) {
	for _, file := range s.files {
		for _, r := range file.runs {
			if r.last >= from {
				all = append(all, &cursor{storedLine: storedLine{path: file.path, number: r.first}, run: r})
			}
		}
	}
	heap.Init(&all)
	return all
}

// advance moves the first cursor to its next sound case.
func (h *cursors) advance() error {
	c := (*h)[0]
	if c.reader == nil {
		c.reader = journal.NewReader(c.path, c.run.from, c.run.to)
	} else if c.number == c.run.last {
		heap.Pop(h)
		return nil
	}
	for {
		line, err := c.reader.Next()
		if errors.Is(err, io.EOF) {
			return fmt.Errorf("%s: it was changed while it was read", c.path)
		} else if err != nil {
			return err
		}
		if number, sound := numberOf(line); sound {
			c.line, c.number, c.text = c.reader.Line, number, line
			heap.Fix(h, 0)
			return nil
		}
	}
}

func (h *cursors) Len() int           { return len(*h) }
func (h *cursors) Less(i, j int) bool { return (*h)[i].number < (*h)[j].number }
func (h *cursors) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *cursors) Push(c any)         { *h = append(*h, c.(*cursor)) }

func (h *cursors) Pop() any {
	last := len(*h) - 1
	popped := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return popped
}
