package sdn

import (
	"context"
	"slices"
	"time"
)

// shorten makes sure that a witness is a shortest one, unless a limit is in the way.
//
// The reduction keeps the length of whole runs, and of a run up to any instant. But within its last instant a witness may hold
// events that have nothing to do with it. So this searches again, no deeper than the witness, and with every order from the
// first instant at which the assertion can be broken.
func (c *checker) shorten(ctx context.Context, index, explored int) (shortest bool) {
	a := c.assertions[index]
	if a.byEnd != nil {
		return true
	}
	states := c.limits.MaxStates
	if a.latency != nil { // it shows only when a search has ended, so the searches grow
		states = min(states, 2*explored)
	}
	for ; ; states = min(4*states, c.limits.MaxStates) {
		again := c.newChecker(c.limits, []assertion{a})
		again.limits.MaxStates, again.reduceBefore, again.longestRun = states, c.earliest[index], len(c.witnesses[index])
		again.explore(ctx)
		again.limits = c.limits
		if a.latency != nil {
			shortest = again.findLate(ctx)
		} else {
			shortest = again.stopped == ""
		}
		if found := again.witnesses[0]; found != nil && len(found) < len(c.witnesses[index]) {
			c.witnesses[index] = found
		}
		if again.stopped == Interrupted || again.stopped == TimeLimit {
			c.stopped = again.stopped
		}
		if shortest || again.stopped != StateLimit || states == c.limits.MaxStates {
			return shortest
		}
	}
}

// findLate looks for a witness of its one bound on latency, and reports whether there can be no shorter one.
func (c *checker) findLate(ctx context.Context) (sure bool) {
	whole, extremes := c.stopped == "", c.analyze(ctx)
	if extremes == nil {
		return false
	}
	c.witnesses[0], sure = extremes.lateRun(ctx, c.assertions[0].latency)
	return sure && (whole || c.witnesses[0] != nil && len(c.witnesses[0]) <= c.depth())
}

// earliestLate returns a time before which no frame starts that breaks a bound on latency.
func (a *analysis) earliestLate(b *bound) time.Duration {
	born, longestWire := never, time.Duration(0)
	for i := range a.edges.length {
		if e := a.edges.at(i); e.event == generate && a.time(e.to) < born && a.canBreak(b, e.move) {
			born = a.time(e.to)
		}
	}
	for p := range a.ports {
		longestWire = max(longestWire, slices.Max(a.ports[p].wire))
	}
	return born + min(b.latency, horizon) - longestWire
}
