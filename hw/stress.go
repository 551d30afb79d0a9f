package hw

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// StressOptions describe a run of [Stress].
type StressOptions struct {
	Width  Width
	Frames int
	// Longest bounds the random sizes, which begin at 64 bytes and are uniform in their logarithm. It may be up to 1,522.
	Longest topo.Bytes
	// Bare leaves the plug-in out. The frames stay the same.
	Bare bool
	Seed int64
}

// Passage is how one frame has fared under [Stress].
type Passage struct {
	Size topo.Bytes
	// FirstOut and LastOut count the cycles from its first beat in until its first and its last beat out.
	FirstOut, LastOut int64
	// Recorded says whether it got a record. The errors are then how much later than the truth its timestamps are.
	Recorded         bool
	RxError, TxError Picoseconds
}

const (
	stressLinks                   = 3
	shortestFrame, longestFrame   = 64, 1522
	ethernetPreamble, ethernetGap = 8, 12
)

// Stress sends random frames through the reference port under Icarus Verilog, at 125 MHz and with its default buffers.
// They come over three links of 1 Gb/s at any picosecond, go into any queue, and fill nine tenths of the link out.
// The passages are in the order in which the frames have left.
func Stress(ctx context.Context, options StressOptions) ([]Passage, error) {
	if err := options.Width.check(); err != nil {
		return nil, err
	}
	if options.Frames < 1 || options.Longest < shortestFrame || options.Longest > longestFrame {
		return nil, fmt.Errorf("a load needs frames, the longest of which has from %d to %d bytes", shortestFrame, longestFrame)
	}
	rng := seeded.Stream(options.Seed, "stress", 0)
	d := &design{
		width: options.Width, period: usualPeriod, bare: options.Bare, ingresses: stressLinks, longest: options.Longest, rate: topo.Gbps,
		preamble: ethernetPreamble, gap: ethernetGap, bufferBytes: defaultBytes, bufferRecords: defaultRecords,
		offset: time.Duration(rng.Int64N(1<<30))<<32 - seeded.Between(rng, 0, 100*time.Microsecond), // a carry comes soon
	}
	f, err := newFabric(ctx, d, 0)
	if err != nil {
		return nil, err
	}
	defer f.close()
	end := offerRandomFrames(f, rng, options)
	if err := f.runUntil(end); err != nil {
		return nil, err
	}
	_, sightings, err := f.finish(nil)
	if err != nil {
		return nil, err
	} else if len(f.sent) != options.Frames {
		return nil, fmt.Errorf("the RTL has sent %d of %d frames", len(f.sent), options.Frames)
	}
	passages := make([]Passage, len(f.sent))
	for i, sent := range f.sent {
		p := &passages[i]
		p.Size, p.FirstOut, p.LastOut = sent.size(), int64((sent.left-sent.came)/d.period), int64((sent.ended-sent.came)/d.period)
		if len(sightings) > 0 && sightings[0].frame == sent {
			p.Recorded = true
			p.RxError, p.TxError = sightings[0].errors(d.offset)
			sightings = sightings[1:]
		}
	}
	return passages, nil
}

// offerRandomFrames returns a time by which a port that never idles has sent them all.
func offerRandomFrames(f *fabric, rng *rand.Rand, options StressOptions) (end Picoseconds) {
	const processing, fill = 2 * time.Microsecond, 0.9
	var at Picoseconds
	var free [stressLinks]Picoseconds
	for range options.Frames {
		size := topo.Bytes(shortestFrame * math.Pow(float64(options.Longest+1)/shortestFrame, rng.Float64()))
		ingress := rng.IntN(stressLinks)
		occupancy := picoseconds(topo.Gbps.Time(size + ethernetPreamble + ethernetGap))
		at += Picoseconds(rng.ExpFloat64() * float64(occupancy) / fill)
		next := &frame{ingress: ingress, rx: max(at, free[ingress])}
		next.Transit = sim.Transit{
			Queue: topo.Queue(rng.IntN(topo.Queues)), Bytes: make([]byte, size-fcsBytes),
			Ready: next.rx.floor() + topo.Gbps.Time(size+ethernetPreamble) + processing,
		}
		for i := range next.Bytes {
			next.Bytes[i] = byte(rng.Uint32())
		}
		f.expect(next)
		free[ingress], end = next.rx+occupancy, max(end, picoseconds(next.Ready))+occupancy
	}
	return end
}
