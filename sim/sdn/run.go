package sdn

import (
	"fmt"
	"time"
)

// A run follows one path from the first state. Unlike the search, it knows each frame and when it was born.
type run struct {
	*Model
	state, probe *state
	scratch      []move
	open         []timedMove
	queued       [][]move // by queue, the moves that put its frames there
	onWire       []move   // by port
	born         byFrame[time.Duration]
	assertions   []assertion
	breaches     []breach // by assertion
	path         []timedMove
}

// A breach is where a run first breaks an assertion.
type breach struct {
	after  int // steps
	reason string
}

func (m *Model) newRun(assertions []assertion) *run {
	return &run{
		Model: m, state: m.initial(), probe: m.initial(), queued: make([][]move, m.queues()), onWire: make([]move, len(m.ports)),
		born: eachFrame(m, time.Duration(0)), assertions: assertions, breaches: make([]breach, len(assertions)),
	}
}

// choices returns the moves that can come next, until it is called again. If there are none, it judges the run's end.
func (r *run) choices() []timedMove {
	r.probe.copyFrom(r.state)
	r.open = r.open[:0]
	r.options(r.probe, 0, &r.scratch, func(mv move) { r.open = append(r.open, timedMove{r.probe.now, mv}) })
	for i, a := range r.assertions {
		switch {
		case len(r.open) > 0:
			return r.open
		case a.byEnd != nil:
			r.note(i, a.byEnd(r.state))
		case a.latency != nil:
			r.eachStuck(func(frame move) { r.judge(i, frame, never) })
		}
	}
	return nil
}

func (r *run) eachStuck(visit func(frame move)) {
	for _, frames := range r.queued {
		for _, frame := range frames {
			visit(frame)
		}
	}
}

// take makes one of the choices. It returns the move with its outcome and its frame, and for a start the frame's latency.
func (r *run) take(choice timedMove) (done move, latency time.Duration) {
	r.advance(r.state, choice.at)
	done = r.apply(r.state, choice.move)
	r.path = append(r.path, timedMove{choice.at, done})
	switch q := r.queueAt(done.port, done.class); {
	case done.fate == queued:
		r.queued[q] = append(r.queued[q], done)
	case done.event == start:
		r.onWire[done.port], r.queued[q] = r.queued[q][0], r.queued[q][1:]
		latency = r.state.ports[done.port].until - *r.born.of(r.onWire[done.port])
	}
	switch done.event {
	case generate:
		*r.born.of(done) = choice.at
	case start, finish:
		done.generator, done.frame = r.onWire[done.port].generator, r.onWire[done.port].frame
	}
	for i := range r.assertions {
		if a := &r.assertions[i]; a.byMove != nil && r.breaches[i].reason == "" {
			r.note(i, a.byMove(done, choice.at))
		} else if a.latency != nil && done.event == start {
			r.judge(i, done, latency)
		}
	}
	return done, latency
}

func (r *run) judge(assertion int, frame move, latency time.Duration) {
	switch b := r.assertions[assertion].latency; {
	case latency <= b.latency || !r.covers(b, frame):
	case latency == never:
		r.note(assertion, fmt.Sprintf("%s came at %s, and never leaves %s", r.frameName(frame), clock(*r.born.of(frame)), r.ports[frame.port].name))
	default:
		r.note(assertion, fmt.Sprintf("%s came at %s, and its last bit leaves %s %s later", r.frameName(frame), clock(*r.born.of(frame)), r.ports[frame.port].name, clock(latency)))
	}
}

func (r *run) note(assertion int, reason string) {
	if reason != "" && r.breaches[assertion].reason == "" {
		r.breaches[assertion] = breach{len(r.path), reason}
	}
}
