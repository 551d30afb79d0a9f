// Package sdn checks a time-sensitive software-defined switch by exploring every state that it can reach.
//
// The model is that of Xu, Wu, Zhao and Li, "Formal Verification and Analysis of Time-Sensitive Software-Defined Network
// Architecture" (doi:10.18293/SEKE2022-094): generators, a flow table, a controller and a scheduler for each port. To
// these it adds the filters of 802.1Qci. [Load] reads a model, [Model.Check] explores it, and [Model.Replay] follows one
// run, such as a counterexample.
package sdn

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/sim/internal/shaping"
	"github.com/tsnforge/tsnforge/topo"
)

const never = shaping.Never

// Ids are indexes into a model's lists. They are small because each transition stores some.
type (
	classID     uint8 // the lowest has the highest priority
	portID      uint8
	generatorID uint8
	sizeID      uint8
)

// A Model is a switch with its traffic and its controller, and the bounds that it must keep.
type Model struct {
	classes    []class
	sizes      []topo.Bytes // each size of frame, once
	overhead   topo.Bytes
	flows      []string
	generators []generator
	filters    []filter
	rules      []rule
	onMiss     action
	controller controller
	ports      []port
	bounds     []bound
}

type class struct {
	name      string
	protected bool
	sizes     []sizeID // those that generators send
}

type generator struct {
	flow    string
	start   time.Duration
	frames  int
	pattern []frameKind // sent in turn
}

// A frameKind is one place in a generator's pattern.
type frameKind struct {
	class        classID
	size         sizeID
	interval     time.Duration // until the next frame
	filter, rule int           // the first that match, or unmatched
}

const unmatched = -1

func (g *generator) kind(number int) *frameKind { return &g.pattern[number%len(g.pattern)] }

// A match picks frames. An empty name picks all.
type match struct{ flow, class string }

func (m match) picks(flow, class string) bool {
	return (m.flow == "" || m.flow == flow) && (m.class == "" || m.class == class)
}

type verb uint8

const (
	forward verb = iota
	drop
	askController
)

type action struct {
	verb verb
	port portID // to forward to
}

type rule struct {
	match
	action    action   // what the assertions expect
	installed action   // what the switch does, which differs only to model a fault
	decision  []portID // of which the controller picks the least loaded; without any it drops
}

type controller struct {
	packetIn, packetOut time.Duration
	processing          []time.Duration // the possible times, rising
	buffer              int             // how many frames can be with it at once
	decision            []portID        // for frames that match no rule
	anyTie              bool
}

// actionFor returns what the switch does with a frame.
func (m *Model) actionFor(kind *frameKind) action {
	if kind.rule == unmatched {
		return m.onMiss
	}
	return m.rules[kind.rule].installed
}

func (m *Model) decisionFor(kind *frameKind) []portID {
	if kind.rule == unmatched {
		return m.controller.decision
	}
	return m.rules[kind.rule].decision
}

func (m *Model) kindOf(mv move) *frameKind { return m.generators[mv.generator].kind(int(mv.frame)) }

// A queueID is a class at a port.
type queueID int

func (m *Model) queueAt(p portID, c classID) queueID { return queueID(int(p)*len(m.classes) + int(c)) }

func (m *Model) namesOf(q queueID) (port, class string) {
	return m.ports[int(q)/len(m.classes)].name, m.classes[int(q)%len(m.classes)].name
}

func (m *Model) queues() queueID { return queueID(len(m.ports) * len(m.classes)) }

func (m *Model) frames() (total int) {
	for _, g := range m.generators {
		total += g.frames
	}
	return total
}

// ProcessingTimes returns those that the controller may take, from the least to the greatest.
func (m *Model) ProcessingTimes() []time.Duration { return slices.Clone(m.controller.processing) }
