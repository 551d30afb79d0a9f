package schedule

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// Conflict is flows that cannot all be scheduled.
type Conflict struct {
	Flows []topo.FlowID
	// Minimal says that the others have been scheduled without each one of the flows.
	Minimal bool
	// Ports is where they collide. It is empty if a flow is too slow on its own.
	Ports []topo.LinkID
	// Reason gives the argument with its figures, and Remedies what would end this conflict. There may be others.
	Reason   string
	Remedies []string
}

type explanation struct {
	*builder
	Conflict
}

func (b *builder) explain(proof *solver.Conflict) *Conflict {
	e := explanation{b, Conflict{Minimal: proof.Minimal}}
	for _, job := range proof.Jobs {
		e.Flows = append(e.Flows, topo.FlowID(job))
	}
	switch first := b.net.Flows[e.Flows[0]]; {
	case len(e.Flows) == 1 && b.router.Latency(first) > first.Deadline:
		e.tooSlow(first)
		return &e.Conflict
	case proof.Clash != nil:
		e.clash(proof.Clash)
	case proof.Overload != nil:
		e.overload(proof.Overload)
	case proof.Packing != nil:
		e.packing(proof.Packing)
	case proof.Crowding != nil:
		e.crowding(proof.Crowding)
	default:
		e.exhausted()
	}
	e.loosenings(proof.Clash == nil && proof.Overload == nil && proof.Packing == nil)
	return &e.Conflict
}

func (e *explanation) remedy(format string, args ...any) {
	e.Remedies = append(e.Remedies, fmt.Sprintf(format, args...))
}

func (e *explanation) tooSlow(flow topo.Flow) {
	latency, route := e.router.Latency(flow), "fastest"
	if len(flow.Route) > 0 {
		route = "pinned"
	}
	e.Reason = fmt.Sprintf("flow %s takes %v on its %s route, over its deadline of %v", flow.Name, latency, route, flow.Deadline)
	e.remedy("raise its deadline to %v or more", latency)
	flow.Route = nil
	if e.router.Latency(flow) <= flow.Deadline {
		e.remedy("unpin its route: the fastest takes %v", e.router.Latency(flow))
	} else {
		e.remedy("save %v with smaller frames, faster links, cut-through or fewer hops", latency-flow.Deadline)
	}
}

func (e *explanation) clash(clash *solver.Clash) {
	a, b := e.net.Flows[e.Flows[0]], e.net.Flows[e.Flows[1]]
	common, together := cyclic.GCD(a.Period, b.Period), clash.Lengths[0]+clash.Lengths[1]
	e.Ports = []topo.LinkID{topo.LinkID(clash.Resource)}
	e.Reason = fmt.Sprintf("%s cannot hold %s: their windows take %v + %v, more than %v, the gcd of their periods %v and %v",
		e.ports(), e.flows(), clash.Lengths[0], clash.Lengths[1], common, a.Period, b.Period)
	if a.Period > b.Period {
		a, b = b, a
	}
	if a.Period >= together {
		e.remedy("make the period of %s a multiple of %v, such as %v", b.Name, a.Period, cyclic.Floor(b.Period, a.Period))
	} else {
		e.remedy("raise the period of %s to %v or more, and make that of %s a multiple of it", a.Name, together, b.Name)
	}
}

func (e *explanation) overload(proof *solver.Overload) {
	var demand, supply int64
	for _, each := range proof.Demands {
		demand += each
	}
	amount, unit := func(slots int64) string { return time.Duration(slots).String() }, ""
	if proof.Slot > 1 {
		amount, unit = func(slots int64) string { return fmt.Sprint(slots) }, fmt.Sprintf(" slots of %v", proof.Slot)
	}
	var terms, pieces []string
	for _, share := range proof.Shares {
		port, term := topo.LinkID(share.Resource), amount(share.Slots)
		if share.Weight > 1 {
			term = fmt.Sprintf("%d × %s", share.Weight, term)
		}
		e.Ports, terms, supply = append(e.Ports, port), append(terms, term), supply+share.Weight*share.Slots
		if share.Piece < proof.Horizon {
			pieces = append(pieces, fmt.Sprintf("; between two frames %v apart, %s holds %d", share.Piece, e.net.PortName(port), share.Piece/proof.Slot))
		}
	}
	e.Reason = fmt.Sprintf("%s cannot hold %s: on any routes their windows there need %s%s in every %v, and there is room for %s%s",
		e.ports(), e.flows(), amount(demand), unit, proof.Horizon, strings.Join(terms, " + "), strings.Join(pieces, ""))
	if slices.ContainsFunc(proof.Shares, func(s solver.Share) bool { return s.Weight > 1 }) {
		e.Reason += " (each port counts by its factor, on both sides)"
	}
	e.remedy("make room for at least %g%% more there, with faster or further links", math.Ceil(100*float64(demand-supply)/float64(max(supply, 1))))
	e.remedy("lengthen the periods of these flows, or shrink their frames")
}

func (e *explanation) packing(proof *solver.Packing) {
	type window struct{ period, length time.Duration }
	counts := map[window]int{}
	for i, id := range e.Flows {
		counts[window{e.net.Flows[id].Period, proof.Lengths[i]}]++
	}
	kinds := slices.SortedFunc(maps.Keys(counts), func(a, b window) int { return cmp.Or(cmp.Compare(a.period, b.period), cmp.Compare(b.length, a.length)) })
	var others []string
	shortest, gap := kinds[0].period, kinds[0].period
	for _, w := range kinds {
		if w.period == shortest {
			gap -= time.Duration(counts[w]) * w.length
		} else {
			others = append(others, fmt.Sprintf("%d × %v every %v", counts[w], w.length, w.period))
		}
	}
	e.Ports = []topo.LinkID{topo.LinkID(proof.Resource)}
	e.Reason = fmt.Sprintf("%s cannot hold %s: those with a period of %v leave %v free in each, and the other windows (%s) cannot be dealt out to these gaps",
		e.ports(), e.flows(), shortest, max(gap, 0), strings.Join(others, ", "))
	e.remedy("speed up the link, shrink the frames, or lengthen the period of a flow that has %v", shortest)
}

func (e *explanation) crowding(proof *solver.Crowding) {
	e.Ports = []topo.LinkID{topo.LinkID(proof.Resource)}
	e.Reason = fmt.Sprintf("%s cannot hold %s: their offsets confine windows of %v in all to the %v from %v to %v",
		e.ports(), e.flows(), proof.Demand, proof.To-proof.From, proof.From, proof.To)
}

// exhausted words a proof that has no short argument, and points to the port that most of the flows want.
func (e *explanation) exhausted() {
	users, periods := make([]int, len(e.net.Links)), []time.Duration{}
	var longest solver.Use
	for _, id := range e.Flows {
		job := e.job(solver.JobID(id))
		periods = append(periods, job.Period)
		for _, use := range slices.Concat(job.Options...) {
			users[use.Resource]++
			if use.Length > longest.Length {
				longest = use
			}
		}
	}
	e.Ports = []topo.LinkID{topo.LinkID(slices.Index(users, slices.Max(users)))}
	switch period := e.net.Flows[e.Flows[0]].Period; {
	case len(e.Flows) > 1:
		e.Reason = fmt.Sprintf("no routes and offsets keep the frames of %s apart; most of them meet at %s", e.flows(), e.ports())
	case longest.Length > period:
		e.Ports[0] = topo.LinkID(longest.Resource)
		e.Reason = fmt.Sprintf("%s cannot hold %s: its window takes %v, more than its period of %v", e.ports(), e.flows(), longest.Length, period)
		e.remedy("raise its period to %v or more, shrink its frames, or speed up the link", longest.Length)
	default:
		e.Reason = fmt.Sprintf("at every offset allowed, a window of %s, which is the frame with its gap and margins, runs across the edge of its period", e.flows())
		e.remedy("turn no_wrap off")
	}
	slices.Sort(periods)
	for i := 1; i < len(periods); i++ {
		if periods[i]%periods[i-1] != 0 {
			e.remedy("choose periods that divide one another")
			break
		}
	}
}

// loosenings names what the user has tightened for these flows. Other offsets help only where the proof rests on them.
func (e *explanation) loosenings(offsetsMatter bool) {
	routesMatter := func(id topo.FlowID) bool {
		free := e.net.Flows[id]
		free.Route = nil
		return len(e.Ports) > 1 || e.router.LeastCost(free, func(link topo.LinkID) int64 { return int64(slices.Index(e.Ports, link) + 1) }) == 0
	}
	for _, tightening := range []struct {
		applies func(id topo.FlowID) bool
		remedy  string
	}{
		{func(id topo.FlowID) bool { return e.kept[id] != nil && (offsetsMatter || routesMatter(id)) }, "let %s move, which the running plan holds in place"},
		{func(id topo.FlowID) bool { return e.net.Flows[id].Release != nil && offsetsMatter }, "widen the release of %s"},
		{func(id topo.FlowID) bool {
			return len(e.net.Flows[id].Route) > 0 && (offsetsMatter || routesMatter(id))
		}, "unpin the route of %s"},
	} {
		if flows := slices.DeleteFunc(slices.Clone(e.Flows), func(id topo.FlowID) bool { return !tightening.applies(id) }); len(flows) > 0 {
			e.remedy(tightening.remedy, e.flowNames(flows))
		}
	}
	if e.net.Margin > 0 && e.marginMatters() {
		e.remedy("narrow the margin of %v, which widens each window on both sides", e.net.Margin)
	}
	if e.Minimal && len(e.Flows) > 1 {
		e.remedy("leave out any one of these %d flows", len(e.Flows))
	}
}

// marginMatters reports whether the margin takes a twentieth or more of a window in the conflict.
func (e *explanation) marginMatters() bool {
	return slices.ContainsFunc(e.Flows, func(id topo.FlowID) bool { return 40*e.net.Margin >= e.net.Occupancy(e.Ports[0], e.net.Flows[id].Size) })
}

func (e *explanation) flows() string { return e.flowNames(e.Flows) }

func (e *explanation) flowNames(flows []topo.FlowID) string {
	const most = 10
	return listed("flow", flows, most, func(id topo.FlowID) string { return e.net.Flows[id].Name })
}

func (e *explanation) ports() string { return listed("port", e.Ports, len(e.Ports), e.net.PortName) }

func listed[ID any](noun string, ids []ID, most int, name func(ID) string) string {
	if len(ids) == 1 {
		return noun + " " + name(ids[0])
	}
	var names []string
	for _, id := range ids {
		names = append(names, name(id))
	}
	return noun + "s " + text.Some(names, most)
}
