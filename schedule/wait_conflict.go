package schedule

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// disprove returns a conflict that no waiting can end, or nil: a flow that is too slow, or a link with too much to
// carry.
func (w *waiter) disprove() *Conflict {
	for id := range w.flows {
		f := &w.flows[id]
		if len(f.ways) > 0 {
			continue
		}
		// A message is no faster than its last frame, and a hold does not speed that up.
		last := withSize(f.Flow, f.FrameSize(f.FramesPerPeriod()-1))
		if w.router.Latency(last) > f.Deadline {
			e := explanation{builder: w.builder, Conflict: Conflict{Flows: []topo.FlowID{f.id}, Minimal: true}}
			e.explainMissedDeadline(last)
			return &e.Conflict
		}
	}

	const maxLinksExamined = 8 // each takes a search for every flow on it
	loads, flows := w.loadsOnFastestRoutes()
	links := make([]topo.LinkID, len(loads))
	for i := range links {
		links[i] = topo.LinkID(i)
	}
	slices.SortStableFunc(links, func(a, b topo.LinkID) int { return cmp.Compare(loads[b], loads[a]) })
	for _, link := range links[:min(len(links), maxLinksExamined)] {
		if loads[link] <= 1 {
			break
		}
		if conflict := w.overloadOf(link, flows[link]); conflict != nil {
			return conflict
		}
	}
	return nil
}

// shareOf returns the share of a link's time that a flow's frames and gaps take, without any margin.
func shareOf(net *topo.Network, flow *topo.Flow, link topo.LinkID) float64 {
	span, periods := flow.Repeat()
	return float64(messageTime(net, flow, link)*time.Duration(periods)) / float64(span)
}

// loadsOnFastestRoutes returns, by link, the share of its time that is taken and the flows that take it.
func (w *waiter) loadsOnFastestRoutes() (loads []float64, flows [][]topo.FlowID) {
	loads = make([]float64, len(w.net.Links))
	flows = make([][]topo.FlowID, len(w.net.Links))
	for id := range w.flows {
		f := &w.flows[id]
		var route topo.Route
		if len(f.ways) > 0 {
			route = f.ways[0].route
		} else if routes, _ := w.router.Routes(withSize(f.Flow, f.FrameSize(0)), 1); len(routes) > 0 {
			route = routes[0]
		}
		for _, link := range route {
			loads[link] += shareOf(w.net, f.Flow, link)
			flows[link] = append(flows[link], f.id)
		}
	}
	return loads, flows
}

// overloadOf returns the conflict of those of some flows that cannot avoid a link, if they need more than all its time.
func (w *waiter) overloadOf(link topo.LinkID, flows []topo.FlowID) *Conflict {
	const roundingError = 1e-9
	crossings := func(other topo.LinkID) int64 {
		if other == link {
			return 1
		}
		return 0
	}

	e := explanation{builder: w.builder, Conflict: Conflict{Ports: []topo.LinkID{link}}}
	var load float64
	for _, id := range flows {
		if flow := &w.net.Flows[id]; w.router.LeastCost(withSize(flow, flow.FrameSize(0)), crossings) > 0 {
			e.Flows = append(e.Flows, id)
			load += shareOf(w.net, flow, link)
		}
	}
	if load <= 1+roundingError {
		return nil
	}
	e.Reason = fmt.Sprintf("%s: on any routes their frames take %.4g%% of its time, whether or not they wait",
		e.cannotHold(), 100*load)
	e.suggest("make room for at least %g%% more there, with faster or further links", math.Ceil(100*(load-1)))
	e.suggest("lengthen the periods of these flows, or shrink their frames")
	return &e.Conflict
}

// explainFailures says for which flows the best draft has no room. That proves nothing.
func (w *waiter) explainFailures(d *draft) *Conflict {
	e := explanation{builder: w.builder, Conflict: Conflict{Flows: d.failed}}
	for _, id := range d.failed {
		f := &w.flows[id]
		port, isOutOfQueues := d.portsOutOfQueues[id]
		switch {
		case w.keptHops[id] != nil:
			e.Reason = fmt.Sprintf("the times or queues that flow %s must keep are taken, or no longer suit it", f.Name)
			e.suggest("schedule all flows anew, without keeping any")
		case isOutOfQueues:
			e.Ports = []topo.LinkID{port}
			e.Reason = fmt.Sprintf("%s has no queue left in which flow %s could wait alone", e.namePorts(), f.Name)
			e.suggest("let fewer flows wait there, or put timed flows and background traffic into fewer queues")
		case len(f.ways) == 0:
			e.Flows = []topo.FlowID{id}
			if !e.explainNoRoute(id) {
				continue
			}
		case w.crowdsItsSlots(f):
			e.Flows = []topo.FlowID{id}
			e.Reason = fmt.Sprintf("flow %s is not timed, and two of its frames could leave in one slot: "+
				"its gate must stay open for longer than two of its smallest take", f.Name)
			e.suggest("make its frames more alike in size, with a greater min_size, or send one frame in each period")
			e.suggest("have its talker keep time, without timed = false")
		default:
			continue
		}
		return &e.Conflict
	}

	e.Flows = d.failed
	e.Reason = fmt.Sprintf("no slots were found for %s, even with waiting", e.nameFlows(d.failed))
	e.suggest("raise their deadlines or their jitter, so that they need fewer slots")
	e.suggest("choose periods with a small common multiple, so that no slot goes unused")
	return &e.Conflict
}

// explainChains words the failure to place the flows of chains, among others with some ids, without waiting. found is
// the conflict among those flows, or nil.
func (w *waiter) explainChains(ids []topo.FlowID, found *Conflict) *Conflict {
	const preamble = "the flows of chains do not wait, and "
	if found == nil {
		return &Conflict{Flows: ids, Reason: preamble + "no times were found for them"}
	}
	for i, id := range found.Flows {
		found.Flows[i] = ids[id]
	}
	found.Reason = preamble + found.Reason
	found.Remedies = slices.DeleteFunc(found.Remedies, func(remedy string) bool { return remedy == waitRemedy })
	return found
}

// fitWithWaiting reports whether the conflict's flows leave room for their windows on each of its ports, if they take
// their best routes. What rules them out is then only that they are sent at the same times in every period.
func (e *explanation) fitWithWaiting() bool {
	loads := make([]float64, len(e.net.Links))
	for _, id := range e.Flows {
		job := e.job(solver.JobID(id))
		for _, use := range slices.Concat(job.Options...) {
			if isChain := int(use.Resource) >= len(loads); isChain {
				return false // its flows do not wait
			}
			loads[use.Resource] += float64(use.Length) / float64(job.Period)
		}
	}
	return slices.Max(loads) <= 1
}

// waitRemedy is suggested for a conflict that rests on frames being sent at the same times in every period.
const waitRemedy = "let frames wait, with --wait"
