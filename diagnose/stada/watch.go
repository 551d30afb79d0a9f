package stada

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada/internal/infer"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/topo"
)

// What Ethernet sends before and after each frame.
const preamble, gap topo.Bytes = 8, 12

const (
	mostStreams = 1000
	// keptWhole is how many frames of a class are all kept for the inference. Of the later ones it keeps as many again
	// each time their number grows by e.
	keptWhole = 4096
)

// A tally is what the frames of one class have shown.
type tally struct {
	Class
	mean, squares float64
	// The worst of the frames are so far outside their slots.
	worstStart, worstEnd time.Duration
	sample               []infer.Frame
}

type stream struct {
	header  capture.Header
	class   classID
	largest topo.Bytes
	gaps    stats.Gaps
}

// A watch makes the paper's check on each frame, and keeps what the inference needs.
type watch struct {
	*intent
	Options
	tallies []tally
	streams []*stream
	byKey   map[capture.Header]*stream

	read                                *capture.Interface
	frames, unlisted, unread, elsewhere int64
	// Times in samples count from origin, the first frame's start.
	origin, first, last time.Duration
	// busyUntil is when the link became free of the frame before. overlaps counts the frames that seem to start sooner.
	previous, busyUntil, worstOverlap time.Duration
	overlaps                          int64
	// step divides all times between frames, and tied says that one of them was 0.
	step time.Duration
	tied bool
}

func newWatch(in *intent, options Options) *watch {
	return &watch{intent: in, Options: options, tallies: make([]tally, len(in.classes)), byKey: map[capture.Header]*stream{}}
}

func (w *watch) take(packet *capture.Packet) {
	if w.read == nil && (w.Interface == nil || *w.Interface == packet.Interface.Number) {
		w.read = packet.Interface
	}
	// Files that were joined describe one interface again in each section.
	if from := packet.Interface; w.read == nil || from != w.read && (from.Place != w.read.Place || from.Name != w.read.Name || w.Interface != nil) {
		w.elsewhere++
		return
	}
	frame, ok := packet.Frame()
	if !ok {
		if packet.Interface.Link != capture.MPackets {
			w.unread++
		}
		return
	}
	start, length := packet.At-w.Delay, w.Rate.Time(topo.Bytes(frame.Size)+preamble)
	follows := w.time(start, length)
	id := w.streamOf(frame, start)
	if id == unlisted {
		w.unlisted++
		return
	}
	t := &w.tallies[id]
	w.check(t, &w.classes[id], start, length, packet.Number)
	if stats.Keeps(t.Frames, keptWhole) {
		t.sample = append(t.sample, infer.Frame{At: infer.Time(start - w.origin), Length: infer.Time(length), Kind: w.classes[id].kind, Follows: follows})
	}
}

// time notes what a frame shows of the timestamps, and reports whether it has waited for the frame before it.
func (w *watch) time(start, length time.Duration) (follows bool) {
	if w.frames++; w.frames == 1 {
		w.origin, w.first, w.last = start, start, start
	} else {
		if overlap := w.busyUntil - start; overlap > w.slack() {
			w.overlaps, w.worstOverlap = w.overlaps+1, max(w.worstOverlap, overlap)
		}
		w.tied = w.tied || start == w.previous
		if w.step != 1 {
			w.step = cyclic.GCD(w.step, start-w.previous)
		}
		follows = start < w.busyUntil+w.Rate.Time(gap)+w.slack()
	}
	w.first, w.last, w.previous, w.busyUntil = min(w.first, start), max(w.last, start), start, start+length
	return follows
}

func (w *watch) slack() time.Duration { return w.Tolerance + w.read.Tick - 1 }

func (w *watch) streamOf(frame capture.Frame, start time.Duration) classID {
	s := w.byKey[frame.Header]
	if s == nil && len(w.streams) == mostStreams {
		return w.classify(frame.Header)
	} else if s == nil {
		s = &stream{header: frame.Header, class: w.classify(frame.Header)}
		w.streams, w.byKey[frame.Header] = append(w.streams, s), s
	}
	s.largest = max(s.largest, topo.Bytes(frame.Size))
	s.gaps.Add(start)
	return s.class
}

func (w *watch) check(t *tally, c *class, start, length time.Duration, number int64) {
	phase := cyclic.Mod(start-w.BaseTime, w.cycle)
	starts, ends := c.outside(phase, length, w.cycle, w.slack())
	switch {
	case starts > w.slack():
		t.Misplaced, t.FirstMisplaced, t.worstStart = t.Misplaced+1, cmp.Or(t.FirstMisplaced, number), max(t.worstStart, starts)
	case ends > w.slack():
		t.Overruns, t.worstEnd = t.Overruns+1, max(t.worstEnd, ends)
	case starts > 0 && phase > w.cycle-w.slack()-1:
		phase -= w.cycle // a timestamp just before the first slot would otherwise count as the latest
	}
	if t.Frames++; t.Frames == 1 {
		t.Min, t.Max = phase, phase
	}
	t.Min, t.Max = min(t.Min, phase), max(t.Max, phase)
	off := float64(phase) - t.mean
	t.mean += off / float64(t.Frames)
	t.squares += off * (float64(phase) - t.mean)
}

// resolution is the file's own, unless its times were rounded before they were written. Frames of a simulation may all be
// a whole period apart, so a coarse step counts only if some frames have the same time.
func (w *watch) resolution() time.Duration {
	const enough = 20
	if w.frames >= enough && (w.tied || w.step == time.Microsecond) {
		return max(w.read.Tick, w.step)
	}
	return w.read.Tick
}

func (w *watch) report() Report {
	r := Report{Frames: w.frames, Unlisted: w.unlisted}
	if w.frames > 0 {
		r.First, r.Duration, r.Resolution = w.first+w.Delay, w.last-w.first, w.resolution()
	}
	for id, t := range w.tallies {
		t.Name, t.Mean = w.classes[id].name, time.Duration(math.Round(t.mean))
		t.Deviation = time.Duration(math.Round(math.Sqrt(t.squares / float64(max(t.Frames-1, 1)))))
		for _, frame := range t.sample {
			t.Sample = append(t.Sample, time.Duration(frame.At)+w.origin-w.BaseTime)
		}
		r.Classes = append(r.Classes, t.Class)
	}
	for _, s := range w.streams {
		h := s.header
		record := Stream{
			From: h.From.String(), To: h.To.String(), Protocol: h.Protocol(), EtherType: uint16(h.Outer),
			Tagged: h.Tagged(), Priority: topo.Queue(h.Priority()), VLAN: h.VLAN(),
			Frames: s.gaps.Events, Largest: s.largest, Period: s.gaps.Median(), MinGap: s.gaps.Least, MaxGap: s.gaps.Greatest,
		}
		if s.class != unlisted {
			record.Class = w.classes[s.class].name
		}
		r.Streams = append(r.Streams, record)
	}
	slices.SortStableFunc(r.Streams, func(a, b Stream) int { return cmp.Compare(b.Frames, a.Frames) })
	if w.elsewhere > 0 && w.Interface == nil {
		r.Warnings = append(r.Warnings, fmt.Sprintf("only interface %d is read, and not the %d packets of others", w.read.Number, w.elsewhere))
	}
	if w.unread > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%d packets are too short to tell what they are", w.unread))
	}
	return r
}
