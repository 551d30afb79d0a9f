package tsnkit

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// What tsnkit's simulator assumes, whatever the files say.
const (
	simulatorStep       = 100 * time.Nanosecond // its T_SLOT
	simulatorProcessing = 2 * time.Microsecond  // its T_PROC
	simulatorRate       = topo.Gbps
)

// checkLimits refuses a plan that tsnkit's files cannot state.
func (w *writer) checkLimits() error {
	for i, flow := range w.net.Flows {
		id := topo.FlowID(i)
		hops := w.plan.Hops[id]
		feeders, _ := w.net.Feeders(flow, w.plan.Route(id))
		for h, hop := range hops {
			fromTalker := feeders[h] == topo.FromTalker
			if !fromTalker && w.cutsThrough(hops[feeders[h]].Link, hop.Link, flow.Size) {
				const reason = "it cuts through, and tsnkit is limited to store and forward"
				return formatkit.Refusal(w.net, hop.Link, reason, "schedule the network anew without cut_through")
			}

			if w.crossesCycleEnd(id, hop) || fromTalker && w.leavesItsPeriod(id, hop) {
				reason := fmt.Sprintf("flow %s is on the link at the end of its cycle of %v, "+
					"a limit that tsnkit cannot send across", flow.Stated().Name, w.cycleOf(hop.Link))
				return formatkit.Refusal(w.net, hop.Link, reason, "schedule the network anew with --no-wrap")
			}
		}
	}
	return nil
}

// cutsThrough reports whether a switch sends a frame on sooner than store and forward allows.
func (w *writer) cutsThrough(in, out topo.LinkID, size topo.Bytes) bool {
	storeAndForward := w.net.Delivery(in, size) + w.net.Links[in].Processing
	return w.net.Forwarding(in, out, size) < storeAndForward
}

// crossesCycleEnd reports whether some frame of a hop is ever on the link when the port's cycle ends.
func (w *writer) crossesCycleEnd(id topo.FlowID, hop schedule.Hop) bool {
	flow := w.net.Flows[id]
	frames := w.plan.PatternLength(id)
	transmission := w.net.Transmission(hop.Link, flow.Size)
	// Seen from the flow's pattern, the cycle ends at every multiple of this step sooner or later.
	step := cyclic.GCD(w.cycleOf(hop.Link), flow.Period*time.Duration(frames))

	for frame := range frames {
		if hop.StartOf(frame, flow.Period)%step+transmission > step {
			return true
		}
	}
	return false
}

// leavesItsPeriod reports whether a skew moves some frame into the period of another. tsnkit gives each frame an offset
// within its own period.
func (w *writer) leavesItsPeriod(id topo.FlowID, hop schedule.Hop) bool {
	period := w.net.Flows[id].Period
	firstPeriod := int64(hop.Start / period)
	for frame := range w.plan.PatternLength(id) {
		if int64(hop.StartOf(frame, period)/period) != firstPeriod+frame {
			return true
		}
	}
	return false
}

// warnOfSimulator names what the files hold, but tsnkit's simulator does not follow.
func (w *writer) warnOfSimulator() {
	for port := range topo.LinkID(len(w.net.Links)) {
		opensSeveral := func(entry topo.GateEntry) bool { return formatkit.CountOpen(entry.Gates&w.usedGates[port]) > 1 }
		if slices.ContainsFunc(w.listOf(port), opensSeveral) {
			w.Warn("port %s opens several queues at once, and tsnkit's simulator serves only one at a time",
				w.net.PortName(port))
			break
		}
	}

	startsOffStep := func(hop schedule.Hop) bool { return hop.Start%simulatorStep != 0 }
	if slices.ContainsFunc(slices.Concat(w.plan.Hops...), startsOffStep) {
		w.Warn("frames start off the %v by which tsnkit's simulator steps; its T_SLOT must divide their times",
			simulatorStep)
	}

	if slices.ContainsFunc(w.net.Links, differsFromSimulator) {
		w.Warn("tsnkit's simulator takes every link to have 1Gbps, its T_PROC and no propagation, " +
			"whatever topo.csv says")
	}
}

func differsFromSimulator(link topo.Link) bool {
	return link.Rate != simulatorRate || link.Processing != simulatorProcessing || link.Propagation != 0
}
