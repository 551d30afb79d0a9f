package exchange

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/topo"
)

// RunningRule is that a device runs the gate control lists and the settings of the plan, and lets its flows through.
const RunningRule schedule.Rule = "running"

// maxDifferences bounds how many differences of one port are looked at. The value is arbitrary.
const maxDifferences = 1000

// Comparison is how what devices run relates to a plan.
type Comparison struct {
	// Violations has one for each port whose list differs, with the flows that it shuts out, and one for each other
	// setting of a port that differs, or that drops or starves flows.
	Violations []schedule.Violation
	// Compared lists the ports that the files cover.
	Compared []topo.LinkID
	// Unseen lists the ports that have flows and a list in the plan, and that the files do not cover.
	Unseen []topo.LinkID
	// BaseTime is when the plan was taken to begin on the devices' clocks.
	BaseTime time.Duration
	// Warnings names all in the files that could change a flow's fate and has not been compared.
	Warnings []string
}

// Compare sets devices' dumps beside a plan: YANG instances, the output of tc qdisc show as text or JSON, and scripts of
// tc commands, which it does not run.
//
// It compares when the gates are open, and not how the lists are cut into entries. Without a base time it takes the one
// with which the most ports agree. It also compares the maps of priorities, the shapers and preemption, and finds the
// flows that a max SDU or another limit drops or starves.
func Compare(plan *schedule.Plan, baseTime *time.Duration, paths ...string) (Comparison, error) {
	if err := plan.Validate(); err != nil {
		return Comparison{}, err
	}
	var files []text.File
	for _, path := range paths {
		file, err := text.Read(path)
		if err != nil {
			return Comparison{}, err
		}
		files = append(files, file)
	}
	dumps, err := readDumps(plan.Network, files)
	if err != nil {
		return Comparison{}, err
	}

	planned := plannedListsByPriority(plan)
	c := Comparison{BaseTime: dumps.baseTime(baseTime, planned)}
	for id, load := range portLoads(plan) {
		port := topo.LinkID(id)
		if !dumps.ports[port].covered {
			if len(load.crossings) > 0 && len(planned[port]) > 0 {
				c.Unseen = append(c.Unseen, port)
			}
			continue
		}

		p := dumps.comparisonAt(plan, port, &load)
		p.findLosses()
		p.compareList(planned[port], p.shown.listFrom(c.BaseTime))
		if !p.listDiffers { // Another map mostly shows in the list already.
			p.compareClasses()
		}
		p.compareShapers()
		p.comparePreemption()
		p.warnOfUnshownSettings()
		c.Compared = append(c.Compared, port)
		c.Violations = append(c.Violations, p.violations...)
	}
	c.Warnings = dumps.allWarnings()
	return c, nil
}

// A portComparison sets what a dump shows of one port beside a plan, and collects how the two differ.
type portComparison struct {
	dumps *dumpSet
	plan  *schedule.Plan
	port  topo.LinkID
	load  *portLoad
	shown *dumpedPort
	// plannedClasses and runningClasses hold each priority's queue in the plan, and its class on the device.
	plannedClasses, runningClasses formatkit.ClassMap

	violations  []schedule.Violation
	reported    map[string]bool
	listDiffers bool
}

func (d *dumpSet) comparisonAt(plan *schedule.Plan, port topo.LinkID, load *portLoad) *portComparison {
	p := &portComparison{dumps: d, plan: plan, port: port, load: load, shown: &d.ports[port], reported: map[string]bool{}}
	p.plannedClasses = plannedClasses(plan.Network, port)
	p.runningClasses = p.plannedClasses
	if p.shown.Classes != nil {
		p.runningClasses = *p.shown.Classes
	}
	return p
}

// report adds a violation that concerns some flows, or none, unless it has been reported.
func (p *portComparison) report(concerned []crossing, finding string) {
	message := fmt.Sprintf("port %s (%s): %s", p.plan.Network.PortName(p.port), p.dumps.interfaces[p.port], finding)
	if p.reported[finding] {
		return
	}
	p.reported[finding] = true

	violation := schedule.Violation{Rule: RunningRule, Port: p.port, Message: message}
	for _, c := range concerned {
		violation.Flows = append(violation.Flows, c.id)
	}
	p.violations = append(p.violations, violation)
}

func (p *portComparison) warn(format string, args ...any) { p.dumps.warn(p.port, format, args...) }

// compareList reports a running list that opens the gates at other times than the plan's. Both are by priority.
func (p *portComparison) compareList(planned, running topo.GateList) {
	if len(p.load.crossings) == 0 && len(running) == 0 {
		return // A port without flows may leave all gates open.
	}
	differences := timeline.Differences(planned, running, maxDifferences)
	if len(differences) == 0 {
		return
	}

	finding := p.describeDifferences(planned, running, differences)
	shutOut := p.load.crossingsWhere(func(c crossing) bool { return p.isShutOut(c, differences) })
	if len(shutOut) > 0 && len(running) > 0 {
		finding += "; this shuts out " + nameFlows(shutOut)
	}
	p.report(shutOut, finding)
	p.listDiffers = true
}

// isShutOut reports whether a flow is to be sent while the running list has shut a gate that the plan has open.
// In each difference, A is the plan's state and B the device's.
func (p *portComparison) isShutOut(c crossing, differences []timeline.Difference) bool {
	return slices.ContainsFunc(differences, func(difference timeline.Difference) bool {
		wronglyShut := difference.A &^ difference.B
		return wronglyShut.Open(c.priority) && p.sendsDuring(c.id, c.Hop, difference.From, difference.To)
	})
}

// sendsDuring reports whether some frame of a flow's hop is on the link at some time in [from, to).
func (p *portComparison) sendsDuring(id topo.FlowID, hop schedule.Hop, from, to time.Duration) bool {
	flow := p.plan.Network.Flows[id]
	transmission := p.plan.Network.Transmission(p.port, flow.Size)
	starts, repeat := startsOf(hop, flow.Period)
	if flow.Untimed && hop.Hold == nil {
		return true // it may come at any time
	}

	// A frame overlaps the span if its last nanosecond is in [from, to + transmission − 1).
	reach := to - from + transmission - 1
	for _, start := range starts {
		lastNanosecond := start + transmission - 1
		if cyclic.Mod(lastNanosecond-from, repeat) < reach {
			return true
		}
	}
	return false
}

// startsOf returns the times at which frames may start on a hop, and after what time those repeat.
func startsOf(hop schedule.Hop, period time.Duration) (starts []time.Duration, repeat time.Duration) {
	if hold := hop.Hold; hold != nil {
		sinceSlot := hop.Start - hold.Ready - hold.Of(0, period)
		for _, slot := range hold.Slots {
			starts = append(starts, slot+sinceSlot)
		}
		return starts, hold.Cycle
	}
	for frame := range int64(max(len(hop.Skews), 1)) {
		starts = append(starts, hop.StartOf(frame, period))
	}
	return starts, period * time.Duration(len(starts))
}
