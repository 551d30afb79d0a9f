package sim

import (
	"math/bits"
	"time"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A sweep is a quick way to simulate all that errors can reach, once they have spread. At a healthy port with one queue, a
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

// fewArrivals is up to how many in a window are sorted together, and not port by port. It changes no result.
const fewArrivals = 8

const noArrival int32 = -1

type sweep struct {
	*fifoModel
	reach    reach
	isEntry  []bool // by hop within reach: whether its frames come as planned
	calendar calendar
	ports    []sweptPort   // by link
	due      []arrival     // in the present window
	busy     []int32       // the links that have arrivals in the present window
	settled  []departure   // of those arrivals
	fetched  time.Duration // of no use, but to keep the compiler from leaving out the reads of prefetch.go
	until    time.Duration // the end of the present stride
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
	// parked has, in order, the departures that the strides so far have not seen to their end.
	parked []departure
}

// A departure is a frame whose start is settled.
type departure struct {
	arrival
	start   time.Duration
	hasLeft bool // whether only its delivery to a listener remains
}

func (m *Model) newSweep() *sweep {
	w := &sweep{fifoModel: m.fifo(), ports: make([]sweptPort, len(m.net.Links))}
	w.reach.has = make([]bool, len(m.net.Links))
	w.isEntry = make([]bool, len(m.hops))
	windowsInCycle := int64(m.cycle >> w.windowBits)
	buckets := 1 << bits.Len64(uint64(min(2*windowsInCycle, maxBuckets-1)))
	w.calendar = calendar{windowBits: w.windowBits, buckets: make([]int32, buckets)}
	return w
}

// takeOverPorts has the sweep serve the FIFO ports within reach that have no fault and no wrong clock at either end.
// The talkers must not have started.
func (s *Simulator) takeOverPorts() {
	w := s.sweep
	w.calendar.reset()

	trueClock := newClock(topo.Clock{})
	for _, link := range w.reach.links {
		p := s.ports[link]
		swept := &w.ports[link]
		*swept = sweptPort{
			first:     noArrival,
			busyUntil: s.now,
			starts:    swept.starts[:0],
			maxFrames: p.maxFrames,
			parked:    swept.parked[:0],
		}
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
	// Short strides keep the frames that wait in long queues out of the calendar, where each lap would move them.
	for s.now < until {
		s.sweepStride(min(s.now+s.sweep.calendar.lap(), until), tap)
	}
}

func (s *Simulator) sweepStride(until time.Duration, tap func(postcard.Postcard)) {
	w := s.sweep
	w.until = until
	s.resumeParked()

	for from := s.now; from < until; {
		to := min(w.calendar.windowEnd(from), until)
		if *w.calendar.bucketAt(from) != endOfList {
			w.due = w.calendar.take(from, to, w.due[:0])
			s.events += int64(len(w.due))
			if len(w.due) <= fewArrivals {
				s.sweepFew(w.due)
			} else {
				s.sweepWindow(w.due)
			}
		}
		if s.nextFaultChange < to || len(s.agenda) > 0 && s.agenda[0].at < to {
			s.runActive(to, tap)
		}
		from = to
	}
	s.now = max(s.now, until)
}

// resumeParked carries on with the departures that lay beyond the end of the last stride.
func (s *Simulator) resumeParked() {
	w := s.sweep
	for _, link := range w.reach.links {
		p := &w.ports[link]
		if len(p.parked) == 0 || p.parked[0].start >= w.until {
			continue
		}

		// The list is rebuilt in its own memory. A departure is parked again at most once, so no write gets ahead.
		parked := p.parked
		p.parked = parked[:0]
		for len(parked) > 0 && parked[0].start < w.until {
			s.depart(&parked[0].arrival, parked[0].start, parked[0].hasLeft)
			parked = parked[1:]
		}
		p.parked = append(p.parked, parked...)
	}
}

// sweepFew is sweepWindow for so few arrivals that it does not pay to share them out among the ports first.
func (s *Simulator) sweepFew(arrivals []arrival) {
	w := s.sweep
	for i := range arrivals {
		a := &arrivals[i]
		port := w.hops[a.hop].port
		for j := i + 1; j < len(arrivals); j++ {
			if other := &arrivals[j]; w.hops[other.hop].port == port && other.precedes(a) {
				*a, *other = *other, *a
			}
		}

		p := &w.ports[port]
		if !p.isSwept {
			s.handOver(a)
		} else if start := s.settle(p, a); start != never {
			s.depart(a, start, false)
		}
	}
}

// sweepWindow gives each port its arrivals of one window, in order.
func (s *Simulator) sweepWindow(arrivals []arrival) {
	w := s.sweep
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
			if start := s.settle(p, &arrivals[i]); start != never {
				w.settled = append(w.settled, departure{arrival: arrivals[i], start: start})
			}
		}
		p.first = noArrival
	}
	w.busy = w.busy[:0]

	s.fetchListeners()
	for i := range w.settled {
		s.depart(&w.settled[i].arrival, w.settled[i].start, false)
	}
	w.settled = w.settled[:0]
}

// handOver puts on the agenda a frame that comes to a port which is not swept. The frame is held by the delays
// that acted as it was sent.
func (s *Simulator) handOver(a *arrival) {
	h := &s.model.hops[a.hop]
	if s.sweep.isEntry[a.hop] {
		s.sweep.calendar.add(a.at+h.period, a.seq+1, a.hop)
	}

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
	rx := sentAt + s.model.hops[h.previous].propagation
	stored := s.newFrame(frame{seq: a.seq, sentAt: sentAt, rx: rx, hop: a.hop}) // a sweep knows no latencies
	s.agenda.push(event{at: at, slot: s.slots.arrival(a.hop), frame: stored})
}

// settle returns when a frame that comes to a port leaves it, or never.
func (s *Simulator) settle(p *sweptPort, a *arrival) time.Duration {
	w := s.sweep
	h := &w.hops[a.hop]
	if w.isEntry[a.hop] {
		w.calendar.add(a.at+h.period, a.seq+1, a.hop)
	}
	if p.busyUntil == never || p.isFull(a.at) {
		return never
	}

	start := p.gate.MoveToStart(max(a.at, p.busyUntil), h.gateTime.duration())
	if start == never {
		p.busyUntil = never
		return never
	}
	p.busyUntil = start + h.occupancy.duration()
	p.starts = append(p.starts, start)
	return start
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

// depart sends a frame on and delivers it, as far as that happens within the present stride. It parks the rest.
func (s *Simulator) depart(a *arrival, start time.Duration, hasLeft bool) {
	w := s.sweep
	h := &w.hops[a.hop]
	if !hasLeft && start < w.until {
		hasLeft = true
		if s.comparison.isOn || s.collection.isOn {
			s.reportDeparture(h, a, start)
		}
		s.sendOn(h, a, start)
	}

	switch {
	case hasLeft && h.listenerPoint == postcard.NoPoint:
	case start+h.delivery.duration() >= w.until:
		p := &w.ports[h.port]
		p.parked = append(p.parked, departure{arrival: *a, start: start, hasLeft: hasLeft})
	default:
		s.deliverSwept(h, a, start)
	}
}

func (s *Simulator) reportDeparture(h *fifoHop, a *arrival, start time.Duration) {
	if h.departurePoint == postcard.NoPoint {
		return
	}
	card := postcard.Postcard{Point: h.departurePoint, Seq: a.seq, Rx: a.at - h.sinceRx.duration(), Tx: start}
	switch {
	case s.comparison.isOn:
		s.noteDifference(card, start == h.plannedStart(a.seq) && start-a.at == h.plannedWait.duration())
	case start == a.at:
		s.collection.add(card, start, s.slots.arrival(a.hop))
	default:
		s.collection.add(card, start, s.slots.wake(topo.LinkID(h.port)))
	}
}

// sendOn has a frame that leaves come to the queue of each next hop.
func (s *Simulator) sendOn(h *fifoHop, a *arrival, start time.Duration) {
	calendar := &s.sweep.calendar
	switch h.next {
	case noHop:
	case severalHops:
		for _, next := range s.model.hops[a.hop].next {
			calendar.add(start+s.model.hops[next].forwardingDelay, a.seq, next)
		}
	default:
		calendar.add(start+h.nextDelay.duration(), a.seq, h.next)
	}
}

func (s *Simulator) deliverSwept(h *fifoHop, a *arrival, start time.Duration) {
	at := start + h.delivery.duration()
	card := postcard.Postcard{Point: h.listenerPoint, Seq: a.seq, Rx: start + h.propagation.duration()}
	switch {
	case s.comparison.isOn:
		s.noteDifference(card, start == h.plannedStart(a.seq))
	case s.collection.isOn:
		s.collection.add(card, at, s.slots.delivery(a.hop))
	}

	if l := s.listeners.at(int(h.listener)); !l.awaited.Came { // or else its alarm is settled
		l.checkDeadline(s.model.table, card, at)
	}
}
