// Package smtlib states the no-wait scheduling problem in SMT-LIB 2, for a second opinion from a solver such as z3.
//
// The encoding is the compact one: an integer offset for each flow, a Boolean for each route where a flow has several,
// and difference constraints between flows that share a link. Nothing is unrolled to the hyperperiod.
package smtlib

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// Write states the problem of a valid network, with up to routes routes for each flow that is not pinned to one.
// It reports whether these are all that meet the deadlines: only then does "unsat" mean that there is no schedule.
func Write(w io.Writer, net *topo.Network, routes int) (complete bool, err error) {
	if err := net.Validate(); err != nil {
		return false, err
	}
	e := encoder{net: net, tick: max(net.Grid, 1), windows: make([][]window, len(net.Links))}
	router, complete := topo.NewRouter(net), true
	for id, flow := range net.Flows {
		choices, all := router.Routes(flow, routes)
		e.addFlow(id, choices)
		complete = complete && all
	}
	for link, windows := range e.windows {
		e.line("; port %q", net.PortName(topo.LinkID(link)))
		for i, b := range windows {
			for _, a := range windows[:i] {
				e.keepApart(a, b)
			}
		}
	}
	logic := "QF_IDL"
	if e.turns > 0 {
		logic = "QF_LIA"
	}
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "; No-wait schedule of %q. Flow i starts at oi ticks of %d ns, and ri_k says that it takes its route k.\n", net.Name, e.tick)
	fmt.Fprintf(out, "; All routes within the deadlines are listed: %v\n(set-logic %s)\n%s(check-sat)\n", complete, logic, e.body.String())
	return complete, out.Flush()
}

// A window is a flow's time on a link, in ticks from its offset, if it takes one of some routes.
type window struct {
	flow         int
	opens, shuts int64
	routes       []string // empty if the flow has only one
}

type encoder struct {
	net     *topo.Network
	tick    time.Duration
	body    strings.Builder
	windows [][]window // by link
	stated  map[string]bool
	turns   int // integer variables that count turns of a gcd
}

func (e *encoder) line(format string, args ...any) { fmt.Fprintf(&e.body, format+"\n", args...) }

// assert states each formula once. Flows that travel together would repeat it on every link.
func (e *encoder) assert(formula string, conditions ...[]string) {
	for _, routes := range conditions {
		if len(routes) > 0 {
			formula = fmt.Sprintf("(=> %s %s)", anyOf(routes), formula)
		}
	}
	if e.stated == nil {
		e.stated = map[string]bool{}
	}
	if !e.stated[formula] {
		e.stated[formula] = true
		e.line("(assert %s)", formula)
	}
}

func anyOf(formulas []string) string {
	switch len(formulas) {
	case 0:
		return "false"
	case 1:
		return formulas[0]
	}
	return "(or " + strings.Join(formulas, " ") + ")"
}

func number(n int64) string {
	if n < 0 {
		return fmt.Sprintf("(- %d)", -n)
	}
	return fmt.Sprint(n)
}

func between(term string, low, high int64) string {
	return fmt.Sprintf("(and (>= %s %s) (<= %s %s))", term, number(low), term, number(high))
}

func (e *encoder) ticks(t time.Duration) int64 { return int64(t / e.tick) }

func (e *encoder) addFlow(id int, routes []topo.Route) {
	flow, offset := e.net.Flows[id], fmt.Sprint("o", id)
	allowed, period := e.net.Offsets(flow), e.ticks(flow.Period)
	e.line("(declare-const %s Int) ; flow %q", offset, flow.Name)
	e.assert(between(offset, e.ticks(allowed.Earliest), e.ticks(allowed.Latest)))
	var names []string
	for k, route := range routes {
		var taken []string
		if len(routes) > 1 {
			taken = []string{fmt.Sprintf("r%d_%d", id, k)}
			names = append(names, taken...)
			e.line("(declare-const %s Bool)", taken[0])
		}
		starts, _ := e.net.Timing(flow, route)
		for i, link := range route {
			opens, shuts := e.net.Window(link, flow.Size, starts[i])
			w := window{id, e.ticks(opens), e.ticks(shuts), slices.Clone(taken)}
			if length := w.shuts - w.opens; length > period {
				e.assert("false", taken)
			} else if e.net.NoWrap {
				e.assert(e.congruent(offset, 0, period-1, -w.opens, period-w.shuts, period), taken)
			}
			e.addWindow(link, w)
		}
	}
	if len(routes) != 1 {
		e.assert(anyOf(names))
	}
}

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

// keepApart says that b opens after a has shut, and shuts before a opens again, modulo the gcd of their periods.
func (e *encoder) keepApart(a, b window) {
	if a.flow == b.flow {
		return
	}
	periodA, periodB := e.ticks(e.net.Flows[a.flow].Period), e.ticks(e.net.Flows[b.flow].Period)
	common := cyclic.GCD(periodA, periodB)
	difference := fmt.Sprintf("(- o%d o%d)", b.flow, a.flow)
	e.assert(e.congruent(difference, 1-periodA, periodB-1, a.shuts-b.opens, a.opens+common-b.shuts, common), a.routes, b.routes)
}

// congruent says that a term, known to lie from least to most, is between low and high modulo something. It lists the
// few intervals that this comes to, which keeps to difference logic, or else counts the turns in a variable.
func (e *encoder) congruent(term string, least, most, low, high, modulus int64) string {
	const fewTurns = 32
	if high < low {
		return "false"
	}
	if (most-least)/modulus > fewTurns {
		e.turns++
		e.line("(declare-const k%d Int)", e.turns)
		return between(fmt.Sprintf("(- %s (* %d k%d))", term, modulus, e.turns), low, high)
	}
	var intervals []string
	for shift := cyclic.Ceil(least-high, modulus); low+shift <= most; shift += modulus {
		switch from, to := low+shift, high+shift; {
		case from <= least:
			intervals = append(intervals, fmt.Sprintf("(<= %s %s)", term, number(to)))
		case to >= most:
			intervals = append(intervals, fmt.Sprintf("(>= %s %s)", term, number(from)))
		default:
			intervals = append(intervals, between(term, from, to))
		}
	}
	return anyOf(intervals)
}
