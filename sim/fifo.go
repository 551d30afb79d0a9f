package sim

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A FIFO port has all its frames in one queue, so they leave in the order in which they come. A sweep (see sweep.go)
// relies on that. A hop is one link on the route of one stream, which is a scheduled flow or background traffic.

// These decide whether a model is worth sweeping. They change the cost, and no result.
const (
	minFIFOShare       = 0.5  // of all frames that ports send
	minFramesPerWindow = 0.05 // on average, since even an empty window takes a little time
)

// fifoModel is what sweeps share of a model.
type fifoModel struct {
	isFIFO []bool    // by link
	hops   []fifoHop // by hopID; only port and period are valid unless that is a FIFO port
	// These serve to find the ports that errors can reach: see reach.go.
	feeds         [][]topo.LinkID // by link
	alwaysReached []topo.LinkID
	// A window lasts 1<<windowBits nanoseconds. No frame comes to two queues within one, and no flow releases two.
	windowBits int
	isWorthIt  bool
}

// A delay is a short time in nanoseconds.
type delay int32

func (d delay) duration() time.Duration { return time.Duration(d) }

// A fifoHop is what a sweep needs of a hop. It fills one cache line, since in a large network a sweep's time goes into
// waiting for memory.
type fifoHop struct {
	start, period time.Duration // as planned

	gateTime, occupancy, propagation, delivery delay // as in a hop
	sinceRx                                    delay // from a frame's first bit in until it joins the queue
	plannedWait                                delay // in the queue
	nextDelay                                  delay // the forwardingDelay of next

	port                          int32
	next                          hopID // or noHop, or severalHops
	departurePoint, listenerPoint postcard.PointID
	listener                      listenerID
}

const (
	noHop       hopID = -1
	severalHops hopID = -2
)

func (h *fifoHop) plannedStart(seq postcard.Seq) time.Duration {
	return h.start + time.Duration(seq)*h.period
}

func (m *Model) newFIFOModel() *fifoModel {
	f := &fifoModel{isFIFO: make([]bool, len(m.net.Links)), hops: make([]fifoHop, len(m.hops))}
	for port := range topo.LinkID(len(f.isFIFO)) {
		f.isFIFO[port] = m.isFIFOPort(port)
	}
	f.feeds = m.portsFedBy()
	f.alwaysReached = m.portsOfUnevenStreams()

	lookahead := topo.MaxTime
	var allRate, fifoRate float64 // in frames for each nanosecond
	for id := range m.hops {
		h := &m.hops[id]
		f.hops[id] = m.fifoHopOf(h)
		if !h.leavesTalker {
			lookahead = min(lookahead, h.forwardingDelay)
		}
		if h.planned == nil {
			continue
		}
		lookahead = min(lookahead, h.period)
		allRate += 1 / float64(h.period)
		if f.isFIFO[h.port] {
			fifoRate += 1 / float64(h.period)
		}
	}
	if lookahead <= 0 || m.sizesVary { // a short frame may come sooner than the lookahead says
		return f
	}

	f.windowBits = bits.Len64(uint64(lookahead)) - 1
	f.isWorthIt = fifoRate >= minFIFOShare*allRate && math.Ldexp(fifoRate, f.windowBits) >= minFramesPerWindow
	return f
}

// isFIFOPort reports whether a port has only flows, all in one queue that limits nothing but their number, and whether
// a fifoHop can describe each of them.
func (m *Model) isFIFOPort(port topo.LinkID) bool {
	hops := m.flowHopsAt[port]
	settings := m.net.PortOf(port)
	if len(hops) == 0 || settings.QueueBytes > 0 || m.carriesTraffic(port) {
		return false
	}
	return !slices.ContainsFunc(hops, func(id hopID) bool {
		h := &m.hops[id]
		return h.queue != m.hops[hops[0]].queue || settings.ExceedsMaxSDU(h.queue, h.size) || !m.fitsFIFOHop(h)
	})
}

// fitsFIFOHop reports whether a flow's hop has frames whole periods apart from time 0 on, and only short delays.
func (m *Model) fitsFIFOHop(h *hop) bool {
	if h.hasSkews || h.start < 0 || !h.leavesTalker && m.hops[h.previous].hasSkews {
		return false
	}
	longest := max(h.occupancy, h.delivery, h.forwardingDelay, m.plannedWait(h).Abs())
	for _, next := range h.next {
		longest = max(longest, m.hops[next].forwardingDelay)
	}
	return longest <= math.MaxInt32
}

// plannedWait returns for how long the plan has frame 0 wait in a hop's queue.
func (m *Model) plannedWait(h *hop) time.Duration {
	if h.leavesTalker {
		return 0
	}
	return h.start - m.hops[h.previous].start - h.forwardingDelay
}

func (m *Model) fifoHopOf(h *hop) fifoHop {
	compact := fifoHop{
		start:          h.start,
		period:         h.period,
		gateTime:       delay(h.gateTime),
		occupancy:      delay(h.occupancy),
		propagation:    delay(h.propagation),
		delivery:       delay(h.delivery),
		plannedWait:    delay(m.plannedWait(h)),
		port:           int32(h.port),
		next:           severalHops,
		departurePoint: h.departurePoint,
		listenerPoint:  h.listenerPoint,
		listener:       h.listener,
	}
	if !h.leavesTalker {
		compact.sinceRx = delay(h.forwardingDelay - m.hops[h.previous].propagation)
	}
	switch len(h.next) {
	case 0:
		compact.next = noHop
	case 1:
		compact.next = h.next[0]
		compact.nextDelay = delay(m.hops[compact.next].forwardingDelay)
	}
	return compact
}
