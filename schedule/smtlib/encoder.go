package smtlib

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// An encoder collects the declarations and assertions of a network's problem. It counts time in ticks of the grid.
type encoder struct {
	net       *topo.Network
	tick      time.Duration
	body      strings.Builder
	windows   [][]window      // by link, in the order of the flows
	asserted  map[string]bool // the formulas that are in body
	quotients int             // how many variables congruent has declared
}

// A window is a flow's time on a link, in ticks from its offset, if it takes one of some routes.
type window struct {
	flow         topo.FlowID
	opens, shuts int64
	routes       []string // the variables of these routes; empty if the flow has only one
}

// An interval is the integers from low to high, both included.
type interval struct{ low, high int64 }

func newEncoder(net *topo.Network) *encoder {
	return &encoder{
		net:      net,
		tick:     max(net.Grid, 1),
		windows:  make([][]window, len(net.Links)),
		asserted: map[string]bool{},
	}
}

func (e *encoder) ticks(t time.Duration) int64 {
	return int64(t / e.tick)
}

func (e *encoder) line(format string, args ...any) {
	fmt.Fprintf(&e.body, format+"\n", args...)
}

// assert states that a formula holds if one variable of each condition does. An empty condition always holds. A formula
// is stated only once, since flows that travel together would repeat it on every link.
func (e *encoder) assert(formula string, conditions ...[]string) {
	for _, routes := range conditions {
		if len(routes) > 0 {
			formula = implies(anyOf(routes), formula)
		}
	}
	if !e.asserted[formula] {
		e.asserted[formula] = true
		e.line("(assert %s)", formula)
	}
}

func offsetVariable(id topo.FlowID) string {
	return fmt.Sprintf("o%d", id)
}

// addFlow declares a flow's offset and its choice among some routes, and records its windows on their links.
func (e *encoder) addFlow(id topo.FlowID, routes []topo.Route) {
	flow := e.net.Flows[id]
	release := e.net.Offsets(flow)
	e.line("(declare-const %s Int) ; flow %q", offsetVariable(id), flow.Name)
	e.assert(within(offsetVariable(id), interval{low: e.ticks(release.Earliest), high: e.ticks(release.Latest)}))
	if len(routes) == 1 {
		e.addRoute(id, routes[0], nil)
		return
	}

	var variables []string
	for k, route := range routes {
		variable := fmt.Sprintf("r%d_%d", id, k)
		variables = append(variables, variable)
		e.line("(declare-const %s Bool)", variable)
		e.addRoute(id, route, []string{variable})
	}
	e.assert(anyOf(variables)) // which is false for a flow without a route
}

// addRoute records the windows of a flow on a route, and states what each demands on its own. condition holds the
// route's variable, or is empty if the flow has no other route.
func (e *encoder) addRoute(id topo.FlowID, route topo.Route, condition []string) {
	flow := e.net.Flows[id]
	period := e.ticks(flow.Period)
	starts, _ := e.net.Timing(flow, route)
	for i, link := range route {
		opens, shuts := e.net.FrameWindow(link, flow.Size, starts[i])
		w := window{flow: id, opens: e.ticks(opens), shuts: e.ticks(shuts), routes: slices.Clone(condition)}
		switch {
		case w.shuts-w.opens > period: // the flow would meet its own next frame
			e.assert("false", condition)
		case e.net.NoWrap:
			offsets := interval{low: 0, high: period - 1}
			insidePeriod := interval{low: -w.opens, high: period - w.shuts}
			e.assert(e.congruent(offsetVariable(id), offsets, insidePeriod, period), condition)
		}
		e.addWindow(link, w)
	}
}

// addWindow records a window on a link. If another route of the flow has the same one there, the two become one.
func (e *encoder) addWindow(link topo.LinkID, w window) {
	known := e.windows[link]
	for i := len(known) - 1; i >= 0 && known[i].flow == w.flow; i-- {
		if known[i].opens == w.opens && known[i].shuts == w.shuts {
			known[i].routes = append(known[i].routes, w.routes...)
			return
		}
	}
	e.windows[link] = append(known, w)
}

// addPort keeps the windows of different flows on a link apart. All flows must have been added.
func (e *encoder) addPort(link topo.LinkID) {
	e.line("; port %q", e.net.PortName(link))
	windows := e.windows[link]
	for i, b := range windows {
		for _, a := range windows[:i] {
			if a.flow != b.flow {
				e.keepApart(a, b)
			}
		}
	}
}

// keepApart states that b opens after a has shut, and shuts before a opens again, modulo the gcd of their periods.
func (e *encoder) keepApart(a, b window) {
	periodA := e.ticks(e.net.Flows[a.flow].Period)
	periodB := e.ticks(e.net.Flows[b.flow].Period)
	gcd := cyclic.GCD(periodA, periodB)

	difference := fmt.Sprintf("(- %s %s)", offsetVariable(b.flow), offsetVariable(a.flow))
	possible := interval{low: 1 - periodA, high: periodB - 1}
	apart := interval{low: a.shuts - b.opens, high: a.opens + gcd - b.shuts}
	e.assert(e.congruent(difference, possible, apart, gcd), a.routes, b.routes)
}

// congruent returns the formula that a term, which is known to lie in possible, lies in wanted modulo a modulus. It
// lists the repeats of wanted if they are few, which keeps to difference logic. Otherwise it declares a variable
// for the quotient.
func (e *encoder) congruent(term string, possible, wanted interval, modulus int64) string {
	const maxListedRepeats = 32 // arbitrary
	if wanted.high < wanted.low {
		return "false"
	}
	if (possible.high-possible.low)/modulus > maxListedRepeats {
		e.quotients++
		e.line("(declare-const k%d Int)", e.quotients)
		remainder := fmt.Sprintf("(- %s (* %d k%d))", term, modulus, e.quotients)
		return within(remainder, wanted)
	}

	var cases []string
	firstShift := cyclic.Ceil(possible.low-wanted.high, modulus)
	for shift := firstShift; wanted.low+shift <= possible.high; shift += modulus {
		repeat := interval{low: wanted.low + shift, high: wanted.high + shift}
		switch { // a bound that the term keeps anyway is left out
		case repeat.low <= possible.low:
			cases = append(cases, atMost(term, repeat.high))
		case repeat.high >= possible.high:
			cases = append(cases, atLeast(term, repeat.low))
		default:
			cases = append(cases, within(term, repeat))
		}
	}
	return anyOf(cases)
}
