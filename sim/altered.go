package sim

import (
	"slices"

	"github.com/tsnforge/tsnforge/topo"
)

// A hop is one link on the route of one stream. Its handling is what the port does with its frames.
//
// Untidiness and most faults of plants change what all other runs share: the rates and delays of links, and which hop
// leads to which. Such a run has a copy of the model, and alters that. So the event loop needs to know little of them.

// alterations is the state of a run that has its own copy of the model.
type alterations struct {
	// These are what the copy goes back to when its faults pass.
	healthyLinks []topo.Link
	healthyHops  []hop

	detours  map[detour]hopID // the hops off their flows' routes that faults may use
	policers []policer        // by fault; only those of the kind Policer are used
}

// altersModel reports whether a run with these options needs its own copy of the model.
func (o *Options) altersModel() bool {
	return o.Untidy || slices.ContainsFunc(o.Faults, func(f Fault) bool { return f.Kind.altersModel() })
}

// copyModel gives the run its own links and hops, with a hop for each detour that its faults may have a flow take.
func (s *Simulator) copyModel() {
	net := *s.planned.net
	net.Links = slices.Clone(net.Links)
	own := *s.planned
	own.net = &net
	own.hops = slices.Clone(own.hops)
	s.model = &own

	if s.options.Untidy {
		s.untidiness = newUntidiness(s.options.Seed, &net)
		own.layUntidyCables(s.options.Seed)
	}
	s.stamps = newStampErrors(&s.options, &net)
	detours := own.addDetours(s.options.Faults)
	s.altered = &alterations{
		healthyLinks: slices.Clone(net.Links),
		healthyHops:  slices.Clone(own.hops),
		detours:      detours,
		policers:     make([]policer, len(s.options.Faults)),
	}
}

// restoreModel undoes all that alterModel has done.
func (s *Simulator) restoreModel() {
	copy(s.model.net.Links, s.altered.healthyLinks)
	copy(s.model.hops, s.altered.healthyHops)
	s.stamps.clearFaults()
	for id := range hopID(len(s.model.hops)) {
		s.handlingOf(id).drop = false
		s.handlingOf(id).largest = 0
		s.handlingOf(id).policer = nil
		s.applyMaxSDU(id)
	}
}

// alterModel applies the faults of plants that act now to the run's restored copy of the model.
func (s *Simulator) alterModel() {
	var active []Fault
	for i, f := range s.options.Faults {
		if acts, _ := f.activeAt(s.now); acts {
			active = append(active, f)
			s.addAlteration(f, &s.altered.policers[i])
		}
	}
	s.model.retimeHops(active)
	s.applyOutages(active) // last, since no other fault has a frame pass a dead link

	for id := range s.ports {
		if p := s.ports[id]; p.nonEmptyQueues != 0 {
			s.sleepUntil(p, s.now) // at another rate, a frame that waits may fit its window
		}
	}
}

// addAlteration changes the one mechanism that a fault strikes. The meter is the fault's own, and outlasts its pauses.
func (s *Simulator) addAlteration(f Fault, meter *policer) {
	m := s.model
	switch f.Kind {
	case Speed:
		for _, link := range m.cableOf(f.Port) {
			m.net.Links[link].Rate = f.Rate
		}
	case Slow:
		s.slowDown(f.Culprit(m.net), f)
	case Misroute, Flood, Duplicate:
		for _, victim := range m.victimsOf(f) {
			s.changeForwarding(f, victim)
		}
	case MaxSDU:
		for id := range hopID(len(m.hops)) {
			if m.hops[id].port == f.Port && m.hops[id].size > f.Limit {
				s.dropAbove(id, f.Limit)
			}
		}
	case Policer:
		meter.configure(f.Rate, m.net.Flows[f.Flow].Stated().BytesPerPeriod())
		for _, victim := range m.victimsOf(f) {
			s.handlingOf(victim).policer = meter
		}
	case Stamps:
		s.stamps.addFault(f.Culprit(m.net), f)
	}
}

// slowDown has a switch take longer than its declared processing time, for the frames from all of its neighbours.
func (s *Simulator) slowDown(node topo.NodeID, f Fault) {
	for id := range s.model.net.Links {
		if link := &s.model.net.Links[id]; link.To == node {
			declared := s.planned.net.Links[id].Processing // which untidiness may have shortened
			link.Processing = max(link.Processing, declared) + f.Size
		}
	}
}

// retimeHops works out the times of all hops from the links as they are now, under the faults that act now.
func (m *Model) retimeHops(active []Fault) {
	for id := range m.hops {
		h := &m.hops[id]
		plannedGateTime := h.gateTime
		m.timeHop(h)

		hidesRate := func(f Fault) bool {
			return f.Kind == Speed && f.Unaware && slices.Contains(m.cableOf(f.Port), h.port)
		}
		if slices.ContainsFunc(active, hidesRate) {
			h.gateTime = plannedGateTime
		}
		if !h.leavesTalker {
			h.forwardingDelay = m.net.Forwarding(m.hops[h.previous].port, h.port, h.size)
		}
	}
}

// cableOf returns a link, and the one in the other direction if there is one.
func (m *Model) cableOf(link topo.LinkID) []topo.LinkID {
	if back := m.reverseLink[link]; back != topo.NoLink {
		return []topo.LinkID{link, back}
	}
	return []topo.LinkID{link}
}
