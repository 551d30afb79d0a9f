package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A hop is one link on the route of one flow. A flow is regular if the plan proves what its frames do while nothing
// else gets in their way: each finds its port free and its gate open, leaves at once, and arrives by its deadline.
// Regular flows never meet, so any of them can be left out of a simulation and the others fare the same.

// These bound the passages that are listed for a port, and so the time that listing takes. They are arbitrary. The
// flows of a port with more count as irregular, which costs time and changes no result.
const (
	passagesAlwaysListed = 1 << 16
	passagesPerGateEntry = 16
)

// regularity is what a model knows of its regular flows.
type regularity struct {
	isRegular []bool          // by stream
	irregular []Stream        // all others, background traffic included
	ports     []portTimetable // by link
}

// A passage is the time [from, to) for which the plan has one frame hold a link.
type passage struct {
	from, to time.Duration
	hop      hopID
	stream   Stream
}

// portTimetable lists the passages of regular flows at one port, in order, for a cycle that they and the gates share.
// No two overlap. They may include those of a flow that another port makes irregular.
type portTimetable struct {
	passages []passage
	cycle    time.Duration
}

// findRegularity checks every frame of one cycle at every port. That takes less time than simulating the cycle.
func (m *Model) findRegularity() *regularity {
	r := &regularity{isRegular: make([]bool, m.streamCount()), ports: make([]portTimetable, len(m.net.Links))}
	for flow := range Stream(len(m.net.Flows)) {
		r.isRegular[flow] = m.neverWaits(flow)
	}

	for port := range topo.LinkID(len(m.net.Links)) {
		listed, isProven := m.listPassages(port, r.isRegular)
		if !isProven {
			for _, id := range m.flowHopsAt[port] {
				r.isRegular[m.hops[id].stream] = false
			}
			continue
		}
		r.ports[port] = listed
		m.eachMisfit(listed, &m.gates[port], func(flow Stream) { r.isRegular[flow] = false })
	}

	for stream, isRegular := range r.isRegular {
		if !isRegular {
			r.irregular = append(r.irregular, Stream(stream))
		}
	}
	return r
}

// neverWaits reports whether the plan has a flow's frames admitted to every queue, sent on as soon as they are ready,
// and delivered in time.
func (m *Model) neverWaits(flow Stream) bool {
	if m.isHeldOrUntimed(flow) {
		return false
	}
	frames := postcard.Seq(m.table.Plan.PatternLength(topo.FlowID(flow)))
	for id := m.firstHop[flow]; id < m.firstHop[flow+1]; id++ {
		h := &m.hops[id]
		settings := m.net.PortOf(h.port)
		_, maxBytes := queueLimits(&settings)
		if h.sizesVary || h.start < 0 || h.size > maxBytes || settings.ExceedsMaxSDU(h.queue, h.size) {
			return false
		}
		for seq := range frames {
			if !m.isPunctual(h, seq) {
				return false
			}
		}
	}
	return true
}

// isPunctual reports whether the plan starts a frame on a hop the moment it is ready, before the flow's next frame, and
// in time for a listener there.
func (m *Model) isPunctual(h *hop, seq postcard.Seq) bool {
	start := h.plannedStart(seq)
	if h.plannedStart(seq+1) <= start {
		return false
	}
	if h.reachesListener && start+h.delivery > m.table.Due(h.listenerPoint, seq) {
		return false
	}
	if h.leavesTalker {
		return true
	}
	ready := m.hops[h.previous].plannedStart(seq) + h.forwardingDelay
	return h.forwardingDelay > 0 && ready == start
}

// listPassages returns the passages of some flows, given by stream, at a port. It reports false if they are too many,
// or if two overlap.
func (m *Model) listPassages(port topo.LinkID, isListed []bool) (portTimetable, bool) {
	list := m.table.Plan.Gates[port]
	hops := slices.DeleteFunc(slices.Clone(m.flowHopsAt[port]), func(id hopID) bool {
		return !isListed[m.hops[id].stream]
	})

	cycle := max(list.Cycle(), 1)
	for _, id := range hops {
		h := &m.hops[id]
		pattern := h.period * time.Duration(max(len(h.planned.Skews), 1))
		var fits bool
		if cycle, fits = cyclic.LCM(cycle, pattern, topo.MaxTime); !fits {
			return portTimetable{}, false
		}
	}
	var count int64
	for _, id := range hops {
		count += int64(cycle / m.hops[id].period)
	}
	if count > int64(max(passagesAlwaysListed, passagesPerGateEntry*len(list))) {
		return portTimetable{}, false
	}

	passages := make([]passage, 0, count)
	for _, id := range hops {
		h := &m.hops[id]
		for seq := range postcard.Seq(cycle / h.period) {
			from := cyclic.Mod(h.plannedStart(seq), cycle)
			passages = append(passages, passage{from: from, to: from + h.occupancy, hop: id, stream: h.stream})
		}
	}
	slices.SortFunc(passages, func(a, b passage) int { return cmp.Compare(a.from, b.from) })
	listed := portTimetable{passages: passages, cycle: cycle}
	return listed, !listed.hasOverlap()
}

func (p *portTimetable) hasOverlap() bool {
	for i, each := range p.passages {
		next := p.passages[0].from + p.cycle
		if i+1 < len(p.passages) {
			next = p.passages[i+1].from
		}
		if each.to > next {
			return true
		}
	}
	return false
}

// eachMisfit visits the flow of each passage for which some gates are not open. Their cycle must divide the passages'.
func (m *Model) eachMisfit(listed portTimetable, gates *portGates, visit func(Stream)) {
	var cursors [topo.Queues]timeline.Cursor
	for class := range cursors {
		cursors[class] = timeline.NewCursor(&gates[class])
	}
	for _, each := range listed.passages {
		h := &m.hops[each.hop]
		if cursors[h.queue].NextStart(each.from, h.gateTime) != each.from {
			visit(each.stream)
		}
	}
}

// eachWithin visits the flow of each passage that overlaps the time [from, to). It goes round the cycle at most once.
func (p *portTimetable) eachWithin(from, to time.Duration, visit func(Stream)) {
	if len(p.passages) == 0 {
		return
	}

	// The cycle is taken to begin with the first passage, so that none runs beyond its end.
	base := cyclic.Floor(from-p.passages[0].from, p.cycle)
	next, _ := slices.BinarySearchFunc(p.passages, from-base+1, func(each passage, end time.Duration) int {
		return cmp.Compare(each.to, end)
	})
	for range p.passages {
		if next == len(p.passages) {
			next = 0
			base += p.cycle
		}
		if base+p.passages[next].from >= to {
			return
		}
		visit(p.passages[next].stream)
		next++
	}
}
