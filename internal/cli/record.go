package cli

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A latencyPlot keeps a fixed number of slices of time for each of a few streams, however long the run.
type latencyPlot struct {
	duration time.Duration
	streams  []sim.Stream
	names    []string
	slices   [][plotSlices]latencies
}

const plotSlices = 250

type latencies struct {
	count         int
	sum           float64
	least, utmost time.Duration
}

// newLatencyPlot takes the named streams, or else the first flows, or the traffic if there is no flow.
func newLatencyPlot(net *topo.Network, duration time.Duration, chosen []string) (*latencyPlot, error) {
	names := streamNames(net)
	if len(chosen) == 0 {
		chosen = names[:min(cmp.Or(len(net.Flows), len(names)), chart.MostSeries)]
	} else if len(chosen) > chart.MostSeries {
		return nil, fmt.Errorf("--flows: a plot tells at most %d apart", chart.MostSeries)
	}
	p := &latencyPlot{duration: duration, names: chosen, slices: make([][plotSlices]latencies, len(chosen))}
	for _, name := range chosen {
		if p.streams = append(p.streams, sim.Stream(slices.Index(names, name))); !slices.Contains(names, name) {
			return nil, fmt.Errorf("--flows: %w", text.Unknown("flow", name, names))
		}
	}
	return p, nil
}

func (p *latencyPlot) add(stream sim.Stream, at, latency time.Duration) {
	if series := slices.Index(p.streams, stream); series >= 0 {
		s := &p.slices[series][min(max(int(float64(at-latency)/float64(p.duration)*plotSlices), 0), plotSlices-1)]
		*s = latencies{s.count + 1, s.sum + float64(latency), min(cmp.Or(s.least, latency), latency), max(s.utmost, latency)}
	}
}

func (p *latencyPlot) save(path string) error {
	const microsecond = float64(time.Microsecond)
	series := make([]chart.Series, len(p.names))
	for i := range series {
		series[i].Name = p.names[i]
		for at, s := range p.slices[i] {
			if s.count > 0 {
				series[i].Samples = append(series[i].Samples, chart.Sample{
					X: milliseconds(p.duration) * (float64(at) + 0.5) / plotSlices, Y: s.sum / float64(s.count) / microsecond, Low: float64(s.least) / microsecond, High: float64(s.utmost) / microsecond,
				})
			}
		}
	}
	title := fmt.Sprintf("Latency over time: the mean and the range in each %v", p.duration/plotSlices)
	return store.WriteBytes(path, chart.File(chart.Dots(title, chart.Axis{Title: "sent at (ms)"}, chart.Axis{Title: "latency (µs)", Zoomed: true}, series)))
}

// captures writes a file for each of some links.
type captures struct {
	links   []topo.LinkID
	paths   []string
	writers map[topo.LinkID]*capture.Writer
	// base is the base time in the files: the first whole second that keeps all of their times after 1970.
	base time.Duration
}

// newCaptures takes the links that are named as node:towards, or else all that carry anything.
func newCaptures(model *sim.Model, net *topo.Network, clocks []topo.Clock, folder string, chosen []string) (*captures, error) {
	const mostFiles = 500 // that are open at once
	c, index := &captures{writers: map[topo.LinkID]*capture.Writer{}}, net.Index()
	for _, name := range chosen {
		link, err := portNamed(index, name)
		if c.links = append(c.links, link); err != nil {
			return nil, fmt.Errorf("--link: %w", err)
		}
	}
	for link := range topo.LinkID(len(net.Links)) {
		if len(chosen) == 0 && (model.Carries(link) || model.Merges(link)) {
			c.links = append(c.links, link)
		}
	}
	if slices.Sort(c.links); len(c.links) > mostFiles {
		return nil, fmt.Errorf("--pcap: %d links carry frames, over the limit of %d files; choose some with --link", len(c.links), mostFiles)
	}
	var names []string
	var early time.Duration
	for _, clock := range clocks {
		early = max(early, clock.Offset+clock.Offset/50) // with room for its drift
	}
	c.links = slices.Compact(c.links)
	for _, link := range c.links {
		if names = append(names, net.Nodes[net.Links[link].From].Name+"-"+net.Nodes[net.Links[link].To].Name); model.Merges(link) {
			c.base = cyclic.Ceil(early+time.Second/10, time.Second)
		}
	}
	c.base = max(c.base, cyclic.Ceil(early, time.Second))
	for _, stem := range store.FileStems(names) {
		c.paths = append(c.paths, filepath.Join(folder, stem+".pcapng"))
	}
	return c, nil
}

func (c *captures) add(packet sim.Packet) {
	c.writers[packet.Port].Write(c.base+packet.At, packet.Bytes)
}

// during keeps the files from the first on open while run runs, and leaves none if it fails.
func (c *captures) during(model *sim.Model, net *topo.Network, first int, run func() error) error {
	if first == len(c.links) {
		return run()
	}
	var inner error // which must not be laid to this file
	err := store.Write(c.paths[first], func(w io.Writer) error {
		link, kind := c.links[first], capture.Ethernet
		if model.Merges(link) {
			kind = capture.MPackets
		}
		c.writers[link] = capture.NewWriter(w, kind, strings.ToValidUTF8(net.PortName(link), "?"))
		inner = c.during(model, net, first+1, run)
		return cmp.Or(inner, c.writers[link].Err)
	})
	return cmp.Or(inner, err)
}
