package schedule

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

// These checks write out the frames that each stream filter sees. They share no code with what makes the filters, nor
// with the simulator.

// The rules for stream filters.
const (
	// FilterRule: no stream filter drops a frame that keeps to the plan.
	FilterRule Rule = "filter"
	// UnusedFilterRule is a rule of [Plan.Warnings]: each stream filter's switch forwards its stream.
	UnusedFilterRule Rule = "unused_filter"
)

// A filteredFrame is a planned frame with the times, both included, between which a filter may see it.
type filteredFrame struct {
	earliest, latest time.Duration
	size             topo.Bytes
}

// filterLosses returns a violation for each filter that drops frames of a flow.
func (p *Plan) filterLosses() (found []Violation) {
	if len(p.Network.Filters) == 0 {
		return nil
	}
	flows := p.statedByName()
	for i := range p.Network.Filters {
		filter := &p.Network.Filters[i]
		flow, isFlow := flows[filter.Stream]
		if !isFlow {
			continue
		}
		if cause := p.causeOfLoss(filter, flow); cause != "" {
			message := p.Network.FilterName(filter) + " " + cause
			found = append(found, Violation{Rule: FilterRule, Flows: []topo.FlowID{flow.First}, Port: topo.NoLink, Message: message})
		}
	}
	return found
}

func (p *Plan) statedByName() map[string]topo.StatedFlow {
	flows := map[string]topo.StatedFlow{}
	for _, flow := range p.Network.StatedFlows() {
		flows[flow.Name] = flow
	}
	return flows
}

// causeOfLoss returns why a filter drops frames of its flow, or "" if it drops none.
func (p *Plan) causeOfLoss(filter *topo.StreamFilter, flow topo.StatedFlow) string {
	pattern := p.Network.Flows[flow.First].Period * time.Duration(p.PatternLength(flow.First))
	if p.holdsUnevenly(flow.First) { // its pattern may be too long to write out, and meterLeftFor allows for the rest
		pattern = p.Network.Flows[flow.First].Period
	}
	frames := p.framesAt(filter.Node, flow, pattern)
	if len(frames) == 0 {
		return ""
	}
	for _, frame := range frames {
		if filter.MaxSDU > 0 && frame.size > filter.MaxFrame() {
			return fmt.Sprintf("drops frames of %d bytes, which hold more than its max SDU of %d", frame.size, filter.MaxSDU)
		}
	}
	if filter.Meter != nil && !meterPassesAll(p.meterLeftFor(*filter.Meter, flow), frames, pattern) {
		return "drops planned frames, since its meter has too low a rate or too small a burst"
	}
	if filter.Gate == nil {
		return ""
	}

	if p.holdsUnevenly(flow.First) {
		return "has a stream gate, but the flow's frames have no fixed times to hold it against"
	}
	cycle, fits := cyclic.LCM(pattern, filter.Gate.Cycle(), topo.MaxTime)
	if !fits || int64(cycle/pattern) > maxFramesPerCycle/int64(len(frames)) {
		return "has a stream gate whose cycle and the flow's period have too large a common multiple to be checked"
	}
	return newStreamGateClock(filter.Gate).causeOfLoss(p.framesAt(filter.Node, flow, cycle), cycle, p.Network.Margin)
}

// holdsUnevenly reports whether a flow's frames come at times that the plan does not fix.
func (p *Plan) holdsUnevenly(id topo.FlowID) bool {
	return p.Network.Flows[id].Untimed || isHeld(p.Hops[id])
}

// meterLeftFor returns what is left of a meter for a flow's frames at even times. Frames that are held may bunch, by as
// many as are sent within the deadline, and the committed burst must have room for these too.
func (p *Plan) meterLeftFor(meter topo.FlowMeter, flow topo.StatedFlow) topo.FlowMeter {
	if !p.holdsUnevenly(flow.First) {
		return meter
	}
	for _, part := range p.Network.Flows[flow.First:flow.End] {
		meter.Burst -= part.Size * topo.Bytes(cyclic.Ceil(flow.Deadline, part.Period)/part.Period)
	}
	return topo.FlowMeter{Rate: meter.Rate, Burst: max(meter.Burst, 0)}
}

// framesAt returns the frames of a flow that a switch forwards in one cycle, in order of their place in it.
func (p *Plan) framesAt(node topo.NodeID, flow topo.StatedFlow, cycle time.Duration) (frames []filteredFrame) {
	for id := flow.First; id < flow.End; id++ {
		for number := range int64(cycle / p.Network.Flows[id].Period) {
			frame, isForwarded := p.frameAt(node, id, number)
			if !isForwarded {
				break
			}
			wholeCycles := cyclic.Floor(frame.latest, cycle)
			frame.earliest -= wholeCycles
			frame.latest -= wholeCycles
			frames = append(frames, frame)
		}
	}
	slices.SortFunc(frames, func(a, b filteredFrame) int { return cmp.Compare(a.latest, b.latest) })
	return frames
}

// frameAt returns when a switch could first send on one frame of a flow, or false if it does not forward the flow.
func (p *Plan) frameAt(node topo.NodeID, id topo.FlowID, number int64) (filteredFrame, bool) {
	net := p.Network
	flow := &net.Flows[id]
	in := p.hopInto(node, id)
	if in == nil {
		return filteredFrame{}, false
	}

	frame := filteredFrame{earliest: maxStart + topo.MaxTime, latest: maxStart + topo.MaxTime, size: flow.Size}
	sent := in.StartOf(number, flow.Period)
	isForwarded := false
	for _, out := range p.Hops[id] {
		if net.Links[out.Link].From == node {
			isForwarded = true
			ready := sent + net.Forwarding(in.Link, out.Link, flow.Size)
			frame.latest = min(frame.latest, ready)
			frame.earliest = min(frame.earliest, ready-p.timeSaved(id, in, out.Link))
		}
	}
	return frame, isForwarded
}

// hopInto returns the hop that brings a flow to a node, or nil.
func (p *Plan) hopInto(node topo.NodeID, id topo.FlowID) *Hop {
	for i := range p.Hops[id] {
		if p.Network.Links[p.Hops[id][i].Link].To == node {
			return &p.Hops[id][i]
		}
	}
	return nil
}

// timeSaved returns how much sooner than planned a frame that comes on a hop can be ready for a link: by its least size,
// and in a plan that recovers also by switches that take no time.
func (p *Plan) timeSaved(id topo.FlowID, in *Hop, out topo.LinkID) (saved time.Duration) {
	net := p.Network
	flow := &net.Flows[id]
	for range p.Hops[id] { // a broken route may have a loop
		if flow.MinSize > 0 {
			saved += net.Forwarding(in.Link, out, flow.Size) - net.Forwarding(in.Link, out, flow.MinSize)
		}
		if p.Recovery != nil {
			saved += net.Links[in.Link].Processing
		}
		out = in.Link
		if in = p.hopInto(net.Links[out].From, id); in == nil {
			break
		}
	}
	return saved
}

// meterPassesAll reports whether a meter passes some frames that repeat with a cycle, for ever.
func meterPassesAll(meter topo.FlowMeter, frames []filteredFrame, cycle time.Duration) bool {
	const tolerance = 1e-6 // bytes, for the rounding of floats
	rates := [2]float64{float64(meter.Rate) / 8, float64(meter.ExcessRate) / 8}
	bursts := [2]float64{float64(meter.Burst), float64(meter.ExcessBurst)}

	levels := bursts
	var halfway, took [2]float64
	previous := frames[len(frames)-1].latest - cycle
	rounds := max(maxFramesPerCycle/len(frames), 2)
	for round := range rounds {
		before := levels
		for _, frame := range frames {
			for i := range levels {
				levels[i] = min(levels[i]+rates[i]*(frame.latest-previous).Seconds(), bursts[i])
			}
			previous = frame.latest
			bucket := slices.IndexFunc(levels[:], func(level float64) bool { return level+tolerance >= float64(frame.size) })
			if bucket < 0 {
				return false
			}
			levels[bucket] -= float64(frame.size)
			took[bucket] += float64(frame.size)
		}
		previous -= cycle
		if levels == before {
			return true
		}
		if round == (rounds-1)/2 {
			halfway = levels
		}
	}

	// The levels have not settled. The meter fails in the end if they sink: steadily, or by more than a frame.
	supply := (rates[0] + rates[1]) * cycle.Seconds() * float64(rounds)
	largest := slices.MaxFunc(frames, func(a, b filteredFrame) int { return cmp.Compare(a.size, b.size) }).size
	sunk := halfway[0] + halfway[1] - levels[0] - levels[1]
	return took[0]+took[1] <= supply+tolerance*float64(rounds) && sunk <= 2*float64(largest)
}

// A streamGateClock tells the entry of a stream gate at any time.
type streamGateClock struct {
	gate *topo.StreamGate
	ends []time.Duration // by entry: when it ends, counted from the start of the cycle
}

func newStreamGateClock(gate *topo.StreamGate) streamGateClock {
	clock := streamGateClock{gate: gate}
	var end time.Duration
	for _, entry := range gate.Entries {
		end += entry.Duration
		clock.ends = append(clock.ends, end)
	}
	return clock
}

// at returns the entry that holds at t, and when it ends.
func (g streamGateClock) at(t time.Duration) (entry topo.StreamGateEntry, until time.Duration) {
	cycleStart := g.gate.Offset + cyclic.Floor(t-g.gate.Offset, g.ends[len(g.ends)-1])
	index, _ := slices.BinarySearch(g.ends, t-cycleStart+1) // the first that ends after t
	return g.gate.Entries[index], cycleStart + g.ends[index]
}

// causeOfLoss returns why the gate may drop one of the frames of a cycle, or "". Each counts against every entry in which
// it may come, if clocks differ by the margin.
func (g streamGateClock) causeOfLoss(frames []filteredFrame, cycle, margin time.Duration) string {
	passed := map[time.Duration]topo.Bytes{} // by the end of an entry, within the cycle
	for _, frame := range frames {
		from, to := frame.earliest-margin, frame.latest+margin
		for t, entries := from, 0; t <= to && entries <= maxFramesPerCycle; entries++ {
			entry, until := g.at(t)
			if !entry.Open {
				return fmt.Sprintf("needs its stream gate open from %v to %v, margin included", from, to)
			}
			end := cyclic.Mod(until, cycle)
			passed[end] += frame.size
			if entry.MaxBytes > 0 && passed[end] > entry.MaxBytes {
				return fmt.Sprintf("lets %d bytes pass in the entry that ends at %v, where %d may come",
					entry.MaxBytes, until, passed[end])
			}
			t = until
		}
	}
	return ""
}

// unusedFilters returns a warning of the first filter whose switch does not forward its stream.
func (p *Plan) unusedFilters() []Violation {
	net := p.Network
	if len(net.Filters) == 0 {
		return nil
	}
	routes := map[string]topo.Route{}
	for id := range topo.FlowID(len(net.Flows)) {
		name := net.Flows[id].Stated().Name
		routes[name] = append(routes[name], p.Route(id)...)
	}
	router := topo.NewRouter(net)
	for _, traffic := range net.Traffic {
		best, _ := router.Routes(traffic.AsFlow(), 1)
		routes[traffic.Name] = best[0]
	}

	for i, filter := range net.Filters {
		comesIn := func(link topo.LinkID) bool { return net.Links[link].To == filter.Node }
		goesOn := func(link topo.LinkID) bool { return net.Links[link].From == filter.Node }
		if route := routes[filter.Stream]; !slices.ContainsFunc(route, comesIn) || !slices.ContainsFunc(route, goesOn) {
			message := net.FilterName(&net.Filters[i]) + " does nothing, since that switch does not forward the stream"
			return []Violation{{Rule: UnusedFilterRule, Port: topo.NoLink, Message: message}}
		}
	}
	return nil
}
