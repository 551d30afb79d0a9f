package schedule

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/schedule/internal/booking"
	"github.com/tsnforge/tsnforge/topo"
)

// A talker cannot hold the frames of an untimed flow, and must not hold any beyond their release. Such frames wait in a
// queue of the first switch, behind a gate that opens only for their slots. The uplink is the link to that switch. An
// untimed flow whose uplink has gates for other traffic waits in the talker's own queue.

// A queuedWay is a way on which the frames wait in a queue.
type queuedWay struct {
	*way
	uplink  int           // its index in the route, or -1 if the frames wait at the talker
	waiting []int         // the indexes of the links at whose ports they wait
	onward  topo.Route    // all links but the uplink
	spread  time.Duration // see [Hold]
	// windows is those of a slot at time 0, on the onward links.
	windows []booking.Window
	// lingering is for how long after a slot the next frame must not be ready, lest it take the same slot.
	lingering time.Duration
}

// findUplinkBursts finds the links that need no gates, since their talker sends nothing but untimed flows.
func (w *waiter) findUplinkBursts() {
	untimed := make([][]*topo.Flow, len(w.net.Nodes)) // by talker
	keepsTime := make([]bool, len(w.net.Nodes))
	for id := range w.net.Flows {
		flow := &w.net.Flows[id]
		if flow.Untimed {
			untimed[flow.Talker] = append(untimed[flow.Talker], flow)
		} else {
			keepsTime[flow.Talker] = true
		}
	}

	uplinks := make([]int, len(w.net.Nodes))
	for _, link := range w.net.Links {
		uplinks[link.From]++
	}
	w.uplinkBursts = make([]time.Duration, len(w.net.Links))
	for id, link := range w.net.Links {
		isOnlyUplink := uplinks[link.From] == 1 && !w.net.Nodes[link.From].Switch && w.net.Nodes[link.To].Switch
		if !isOnlyUplink || keepsTime[link.From] || w.background[id] != 0 {
			continue
		}
		for _, flow := range untimed[link.From] {
			w.uplinkBursts[id] += messageTime(w.net, flow, topo.LinkID(id))
		}
	}
}

// newQueuedWay returns a way with a wait at the talker or at the first switch. It returns false if the frames would not
// all wait at one node, for the same slots.
func newQueuedWay(w *way, atTalker bool) (*queuedWay, bool) {
	q := &queuedWay{way: w, uplink: -1}
	waitsAt := w.flow.Talker
	for i, link := range w.route {
		if w.net.Links[link].From == w.flow.Talker && !atTalker {
			if q.uplink >= 0 || slices.Contains(w.flow.Listeners, w.net.Links[link].To) {
				return nil, false
			}
			q.uplink = i
			waitsAt = w.net.Links[link].To
		}
	}
	for i, link := range w.route {
		if w.net.Links[link].From != waitsAt {
			continue
		}
		q.waiting = append(q.waiting, i)
		if first := q.waiting[0]; w.full.starts[i] != w.full.starts[first] || w.last.starts[i] != w.last.starts[first] {
			return nil, false
		}
		_, shuts := w.net.Window(link, w.full.size, 0)
		q.spread = max(q.spread, shuts-w.net.Transmission(link, w.full.size))
	}
	q.findWindows()
	return q, true
}

// findWindows widens the windows of a slot. A frame may come while the gate is open, and is then late by up to the
// spread on every further link.
func (q *queuedWay) findWindows() {
	net, size := q.net, q.full.size
	smallestStarts := transitOf(net, *q.flow, q.route, leastSize(q.flow)).starts
	first := q.waiting[0]
	for i, link := range q.route {
		if i == q.uplink {
			continue
		}
		start := q.full.starts[i] - q.full.starts[first]
		opens, _ := net.FrameWindow(link, size, smallestStarts[i]-smallestStarts[first])
		_, shuts := net.FrameWindow(link, size, start+q.spread)
		if slices.Contains(q.waiting, i) {
			opens = min(opens, -shortestEntry(net, link)) // the gate must shut between two slots
			q.lingering = max(q.lingering, q.spread+net.Transmission(link, size))
		}
		q.onward = append(q.onward, link)
		q.windows = append(q.windows, booking.Window{Link: link, Opens: opens, Length: shuts - opens})
	}
	q.lingering += q.full.starts[first] - smallestStarts[first]
}

// queuedWayOf is [newQueuedWay] for the place at which a flow has to wait.
func (w *waiter) queuedWayOf(f *waitingFlow, on *way) (*queuedWay, bool) {
	hasFreeUplink := slices.ContainsFunc(on.route, func(link topo.LinkID) bool { return w.uplinkBursts[link] > 0 })
	return newQueuedWay(on, f.Untimed && !hasFreeUplink)
}

// crowdsItsSlots reports whether a flow is untimed and, on its best route, could send two frames in one slot.
func (w *waiter) crowdsItsSlots(f *waitingFlow) bool {
	q, isUsable := w.queuedWayOf(f, &f.ways[0])
	return f.Untimed && isUsable && q.fitsTwoFrames()
}

// placeQueued gives a flow slots and a queue in which to wait for them.
func (d *draft) placeQueued(f *waitingFlow, w *way) bool {
	q, isUsable := d.queuedWayOf(f, w)
	if !isUsable {
		return false
	}

	cycles := d.slotCycles(f)
	if !f.Untimed && f.isNative(d.cycleFor(f)) && len(cycles) > 0 && cycles[0] != f.span {
		cycles = slices.Insert(cycles, 0, f.span) // the same wait in every period lets flows share a queue
	}
	for _, cycle := range cycles {
		sends, demand, found := d.demandOf(f, q, cycle)
		if !found {
			continue
		}
		slots, found := d.board.Room(q.windows, cycle).Slots(demand)
		if !found {
			continue
		}
		parts := q.hops(sends, demand.Ready, Hold{Cycle: cycle, Slots: slots, Queued: true, Spread: q.spread})
		if d.assignQueues(f, parts) && d.bookQueued(f, q, parts) {
			d.record(f, parts)
			return true
		}
	}
	return false
}

// demandOf returns when a flow's frames start on its uplink, and what slots they then need.
func (d *draft) demandOf(f *waitingFlow, q *queuedWay, cycle time.Duration) (layout, booking.Demand, bool) {
	if f.Untimed {
		return d.untimedDemand(f, q)
	}

	turn := cyclic.Floor(q.turn(), tickOf(d.net))
	sends := q.paced(turn)
	room := d.board.Room(q.uplinkWindows(sends), f.span)
	offset, found := d.freeOffset(room, d.net.Offsets(*f.Flow))
	sends = movedTimes(sends, offset)

	demand := booking.Demand{Step: cyclic.GCD(f.span, cycle)}
	for frame, sent := range sends {
		demand.Ready = append(demand.Ready, sent+q.transit(frame).starts[q.waiting[0]])
	}
	apart := turn
	if q.frames == 1 {
		apart = shortestPeriodOf(d.net, f.Flow)
	}
	demand.MaxWait = min(q.turn(), apart-q.lingering) - time.Nanosecond
	if waitsAlike := cycle == f.span && !f.HasParts(); !waitsAlike {
		demand.MaxWait = q.withinJitter(demand.MaxWait)
	}
	return sends, demand, found && apart >= room.Spacing()
}

// untimedDemand is demandOf for a flow whose message may come at any time, back to back. Its times are one such case.
func (d *draft) untimedDemand(f *waitingFlow, q *queuedWay) (layout, booking.Demand, bool) {
	least := leastSize(f.Flow)
	forAll := min(f.Period-q.lingering, q.slack()+time.Nanosecond)
	if f.Jitter != nil {
		forAll = min(forAll, *f.Jitter-q.sizeJitter())
	}
	var backToBack time.Duration
	if q.uplink >= 0 {
		uplink := q.route[q.uplink]
		forAll -= d.uplinkBursts[uplink] - d.net.Occupancy(uplink, least)
		backToBack = d.net.Occupancy(uplink, q.full.size)
	}
	turn := forAll / time.Duration(q.frames)

	ready := movedTimes(q.paced(max(turn, backToBack)), q.full.starts[q.waiting[0]])
	demand := booking.Demand{Ready: ready, Step: time.Nanosecond, MaxWait: turn - time.Nanosecond}
	return q.paced(backToBack), demand, !q.fitsTwoFrames()
}

// sizeJitter returns how much sooner a listener has the flow's smallest frame than its largest, at most.
func (q *queuedWay) sizeJitter() time.Duration {
	one := slotFlow(q.flow)
	single := newTrain(q.net, &one, q.route)
	return single.jitter()
}

// fitsTwoFrames reports whether two frames of a message that wait together could leave in one slot.
func (q *queuedWay) fitsTwoFrames() bool {
	return q.frames > 1 && slices.ContainsFunc(q.waiting, func(i int) bool {
		link := q.route[i]
		forTwo := q.net.Occupancy(link, smallest(q.flow, q.full.size)) + q.net.Transmission(link, leastSize(q.flow))
		return forTwo <= q.net.Transmission(link, q.full.size)+q.spread
	})
}

// uplinkWindows returns the windows on the uplink of frames that are sent at some times.
func (q *queuedWay) uplinkWindows(sends layout) (windows []booking.Window) {
	for _, sent := range sends {
		window := q.slot[q.uplink]
		window.Opens += sent
		windows = append(windows, window)
	}
	return windows
}

// hops returns the hops of each of the flow's parts, which start on the uplink and are ready to go on at some times.
func (q *queuedWay) hops(sends layout, ready []time.Duration, slots Hold) [][]Hop {
	parts := heldHops(q.way, ready, slots)
	if q.uplink < 0 {
		return parts
	}
	for part, hops := range parts {
		parts[part] = movedHops(hops, -q.transit(part).starts[q.waiting[0]])
		parts[part][q.uplink].Start = sends[part]
		parts[part][q.uplink].Hold = nil
	}
	return parts
}

// bookQueued books the slots of a flow's parts, and their times on the uplink if they have any.
func (d *draft) bookQueued(f *waitingFlow, q *queuedWay, parts [][]Hop) bool {
	if q.uplink >= 0 && !f.Untimed {
		var sends layout
		for _, hops := range parts {
			sends = append(sends, hops[q.uplink].Start)
		}
		uplink := q.slot[q.uplink : q.uplink+1]
		if !d.board.Admit(topo.Route{uplink[0].Link}, len(sends), f.span) || !d.bookIfFree(uplink, sends, f.span) {
			return false
		}
	}
	hold := holdOf(parts[0])
	return d.board.Admit(q.onward, len(hold.Slots), hold.Cycle) && d.bookIfFree(q.windows, hold.Slots, hold.Cycle)
}

// keepQueued books a flow that waits in a queue of a running plan, and reports whether its slots and queues are free.
func (d *draft) keepQueued(f *waitingFlow, w *way, parts [][]Hop) bool {
	q, isUsable := newQueuedWay(w, len(uplinksOf(parts[0])) == 0)
	if !isUsable || q.spread != holdOf(parts[0]).Spread {
		return false
	}
	isTaken := func(hop Hop) bool { return !d.mayUse(f, parts[0], hop, hop.Queue) }
	return !slices.ContainsFunc(parts[0], isTaken) && d.bookQueued(f, q, parts)
}
