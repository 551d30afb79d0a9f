package sdn

import (
	"cmp"
	"context"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// The limits that [Options] stand for when they are zero.
const (
	DefaultMaxStates            = 20_000_000
	DefaultMaxMemory topo.Bytes = 2_000_000_000
)

// Options limit a check. Its time is limited by its context.
type Options struct {
	MaxStates int
	// MaxMemory counts as 64 GB if it is more.
	MaxMemory topo.Bytes
	// Runs is how many random runs the means are taken from. Zero is 200, or fewer in a large model.
	Runs int
	Seed int64
}

// A Limit is what cut a check short.
type Limit string

// The limits.
const (
	StateLimit  Limit = "states"
	MemoryLimit Limit = "memory"
	TimeLimit   Limit = "time"
	Interrupted Limit = "interrupted"
)

// A Status is the verdict on one property, or on all.
type Status string

// A property holds only if every reachable state has been seen.
const (
	Holds     Status = "holds"
	Violated  Status = "violated"
	Undecided Status = "undecided"
)

// Property is the outcome for one assertion.
type Property struct {
	Name  string `json:"name"`
	Group Group  `json:"group"`
	Claim string `json:"claim"`
	// Holds is nil if the verdict is undecided.
	Holds  *bool  `json:"holds"`
	Status Status `json:"verdict"`
	// Reason and Trace tell how it is violated. Shortest is false if the search was cut short before it could tell.
	Reason   string `json:"reason,omitempty"`
	Shortest bool   `json:"shortest,omitempty"`
	Trace    Trace  `json:"trace,omitempty"`
}

// Peak is the most frames that wait in a queue at once.
type Peak struct {
	Port   string `json:"port"`
	Class  string `json:"class"`
	Frames int    `json:"frames"`
}

// Report is what a check found.
type Report struct {
	// Status is violated if any property is, and otherwise undecided if any is.
	Status      Status     `json:"verdict"`
	States      int        `json:"states"`
	Transitions int        `json:"transitions"`
	Stopped     Limit      `json:"stopped,omitempty"`
	Properties  []Property `json:"properties"`
	// Exact says that the extremes of latencies, queues and counters are those of all runs, and not only of those seen.
	Exact bool `json:"exact"`
	// Runs is how many random runs the means are from.
	Runs      int           `json:"runs"`
	Latencies []FlowLatency `json:"latencies"`
	// Trip is the mean time from the flow table to the controller and back. TripCost is the paper's measure of it: how much
	// longer frames of unprotected classes take on average if they go that way. Each is nil without such frames.
	Trip      *time.Duration `json:"trip_ns"`
	TripCost  *time.Duration `json:"trip_cost_ns"`
	Queues    []Peak         `json:"queues"`
	Rules     []RuleCount    `json:"rules"`
	Misses    Count          `json:"misses"`
	Filters   []FilterCount  `json:"filters"`
	Overloads []Overload     `json:"overloads"`
	// Warnings say what in the model has no effect, and so may not be meant.
	Warnings []string `json:"warnings,omitempty"`
}

// Check explores every state that the model can reach, under every order of simultaneous events and every one of the
// [Model.ProcessingTimes]. Time and memory are linear in the states and transitions. If a limit is reached or the context
// ends, the violations that were found stand, and the other properties are undecided.
func (m *Model) Check(ctx context.Context, o Options) Report {
	const addressable, usualRuns, sampledFrames = 64_000_000_000, 200, 40_000
	o.MaxStates, o.MaxMemory = cmp.Or(o.MaxStates, DefaultMaxStates), min(cmp.Or(o.MaxMemory, DefaultMaxMemory), addressable)
	o.Runs = cmp.Or(o.Runs, max(min(usualRuns, sampledFrames/m.frames()), 1))
	c := m.newChecker(o, m.assertions())

	sampled := c.sample(ctx) // first, so that a search that runs out of time has something to show
	c.explore(ctx)
	explored, extremes := c.stopped == "", c.analyze(ctx)
	r := c.measure(ctx, sampled, extremes, explored)
	searched := make([]bool, len(c.assertions))
	for i, a := range c.assertions {
		if searched[i] = a.latency == nil; !searched[i] && extremes != nil {
			if c.witnesses[i], searched[i] = extremes.lateRun(ctx, a.latency); c.witnesses[i] != nil {
				c.earliest[i] = extremes.earliestLate(a.latency)
			}
		}
	}
	c.graph = graph{} // its memory is free for the searches below
	if !explored {
		clear(c.earliest) // what was not explored may break an assertion sooner
	}
	for i := range c.assertions {
		shortest := c.witnesses[i] != nil && c.shorten(ctx, i, r.States)
		r.add(c.property(i, sampled.witnesses[i], explored && searched[i], shortest))
	}
	r.Stopped, r.Warnings = c.stopped, m.warnings(&r)
	return r
}

// measure fills in all of a report but its verdicts.
func (c *checker) measure(ctx context.Context, sampled *sample, extremes *analysis, explored bool) Report {
	r := Report{Status: Holds, States: c.nodes.length, Transitions: c.edges.length, Runs: sampled.runs, Queues: []Peak{}, Overloads: c.overloads(sampled)}
	counters := sampled.counters
	if explored && extremes != nil {
		if exact := extremes.count(ctx); exact != nil {
			r.Exact, counters = true, exact
		}
	}
	r.setCounters(c.Model, counters)
	r.setLatencies(c.Model, sampled, extremes)
	for q, peak := range c.peaks {
		if !explored {
			peak = max(peak, sampled.peaks[q])
		}
		if port, class := c.namesOf(queueID(q)); peak > 0 {
			r.Queues = append(r.Queues, Peak{port, class, peak})
		}
	}
	return r
}

// property gives the verdict on an assertion. A violation is reported as a fresh run along its witness finds it.
func (c *checker) property(index int, sampled []timedMove, searched, shortest bool) Property {
	a, witness := c.assertions[index], c.witnesses[index]
	p := Property{Name: a.name, Group: a.group, Claim: a.claim, Status: Undecided, Shortest: shortest}
	if witness == nil {
		witness = sampled
	}
	switch {
	case witness != nil:
		r := c.newRun([]assertion{a})
		p.Trace = r.narrate(witness)
		p.Status, p.Holds, p.Reason = Violated, new(false), r.breaches[0].reason
	case searched:
		p.Status, p.Holds = Holds, new(true)
	}
	return p
}

func (r *Report) add(p Property) {
	r.Properties = append(r.Properties, p)
	if p.Status == Violated || r.Status == Holds {
		r.Status = p.Status
	}
}
