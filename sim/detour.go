package sim

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A hop is one link on the route of one stream. The faults of forwarding change which hops follow the one by which a
// flow comes to a switch. They do so in the run's own copy of the model.

// A detour is a link off a flow's route, by which a faulty switch sends the flow. The far node discards it.
type detour struct {
	flow topo.FlowID
	port topo.LinkID
}

// sparePorts returns the ports of a fault's switch that its flow should not take, but for the one back to where the
// flow came from. The flow must leave by the fault's port, and not from its talker.
func (m *Model) sparePorts(f Fault) []topo.LinkID {
	victim, _ := m.hopOf(f.Flow, f.Port)
	cameBy := m.hops[m.hops[victim].previous].port

	var spare []topo.LinkID
	for port := range topo.LinkID(len(m.net.Links)) {
		if m.net.Links[port].From != m.net.Links[f.Port].From || port == m.reverseLink[cameBy] {
			continue
		}
		if _, isOnRoute := m.hopOf(f.Flow, port); !isOnRoute {
			spare = append(spare, port)
		}
	}
	return spare
}

// wrongPorts returns the ports by which a checked fault sends its flow off its route.
func (m *Model) wrongPorts(f Fault) []topo.LinkID {
	switch f.Kind {
	case Misroute:
		return []topo.LinkID{f.WrongPort}
	case Flood:
		return m.sparePorts(f)
	}
	return nil
}

// addDetours adds a hop for each detour that some faults may cause. No frame takes it until changeForwarding says so.
func (m *Model) addDetours(faults []Fault) map[detour]hopID {
	detours := map[detour]hopID{}
	for _, f := range faults {
		for _, port := range m.wrongPorts(f) {
			for _, victim := range m.victimsOf(f) {
				way := detour{flow: topo.FlowID(m.hops[victim].stream), port: port}
				if _, exists := detours[way]; !exists {
					detours[way] = m.addDetour(way, m.hops[victim].previous)
				}
			}
		}
	}
	return detours
}

// addDetour adds the hop of a detour, for the frames that have come on another.
func (m *Model) addDetour(way detour, previous hopID) hopID {
	flow := &m.net.Flows[way.flow]
	id := m.addHop(Stream(way.flow), way.port, m.net.QueueAt(way.port, flow.Queue), flow.Size)
	h := &m.hops[id]
	h.previous = previous
	h.period = flow.Period
	h.leavesTalker = false
	h.isDetour = true
	h.isDeadEnd = true
	return id
}

// changeForwarding gives a switch the forwarding entry of a Misroute, Flood or Duplicate fault, for one of its hops.
func (s *Simulator) changeForwarding(f Fault, victim hopID) {
	m := s.model
	in := &m.hops[m.hops[victim].previous]

	next := slices.Clone(in.next) // which other runs share
	switch f.Kind {
	case Misroute:
		next = slices.DeleteFunc(next, func(id hopID) bool { return id == victim })
	case Duplicate:
		if slices.Contains(next, victim) { // unless it is misrouted too
			next = append(next, victim)
		}
	}
	for _, port := range m.wrongPorts(f) {
		if id := s.altered.detours[detour{flow: topo.FlowID(in.stream), port: port}]; !slices.Contains(next, id) {
			next = append(next, id)
		}
	}
	in.next = next
}

// reportDetour passes on the row of a frame whose first bit leaves now, by a port off its flow's route.
func (s *Simulator) reportDetour(p *port, h *hop, f *frame) {
	if s.options.OffRoute == nil {
		return
	}
	node := s.model.net.Links[p.id].From
	rx, tx := s.withStampErrors(h, f.seq, p.clock.at(f.rx), p.clock.at(s.now))
	s.options.OffRoute(postcard.Row{Flow: topo.FlowID(h.stream), Node: node, Out: p.id, Seq: f.seq, Rx: rx, Tx: tx})
}
