package schedule

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/schedule/internal/booking"
	"github.com/tsnforge/tsnforge/topo"
)

// A draft is one try at placing all flows, with slots that repeat with one cycle. A way is a flow on one route.
type draft struct {
	*waiter
	cycle time.Duration
	board *booking.Board
	ports []portQueues // by link
	// rng, unless nil, has the search for each offset begin at random, so that no long run of windows shuts out slots.
	rng *rand.Rand

	hops    [][][]Hop // by flow and part; nil for a flow that is not placed
	failed  []topo.FlowID
	waiting int // how many flows
	// hopeless is how many of the failed flows no other draft would place either.
	hopeless int
	// portsOutOfQueues is where a flow that failed found no queue to wait in.
	portsOutOfQueues map[topo.FlowID]topo.LinkID
}

func (w *waiter) newDraft(cycle time.Duration, rng *rand.Rand) *draft {
	shortestWindow := topo.MaxTime
	for id := range w.flows {
		for _, way := range w.flows[id].ways {
			for _, window := range way.slot {
				shortestWindow = min(shortestWindow, window.Length)
			}
		}
	}
	limits := booking.Limits{PerLink: maxFramesPerCycle, InAll: maxFramesInAllCycles}
	return &draft{
		waiter:           w,
		cycle:            cycle,
		board:            booking.NewBoard(w.net, shortestWindow, limits),
		ports:            w.plannedQueues(),
		rng:              rng,
		hops:             make([][][]Hop, len(w.flows)),
		portsOutOfQueues: map[topo.FlowID]topo.LinkID{},
	}
}

// betterOf prefers more flows placed, then fewer that wait, then shorter gate lists. The first draft may be nil.
func betterOf(a, b *draft) *draft {
	if a == nil {
		return b
	}
	worse := cmp.Or(
		cmp.Compare(len(a.failed), len(b.failed)),
		cmp.Compare(a.waiting, b.waiting),
		cmp.Compare(a.board.Frames(), b.board.Frames()),
	)
	if worse > 0 {
		return b
	}
	return a
}

// isFinal reports whether the draft has placed every flow that any draft can.
func (d *draft) isFinal() bool { return len(d.failed) == d.hopeless }

// placeAll books the kept flows, and then places the others in order. Once ctx has ended, all further ones fail.
func (d *draft) placeAll(ctx context.Context, order []*waitingFlow) {
	for _, f := range order {
		if d.keptHops[f.id] != nil && !d.keep(f) {
			d.failed = append(d.failed, f.id)
			d.hopeless++
		}
	}
	for _, f := range order {
		if d.keptHops[f.id] != nil || ctx.Err() == nil && !f.isInChain && d.place(f) {
			continue
		}
		d.failed = append(d.failed, f.id)
		if _, isOutOfQueues := d.portsOutOfQueues[f.id]; len(f.ways) == 0 || f.isInChain || isOutOfQueues && f.Untimed {
			d.hopeless++
		}
	}
	slices.Sort(d.failed)
}

// place places a flow in the least troublesome manner that has room: without waiting, held by its talker, or in a
// queue.
func (d *draft) place(f *waitingFlow) bool {
	if f.Untimed {
		return d.onSomeWay(f, d.placeQueued)
	}
	isNative := f.isNative(d.cycleFor(f))
	return isNative && d.onSomeWay(f, d.placeWithoutWaiting) ||
		d.onSomeWay(f, d.placeHeld) ||
		!isNative && d.onSomeWay(f, d.placeWithoutWaiting) ||
		f.Release != nil && d.onSomeWay(f, d.placeQueued)
}

func (d *draft) cycleFor(f *waitingFlow) time.Duration { return cmp.Or(f.ownCycle, d.cycle) }

// slotCycles returns the cycles to try for a flow's slots. Its own period wastes nothing, if that suits the others.
func (d *draft) slotCycles(f *waitingFlow) []time.Duration {
	cycle := d.cycleFor(f)
	if _, fits := cyclic.LCM(cycle, f.span, maxPattern); !fits {
		return nil
	}
	if f.span > cycle && f.span%cycle == 0 && !f.Untimed {
		return []time.Duration{f.span, cycle}
	}
	return []time.Duration{cycle}
}

// placeWithoutWaiting sends a flow at the same times in every period: a message back to back, or else frame by frame.
func (d *draft) placeWithoutWaiting(f *waitingFlow, w *way) bool {
	if !d.mayPass(w.route, f.Queue) {
		return false
	}
	sends := w.layout(w.backToBack())
	offset, found := d.freeOffset(d.board.Room(w.bookable(sends), f.span), d.net.Offsets(*f.Flow))
	if !found && w.frames > 1 {
		offset, sends, found = d.spreadMessage(f, w)
	}
	if !found || !d.board.Admit(w.route, len(sends), f.span) {
		return false
	}
	d.board.Book(w.bookable(sends), []time.Duration{offset}, f.span)
	d.record(f, w.hops(sends, offset))
	return true
}

// freeOffset returns a free time within a range: the first, or one near a random time if the draft has an rng.
func (d *draft) freeOffset(room *booking.Room, offsets topo.Release) (time.Duration, bool) {
	if d.rng != nil && offsets.Earliest < offsets.Latest {
		from := seeded.Between(d.rng, offsets.Earliest, offsets.Latest)
		if offset, found := room.Earliest(from, offsets.Latest); found {
			return room.Snug(offset, offsets.Earliest, offsets.Latest), true
		}
	}
	return room.Earliest(offsets.Earliest, offsets.Latest)
}

// spreadMessage gives each frame of a message the next time that is free in all of the flow's periods.
func (d *draft) spreadMessage(f *waitingFlow, w *way) (offset time.Duration, sends layout, found bool) {
	var windows []booking.Window
	sends = w.paced(0)
	for first := 0; first < len(sends); first += w.frames {
		for _, window := range w.slot {
			window.Opens += sends[first]
			windows = append(windows, window)
		}
	}
	room := d.board.Room(windows, f.span)
	offset, found = d.freeOffset(room, d.net.Offsets(*f.Flow))
	latest := offset + min(w.latestLastSend(), shortestPeriodOf(d.net, f.Flow)-room.Spacing())

	sent := offset
	for frame := 1; frame < w.frames && found; frame++ {
		sent, found = room.Earliest(sent+room.Spacing(), latest)
		for i := frame; i < len(sends); i += w.frames {
			sends[i] += sent - offset
		}
	}
	return offset, sends, found
}

// placeHeld gives a flow slots, until which its talker holds each frame.
func (d *draft) placeHeld(f *waitingFlow, w *way) bool {
	if !d.mayPass(w.route, f.Queue) {
		return false
	}
	maxWait := w.maxWait()
	offsets := d.net.Offsets(*f.Flow)
	if f.Release != nil { // the wait must end within it too
		maxWait = min(maxWait, offsets.Latest-offsets.Earliest)
	}

	for _, cycle := range d.slotCycles(f) {
		room := d.board.Room(w.slot, cycle)
		begins, found := offsets.Earliest, true
		if f.Release == nil {
			begins, found = d.freeOffset(room, topo.Release{Latest: cycle - 1})
			begins %= f.span
		}
		if !found {
			continue
		}
		ready := movedTimes(w.paced(w.turn()), begins)
		slots, found := room.Slots(booking.Demand{Ready: ready, Step: cyclic.GCD(f.span, cycle), MaxWait: maxWait})
		if found && d.board.Admit(w.route, len(slots), cycle) {
			d.board.Book(w.slot, slots, cycle)
			d.record(f, heldHops(w, ready, Hold{Cycle: cycle, Slots: slots}))
			return true
		}
	}
	return false
}

func movedTimes(times []time.Duration, by time.Duration) []time.Duration {
	moved := make([]time.Duration, len(times))
	for i, t := range times {
		moved[i] = t + by
	}
	return moved
}

// heldHops returns the hops of each of a flow's parts, which are ready at some times and wait at the talker.
func heldHops(w *way, ready []time.Duration, slots Hold) [][]Hop {
	holds := make([]Hold, len(ready))
	sends := make(layout, len(ready))
	for part := range holds {
		holds[part] = slots
		holds[part].Ready = ready[part]
		sends[part] = holds[part].firstDeparture()
	}
	parts := w.hops(sends, 0)
	for part, hops := range parts {
		for i := range hops {
			hops[i].Hold = &holds[part]
		}
	}
	return parts
}

// record notes the hops of a flow that has been booked.
func (d *draft) record(f *waitingFlow, parts [][]Hop) {
	d.hops[f.id] = parts
	if isHeld(parts[0]) {
		d.waiting++
	}
	d.recordQueues(f, parts[0])
}

// keep books a flow where a running plan or its chain has it, and reports whether that is free.
func (d *draft) keep(f *waitingFlow) bool {
	parts, w := d.keptHops[f.id], &f.ways[0]
	hold := holdOf(parts[0])
	var isBooked bool
	switch {
	case hold == nil:
		sends := keptCourse(d.net, f.Flow, parts).sends
		offset := []time.Duration{firstStart(parts[0])}
		isBooked = d.bookIfFree(w.bookable(sends), offset, f.span) && d.board.Admit(w.route, len(sends), f.span)
	case hold.Queued:
		isBooked = d.keepQueued(f, w, parts)
	default:
		isBooked = d.bookIfFree(w.slot, hold.Slots, hold.Cycle) && d.board.Admit(w.route, len(hold.Slots), hold.Cycle)
	}
	if isBooked {
		d.record(f, parts)
	}
	return isBooked
}

func (d *draft) bookIfFree(windows []booking.Window, sends []time.Duration, period time.Duration) bool {
	room := d.board.Room(windows, period)
	for _, sent := range sends {
		if _, isFree := room.Earliest(sent, sent); !isFree {
			return false
		}
	}
	d.board.Book(windows, sends, period)
	return true
}
