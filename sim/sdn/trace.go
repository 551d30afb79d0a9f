package sdn

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
)

// A Trace is the events of a run from its beginning.
type Trace []Step

// An Event is what happens in a step.
type Event string

// The events, in the order in which they can happen to a frame.
const (
	Generate  Event = "generate"
	PacketIn  Event = "packet-in"
	Process   Event = "process"
	Decide    Event = "decide"
	PacketOut Event = "packet-out"
	Start     Event = "start"
	Finish    Event = "finish"
)

func (e event) public() Event {
	return [...]Event{Generate, PacketIn, Process, Decide, PacketOut, Start, Finish}[e]
}

// A Step is one event. Generators and their frames count from 1.
type Step struct {
	At        time.Duration `json:"at_ns"`
	Event     Event         `json:"event"`
	Generator int           `json:"generator"`
	Frame     int           `json:"frame"`
	Flow      string        `json:"flow"`
	Class     string        `json:"class"`
	Port      string        `json:"port,omitempty"`
	// Takes is the time that the controller takes, or the frame on the wire.
	Takes time.Duration `json:"takes_ns,omitempty"`
	// Outcome is set for Generate and PacketOut.
	Outcome Outcome `json:"outcome,omitempty"`
	Text    string  `json:"text,omitempty"`
}

// An Outcome is where a step leaves its frame. Any but the two below is a cause of the frame's loss.
type Outcome string

// The outcomes in which a frame is not lost.
const (
	Queued       Outcome = "queued"
	ToController Outcome = "controller"
)

// String returns the step as a line of text.
func (s Step) String() string {
	return fmt.Sprintf("%12s  %s #%d (%s) %s", clock(s.At), s.Flow, s.Frame, s.Class, s.Text)
}

func (r *run) takeStep(choice timedMove) Step {
	mv, _ := r.take(choice)
	s := Step{At: choice.at, Event: mv.event.public(), Generator: int(mv.generator) + 1, Frame: int(mv.frame) + 1, Flow: r.generators[mv.generator].flow, Class: r.classes[mv.class].name}
	port := r.ports[mv.port].name
	switch mv.event {
	case generate:
		s.Outcome, s.Text = r.outcome(mv)
		s.Text = "comes in and " + s.Text
	case packetIn:
		s.Text = "reaches the controller"
	case process:
		s.Takes = r.controller.processing[mv.number]
		s.Text = "is processed, for " + clock(s.Takes)
	case decide:
		s.Text = "is to be dropped, says the controller"
		if mv.fate != dropped {
			s.Port, s.Text = port, "is to go to "+port+", says the controller"
		}
	case packetOut:
		s.Outcome, s.Text = r.outcome(mv)
		s.Text = "is back and " + s.Text
	case start:
		s.Port, s.Takes = port, r.ports[mv.port].wire[mv.size]
		s.Text = "starts on " + port + ", for " + clock(s.Takes)
	case finish:
		s.Port, s.Text = port, "has left "+port
	}
	if mv.fate == queued || mv.fate == overflowed {
		s.Port = port
	}
	return s
}

func (m *Model) outcome(mv move) (_ Outcome, sentence string) {
	said := [...]struct {
		outcome  Outcome
		sentence string
	}{
		queued:     {Queued, fmt.Sprintf("joins its queue at %s, which then holds %d", m.ports[mv.port].name, mv.number)},
		overflowed: {"overflow", "is dropped: its queue at " + m.ports[mv.port].name + " is full"},
		dropped:    {"drop", "is dropped"},
		referred:   {ToController, "goes to the controller; its generator pauses"},
		lost:       {"buffer", "is dropped: the buffer for the controller is full; its generator pauses"},
		oversize:   {"oversize", "is filtered out as too long"},
		gated:      {"gated", "is filtered out by its stream gate"},
		metered:    {"metered", "is filtered out by its meter"},
		blocked:    {"blocked", "is filtered out: its stream is blocked"},
	}[mv.fate]
	return said.outcome, said.sentence
}

// narrate takes a path that a search or another run has found.
func (r *run) narrate(path []timedMove) (trace Trace) {
	for _, choice := range path {
		trace = append(trace, r.takeStep(choice))
	}
	r.choices()
	return trace
}

// Replay takes the steps of a trace one by one, and returns the properties that this run violates, each with the steps up to
// there. It is an error if a step cannot happen in this model. Only times, events and choices count; outcomes are found anew.
func (m *Model) Replay(trace Trace) ([]Property, error) {
	r := m.newRun(m.assertions())
	var taken Trace
	for i, step := range trace {
		choices := r.choices()
		at := slices.IndexFunc(choices, func(choice timedMove) bool { return m.describes(step, choice) })
		if at < 0 {
			return nil, fmt.Errorf("step %d cannot happen in this model: %q of %q #%d at %v", i+1, step.Event, step.Flow, step.Frame, step.At)
		}
		taken = append(taken, r.takeStep(choices[at]))
	}
	r.choices()
	violated := []Property{}
	for i, breach := range r.breaches {
		if a := r.assertions[i]; breach.reason != "" {
			violated = append(violated, Property{Name: a.name, Group: a.group, Claim: a.claim, Holds: new(false), Status: Violated, Reason: breach.reason, Trace: taken[:breach.after]})
		}
	}
	return violated, nil
}

func (m *Model) describes(step Step, choice timedMove) bool {
	if step.At != choice.at || step.Event != choice.event.public() || step.Class != m.classes[choice.class].name {
		return false
	}
	samePort := step.Port == m.ports[choice.port].name
	switch {
	case choice.event == start || choice.event == finish:
		return samePort
	case step.Generator != int(choice.generator)+1 || step.Frame != int(choice.frame)+1 || step.Flow != m.generators[choice.generator].flow:
		return false
	case choice.event == process:
		return step.Takes == m.controller.processing[choice.number]
	case choice.event == decide && choice.fate == dropped:
		return step.Port == ""
	}
	return choice.event != decide || samePort
}

type traceFile struct {
	Format string `json:"format"`
	Steps  Trace  `json:"steps"`
}

func traceFormat() store.Format { return store.Format{Kind: "trace", Version: 1} }

// Save writes the trace to a file.
func (t Trace) Save(path string) error {
	return store.WriteJSON(path, traceFile{traceFormat().String(), t})
}

// LoadTrace reads what [Trace.Save] wrote.
func LoadTrace(path string) (Trace, error) {
	file, err := text.ReadLarge(path)
	if err != nil {
		return nil, err
	}
	var stored traceFile
	err = traceFormat().Decode(file, &stored)
	return stored.Steps, err
}
