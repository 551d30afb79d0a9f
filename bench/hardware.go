package bench

import (
	"context"
	"maps"
	"slices"

	"github.com/tsnforge/tsnforge/hw"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/topo"
)

// Timing is how the RTL has stamped and forwarded the same random frames, with the plug-in and without.
type Timing struct {
	Frames, Recorded int
	// RxError and TxError are the greatest of any record, and Errors counts the records by theirs.
	RxError, TxError hw.Picoseconds
	Errors           []ErrorCount
	// With and Without are the cycles from a frame's first beat in to its first beat out, which include its wait in the queue.
	With, Without Cycles
	// Differing counts the frames whose first or last beat has left in another cycle for the plug-in.
	Differing int
}

// ErrorCount is how many timestamps are off by at least so many nanoseconds, and by less than one more.
type ErrorCount struct {
	Nanoseconds int64
	Rx, Tx      int
}

// Cycles sums up counts of clock cycles.
type Cycles struct {
	Least, Most int64
	Mean        float64
}

// timingBatch is how many frames one run of Icarus gets.
const timingBatch = 250

// TimingSteps returns how often [MeasureTiming] reports progress.
func TimingSteps(frames int) int { return 2 * ((frames + timingBatch - 1) / timingBatch) }

// MeasureTiming puts frames of up to longest bytes through [hw.Stress], in batches that do not depend on the workers.
func MeasureTiming(ctx context.Context, width hw.Width, frames int, longest topo.Bytes, seed int64, workers int, progress func()) (Timing, error) {
	runs, err := parallel.Map(ctx, TimingSteps(frames), workers, progress, func(run int) ([]hw.Passage, error) {
		batch := run / 2
		return hw.Stress(ctx, hw.Load{
			Width: width, Frames: min(timingBatch, frames-batch*timingBatch), Longest: longest, Bare: run%2 == 1,
			Seed: seeded.Stream(seed, "hardware", batch).Int64(),
		})
	})
	if err != nil || len(runs) == 0 {
		return Timing{}, err
	}
	var with, without []hw.Passage
	for pair := range slices.Chunk(runs, 2) {
		with, without = append(with, pair[0]...), append(without, pair[1]...)
	}
	return timingOf(with, without), nil
}

func timingOf(with, without []hw.Passage) Timing {
	t := Timing{Frames: len(with), With: cyclesOf(with), Without: cyclesOf(without)}
	counts := map[int64]*ErrorCount{}
	countOf := func(off hw.Picoseconds) *ErrorCount {
		whole := int64(off.Abs().Nanoseconds())
		if counts[whole] == nil {
			counts[whole] = &ErrorCount{Nanoseconds: whole}
		}
		return counts[whole]
	}
	for i, p := range with {
		if bare := without[i]; p.Size != bare.Size || p.FirstOut != bare.FirstOut || p.LastOut != bare.LastOut {
			t.Differing++
		}
		if p.Recorded {
			t.Recorded, t.RxError, t.TxError = t.Recorded+1, max(t.RxError, p.RxError.Abs()), max(t.TxError, p.TxError.Abs())
			countOf(p.RxError).Rx++
			countOf(p.TxError).Tx++
		}
	}
	for _, whole := range slices.Sorted(maps.Keys(counts)) {
		t.Errors = append(t.Errors, *counts[whole])
	}
	return t
}

func cyclesOf(passages []hw.Passage) Cycles {
	c, sum := Cycles{Least: passages[0].FirstOut}, int64(0)
	for _, p := range passages {
		c.Least, c.Most, sum = min(c.Least, p.FirstOut), max(c.Most, p.FirstOut), sum+p.FirstOut
	}
	c.Mean = float64(sum) / float64(len(passages))
	return c
}
