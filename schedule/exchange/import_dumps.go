package exchange

import (
	"context"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/internal/feature"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// readDumpsOntoPlan keeps a plan's routes and offsets, and replaces its lists and settings at the ports that the dumps
// cover.
func (f *importFiles) readDumpsOntoPlan(options ImportOptions) (*schedule.Plan, formatkit.Warnings, error) {
	plan, err := schedule.Load(f.planPaths[0])
	if err != nil {
		return nil, nil, err
	}
	const consequence = "an import cannot time under other lists; check --against compares them with the plan"
	if err := feature.Refuse(plan, consequence, feature.Untimed, feature.Held); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", f.planPaths[0], err)
	}
	dumps, err := readDumps(plan.Network, f.dumps)
	if err != nil {
		return nil, nil, err
	}

	baseTime := dumps.baseTime(options.BaseTime, plannedListsByPriority(plan))
	if err := dumps.putInto(plan, portLoads(plan), dumps.listsFrom(baseTime)); err != nil {
		return nil, nil, err
	}
	return plan, append(plan.UnreadFields(), dumps.allWarnings()...), nil
}

// readDumpsOntoScenario fits a scenario's flows into the lists of the dumps. Other ports have all gates open.
func (f *importFiles) readDumpsOntoScenario(
	ctx context.Context, options ImportOptions,
) (*schedule.Plan, formatkit.Warnings, error) {
	net, err := f.loadScenario(f.scenarioPaths)
	if err != nil {
		return nil, nil, err
	}
	dumps, err := readDumps(net, f.dumps)
	if err != nil {
		return nil, nil, err
	}

	// The dumps' lists are by priority, so the flows are fitted with each priority in the queue of its own number.
	lists := dumps.listsFrom(dumps.baseTime(options.BaseTime, nil))
	scenarioLinks := slices.Clone(net.Links)
	for port, link := range net.Links {
		if link.Port != nil && dumps.ports[port].covered {
			settings := *link.Port
			settings.Priorities = nil
			net.Links[port].Port = &settings
		}
	}
	plan, fitWarnings := fitFlows(ctx, net, slices.Clone(lists), options)
	loads := portLoads(plan)
	net.Links = scenarioLinks
	if err := dumps.putInto(plan, loads, lists); err != nil {
		return nil, nil, err
	}

	warnings := dumps.allWarnings()
	for id, load := range loads {
		port := topo.LinkID(id)
		if len(load.crossings) > 0 && !dumps.ports[port].covered && formatkit.IsSwitchPort(net, port) {
			warnings.Warn("no file covers port %s; it, and any other such port, has all gates open", net.PortName(port))
			break
		}
	}
	return plan, append(warnings, fitWarnings...), nil
}

// putInto gives a plan the lists, which are by priority, and the settings of the ports that the dumps cover. It refuses
// a port that harms a flow in a way that no plan can state, since the plan's check would not see that.
func (d *dumpSet) putInto(plan *schedule.Plan, loads []portLoad, lists []topo.GateList) error {
	for id := range d.ports {
		if !d.ports[id].covered {
			continue
		}
		p := d.comparisonAt(plan, topo.LinkID(id), &loads[id])
		p.checkLink()
		for _, limit := range p.shown.Limits {
			p.checkLimit(limit)
		}
		if len(p.violations) > 0 {
			return fmt.Errorf("%s:%d: %s; no plan is made, since its check would not show that",
				p.shown.file, p.shown.Line, p.violations[0].Message)
		}
		p.warnOfUnshownSettings()

		classes := p.classesToImport()
		p.importSettings(classes)
		p.importList(lists[id], classes)
	}
	return nil
}

// classesToImport returns the queue of each priority in the imported plan. That is the one that it has had, unless the
// device's map has another effect.
func (p *portComparison) classesToImport() formatkit.ClassMap {
	if !p.mapMatters() {
		return p.plannedClasses
	}
	if slices.Max(p.runningClasses[:]) < topo.Queues {
		return p.runningClasses
	}

	// Linux has sixteen classes. Only their order matters.
	inUse := slices.Compact(slices.Sorted(slices.Values(p.runningClasses[:])))
	var classes formatkit.ClassMap
	for priority, class := range p.runningClasses {
		classes[priority] = int64(slices.Index(inUse, class))
	}
	return classes
}

// mapMatters reports whether the device parts priorities that share a queue in the plan, puts several queues behind one
// shaper, or ranks a flow, or background traffic against other frames at the port, lower than the plan does.
func (p *portComparison) mapMatters() bool {
	used := p.load.flowPriorities | p.load.background
	for a := range topo.Queue(topo.Queues) {
		for b := range topo.Queue(topo.Queues) {
			sharesQueue := p.plannedClasses[a] == p.plannedClasses[b]
			sharesClass := p.runningClasses[a] == p.runningClasses[b]
			sharesShaper := sharesClass && p.shown.IdleSlopes[a] > 0
			if sharesQueue && !sharesClass || sharesShaper && !sharesQueue {
				return true
			}
			isKnownToMatter := p.load.flowPriorities.Open(a) || used.Open(a) && used.Open(b)
			if isKnownToMatter && p.rankChange(a, b) < 0 {
				return true
			}
		}
	}
	return false
}

// importList gives the port a list by priority, and moves the flows into the queues of their priorities.
func (p *portComparison) importList(list topo.GateList, classes formatkit.ClassMap) {
	var byQueue topo.GateList
	for _, entry := range list {
		byQueue = append(byQueue, topo.GateEntry{Gates: queuesOf(entry.Gates, classes), Duration: entry.Duration})
	}
	p.plan.Gates[p.port] = byQueue

	for _, c := range p.load.crossings {
		hops := p.plan.Hops[c.id]
		at := slices.IndexFunc(hops, func(hop schedule.Hop) bool { return hop.Link == p.port })
		hops[at].Queue = topo.Queue(classes[c.priority])
	}
}

// importSettings gives the port the map, the shapers, the max SDU and the preemption of the dump. What that does not
// show stays.
func (p *portComparison) importSettings(classes formatkit.ClassMap) {
	link := &p.plan.Network.Links[p.port]
	settings := p.plan.Network.PortOf(p.port)
	isRemapped := classes != p.plannedClasses
	if isRemapped {
		settings.Priorities = make([]topo.Queue, topo.Queues)
		for priority, class := range classes {
			settings.Priorities[priority] = topo.Queue(class)
		}
	}

	slopes := valuesByPriority(settings.IdleSlopes, p.plannedClasses)
	if p.shown.ShowsShapers {
		slopes = p.shown.IdleSlopes
	}
	settings.IdleSlopes = slopesByQueue(slopes, classes, link.Rate)

	settings.MaxSDU = p.maxSDUToImport(classes)

	preemptable := p.plannedClasses.Gates(int64(settings.Preemptable))
	if p.shown.ShowsPreemption {
		preemptable = p.shown.Preemptable
	}
	settings.Preemptable = queuesOf(preemptable, classes)
	settings.Legacy = settings.Legacy && preemptable == 0
	if p.shown.ShowsPreemption || p.shown.HoldEntries != nil {
		settings.Hold = p.shown.holdsWheneverShut()
	}

	if link.Port != nil || isRemapped || settings.IdleSlopes != nil || settings.MaxSDU != nil || preemptable != 0 {
		link.Port = &settings
	}
	p.warnOfUncheckedSettings()
}

// maxSDUToImport returns the limit of each queue, or nil if none has one. Of the dump's limits it keeps only those that
// drop some frame, so that the plan of an ordinary device needs no newer version of the format.
func (p *portComparison) maxSDUToImport(classes formatkit.ClassMap) []topo.Bytes {
	largest := p.load.largestBackground
	for _, c := range p.load.crossings {
		largest[c.priority] = max(largest[c.priority], c.flow.Size)
	}

	limits := make([]topo.Bytes, topo.Queues)
	for priority, planned := range p.plannedMaxSDU() {
		switch {
		case !p.shown.ShowsMaxSDU:
			limits[classes[priority]] = max(limits[classes[priority]], planned)
		case exceedsMaxSDU(p.shown.MaxSDU, topo.Queue(priority), largest[priority]):
			limits[classes[priority]] = p.shown.MaxSDU[priority]
		}
	}
	if slices.Max(limits) == 0 {
		return nil
	}
	return limits
}

// slopesByQueue returns nil if no priority has a shaper. No shaper lets more through than its link does.
func slopesByQueue(byPriority [topo.Queues]topo.Rate, classes formatkit.ClassMap, linkRate topo.Rate) []topo.Rate {
	if slices.Max(byPriority[:]) == 0 {
		return nil
	}
	slopes := make([]topo.Rate, topo.Queues)
	for priority, slope := range byPriority {
		slopes[classes[priority]] = max(slopes[classes[priority]], min(slope, linkRate))
	}
	return slopes
}

// warnOfUncheckedSettings names what the device does to flows, and the plan's times leave out.
func (p *portComparison) warnOfUncheckedSettings() {
	for _, s := range p.shapers() {
		if s.starves() {
			continue // The plan's check reports it.
		}
		p.checkStarvation(s)
		if len(s.passing) > 0 {
			p.warn("the plan has the credit-based shaper of %s, but its times leave it out; simulate shows if %s is late",
				inMbps(s.idleSlope), nameFlows(s.passing))
		}
	}
	if preempted := p.load.crossingsOf(p.shown.Preemptable); p.shown.ShowsPreemption && len(preempted) > 0 {
		p.warn("the plan lets %s be preempted, but its times leave that out", nameFlows(preempted))
	}
	if p.shown.HoldEntries != nil && p.shown.Preemptable != 0 && !p.shown.holdsWheneverShut() {
		p.warn("the list holds the MAC before only some of its windows, and the plan before none")
	}
}
