package cli

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// latencyBins is how many equal parts of a run's duration the plot tells apart. The number is arbitrary.
const latencyBins = 250

// A latencyPlot collects the latencies of a few streams over time. Its memory does not grow with the run.
type latencyPlot struct {
	duration time.Duration

	// These are indexed by series.
	streams []sim.Stream
	names   []string
	bins    [][latencyBins]latencyBin
}

// A latencyBin sums up the latencies of the frames that were sent in one part of the run.
type latencyBin struct {
	frames            int
	sum               float64 // in nanoseconds
	shortest, longest time.Duration
}

// newLatencyPlot plots the named streams. Without names it plots the first flows, or the first background traffic if
// there is no flow.
func newLatencyPlot(net *topo.Network, duration time.Duration, chosen []string) (*latencyPlot, error) {
	if len(chosen) > chart.MaxSeries {
		return nil, fmt.Errorf("--flows: a plot tells at most %d apart", chart.MaxSeries)
	}
	names := streamNames(net)
	if len(chosen) == 0 {
		chosen = names
		if len(net.Flows) > 0 {
			chosen = names[:len(net.Flows)]
		}
		chosen = slices.Compact(slices.Clone(chosen)) // a flow's name stands once for each of its parts
		chosen = chosen[:min(len(chosen), chart.MaxSeries)]
	}

	plot := &latencyPlot{duration: duration, names: chosen, bins: make([][latencyBins]latencyBin, len(chosen))}
	for _, name := range chosen {
		stream := slices.Index(names, name)
		if stream < 0 {
			return nil, fmt.Errorf("--flows: %w", text.Unknown("flow", name, slices.Compact(names)))
		}
		plot.streams = append(plot.streams, sim.Stream(stream))
	}
	return plot, nil
}

// add counts a frame that was delivered at some time, in the bin of the time at which it was sent.
func (p *latencyPlot) add(stream sim.Stream, deliveredAt, latency time.Duration) {
	series := slices.Index(p.streams, stream)
	if series < 0 {
		return
	}
	sentAt := deliveredAt - latency
	place := int(float64(sentAt) / float64(p.duration) * latencyBins)
	place = min(max(place, 0), latencyBins-1)

	bin := &p.bins[series][place]
	bin.frames++
	bin.sum += float64(latency)
	if bin.shortest == 0 || latency < bin.shortest {
		bin.shortest = latency
	}
	bin.longest = max(bin.longest, latency)
}

// svg draws the plot.
func (p *latencyPlot) svg() []byte {
	series := make([]chart.Series, len(p.names))
	for i, name := range p.names {
		series[i] = chart.Series{Name: name, Samples: p.samples(i)}
	}
	title := fmt.Sprintf("Latency over time: the mean and the range in each %v", p.duration/latencyBins)
	across := chart.Axis{Title: "sent at (ms)"}
	up := chart.Axis{Title: "latency (µs)", Zoomed: true}
	return chart.File(chart.Dots(title, across, up, series))
}

// samples returns the mean and the range of latency, in microseconds, at the middle of each bin that has frames.
func (p *latencyPlot) samples(series int) []chart.Sample {
	const microsecond = float64(time.Microsecond)

	var samples []chart.Sample
	for place, bin := range p.bins[series] {
		if bin.frames == 0 {
			continue
		}
		samples = append(samples, chart.Sample{
			X:    unit.Milliseconds(p.duration) * (float64(place) + 0.5) / latencyBins,
			Y:    bin.sum / float64(bin.frames) / microsecond,
			Low:  float64(bin.shortest) / microsecond,
			High: float64(bin.longest) / microsecond,
		})
	}
	return samples
}
