package sim

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// An error travels only with frames, from a port to the ports that it feeds. So a sweep (see sweep.go) simulates just
// the ports that errors can reach. All others carry regular flows alone (see regular.go), and keep to the timetable.
//
// A hop is one link on the route of one stream. An entry is a hop within reach whose frames come as planned: from
// their talker, or from a port that is out of reach.

// A reach is the part of the network that the errors of one run can come to.
type reach struct {
	has   []bool        // by link
	links []topo.LinkID // those that it has
}

func (r *reach) add(link topo.LinkID) {
	if !r.has[link] {
		r.has[link] = true
		r.links = append(r.links, link)
	}
}

// find works out the reach of some faults, in time proportional to its size.
func (r *reach) find(m *Model, faults []Fault) {
	for _, link := range r.links {
		r.has[link] = false
	}
	r.links = r.links[:0]

	for _, link := range m.fifo().alwaysReached {
		r.add(link)
	}
	for _, f := range faults {
		r.add(f.Port)
		if f.Kind.Family() == ClockFamily {
			r.addNode(m.net, f.Culprit(m.net))
		}
	}
	for next := 0; next < len(r.links); next++ {
		for _, fed := range m.fifo().feeds[r.links[next]] {
			r.add(fed)
		}
	}
}

// addNode adds the links at both ends of a node's cables.
func (r *reach) addNode(net *topo.Network, node topo.NodeID) {
	for id := range net.Links {
		if link := &net.Links[id]; link.From == node || link.To == node {
			r.add(topo.LinkID(id))
		}
	}
}

// portsFedBy returns, by link, the ports to which its frames go on.
func (m *Model) portsFedBy() [][]topo.LinkID {
	feeds := make([][]topo.LinkID, len(m.net.Links))
	for id := range m.hops {
		h := &m.hops[id]
		for _, next := range h.next {
			if fed := m.hops[next].port; !slices.Contains(feeds[h.port], fed) {
				feeds[h.port] = append(feeds[h.port], fed)
			}
		}
	}
	return feeds
}

// portsOfUnevenStreams returns the ports of the streams that are irregular, or whose frames are not whole periods apart.
func (m *Model) portsOfUnevenStreams() []topo.LinkID {
	uneven := reach{has: make([]bool, len(m.net.Links))}
	for id := range m.hops {
		h := &m.hops[id]
		if !m.regularity().isRegular[h.stream] || m.patterns[h.stream] != h.period {
			uneven.add(h.port)
		}
	}
	return uneven.links
}

// setUpReach has the streams that cross the ports within reach simulated, each from its entries on.
func (s *Simulator) setUpReach() {
	w := s.sweep
	w.reach.find(s.model, s.options.Faults)
	for _, link := range w.reach.links {
		s.setUpPort(link)
	}
	s.takeOverPorts()
	s.listeners.use(0) // fetchListeners reads it for the hops that have none

	for _, stream := range s.model.regularity().irregular {
		s.pin(stream) // background traffic is among them
	}
	for _, link := range w.reach.links {
		for _, id := range s.model.flowHopsAt[link] {
			s.setUpReachedHop(id)
		}
	}
}

// setUpReachedHop gives a flow's hop what it needs in a sweep. At a swept port that is little.
func (s *Simulator) setUpReachedHop(id hopID) {
	h := &s.model.hops[id]
	if s.sweep.ports[h.port].isSwept && !h.leavesTalker {
		s.setUpListener(h)
	} else {
		s.setUpHop(id)
	}
	if state := s.streams.use(int(h.stream)); !state.isKnown {
		*state = streamState{isKnown: true, isActive: true, isPinned: true}
		s.known = append(s.known, h.stream)
	}
}

// startEntries is startTalkers for a sweep. It has frame 0 come to each entry, and each frame then brings on the next.
func (s *Simulator) startEntries() {
	m, w := s.model, s.sweep
	for _, link := range w.reach.links {
		for _, id := range m.flowHopsAt[link] {
			h := &m.hops[id]
			w.isEntry[id] = h.leavesTalker || s.isOutOfReach(h.previous)
			if h.leavesTalker {
				s.scheduleRelease(id, 0)
			} else if w.isEntry[id] {
				w.calendar.add(h.plannedStart(0), 0, id)
			}
		}
	}
	for id := m.firstTrafficHop; int(id) < len(m.hops); id++ {
		if m.hops[id].leavesTalker {
			s.scheduleRelease(id, 0)
		}
	}
}

// isOutOfReach reports whether a sweep leaves a hop to the timetable.
func (s *Simulator) isOutOfReach(id hopID) bool {
	return s.sweep != nil && !s.sweep.reach.has[s.sweep.hops[id].port]
}

// keepsToTimetable reports whether a point's postcards are not simulated at present, since they are those of the plan.
func (s *Simulator) keepsToTimetable(point postcard.PointID) bool {
	id := s.planned.hopAt[point]
	return s.isOutOfReach(id) || !s.streams.peek(int(s.planned.hops[id].stream)).isActive
}
