package bench

import (
	"context"
	"slices"

	"github.com/tsnforge/tsnforge/hw"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/topo"
)

// A timingRecord is how the RTL has stamped and forwarded the same random frames, with the plug-in and without.
type timingRecord struct {
	Width    hw.Width `json:"width"`
	Frames   int      `json:"frames"`
	Recorded int      `json:"records"`
	RxError  float64  `json:"max_rx_error_ns"`
	TxError  float64  `json:"max_tx_error_ns"`
	// The cycles run from a frame's first beat in to its first beat out, and include its wait in the queue.
	Without cycles `json:"cycles_without"`
	With    cycles `json:"cycles_with"`
	// Differing counts the frames whose first or last beat has left in another cycle for the plug-in.
	Differing int `json:"differing_frames"`
	// hopErrors is by how many ns a link's delay would be off, from each record's two timestamps.
	hopErrors []float64
}

type cycles struct {
	Least int64   `json:"min"`
	Most  int64   `json:"max"`
	Mean  float64 `json:"mean"`
}

// timeRTL puts frames of up to longest bytes through [hw.Stress], in batches that do not depend on the workers.
func timeRTL(ctx context.Context, s Settings, width hw.Width, frames int, longest topo.Bytes) (timingRecord, error) {
	const perBatch = 250
	steps := 2 * ((frames + perBatch - 1) / perBatch)
	runs, err := parallel.Map(ctx, steps, s.Workers, s.stage("timing", steps), func(run int) ([]hw.Passage, error) {
		batch := run / 2
		return hw.Stress(ctx, hw.StressOptions{
			Width: width, Frames: min(perBatch, frames-batch*perBatch), Longest: longest, Bare: run%2 == 1,
			Seed: seeded.Stream(s.Seed, "hardware", batch).Int64(),
		})
	})
	if err != nil {
		return timingRecord{}, err
	}
	var with, without []hw.Passage
	for pair := range slices.Chunk(runs, 2) {
		with, without = append(with, pair[0]...), append(without, pair[1]...)
	}
	return timingOf(width, with, without), nil
}

func timingOf(width hw.Width, with, without []hw.Passage) timingRecord {
	t := timingRecord{Width: width, Frames: len(with), With: cyclesOf(with), Without: cyclesOf(without)}
	for i, p := range with {
		if bare := without[i]; p.Size != bare.Size || p.FirstOut != bare.FirstOut || p.LastOut != bare.LastOut {
			t.Differing++
		}
		if p.Recorded {
			t.Recorded, t.RxError, t.TxError = t.Recorded+1, max(t.RxError, p.RxError.Abs().Nanoseconds()), max(t.TxError, p.TxError.Abs().Nanoseconds())
			t.hopErrors = append(t.hopErrors, (p.RxError - p.TxError).Nanoseconds())
		}
	}
	return t
}

func cyclesOf(passages []hw.Passage) cycles {
	c, sum := cycles{Least: passages[0].FirstOut}, int64(0)
	for _, p := range passages {
		c.Least, c.Most, sum = min(c.Least, p.FirstOut), max(c.Most, p.FirstOut), sum+p.FirstOut
	}
	c.Mean = float64(sum) / float64(len(passages))
	return c
}
