package sdn

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// A Group is one of the paper's four properties, or a kind of bound.
type Group string

// The groups.
const (
	Deadlock    Group = "deadlock"
	Starvation  Group = "starvation"
	Exclusivity Group = "exclusivity"
	FlowTable   Group = "flow-table"
	Latency     Group = "latency"
	QueueLength Group = "queue"
)

// An assertion is one thing to check. It can be broken by a move, by the state in which a run ends, or by a frame's latency.
// Each function is nil, or says how it is broken, and returns "" if it is not.
type assertion struct {
	name, claim string
	group       Group
	byMove      func(mv move, now time.Duration) string
	byEnd       func(s *state) string
	latency     *bound
}

func (m *Model) assertions() []assertion {
	all := []assertion{{name: "deadlock-free", group: Deadlock, claim: "the switch never stops with work left", byEnd: m.workLeft}}
	for c, class := range m.classes {
		if len(class.sizes) > 0 {
			all = append(all, assertion{
				name: "starvation-free:" + class.name, group: Starvation, claim: class.name + " is sent in the end, and none stays queued",
				byEnd: func(s *state) string { return m.starved(s, classID(c)) },
			})
		}
	}
	all = append(all,
		assertion{name: "exclusive:unprotected", group: Exclusivity, claim: "protected classes stay within protected windows", byMove: m.trespass(true)},
		assertion{name: "exclusive:protected", group: Exclusivity, claim: "protected windows carry nothing else", byMove: m.trespass(false)},
		assertion{name: "table:drop", group: FlowTable, claim: "only a rule or the controller drops a frame", byMove: m.wrongDrop},
		assertion{name: "table:controller", group: FlowTable, claim: "only a rule sends a frame to the controller", byMove: m.wrongReferral},
		assertion{name: "table:forward", group: FlowTable, claim: "frames go where their rule or the controller says", byMove: m.wrongPort},
	)
	for i := range m.bounds {
		all = append(all, m.boundAssertion(&m.bounds[i]))
	}
	return all
}

func (m *Model) workLeft(s *state) string {
	for q := range m.queues() {
		if stuck := m.stuck(s, q); stuck != "" {
			return stuck
		}
	}
	for g, generator := range s.generators {
		if generator.paused {
			return fmt.Sprintf("nothing can happen any more, and the generator of %s waits for an answer that never comes", m.generators[g].flow)
		}
	}
	return ""
}

func (m *Model) stuck(s *state, q queueID) string {
	if len(s.queues[q].frames) == 0 {
		return ""
	}
	port, class := m.namesOf(q)
	return fmt.Sprintf("nothing can happen any more: no window lets the first %s frame at %s start, and its queue holds %d for ever", class, port, len(s.queues[q].frames))
}

// starved judges a liveness property by a run's last state. Generators are finite and each move uses something up, so the
// graph has no cycle: every endless run idles in such a state, with only the windows going round.
func (m *Model) starved(s *state, c classID) string {
	for p := range m.ports {
		if stuck := m.stuck(s, m.queueAt(portID(p), c)); stuck != "" {
			return stuck
		}
	}
	if !s.served.Open(topo.Queue(c)) {
		return fmt.Sprintf("nothing can happen any more, and no %s frame has been sent", m.classes[c].name)
	}
	return ""
}

// trespass watches the protected classes, or the others, for a frame of which any part lies in the wrong kind of window.
func (m *Model) trespass(protected bool) func(move, time.Duration) string {
	return func(mv move, now time.Duration) string {
		if mv.event != start || m.classes[mv.class].protected != protected {
			return ""
		}
		port := &m.ports[mv.port]
		forbidden, kind := port.protected, "a protected"
		if protected {
			forbidden, kind = port.unprotected, "an unprotected"
		}
		if from, ever := forbidden.Earliest(now, 1); ever && from < now+port.wire[mv.size] {
			return fmt.Sprintf("%s sends %s from %s to %s, but is in %s window at %s", port.name, m.classes[mv.class].name, clock(now), clock(now+port.wire[mv.size]), kind, clock(from))
		}
		return ""
	}
}

func (m *Model) wrongDrop(mv move, _ time.Duration) string {
	switch {
	case mv.fate == overflowed:
		return fmt.Sprintf("%s is dropped because its queue at %s is full", m.frameName(mv), m.ports[mv.port].name)
	case mv.fate == lost:
		return m.frameName(mv) + " is dropped because the buffer for the controller is full"
	case mv.fate == dropped && mv.event == generate:
		return m.unlessRuled(mv, action{verb: drop})
	}
	return ""
}

func (m *Model) wrongReferral(mv move, _ time.Duration) string {
	if mv.fate == referred || mv.fate == lost {
		return m.unlessRuled(mv, action{verb: askController})
	}
	return ""
}

func (m *Model) wrongPort(mv move, _ time.Duration) string {
	switch {
	case mv.fate != queued && mv.fate != overflowed:
	case mv.event == generate:
		return m.unlessRuled(mv, action{forward, mv.port})
	case !slices.Contains(m.decisionFor(m.kindOf(mv)), mv.port):
		return fmt.Sprintf("%s goes to %s, which the controller cannot have chosen", m.frameName(mv), m.ports[mv.port].name)
	}
	return ""
}

func (m *Model) unlessRuled(mv move, taken action) string {
	switch rule := m.kindOf(mv).rule; {
	case rule == unmatched:
		return fmt.Sprintf("%s gets the action %s, but matches no rule", m.frameName(mv), m.actionName(taken))
	case m.rules[rule].action != taken:
		return fmt.Sprintf("%s gets the action %s, but rule %d says %s", m.frameName(mv), m.actionName(taken), rule+1, m.actionName(m.rules[rule].action))
	}
	return ""
}

// clock writes all times in one unit, so that they can be compared at a glance.
func clock(t time.Duration) string {
	return strings.TrimSuffix(strings.TrimRight(fmt.Sprintf("%d.%03d", t/time.Microsecond, t%time.Microsecond), "0"), ".") + "µs"
}
