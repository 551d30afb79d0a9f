package hw

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// BusiestPort returns the port of a switch by which the most of some flows leave, or of all if there are none. Ports that
// the RTL can stand in for go first.
func BusiestPort(table *postcard.Timetable, flows []topo.FlowID) (topo.LinkID, error) {
	counts := make([]int, len(table.Plan.Network.Links))
	var ports []topo.LinkID
	for _, point := range table.Points {
		if point.IsListener() || len(flows) > 0 && !slices.Contains(flows, point.Flow) {
			continue
		}
		if counts[point.Out]++; counts[point.Out] == 1 {
			ports = append(ports, point.Out)
		}
	}
	if len(ports) == 0 {
		return topo.NoLink, errors.New("no flow crosses a switch, so there is no port for the RTL")
	}
	slices.SortFunc(ports, func(a, b topo.LinkID) int { return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b)) })
	model := sim.NewModel(table)
	return ports[max(0, slices.IndexFunc(ports, func(port topo.LinkID) bool { return checkFeatures(model, table.Plan.Network, port) == nil }))], nil
}

// checkFeatures returns an error if a port does what the reference port cannot.
func checkFeatures(model *sim.Model, net *topo.Network, port topo.LinkID) error {
	if settings := net.PortOf(port); slices.ContainsFunc(settings.IdleSlopes, func(slope topo.Rate) bool { return slope > 0 }) {
		return errors.New("the reference port has no credit-based shaper")
	} else if settings.Preemptable != 0 || model.Merges(port) {
		return errors.New("the reference port has no preemption")
	}
	return nil
}

// designFor fits the RTL to a port of a plan, given a frame of each stream there. It returns the link of each ingress too.
func designFor(plan *schedule.Plan, options StandInOptions, streams []sim.Transit) (d *design, links []topo.LinkID, err error) {
	// A shorter frame lacks the counter by which its digest is its own. Two of the longest fill the buffer.
	const shortest, longest, roomyRecords, slowest = 34, mostBufferBytes / 2, 256, topo.Mbps
	if err := options.Width.check(); err != nil {
		return nil, nil, err
	}
	net, link := plan.Network, plan.Network.Links[options.Port]
	d = &design{
		width: options.Width, rate: link.Rate, preamble: net.Preamble, gap: net.Gap, offset: net.Nodes[link.From].Clock.Offset,
		bufferBytes: mostBufferBytes, bufferRecords: roomyRecords, gates: timeline.Split(plan.Gates[options.Port], longestEntry, 0),
		everyCycle: options.EveryCycle, waveform: options.Waveform != nil,
	}
	for _, t := range streams {
		if sizeOf(t) < shortest || sizeOf(t) > longest {
			return nil, nil, fmt.Errorf("its frames must have from %d to %d bytes", shortest, longest)
		}
		d.longest = max(d.longest, sizeOf(t))
		if !slices.Contains(links, t.In) {
			links = append(links, t.In)
		}
	}
	d.ingresses = len(links)
	if link.Rate < slowest {
		return nil, nil, fmt.Errorf("its link must have at least %v", slowest)
	}
	if d.period, err = periodFor(net, options, streams); err != nil {
		return nil, nil, err
	}
	if d.rules, err = rulesFor(net, options.Flows, streams); err != nil {
		return nil, nil, err
	}
	if options.Bug.Kind != "" {
		d.bugs, err = bugsFor(options.Bug, plan.Gates[options.Port], len(net.Flows), streams)
	}
	return d, links, err
}

// periodFor returns that of the slowest usual clock at which each frame is through before the next can come or go.
func periodFor(net *topo.Network, options StandInOptions, streams []sim.Transit) (Picoseconds, error) {
	for _, period := range []Picoseconds{usualPeriod, 6400, 3200, 1600, 800} {
		tooSlow := func(t sim.Transit) bool {
			const choosing = 1 // the edge between two frames
			size := sizeOf(t)
			return Picoseconds(options.Width.beats(len(t.Bytes))+choosing)*period > picoseconds(min(net.Occupancy(t.In, size), net.Occupancy(options.Port, size)))
		}
		if !slices.ContainsFunc(streams, tooSlow) {
			return period, nil
		}
	}
	return 0, fmt.Errorf("its links are too fast for a data width of %d, even at 1.25 GHz", options.Width)
}

// rulesFor returns those that pass the chosen flows, or all flows. There are none if nothing else leaves by the port.
func rulesFor(net *topo.Network, chosen []topo.FlowID, streams []sim.Transit) (rules [][ruleBytes]byte, err error) {
	for _, id := range chosen {
		if id < 0 || int(id) >= len(net.Flows) {
			return nil, fmt.Errorf("there is no flow %d", id)
		} else if !slices.ContainsFunc(streams, func(t sim.Transit) bool { return t.Stream == sim.Stream(id) }) {
			return nil, fmt.Errorf("flow %q does not leave by it", net.Flows[id].Name)
		}
	}
	others := false
	for _, t := range streams {
		if int(t.Stream) >= len(net.Flows) || len(chosen) > 0 && !slices.Contains(chosen, topo.FlowID(t.Stream)) {
			others = true
		} else if header := [ruleBytes]byte(t.Bytes); !slices.Contains(rules, header) {
			rules = append(rules, header)
		}
	}
	switch {
	case len(rules) == 0:
		return nil, errors.New("no flow leaves by it")
	case !others || len(rules) > mostRules: // then the processor does the filtering
		return nil, nil
	}
	return rules, nil
}
