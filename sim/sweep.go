package sim

import (
	"math/bits"
	"time"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A sweep is a quick way to simulate the whole network once errors have spread far. At a healthy port with one queue, a
// FIFO port, nothing that comes after a frame can change when it leaves. That is settled as it comes: at the first fit
// of its gate after the frame before it (Lindley's recursion). So such a port needs no queue of frames and no events of
// its own. All other ports, the faulty ones among them, stay with the agenda.
//
// Time advances in windows that are shorter than any frame takes from one queue to the next. Within a window the ports
// cannot affect each other, and so take their turns in any order.
//
// A sweep yields postcards and alarms, and nothing else. A hop is one link on the route of one stream.

// maxBuckets bounds the memory of a calendar. It is arbitrary.
const maxBuckets = 1 << 15

const noArrival int32 = -1

type sweep struct {
	*fifoModel
	calendar calendar
	ports    []sweptPort   // by link
	busy     []int32       // the links that have arrivals in the present window
	settled  []departure   // of those arrivals
	fetched  time.Duration // of no use, but to keep the compiler from leaving out the reads of prefetch.go

	until  time.Duration // the end of the present run
	parked []departure   // those that the runs so far have not seen to their end, in order for each port
}

// A sweptPort is the state of a FIFO port.
type sweptPort struct {
	isSwept   bool          // if not, the port is the agenda's
	first     int32         // its first arrival in the present window, or noArrival
	busyUntil time.Duration // when the last of its frames has left, or never if one fits no window
	gate      timeline.Cursor

	// starts has the starts of the last frames, among them all that are still in the queue.
	starts    []time.Duration
	maxFrames int32
}

// A departure is a frame whose start is settled.
type departure struct {
	arrival
	start   time.Duration
	hasLeft bool // whether only its delivery to a listener remains
}

func (m *Model) newSweep() *sweep {
	w := &sweep{fifoModel: m.fifo(), ports: make([]sweptPort, len(m.net.Links))}
	windowsInCycle := int64(m.cycle >> w.windowBits)
	buckets := 1 << bits.Len64(uint64(min(2*windowsInCycle, maxBuckets-1)))
	w.calendar = calendar{windowBits: w.windowBits, buckets: make([][]arrival, buckets)}
	return w
}

// takeOverPorts has the sweep serve the FIFO ports that have no fault and no wrong clock at either end. The run must be
// one of the whole network, whose talkers have not started.
func (s *Simulator) takeOverPorts() {
	w := s.sweep
	w.calendar.reset()
	w.parked = w.parked[:0]

	trueClock := newClock(topo.Clock{})
	for link, p := range s.ports {
		swept := &w.ports[link]
		*swept = sweptPort{first: noArrival, busyUntil: s.now, starts: swept.starts[:0], maxFrames: p.maxFrames}
		if w.isFIFO[link] && p.clock == trueClock && p.receiverClock == trueClock {
			swept.isSwept = true
			swept.gate = p.queues[s.model.hops[s.model.flowHopsAt[link][0]].queue].gate
		}
	}
	for _, f := range s.options.Faults {
		w.ports[f.Port].isSwept = false
	}
}

// runSweep simulates all that happens before a true time. The tap gets the postcards of the agenda's ports.
func (s *Simulator) runSweep(until time.Duration, tap func(postcard.Postcard)) {
	w := s.sweep
	w.until = until
	s.resumeParked()

	for from := s.now; from < until; {
		to := min(w.calendar.windowEnd(from), until)
		if *w.calendar.bucketAt(from) != nil {
			arrivals := w.calendar.take(from, to)
			s.sweepWindow(arrivals)
			w.calendar.recycle(arrivals)
		}
		if s.nextFaultChange < to || len(s.agenda) > 0 && s.agenda[0].at < to {
			s.runActive(to, tap)
		}
		from = to
	}
	s.now = max(s.now, until)
}

// resumeParked carries on with the departures that lay beyond the end of the last run.
func (s *Simulator) resumeParked() {
	// The list is rebuilt in its own memory. A departure is parked again at most once, so no write gets ahead.
	parked := s.sweep.parked
	s.sweep.parked = parked[:0]
	for _, d := range parked {
		s.depart(d)
	}
}

// sweepWindow gives each port its arrivals of one window, in order.
func (s *Simulator) sweepWindow(arrivals []arrival) {
	w := s.sweep
	s.events += int64(len(arrivals))
	w.fetchHops(arrivals)
	for i := range arrivals {
		a := &arrivals[i]
		link := w.hops[a.hop].port
		p := &w.ports[link]
		if !p.isSwept {
			s.handOver(a)
			continue
		}
		if p.first == noArrival {
			w.busy = append(w.busy, link)
		}
		place := &p.first
		for *place != noArrival && arrivals[*place].precedes(a) {
			place = &arrivals[*place].later
		}
		a.later = *place
		*place = int32(i)
	}

	w.fetchPorts()
	for _, link := range w.busy {
		p := &w.ports[link]
		for i := p.first; i != noArrival; i = arrivals[i].later {
			s.settle(p, &arrivals[i])
		}
		p.first = noArrival
	}
	w.busy = w.busy[:0]

	s.fetchListeners()
	for _, d := range w.settled {
		s.depart(d)
	}
	w.settled = w.settled[:0]
}

// handOver puts on the agenda a frame that a swept port has sent to one that is not. The frame is held by the delays
// that acted as it was sent.
func (s *Simulator) handOver(a *arrival) {
	h := &s.model.hops[a.hop]
	sentAt := a.at - h.forwardingDelay
	at := a.at
	for i := range s.options.Faults {
		f := &s.options.Faults[i]
		if f.Kind != Delay || f.Port != h.port {
			continue
		}
		if acts, _ := f.activeAt(sentAt); acts && s.model.net.WholeOf(f.Flow).Includes(topo.FlowID(h.stream)) {
			at += f.Size
		}
	}
	stored := s.newFrame(frame{seq: a.seq, rx: sentAt + s.model.hops[h.previous].propagation, hop: a.hop})
	s.agenda.push(event{at: at, slot: s.slots.arrival(a.hop), frame: stored})
}

// settle decides when a frame that comes to a port leaves it, if ever.
func (s *Simulator) settle(p *sweptPort, a *arrival) {
	w := s.sweep
	h := &w.hops[a.hop]
	if leavesTalker := h.departurePoint == postcard.NoPoint; leavesTalker {
		w.calendar.add(arrival{at: a.at + h.period, seq: a.seq + 1, hop: a.hop})
	}
	if p.busyUntil == never || p.isFull(a.at) {
		return
	}

	start := p.gate.NextStart(max(a.at, p.busyUntil), h.gateTime.duration())
	if start == never {
		p.busyUntil = never
		return
	}
	p.busyUntil = start + h.occupancy.duration()
	p.starts = append(p.starts, start)
	w.settled = append(w.settled, departure{arrival: *a, start: start})
}

// isFull reports whether a frame that comes at a true time, which must not go back, finds the queue full. A frame that
// starts at that very time is still there.
func (p *sweptPort) isFull(at time.Duration) bool {
	if p.busyUntil <= at { // all have left
		p.starts = p.starts[:0]
	}
	limit := int(p.maxFrames)
	if len(p.starts) >= 2*limit {
		p.starts = p.starts[:copy(p.starts, p.starts[len(p.starts)-limit:])]
	}
	return len(p.starts) >= limit && p.starts[len(p.starts)-limit] >= at
}

// depart sends a frame on and delivers it, as far as that happens within the present run. It parks the rest.
func (s *Simulator) depart(d departure) {
	w := s.sweep
	h := &w.hops[d.hop]
	if !d.hasLeft && d.start < w.until {
		d.hasLeft = true
		s.reportDeparture(h, &d)
		s.sendOn(h, &d)
	}

	switch {
	case d.hasLeft && h.listenerPoint == postcard.NoPoint:
	case d.start+h.delivery.duration() >= w.until:
		w.parked = append(w.parked, d)
	default:
		s.deliverSwept(h, &d)
	}
}

func (s *Simulator) reportDeparture(h *fifoHop, d *departure) {
	if h.departurePoint == postcard.NoPoint {
		return
	}
	card := postcard.Postcard{Point: h.departurePoint, Seq: d.seq, Rx: d.at - h.sinceRx.duration(), Tx: d.start}
	switch {
	case s.comparison.isOn:
		s.noteDifference(card, d.start == h.plannedStart(d.seq) && d.start-d.at == h.plannedWait.duration())
	case !s.collection.isOn:
	case d.start == d.at:
		s.collection.add(card, d.start, s.slots.arrival(d.hop))
	default:
		s.collection.add(card, d.start, s.slots.wake(topo.LinkID(h.port)))
	}
}

// sendOn has a frame that leaves come to the queue of each next hop.
func (s *Simulator) sendOn(h *fifoHop, d *departure) {
	calendar := &s.sweep.calendar
	switch h.next {
	case noHop:
	case severalHops:
		for _, next := range s.model.hops[d.hop].next {
			calendar.add(arrival{at: d.start + s.model.hops[next].forwardingDelay, seq: d.seq, hop: next})
		}
	default:
		calendar.add(arrival{at: d.start + h.nextDelay.duration(), seq: d.seq, hop: h.next})
	}
}

func (s *Simulator) deliverSwept(h *fifoHop, d *departure) {
	at := d.start + h.delivery.duration()
	card := postcard.Postcard{Point: h.listenerPoint, Seq: d.seq, Rx: d.start + h.propagation.duration()}
	switch {
	case s.comparison.isOn:
		s.noteDifference(card, d.start == h.plannedStart(d.seq))
	case s.collection.isOn:
		s.collection.add(card, at, s.slots.delivery(d.hop))
	}

	if l := s.listeners.at(int(h.listener)); !l.awaited.Came { // or else its alarm is settled
		l.checkDeadline(s.model.table, card, at)
	}
}
