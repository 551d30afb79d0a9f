package hw

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// The limits on a port that the RTL stands in for.
const (
	// minStandInFrame is the shortest simulated frame that holds its counter, and so has a digest of its own.
	minStandInFrame = 34
	// maxStandInFrame lets the largest buffer hold two frames.
	maxStandInFrame = maxBufferBytes / 2
	minStandInRate  = topo.Mbps
)

// standInRecords is how many records the buffer holds in co-simulation. It is ample, so that few are dropped.
const standInRecords = 256

// clockPeriods are those of 125, 156.25, 312.5, 625 and 1,250 MHz.
var clockPeriods = []Picoseconds{defaultPeriod, 6400, 3200, 1600, 800}

// BusiestPort returns the port of a switch by which the most of some flows leave, or the most of all flows if none are
// given. Ports that the RTL can stand in for go first.
func BusiestPort(table *postcard.Timetable, flows []topo.FlowID) (topo.LinkID, error) {
	net := table.Plan.Network
	flowsAt := make([]int, len(net.Links))
	var ports []topo.LinkID
	for _, point := range table.Points {
		if point.IsListener() || !isChosen(flows, point.Flow) {
			continue
		}
		if flowsAt[point.Out] == 0 {
			ports = append(ports, point.Out)
		}
		flowsAt[point.Out]++
	}
	if len(ports) == 0 {
		return topo.NoLink, errors.New("no flow crosses a switch, so there is no port for the RTL")
	}

	slices.SortFunc(ports, func(a, b topo.LinkID) int {
		return cmp.Or(cmp.Compare(flowsAt[b], flowsAt[a]), cmp.Compare(a, b))
	})
	model := sim.NewModel(table)
	for _, port := range ports {
		if checkFeatures(model, net, port) == nil {
			return port, nil
		}
	}
	return ports[0], nil
}

// isChosen reports whether a flow is among the chosen ones. An empty choice stands for all flows.
func isChosen(chosen []topo.FlowID, flow topo.FlowID) bool {
	return len(chosen) == 0 || slices.Contains(chosen, flow)
}

// checkFeatures returns an error if a port does what the reference port cannot.
func checkFeatures(model *sim.Model, net *topo.Network, port topo.LinkID) error {
	settings := net.PortOf(port)
	isShaped := func(idleSlope topo.Rate) bool { return idleSlope > 0 }
	if slices.ContainsFunc(settings.IdleSlopes, isShaped) {
		return errors.New("the reference port has no credit-based shaper")
	}
	if settings.Preemptable != 0 || model.Merges(port) {
		return errors.New("the reference port has no preemption")
	}
	return nil
}

// ingressLinks returns the links by which some frames come in. A link's index is its ingress in the RTL.
func ingressLinks(samples []sim.Transit) []topo.LinkID {
	var links []topo.LinkID
	for _, sample := range samples {
		if !slices.Contains(links, sample.In) {
			links = append(links, sample.In)
		}
	}
	return links
}

// designFor fits the RTL to a port of a plan. samples holds one frame of each stream that leaves by the port.
func designFor(plan *schedule.Plan, options StandInOptions, samples []sim.Transit) (*design, error) {
	net := plan.Network
	link := net.Links[options.Port]
	list := plan.Gates[options.Port]

	if err := options.Width.check(); err != nil {
		return nil, err
	}
	longestFrame, err := longestOf(samples)
	if err != nil {
		return nil, err
	}
	if link.Rate < minStandInRate {
		return nil, fmt.Errorf("its link must have at least %v", minStandInRate)
	}
	period, err := clockPeriodFor(net, options, samples)
	if err != nil {
		return nil, err
	}
	rules, err := filterRulesFor(net, options.Flows, samples)
	if err != nil {
		return nil, err
	}
	var bugs bugInputs
	if options.hasBug() {
		bugs, err = bugInputsFor(options.Bug, list, queueUseOf(net, samples, options.Bug.Flow))
		if err != nil {
			return nil, err
		}
	}

	return &design{
		width:         options.Width,
		period:        period,
		clockOffset:   net.Nodes[link.From].Clock.Offset,
		ingresses:     len(ingressLinks(samples)),
		longestFrame:  longestFrame,
		rate:          link.Rate,
		preamble:      net.Preamble,
		gap:           net.Gap,
		gates:         hardwareList(list),
		bugs:          bugs,
		bufferBytes:   maxBufferBytes,
		bufferRecords: standInRecords,
		rules:         rules,
		everyCycle:    options.EveryCycle,
		waveform:      options.Waveform != nil,
	}, nil
}

// longestOf returns the size of the longest of some frames, or an error if one is too short or too long for the RTL.
func longestOf(samples []sim.Transit) (topo.Bytes, error) {
	var longest topo.Bytes
	for _, sample := range samples {
		size := sizeWithFCS(sample)
		if size < minStandInFrame || size > maxStandInFrame {
			return 0, fmt.Errorf("its frames must have from %d to %d bytes", minStandInFrame, maxStandInFrame)
		}
		longest = max(longest, size)
	}
	return longest, nil
}

// clockPeriodFor returns the period of the slowest clock at which each frame is through before the next can come or go.
func clockPeriodFor(net *topo.Network, options StandInOptions, samples []sim.Transit) (Picoseconds, error) {
	const selectionEdges = 1 // The port takes an edge between two frames to select the second.
	for _, period := range clockPeriods {
		takesTooLong := func(sample sim.Transit) bool {
			edges := options.Width.beats(len(sample.Bytes)) + selectionEdges
			size := sizeWithFCS(sample)
			onFasterLink := min(net.Occupancy(sample.In, size), net.Occupancy(options.Port, size))
			return Picoseconds(edges)*period > picoseconds(onFasterLink)
		}
		if !slices.ContainsFunc(samples, takesTooLong) {
			return period, nil
		}
	}
	return 0, fmt.Errorf("its links are too fast for a data width of %d, even at 1.25 GHz", options.Width)
}

// filterRulesFor returns the rules that pass the chosen flows, or all flows if none is chosen. It returns no rules if
// nothing else leaves by the port, or if the filter cannot hold them, which leaves the filtering to the processor.
func filterRulesFor(net *topo.Network, chosen []topo.FlowID, samples []sim.Transit) ([]filterRule, error) {
	for _, id := range chosen {
		if id < 0 || int(id) >= len(net.Flows) {
			return nil, fmt.Errorf("there is no flow %d", id)
		}
		isOfFlow := func(sample sim.Transit) bool { return sample.Stream == sim.Stream(id) }
		if !slices.ContainsFunc(samples, isOfFlow) {
			return nil, fmt.Errorf("flow %q does not leave by it", net.Flows[id].Stated().Name)
		}
	}

	var rules []filterRule
	hasUnwantedStreams := false
	for _, sample := range samples {
		if isBackground(net, sample.Stream) || !isChosen(chosen, topo.FlowID(sample.Stream)) {
			hasUnwantedStreams = true
			continue
		}
		rule := filterRule(sample.Bytes[:ruleBytes])
		if !slices.Contains(rules, rule) {
			rules = append(rules, rule)
		}
	}

	if len(rules) == 0 {
		return nil, errors.New("no flow leaves by it")
	}
	if !hasUnwantedStreams || len(rules) > maxRules {
		return nil, nil
	}
	return rules, nil
}
