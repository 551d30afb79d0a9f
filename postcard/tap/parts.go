package tap

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

const (
	// defaultPartSize keeps a part and its review within about 100 MB.
	defaultPartSize = 300_000
	// overlapShare is the share of a part's sightings that the next part begins with: one in so many.
	overlapShare = 4
)

// Part is what the captures have seen in the time [From, To).
type Part struct {
	Log      *postcard.Log
	From, To time.Duration
	// IsLast says that the captures end with this part.
	IsLast bool
	// Guessed has the flows with messages or a frequency whose frames have been off their times, and look alike or lie
	// in captures with different clocks. One may have been taken for another.
	// Each is given by its first [topo.Part].
	Guessed []topo.FlowID
}

// Parts reads the captures side by side, and yields them in order of time. Each part begins with the last quarter of
// the one before, so that what begins at the end of one is seen whole in the next. It stops after an error.
func (c *Captures) Parts(ctx context.Context) iter.Seq2[Part, error] {
	return func(yield func(Part, error) bool) {
		merged := c.newMerger()
		defer merged.close()
		size := cmp.Or(max(c.options.PartSize, 0), defaultPartSize)
		from, end := c.Span()

		var held []postcard.Sighting
		for {
			// A part ends between two times, so it takes one sighting more than its size to know where.
			for len(held) <= size && !merged.isDone() {
				var err error
				if held, err = merged.read(ctx, held); err != nil {
					yield(Part{}, err)
					return
				}
			}
			if len(held) <= size {
				yield(c.part(merged, held, span{from: from, to: end}, true), nil)
				return
			}

			to := max(held[size].At, held[0].At+1)
			count := countBefore(held, to)
			if !yield(c.part(merged, held[:count], span{from: from, to: to}, false), nil) {
				return
			}
			from = max(held[count-1-count/overlapShare].At, held[0].At+1)
			held = append(held[:0], held[countBefore(held, from):]...)
		}
	}
}

// countBefore counts those of some sorted sightings that are before a time.
func countBefore(sightings []postcard.Sighting, at time.Duration) int {
	return sort.Search(len(sightings), func(i int) bool { return sightings[i].At >= at })
}

func (c *Captures) part(merged *merger, sightings []postcard.Sighting, times span, isLast bool) Part {
	var taps []postcard.Tap
	for _, tap := range c.taps {
		if kept := times.within(span{from: tap.From, to: tap.To}); !kept.isEmpty() {
			tap.From, tap.To = kept.from, kept.to
			taps = append(taps, tap)
		}
	}
	return Part{
		Log:     postcard.NewTappedLog(c.table, taps, sightings),
		From:    times.from,
		To:      times.to,
		IsLast:  isLast,
		Guessed: merged.numberer.guessedFlows(),
	}
}

// A merger puts the sightings of all files in order of time, and numbers them.
type merger struct {
	// cursors has those that have more to read.
	cursors  []*cursor
	numberer *numberer
	// waiting has the sightings that some cursor may yet find earlier ones than.
	waiting []capturedFrame
	split   func(postcard.Sighting) postcard.Sighting
}

func (c *Captures) newMerger() *merger {
	m := &merger{numberer: c.newNumberer(), split: c.split}
	shared := newWindows(c.table.Plan)
	for _, s := range c.sources {
		m.cursors = append(m.cursors, c.newCursors(s, shared)...)
	}
	return m
}

func (m *merger) isDone() bool { return len(m.cursors) == 0 }

func (m *merger) close() {
	for _, k := range m.cursors {
		k.close()
	}
}

// hindmost returns the cursor that has got least far.
func (m *merger) hindmost() *cursor {
	return slices.MinFunc(m.cursors, func(a, b *cursor) int { return cmp.Compare(a.reached, b.reached) })
}

// read appends the next sightings.
func (m *merger) read(ctx context.Context, sightings []postcard.Sighting) ([]postcard.Sighting, error) {
	const leastBatch = 1 << 13
	enough := 2*len(m.waiting) + leastBatch // so that each sighting is sorted only a few times
	for len(m.waiting) < enough && !m.isDone() {
		err := ctx.Err()
		if err != nil {
			return nil, err
		}
		if m.waiting, err = m.hindmost().read(m.waiting); err != nil {
			return nil, err
		}
		m.cursors = slices.DeleteFunc(m.cursors, func(k *cursor) bool { return k.isDone })
	}

	slices.SortFunc(m.waiting, func(a, b capturedFrame) int {
		if a.At != b.At {
			return cmp.Compare(a.At, b.At)
		}
		return cmp.Or(cmp.Compare(a.Side, b.Side), cmp.Compare(a.Link, b.Link), cmp.Compare(a.Flow, b.Flow))
	})
	settled := time.Duration(math.MaxInt64)
	if !m.isDone() {
		settled = m.hindmost().reached
	}
	ready := m.waiting[:sort.Search(len(m.waiting), func(i int) bool { return m.waiting[i].At >= settled })]
	for i := range ready {
		m.numberer.number(&ready[i])
		sightings = append(sightings, m.split(ready[i].Sighting))
	}
	m.waiting = append(m.waiting[:0], m.waiting[len(ready):]...)
	return sightings, nil
}
