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
			way := detour{flow: f.Flow, port: port}
			if _, exists := detours[way]; exists {
				continue
			}
			flow := &m.net.Flows[f.Flow]
			victim, _ := m.hopOf(f.Flow, f.Port)
			id := m.addHop(Stream(f.Flow), port, m.net.QueueAt(port, flow.Queue), flow.Size)
			detours[way] = id

			h := &m.hops[id]
			h.previous = m.hops[victim].previous
			h.period = flow.Period
			h.leavesTalker = false
			h.isDetour = true
			h.isDeadEnd = true
		}
	}
	return detours
}

// changeForwarding gives a switch the forwarding entry of a Misroute, Flood or Duplicate fault.
func (s *Simulator) changeForwarding(f Fault) {
	m := s.model
	victim, _ := m.hopOf(f.Flow, f.Port) // the fault has been checked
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
		if id := s.altered.detours[detour{flow: f.Flow, port: port}]; !slices.Contains(next, id) {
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
