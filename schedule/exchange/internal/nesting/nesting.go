// Package nesting exports a plan to NeSTiNg, a framework of OMNeT++, in its XML dialect of 2020.
//
// limits.go refuses what NeSTiNg cannot model. nesting.go writes omnetpp.ini and the warnings. schedule.go writes
// schedule.xml, with the hosts' frames from hosts.go, and forwarding.go writes forwarding.xml.
package nesting

import (
	"encoding/xml"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/omnet"
	"github.com/tsnforge/tsnforge/topo"
)

const (
	scheduleFile   = "schedule.xml"
	forwardingFile = "forwarding.xml"
)

const (
	// minFrame is Ethernet's 64 bytes and the VLAN tag, since a host pads its frames before it tags them.
	minFrame topo.Bytes = 64 + 4
	// maxFrame is Ethernet's longest frame with one tag.
	maxFrame topo.Bytes = 1522
	// maxWait is what a NeSTiNg clock can count in 32 bits, at the tick of 1 ns that the configuration sets.
	maxWait time.Duration = math.MaxUint32
)

var framework = omnet.Framework{
	Switch: omnet.NodeType{Name: "nesting.node.ethernet.VlanEtherSwitchPreemptable", Ports: "gates: ethg[%d];"},
	Device: omnet.NodeType{Name: "nesting.node.ethernet.VlanEtherHostSched"},
}

// An exporter writes the files of one plan. NeSTiNg calls an end device a host.
type exporter struct {
	*omnet.Model
	// sizeCorrection is added to each flow's size, so that with Ethernet's preamble and gap a frame holds a link for no
	// longer than planned.
	sizeCorrection topo.Bytes
	// maxProcessing holds, for each node, the longest processing time of the links into it.
	maxProcessing []time.Duration
}

// Export returns schedule.xml, forwarding.xml, network.ned and omnetpp.ini.
func Export(plan *schedule.Plan) (formatkit.Export, error) {
	e := newExporter(plan)
	if err := e.checkLimits(); err != nil {
		return formatkit.Export{}, err
	}
	schedules, err := e.schedules()
	if err != nil {
		return formatkit.Export{}, err
	}

	export := formatkit.Export{Warnings: e.warnings()}
	if err := addXML(&export, scheduleFile, schedules); err != nil {
		return formatkit.Export{}, err
	}
	if err := addXML(&export, forwardingFile, e.filteringDatabases()); err != nil {
		return formatkit.Export{}, err
	}
	export.Add("network.ned", e.NED(framework))
	export.Add("omnetpp.ini", e.ini())
	return export, nil
}

func newExporter(plan *schedule.Plan) exporter {
	net := plan.Network
	preambleDifference := net.Preamble - omnet.Preamble
	gapShortfall := max(omnet.Gap-net.Gap, 0) // A longer gap in the plan only leaves the link idle.
	e := exporter{
		Model:          omnet.NewModel(plan),
		sizeCorrection: preambleDifference - gapShortfall,
		maxProcessing:  make([]time.Duration, len(net.Nodes)),
	}
	for _, link := range net.Links {
		e.maxProcessing[link.To] = max(e.maxProcessing[link.To], link.Processing)
	}
	return e
}

func addXML[T schedules | filteringDatabases](export *formatkit.Export, name string, document T) error {
	content, err := xml.MarshalIndent(document, "", "  ")
	if err != nil {
		return err
	}
	export.Add(name, xml.Header+string(content)+"\n")
	return nil
}

// frameSize returns the size that a flow's frames have in NeSTiNg.
func (e exporter) frameSize(flow topo.FlowID) topo.Bytes {
	return max(e.Network.Flows[flow].Size+e.sizeCorrection, minFrame)
}

// queueOf returns a flow's one queue: that at its first switch port, if it has one. A host has no queues to choose
// from.
func (e exporter) queueOf(flow topo.FlowID) topo.Queue {
	hops := e.Hops[flow]
	for _, hop := range hops {
		if formatkit.IsSwitchPort(e.Network, hop.Link) {
			return hop.Queue
		}
	}
	return hops[0].Queue
}

// switchDelay returns a node's one processing delay, and whether it suits every frame.
func (e exporter) switchDelay(node topo.NodeID) (delay time.Duration, exact bool) {
	if !slices.ContainsFunc(e.Visits[node], omnet.Visit.GoesOn) {
		return e.maxProcessing[node], true
	}
	wholeFrame := func(flow topo.FlowID) topo.Bytes { return omnet.Preamble + e.frameSize(flow) }
	return e.ProcessingDelay(e.Visits[node], wholeFrame)
}

// ini returns omnetpp.ini.
func (e exporter) ini() string {
	ini := e.BeginINI()
	ini.Line("\n# The default clock would cut every time down to microseconds.")
	ini.Line("*.*.oscillator.frequency = 1GHz")
	ini.Line("# The plan loses no frame to a full queue, and preempts none.")
	ini.Line("*.*.eth[*].queue.queues[*].bufferCapacity = %db", math.MaxInt32)
	ini.Line("*.*.eth[*].queue.gateController.enableHoldAndRelease = false")
	ini.Line("*.*.trafGenSchedApp.initialSchedule = xmldoc(%q)", scheduleFile)
	ini.Line("*.*.filteringDatabase.database = xmldoc(%q)", forwardingFile)

	ports := formatkit.PortsOf(e.Network)
	addresses := e.Network.MACs()
	for id, node := range e.Network.Nodes {
		ini.Line("\n# Node %+q", node.Name)
		if node.Switch {
			e.writeSwitchSettings(ini, topo.NodeID(id), ports[id])
		} else {
			ini.Line("*.%s.eth.address = %q", e.Modules[id], addresses[id])
		}
	}
	return ini.String()
}

// writeSwitchSettings writes a switch's delay, and points each port that has a list to its element in schedule.xml.
func (e exporter) writeSwitchSettings(ini *omnet.Text, node topo.NodeID, links []topo.LinkID) {
	module := e.Modules[node]
	delay, _ := e.switchDelay(node)
	ini.Line("*.%s.processingDelay.delay = %s", module, unit.FormatDuration(delay))

	for _, link := range links {
		if len(e.Gates[link]) == 0 {
			continue
		}
		port := e.Sender[link]
		xpath := fmt.Sprintf("/schedules/switch[@name='%s']/port[@id='%d']/schedule", module, port)
		key := fmt.Sprintf("*.%s.eth[%d].queue.gateController.initialSchedule", module, port)
		ini.Line("%s = xmldoc(%q, %q)", key, scheduleFile, xpath)
	}
}

// warnings says where NeSTiNg will depart from the plan.
func (e exporter) warnings() formatkit.Warnings {
	var warnings formatkit.Warnings
	net := e.Network
	if e.sizeCorrection != 0 {
		warnings.Warn("NeSTiNg's preamble and gap have %d and %d bytes and the plan's %d and %d, "+
			"so frame sizes differ by %+d bytes to keep their starts",
			omnet.Preamble, omnet.Gap, net.Preamble, net.Gap, e.sizeCorrection)
	}

	for _, flow := range net.Flows {
		if flow.Size+e.sizeCorrection < minFrame {
			warnings.Warn("NeSTiNg pads frames to %d bytes, so those of flows such as %q "+
				"take longer than planned and may miss their windows", minFrame, flow.Stated().Name)
			break
		}
	}

	for id, node := range net.Nodes {
		_, exact := e.switchDelay(topo.NodeID(id))
		if !exact {
			warnings.Warn("a NeSTiNg switch never cuts through and has one processing delay, "+
				"so at switches such as %q some frames are ready earlier or later than planned "+
				"and may miss their windows", node.Name)
			break
		}
	}
	e.WarnOfListeningSwitches(&warnings)
	e.WarnOfAddresses(&warnings)
	return warnings
}
