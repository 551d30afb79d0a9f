package ziggo

import (
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/internal/ziggojson"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// frameSize is the size of all frames in ZIGGO, whose files state none.
const frameSize topo.Bytes = 1500

// What the switches of the TSNCard testbed hold. Other builds may differ, and the testbed's own A380 schedule has more
// entries, so these limits only give a warning.
const (
	testbedPorts   = 4
	testbedEntries = 16
	testbedCycle   = 2048 * ziggojson.Tick
)

// checkLimits refuses a plan that ZIGGO's files cannot state.
func (w *writer) checkLimits() error {
	queue := w.plan.Hops[0][0].Queue
	for id, flow := range w.net.Flows {
		for _, hop := range w.plan.Hops[id] {
			reason, remedy := w.brokenLimit(flow, hop, queue)
			if reason != "" {
				return formatkit.Refusal(w.net, hop.Link, "flow "+flow.Stated().Name+" "+reason, remedy)
			}
		}
	}
	return w.checkGates(queue)
}

// brokenLimit returns which limit a flow breaks at a hop and what would mend that, or two empty strings.
// queue is the one that all flows must take.
func (w *writer) brokenLimit(flow topo.Flow, hop schedule.Hop, queue topo.Queue) (reason, remedy string) {
	const (
		tick    = ziggojson.Tick
		useGrid = "schedule the network anew with --grid 16384ns, and periods that are multiples of that"
	)
	window := exportedWindow(w.net, hop, flow)
	stated := flow.Stated()

	switch {
	case flow.Period%tick != 0 && flow.Period != stated.Period:
		reason = fmt.Sprintf("is sent at %v, so its times repeat every %v, and ZIGGO is limited to ticks of %v",
			stated.Frequency, flow.Period, tick)
		remedy = useGrid
	case flow.Period%tick != 0:
		reason = fmt.Sprintf("has a period of %v, and ZIGGO is limited to ticks of %v", flow.Period, tick)
		remedy = useGrid
	case window.Opens%tick != 0 || window.Shuts%tick != 0:
		reason = fmt.Sprintf("has a window from %v to %v, and ZIGGO is limited to ticks of %v",
			window.Opens, window.Shuts, tick)
		remedy = useGrid
	case flow.Size != frameSize && stated.Size == frameSize:
		reason = fmt.Sprintf("ends its message with a frame of %d bytes, and ZIGGO is limited to %d", flow.Size, frameSize)
		remedy = "schedule the network anew with a message that fills its last frame"
	case flow.Size != frameSize:
		reason = fmt.Sprintf("has frames of %d bytes, and ZIGGO is limited to %d", flow.Size, frameSize)
		remedy = fmt.Sprintf("schedule the network anew with size = %d", frameSize)
	case len(flow.Listeners) > 1:
		reason = "has several listeners, over ZIGGO's limit of one"
		remedy = "make a flow for each listener"
	case hop.Queue != queue:
		reason = fmt.Sprintf("takes queue %d and another queue %d, over ZIGGO's limit of one", hop.Queue, queue)
		remedy = "give all flows the same queue"
	case len(hop.Skews) > 0 && hop.Reserved == nil:
		reason = "has other times in each period, over ZIGGO's limit of one window"
		remedy = "schedule the network anew"
	}
	return reason, remedy
}

// checkGates refuses a switch whose gate of the flows' queue does not follow their windows exactly, as when windows
// have been merged to shorten a list.
func (w *writer) checkGates(queue topo.Queue) error {
	exported, err := gateLists(w.plan, exportedWindow)
	if err != nil {
		return err
	}
	for id, planned := range w.plan.Gates {
		port := topo.LinkID(id)
		if !formatkit.IsSwitchPort(w.net, port) || len(planned) == 0 {
			continue
		}
		if !formatkit.SameGateTimes(onlyGateOf(queue, exported[port]), onlyGateOf(queue, planned)) {
			return formatkit.Refusal(w.net, port,
				"its gate is open at other times than its flows' windows, to which ZIGGO is limited",
				"schedule the network anew without max_gate_entries or a profile")
		}
	}
	return nil
}

// onlyGateOf returns a list with the gates of all other queues shut.
func onlyGateOf(queue topo.Queue, list topo.GateList) topo.GateList {
	var reduced topo.GateList
	for _, entry := range list {
		reduced = reduced.Append(entry.Gates&queue.Gate(), entry.Duration)
	}
	return reduced
}

// warnOfTestbed names what the files can state, but the TSNCard testbed may not run.
func (w *writer) warnOfTestbed() {
	if slices.ContainsFunc(w.net.Links, func(link topo.Link) bool { return link.Rate != topo.Gbps }) {
		w.Warn("ZIGGO's files hold no rates; its devices send at 1Gbps")
	}

	for port := range topo.LinkID(len(w.net.Links)) {
		if w.exceedsTestbed(port) {
			w.Warn("port %s is beyond the switches of the TSNCard testbed, which have %d ports, "+
				"each with %d entries in a cycle of %d ticks",
				w.net.PortName(port), testbedPorts, testbedEntries, testbedCycle/ziggojson.Tick)
			return
		}
	}
}

// exceedsTestbed reports whether a port has a list that the testbed's switches could not run.
func (w *writer) exceedsTestbed(port topo.LinkID) bool {
	list := w.plan.Gates[port]
	if !formatkit.IsSwitchPort(w.net, port) || len(list) == 0 {
		return false
	}

	// The processor's port comes after the others, so it moves up if the switch has more than the testbed's.
	hasTooManyPorts := w.processorPorts[w.net.Links[port].From] != numberName(testbedPorts)
	if hasTooManyPorts || testbedCycle%list.Cycle() != 0 {
		return true
	}
	return len(timeline.Cut(list, 0, testbedCycle)) > testbedEntries
}
