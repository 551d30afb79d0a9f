package sdn

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// An Overload is more traffic than some ports can send, so that queues and latencies grow as long as it lasts.
type Overload struct {
	// Ports has several where the controller spreads a flow over them, and Classes where they share the same windows.
	Ports   []string `json:"ports"`
	Classes []string `json:"classes"`
	// Offered and Capacity count frames in one cycle of the first port, or in a second if that has no windows.
	Offered  float64 `json:"offered"`
	Capacity float64 `json:"capacity"`
	Message  string  `json:"message"`
}

// A stream is the frames of one place in a generator's pattern that get as far as a port.
type stream struct {
	*frameKind
	ports       []portID // any of which it may take
	from, until time.Duration
	frames      float64 // in all
	rate        float64 // in a nanosecond, while it lasts
}

// streams takes trips to the controller at their mean length, and what the filters let pass from the sample.
func (m *Model) streams(sampled *sample) (all []stream) {
	trip := m.controller.packetIn + m.controller.processing[0] + m.controller.packetOut
	if measured := sampled.trips.value(); measured != nil {
		trip = *measured
	}
	for g, generator := range m.generators {
		round := time.Duration(0)
		for i := range generator.pattern {
			round += generator.pattern[i].interval
			if m.actionFor(&generator.pattern[i]).verb == askController {
				round += trip
			}
		}
		round = max(round, 1)
		for i := range generator.pattern {
			s, made := stream{frameKind: &generator.pattern[i], from: generator.start}, 0
			for frame := i; frame < generator.frames; frame += len(generator.pattern) {
				s.frames, made = s.frames+float64(sampled.frames[g][frame].forwarded)/float64(max(sampled.runs, 1)), made+1
			}
			s.ports = []portID{m.actionFor(s.frameKind).port}
			if m.actionFor(s.frameKind).verb == askController {
				s.ports = m.decisionFor(s.frameKind)
			}
			s.until, s.rate = s.from+time.Duration(made)*round, s.frames/float64(made)/float64(round)
			if s.frames > 0 && made > 1 {
				all = append(all, s)
			}
		}
	}
	return all
}

// overloads compares rates with what windows and shapers can carry at best. It reports no overload that holds a smaller one.
func (m *Model) overloads(sampled *sample) []Overload {
	streams, found := m.streams(sampled), []Overload{}
	var portSets [][]portID
	for _, s := range streams {
		if ports := slices.Sorted(slices.Values(s.ports)); !slices.ContainsFunc(portSets, func(known []portID) bool { return slices.Equal(known, ports) }) {
			portSets = append(portSets, ports)
		}
	}
	slices.SortStableFunc(portSets, func(a, b []portID) int { return len(a) - len(b) })
	var classSets []topo.Gates
	var protected topo.Gates
	for c, class := range m.classes {
		classSets = append(classSets, topo.Queue(c).Gate())
		if class.protected {
			protected |= topo.Queue(c).Gate()
		}
	}
	for _, ports := range portSets {
		for _, classes := range append(classSets, protected, ^protected) {
			o, overloaded := m.overloadOf(streams, ports, classes)
			if overloaded && !slices.ContainsFunc(found, func(known Overload) bool { return within(known.Ports, o.Ports) && within(known.Classes, o.Classes) }) {
				found = append(found, o)
			}
		}
	}
	return found
}

func within[T comparable](part, whole []T) bool {
	return !slices.ContainsFunc(part, func(item T) bool { return !slices.Contains(whole, item) })
}

func (m *Model) overloadOf(streams []stream, ports []portID, classes topo.Gates) (o Overload, overloaded bool) {
	streams = slices.DeleteFunc(slices.Clone(streams), func(s stream) bool { return !classes.Open(topo.Queue(s.class)) || !within(s.ports, ports) })
	var busiest []stream
	for _, moment := range slices.CompactFunc(slices.Clone(streams), func(a, b stream) bool { return a.from == b.from }) {
		active := slices.DeleteFunc(slices.Clone(streams), func(s stream) bool { return moment.from < s.from || moment.from >= s.until })
		if rateOf(active) > rateOf(busiest) {
			busiest = active
		}
	}
	cycle, frames := m.ports[ports[0]].cycle, 0.0
	for _, p := range ports {
		o.Ports, o.Capacity = append(o.Ports, m.ports[p].name), o.Capacity+m.capacity(&m.ports[p], busiest)*float64(cycle)
	}
	for _, s := range busiest {
		frames += s.frames
		if !slices.Contains(o.Classes, m.classes[s.class].name) {
			o.Classes = append(o.Classes, m.classes[s.class].name)
		}
	}
	const rounding = 1e-9
	if o.Offered = rateOf(busiest) * float64(cycle); o.Offered <= o.Capacity*(1+rounding) || len(m.ports[ports[0]].windows) > 0 && frames <= o.Capacity {
		return o, false
	}
	carrier := "the windows and shapers"
	if m.classes[busiest[0].class].protected && len(m.ports[ports[0]].windows) > 0 {
		carrier = "the protected windows"
	}
	o.Message = fmt.Sprintf("overload at %s: %.2f frames of %s come in each %v, but %s carry at most %.2f, so their latency keeps growing",
		strings.Join(o.Ports, " and "), o.Offered, strings.Join(o.Classes, " and "), cycle, carrier, o.Capacity)
	return o, true
}

func rateOf(streams []stream) (sum float64) {
	for _, s := range streams {
		sum += s.rate
	}
	return sum
}

// capacity returns how many frames of a mix a port can send in a nanosecond, at best.
func (m *Model) capacity(p *port, mix []stream) float64 {
	if len(mix) == 0 {
		return 0
	}
	var classes topo.Gates
	var wire, bits float64 // of the mean frame
	shortest, longest, mustFit := never, time.Duration(0), true
	for _, s := range mix {
		classes, mustFit = classes|topo.Queue(s.class).Gate(), mustFit && p.lanes[s.class].mustFit
		shortest, longest = min(shortest, p.wire[s.size]), max(longest, p.wire[s.size])
		wire, bits = wire+s.rate*float64(p.wire[s.size]), bits+s.rate*float64(8*(m.sizes[s.size]+m.overhead))
	}
	wire, bits = wire/rateOf(mix), bits/rateOf(mix)
	var list topo.GateList // its first gate is open when that of any of the classes is
	for _, w := range p.windows {
		list = append(list, topo.GateEntry{Gates: min(w.open&classes, 1), Duration: w.length})
	}
	frames, open := 0.0, time.Duration(0)
	for _, span := range timeline.Joined(list, 0) {
		length := span.To - span.From
		open += length
		if !mustFit { // the last frame need only start
			lastStart := length - 1
			if openFor(p.unprotected, span.To-1, 1) && openFor(p.protected, span.To, 1) && p.guardBand > 0 && openFor(p.unprotected, span.From, length) {
				lastStart = length - p.guardBand
			}
			length = max(lastStart+longest, 0)
		}
		frames += min(float64(length/shortest), float64(length)/wire)
	}
	if len(list) == 0 || open == p.cycle {
		frames, open = float64(p.cycle)/wire, p.cycle
	}
	if c := mix[0].class; classes == topo.Queue(c).Gate() && p.slopes[c] > 0 {
		frames = min(frames, float64(p.slopes[c])*open.Seconds()/bits)
	}
	return frames / float64(p.cycle)
}
