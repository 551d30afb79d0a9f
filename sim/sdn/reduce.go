package sdn

import (
	"slices"
)

// This is a partial-order reduction by persistent sets. Events at one instant that touch
// no common part of the switch can be swapped without changing what comes of either, so one order of them stands for all.

// A footprint is some parts of the switch.
type footprint struct {
	ports  uint64
	others uint64 // the controller in bit 0, then the filters, which may share a bit
}

func portPrint(p portID) footprint { return footprint{ports: 1 << p} }
func controllerPrint() footprint   { return footprint{others: 1} }

func (f footprint) with(other footprint) footprint {
	return footprint{f.ports | other.ports, f.others | other.others}
}

func (f footprint) meets(other footprint) bool {
	return f.ports&other.ports != 0 || f.others&other.others != 0
}

// arrivalPrint is what a frame touches as it comes in.
func (m *Model) arrivalPrint(kind *frameKind) (f footprint) {
	switch action := m.actionFor(kind); action.verb {
	case forward:
		f = portPrint(action.port)
	case askController:
		f = controllerPrint()
	}
	if kind.filter != unmatched {
		f.others |= 2 << (kind.filter % 63)
	}
	return f
}

// wholePrint is all that a generator's frames can ever touch.
func (m *Model) wholePrint(g generatorID) (f footprint) {
	for i := range m.generators[g].pattern {
		kind := &m.generators[g].pattern[i]
		f = f.with(m.arrivalPrint(kind))
		if m.actionFor(kind).verb == askController {
			for _, p := range m.decisionFor(kind) {
				f = f.with(portPrint(p))
			}
		}
	}
	return f
}

// instantPrint is all that a generator and its frames may still touch before time goes on.
func (m *Model) instantPrint(s *state, g generatorID) footprint {
	generator := &s.generators[g]
	if generator.due == s.now {
		kind := m.generators[g].kind(generator.sent)
		if kind.interval == 0 || m.actionFor(kind).verb == askController && m.controller.packetIn == 0 {
			return m.wholePrint(g)
		}
		return m.arrivalPrint(kind)
	}
	for _, r := range s.requests {
		switch {
		case r.generator != g || r.stage != waiting && r.until != s.now:
		case r.stage < processing && m.controller.processing[0] > 0:
			return controllerPrint()
		case r.stage == goingOut && m.generators[g].kind(generator.sent-1).interval > 0:
			return controllerPrint().with(portPrint(r.answer.port))
		default:
			return m.wholePrint(g)
		}
	}
	return footprint{}
}

// persistent keeps one move that must happen now, and those that anything at this instant could link to it.
func (m *Model) persistent(s *state, moves []move, urgent move) []move {
	var room [mostGenerators]footprint
	prints := room[:len(m.generators)]
	for g := range prints {
		prints[g] = m.instantPrint(s, generatorID(g))
	}
	printOf := func(mv move) footprint {
		if mv.event == start || mv.event == finish {
			return portPrint(mv.port)
		}
		return prints[mv.generator]
	}
	linked := printOf(urgent)
	for before := (footprint{}); linked != before; {
		before = linked
		for _, f := range prints {
			if f.meets(linked) {
				linked = linked.with(f)
			}
		}
	}
	return slices.DeleteFunc(moves, func(mv move) bool { return mv != urgent && !printOf(mv).meets(linked) })
}
