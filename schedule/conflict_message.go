package schedule

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// This file words what messages, frequencies and jitter add to a conflict. A train is a flow's message on one route.

// explainNoRoute words the conflict of a flow that has no route even in an empty network, and reports whether it is one.
func (e *explanation) explainNoRoute(id topo.FlowID) bool {
	flow := &e.net.Flows[id]
	firstFrame := withSize(flow, flow.FrameSize(0))
	if flow.FramesPerPeriod() == 1 && e.router.Latency(firstFrame) > flow.Deadline {
		e.explainMissedDeadline(firstFrame)
		return true
	}
	needsMore := flow.HasParts() || flow.Jitter != nil // than that one frame meets the deadline
	if own, _ := e.trains(id, 1); !needsMore || len(own) > 0 || e.keptHops[id] != nil {
		return false
	}

	firstFrame.Deadline = topo.MaxTime
	routes, _ := e.router.Routes(firstFrame, maxRoutesAsked)
	var trains []train
	for _, route := range routes {
		trains = append(trains, newTrain(e.net, flow, route))
	}
	if len(trains) == 0 || slices.ContainsFunc(trains, func(t train) bool { return t.canRun() }) {
		return false
	}
	e.explainBestTrain(flow, trains)
	if len(flow.Route) > 0 {
		e.suggest("unpin its route")
	}
	return true
}

// explainBestTrain names the first of jitter, period and deadline that leaves a flow with none of some routes.
func (e *explanation) explainBestTrain(flow *topo.Flow, trains []train) {
	route := "the best route found"
	if len(flow.Route) > 0 {
		route = "its pinned route"
	}

	steadiest := leastTrain(trains, (*train).jitter)
	if steadiest.missesJitter() {
		e.explainJitter(&steadiest, route)
		return
	}
	if slices.ContainsFunc(trains, func(t train) bool { return t.missesJitter() }) {
		trains = slices.DeleteFunc(trains, func(t train) bool { return t.missesJitter() })
		route += " within its jitter"
	}

	outlasts := func(t train) bool { return flow.HasParts() && t.leastPeriod() > shortestPeriodOf(e.net, flow) }
	if briefest := leastTrain(trains, (*train).leastPeriod); outlasts(briefest) {
		e.explainLongMessage(&briefest, route)
		return
	}

	fastest := leastTrain(slices.DeleteFunc(trains, outlasts), (*train).leastLatency)
	e.Reason = fmt.Sprintf("flow %s takes %v%s on %s, over its deadline of %v",
		flow.Name, fastest.leastLatency(), fastest.inWords(), route, flow.Deadline)
	e.suggest("raise its deadline to %v or more", fastest.leastLatency())
	e.suggest("send less in each period, or speed up %s", e.net.PortName(fastest.slowestLink()))
}

// explainJitter words the conflict of a flow whose arrivals vary too much even on its steadiest route.
func (e *explanation) explainJitter(t *train, route string) {
	flow := t.flow
	e.Reason = fmt.Sprintf("the arrivals of flow %s vary by %v on %s, over its jitter of %v",
		flow.Name, t.jitter(), route, *flow.Jitter)
	e.suggest("raise its jitter to %v or more", t.jitter())

	rounding := roundingJitter(e.net, flow)
	if bySize := t.jitter() - rounding; bySize > 0 {
		e.Reason += fmt.Sprintf("; a frame of %d bytes arrives %v sooner than one of %d", flow.MinSize, bySize, t.last.size)
		e.suggest("pad its frames to a greater min_size, or use faster links, cut-through or fewer hops")
	}
	if rounding > 0 {
		e.Reason += fmt.Sprintf("; the grid of %v brings periods of %v forward by up to %v",
			e.net.Grid, flow.Frequency, rounding)
		e.suggest("choose a finer grid")
	}
}

// explainLongMessage words the conflict of a flow whose message would not end before the next begins.
func (e *explanation) explainLongMessage(t *train, route string) {
	e.Ports = []topo.LinkID{t.slowestLink()}
	e.Reason = fmt.Sprintf("%s: it needs %v%s on %s, more than its period of %v",
		e.cannotHold(), t.leastPeriod(), t.inWords(), route, shortestPeriodOf(e.net, t.flow))
	e.suggest("raise its period to %v or more, send less in each, or speed up the link", t.leastPeriod())
}

func leastTrain(trains []train, measure func(*train) time.Duration) train {
	return slices.MinFunc(trains, func(a, b train) int { return cmp.Compare(measure(&a), measure(&b)) })
}

// leastLatency returns the latency of the message if its frames go back to back.
func (t *train) leastLatency() time.Duration { return t.earliestLastSend() + t.last.latency }

// leastPeriod returns how soon after the start of a message the next can start.
func (t *train) leastPeriod() time.Duration {
	return t.earliestLastSend() + t.headway(&t.last, &t.full)
}

func (t *train) slowestLink() topo.LinkID {
	return slices.MinFunc(t.route, func(a, b topo.LinkID) int {
		return cmp.Compare(t.net.Links[a].Rate, t.net.Links[b].Rate)
	})
}

// inWords returns words such as " for its 41 frames back to back", or none for a single frame.
func (t *train) inWords() string {
	if t.frames == 1 {
		return ""
	}
	return fmt.Sprintf(" for its %d frames back to back", t.frames)
}

// asJob returns a flow with the period that the solver knows it by, which for a frequency spans several of its own.
func (e *explanation) asJob(id topo.FlowID) topo.Flow {
	flow := e.net.Flows[id]
	flow.Period, _ = flow.Repeat()
	return flow
}

// noteFrequencies adds to the reason with which period each frequency of the conflict counts.
func (e *explanation) noteFrequencies() {
	var noted []topo.Frequency
	for _, id := range e.Flows {
		frequency := e.net.Flows[id].Frequency
		if frequency != (topo.Frequency{}) && !slices.Contains(noted, frequency) {
			noted = append(noted, frequency)
			e.Reason += fmt.Sprintf("; %v counts as %d periods in every %v", frequency, frequency.Periods, frequency.Span)
		}
	}
}

// noteSpacings adds to the reason that it covers only some of the ways to space the conflict's messages.
func (e *explanation) noteSpacings() {
	var messages []topo.FlowID
	for _, id := range e.Flows {
		if e.net.Flows[id].FramesPerPeriod() > 1 && e.keptHops[id] == nil {
			messages = append(messages, id)
		}
	}
	if len(messages) > 0 {
		names := e.nameFlows(messages)
		e.Reason += "; the frames of " + names + " were tried back to back and in even bursts, not at every spacing"
		e.suggest("raise the deadline of %s, so that frames can be spread further", names)
	}
}
