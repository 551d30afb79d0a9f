package hw

import (
	"cmp"
	"context"
	"io"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// mostHanded is how many frames of a queue the rig gets at once, which its sources have room for.
const mostHanded = 8

// A frame is followed through the RTL. Its times are true ones.
type frame struct {
	sim.Transit
	ingress int
	// rx is Transit.Rx, or finer.
	rx Picoseconds
	// The edges of its first beat in, its first beat out and its last beat out.
	came, left, ended Picoseconds
	stamp             uint64
	stamped, chosen   bool
	// starts is the nanosecond for which the port has chosen it.
	starts time.Duration
}

func (f *frame) size() topo.Bytes { return sizeOf(f.Transit) }

func sizeOf(t sim.Transit) topo.Bytes { return topo.Bytes(len(t.Bytes) + fcsBytes) }

// A lane is the frames for one queue of the port.
type lane struct {
	crossing []*frame // in the order in which they join it
	queued   []*frame
	handed   int // how many of these the rig has
	bytes    topo.Bytes
}

// A fabric is the rest of the switch around the RTL. It brings each frame from its link to its queue, with the stamp that the
// RTL has given it. It holds what the RTL's small queues cannot, and drops what is beyond their limits in the scenario.
type fabric struct {
	rig    *rig
	design *design
	origin Picoseconds
	// now is the true time of the next edge.
	now        Picoseconds
	mostFrames int
	mostBytes  topo.Bytes

	coming   []*frame   // in the order of rx
	stamping [][]*frame // by ingress
	lanes    [topo.Queues]lane
	held     int
	sent     []*frame
	dropped  int // records, as the RTL counts them
}

// newFabric starts the RTL, in time for a frame at the true time start. It must be closed.
func newFabric(ctx context.Context, d *design, start time.Duration) (*fabric, error) {
	r, err := startRig(ctx, d)
	if err != nil {
		return nil, err
	}
	f := &fabric{rig: r, design: d, mostFrames: math.MaxInt, mostBytes: math.MaxInt64, stamping: make([][]*frame, d.ingresses)}
	if f.origin, err = d.setUp(r, start); err == nil {
		err = f.step(picoseconds(start))
	}
	if err != nil {
		r.close()
		return nil, err
	}
	return f, nil
}

func (f *fabric) close() { f.rig.close() }

// expect announces a frame whose first bit is still to come.
func (f *fabric) expect(next *frame) {
	insert := func(frames []*frame, order func(a, b *frame) int) []*frame {
		at, _ := slices.BinarySearchFunc(frames, next, order)
		return slices.Insert(frames, at, next)
	}
	f.coming = insert(f.coming, func(a, b *frame) int { return cmp.Compare(a.rx, b.rx) })
	l := &f.lanes[next.Queue]
	l.crossing = insert(l.crossing, func(a, b *frame) int { return cmp.Or(cmp.Compare(a.Ready, b.Ready), cmp.Compare(a.Stream, b.Stream)) })
	f.held++
}

// runUntil runs the edges before a true time.
func (f *fabric) runUntil(end Picoseconds) (err error) {
	for f.now < end && err == nil {
		err = f.runToDeparture(end)
	}
	return err
}

// runToDeparture runs the edges before a true time, or until a frame leaves.
func (f *fabric) runToDeparture(end Picoseconds) error {
	for before := len(f.sent); f.now < end && len(f.sent) == before; {
		for ; len(f.coming) > 0 && f.coming[0].rx <= f.now; f.coming = f.coming[1:] {
			next := f.coming[0]
			next.came, f.stamping[next.ingress] = f.now, append(f.stamping[next.ingress], next)
			f.rig.load(topo.Queues+next.ingress, next.Bytes, 0, 0)
		}
		until := end
		if len(f.coming) > 0 {
			until = min(until, f.coming[0].rx)
		}
		for queue := range f.lanes {
			l := &f.lanes[queue]
			until = min(until, f.admit(l))
			for ; l.handed < min(len(l.queued), mostHanded); l.handed++ {
				f.hand(l.queued[l.handed])
			}
		}
		if err := f.step(until); err != nil {
			return err
		}
	}
	return nil
}

// admit queues or drops the frames whose time has come, and returns when to look again. A frame goes in an edge before the
// port can choose it, so that it finds an idle port in time to leave at the last edge before it is ready.
func (f *fabric) admit(l *lane) Picoseconds {
	period := f.design.period
	for ; len(l.crossing) > 0; l.crossing = l.crossing[1:] {
		next := l.crossing[0]
		frames, size := len(l.queued)+1, l.bytes+next.size()
		if len(l.queued) > 0 && l.queued[0].chosen && l.queued[0].starts < next.Ready {
			frames, size = frames-1, size-l.queued[0].size()
		}
		choice := picoseconds(next.Ready - (2*period - 1).floor()) // or the first edge after that
		switch full := frames > f.mostFrames || size > f.mostBytes; {
		case f.now < choice-period || !next.stamped:
			return max(choice-period, next.rx+1, f.now+1)
		case full && f.now < choice+period: // a frame may yet leave
			return choice + period
		case full:
			f.held--
		default:
			l.queued, l.bytes = append(l.queued, next), l.bytes+next.size()
		}
	}
	return math.MaxInt64
}

// hand gives the rig a frame for a queue, and says how far it is ahead of its time if the port chooses it at once.
func (f *fabric) hand(next *frame) {
	leaves := (f.now + f.design.period).floor() + f.design.period.floor()
	f.rig.load(int(next.Queue), next.Bytes, next.stamp, max(next.Ready-leaves, 0))
}

func (f *fabric) step(until Picoseconds) error {
	replies, err := f.rig.run(until - f.origin)
	for _, r := range replies {
		switch r.word {
		case "came":
			next := f.stamping[r.a][0]
			next.stamp, next.stamped, f.stamping[r.a] = r.b, true, f.stamping[r.a][1:]
		case "chose":
			next := f.lanes[r.a].queued[0]
			next.chosen, next.starts = true, time.Duration(r.b)-f.design.offset
		case "left":
			l := &f.lanes[r.a]
			next := l.queued[0]
			l.queued, l.handed, l.bytes = l.queued[1:], l.handed-1, l.bytes-next.size()
			next.left, f.sent, f.held = f.origin+Picoseconds(r.b), append(f.sent, next), f.held-1
		case "ended":
			f.sent[len(f.sent)-1].ended = f.origin + Picoseconds(r.b)
		case "at":
			f.now, f.dropped = f.origin+Picoseconds(r.a), int(r.b)
		}
	}
	return err
}

// finish lets the last records out, and returns their stream and what it tells.
func (f *fabric) finish(waveform io.Writer) (stream []byte, sightings []sighting, err error) {
	d := f.design
	flush := d.width.beats(int(d.longest) + d.bufferBytes + 2*headerBytes*d.bufferRecords)
	if err := f.runUntil(f.now + Picoseconds(flush)*d.period); err != nil {
		return nil, nil, err
	}
	if stream, err = f.rig.finish(waveform); err != nil {
		return nil, nil, err
	}
	sightings, err = sight(stream, f.sent)
	return stream, sightings, err
}
