package smtlib

import (
	"bufio"
	"context"
	"fmt"
	"io"

	"github.com/tsnforge/tsnforge/internal/feature"
	"github.com/tsnforge/tsnforge/topo"
)

// Write states the problem of a valid network, with up to routes routes for each flow that is not pinned to one.
// It reports whether these are all that meet the deadlines: only then does "unsat" mean that there is no schedule.
// It refuses messages, frequencies, a MinSize, talkers that are not timed, and chains.
func Write(w io.Writer, net *topo.Network, routes int) (complete bool, err error) {
	return WriteContext(context.Background(), w, net, routes)
}

// WriteContext is [Write], but gives up with the error of ctx if that ends first. It has then written nothing.
func WriteContext(ctx context.Context, w io.Writer, net *topo.Network, routes int) (complete bool, err error) {
	if err := net.Validate(); err != nil {
		return false, err
	}
	if err := refuseUnstated(net); err != nil {
		return false, err
	}

	e := newEncoder(net)
	router := topo.NewRouter(net)
	complete = true
	for id := range topo.FlowID(len(net.Flows)) {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		choices, all := router.Routes(net.Flows[id], routes)
		e.addFlow(id, choices)
		complete = complete && all
	}

	for link := range topo.LinkID(len(net.Links)) {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		e.addPort(link)
	}
	return complete, e.writeScript(w, complete)
}

// refuseUnstated names the first thing in a network that one window for each flow and link cannot state.
func refuseUnstated(net *topo.Network) error {
	for _, flow := range net.Stated().Flows {
		asked := feature.BeyondOneOffset(&flow)
		if asked == "" && flow.MinSize != 0 {
			asked = "min_size"
		}
		if asked != "" {
			return fmt.Errorf("flow %q: smtlib cannot state %s", flow.Name, asked)
		}
	}
	if len(net.Chains) > 0 {
		return fmt.Errorf("chain %q: smtlib cannot state chains", net.Chains[0])
	}
	return nil
}

// writeScript writes what the encoder has stated, between a heading and the question.
func (e *encoder) writeScript(w io.Writer, allRoutes bool) error {
	logic := "QF_IDL" // integer difference logic
	if e.quotients > 0 {
		logic = "QF_LIA" // linear integer arithmetic
	}

	out := bufio.NewWriter(w) // it keeps the first error for Flush
	fmt.Fprintf(out, "; No-wait schedule of %q. ", e.net.Name)
	fmt.Fprintf(out, "Flow i starts at oi ticks of %d ns, and ri_k says that it takes its route k.\n", e.tick)
	fmt.Fprintf(out, "; All routes within the deadlines are listed: %v\n", allRoutes)
	fmt.Fprintf(out, "(set-logic %s)\n", logic)
	fmt.Fprintf(out, "%s(check-sat)\n", e.body.String())
	return out.Flush()
}
