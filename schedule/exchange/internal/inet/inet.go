// Package inet exports a plan to the INET framework of OMNeT++.
//
// inet.go writes the settings of the network and of each node. apps.go adds a node's sources and sinks, egress.go the
// gates of its ports, and ingress.go their processing delays.
package inet

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/omnet"
	"github.com/tsnforge/tsnforge/topo"
)

const (
	// minFrame is the shortest frame that INET can send, with a payload of one byte.
	minFrame = omnet.Headers + 1
	// minUnpaddedFrame is Ethernet's shortest frame. INET pads shorter ones unless told otherwise.
	minUnpaddedFrame topo.Bytes = 64
)

var framework = omnet.Framework{
	Base:   "inet.networks.base.TsnNetworkBase",
	Switch: omnet.NodeType{Name: "inet.node.tsn.TsnSwitch", Ports: "parameters: numEthInterfaces = %d;"},
	Device: omnet.NodeType{Name: "inet.node.tsn.TsnDevice", Ports: "parameters: numEthInterfaces = %d;"},
}

// An exporter writes omnetpp.ini for one plan.
type exporter struct {
	*omnet.Model
	ini *omnet.Text

	// packetNames holds, for each flow, the name of its packets, to which INET adds their numbers.
	packetNames []string
	// pcpQueues holds, for each flow, the queue to which its PCP leads. That is its queue at the talker.
	pcpQueues []topo.Queue
	// flowsOfTalker holds, for each node, the flows that it sends.
	flowsOfTalker [][]topo.FlowID
	// flowsOfPort holds, for each link, the flows that cross it.
	flowsOfPort [][]queuedFlow

	// hasCutThrough says that some switch cuts through, so that all nodes must stream their frames.
	hasCutThrough bool
	// inexactLinks collects the links whose frames the next switch cannot all forward on time.
	inexactLinks []topo.LinkID
}

// A queuedFlow is a flow with the queue that it takes at one port.
type queuedFlow struct {
	flow  topo.FlowID
	queue topo.Queue
}

// Export returns network.ned and omnetpp.ini. INET holds every valid plan, so the error is always nil.
func Export(plan *schedule.Plan) (formatkit.Export, error) {
	e := newExporter(plan)
	e.writeCommonSettings()

	linksOutOf := formatkit.PortsOf(plan.Network)
	linksInto := formatkit.LinksInto(plan.Network)
	for node := range topo.NodeID(len(plan.Network.Nodes)) {
		e.writeNode(node)
		for _, link := range linksOutOf[node] {
			e.writeEgress(link)
		}
		for _, link := range linksInto[node] {
			e.writeIngress(link)
		}
	}

	export := formatkit.Export{Warnings: e.warnings()}
	export.Add("network.ned", e.NED(framework))
	export.Add("omnetpp.ini", e.ini.String())
	return export, nil
}

func newExporter(plan *schedule.Plan) *exporter {
	net := plan.Network
	model := omnet.NewModel(plan)
	isCutThrough := func(link topo.Link) bool { return link.CutThrough > 0 && net.Nodes[link.To].Switch }
	e := &exporter{
		Model:         model,
		ini:           model.BeginINI(),
		packetNames:   omnet.Identifiers(formatkit.FlowNames(net)),
		flowsOfTalker: make([][]topo.FlowID, len(net.Nodes)),
		flowsOfPort:   make([][]queuedFlow, len(net.Links)),
		hasCutThrough: slices.ContainsFunc(net.Links, isCutThrough),
	}

	for i, flow := range net.Flows {
		id := topo.FlowID(i)
		e.flowsOfTalker[flow.Talker] = append(e.flowsOfTalker[flow.Talker], id)
		e.pcpQueues = append(e.pcpQueues, e.FirstHops(id)[0].Queue)
		for _, hop := range plan.Hops[id] {
			e.flowsOfPort[hop.Link] = append(e.flowsOfPort[hop.Link], queuedFlow{flow: id, queue: hop.Queue})
		}
	}
	return e
}

// frameSize returns the size that, with INET's preamble, takes as long as the flow's frames do in the plan.
func (e *exporter) frameSize(flow topo.Flow) topo.Bytes {
	return max(flow.Size+e.Network.Preamble-omnet.Preamble, minFrame)
}

// portPath returns the prefix of the settings of a node's port.
func (e *exporter) portPath(node topo.NodeID, port omnet.Port) string {
	return fmt.Sprintf("*.%s.eth[%d]", e.Modules[node], port)
}

// array writes values as an array of an ini file.
func array(values []string) string { return "[" + strings.Join(values, ", ") + "]" }

func (e *exporter) writeCommonSettings() {
	e.ini.Line("\n# Frames follow the planned routes, not the shortest ones.")
	e.ini.Line(`*.macForwardingTableConfigurator.typename = ""`)
	e.ini.Line("# A port chooses a frame after all else that happens at that instant.")
	e.ini.Line("*.*.eth[*].macLayer.server.serveSchedulingPriority = 1")
	e.ini.Line("*.*.eth[*].macLayer.queue.numTrafficClasses = %d", topo.Queues)

	wouldBePadded := func(flow topo.Flow) bool { return e.frameSize(flow) < minUnpaddedFrame }
	if slices.ContainsFunc(e.Network.Flows, wouldBePadded) {
		e.ini.Line("# The plan leaves no time for padding.")
		e.ini.Line("*.*.ethernet.paddingInserter.minLength = 0B")
	}
}

// writeNode writes the settings of a node, apart from those of its ports.
func (e *exporter) writeNode(id topo.NodeID) {
	node := e.Network.Nodes[id]
	path := "*." + e.Modules[id]
	e.ini.Line("\n# Node %+q", node.Name)
	e.ini.Line("%s.hasEgressTrafficShaping = true", path)
	if e.hasCutThrough {
		e.ini.Line("%s.hasCutthroughSwitching = true", path)
	}
	if node.MAC != "" && e.PortCounts[id] > 0 {
		e.ini.Line("%s.eth[0].address = %q", path, node.MAC)
	}

	if node.Switch {
		e.ini.Line(`%s.bridging.interfaceRelay.learner.typename = ""`, path)
		e.ini.Line("%s.macTable.forwardingTable = %s", path, e.forwardingTable(id))
	} else {
		e.ini.Line(`%s.ieee8021q.typename = "Ieee8021qProtocol"`, path)
		e.ini.Line("%s.ethernet.hasSocketSupport = true", path)
	}
	e.writeApps(id)
}

// forwardingTable returns a switch's entries, one for each port by which each flow leaves it.
func (e *exporter) forwardingTable(node topo.NodeID) string {
	var entries []string
	for _, visit := range e.Visits[node] {
		address := e.GroupAddress(visit.Flow)
		for _, port := range e.Exits(visit) {
			entries = append(entries, fmt.Sprintf(`{address: %q, interface: "eth%d"}`, address, port))
		}
	}
	return array(entries)
}

// warnings says where INET will depart from the plan. All ports must have been written.
func (e *exporter) warnings() formatkit.Warnings {
	var warnings formatkit.Warnings
	net := e.Network
	if net.Preamble != omnet.Preamble {
		warnings.Warn("INET's preamble has %d bytes and the plan's %d, "+
			"so frame sizes differ by %+d bytes to keep their times",
			omnet.Preamble, net.Preamble, net.Preamble-omnet.Preamble)
	}

	for _, flow := range net.Flows {
		if e.frameSize(flow)+omnet.Preamble > flow.Size+net.Preamble {
			warnings.Warn("INET's frames have at least %d bytes, so those of flows such as %q "+
				"take longer than planned and may miss their windows", minFrame, flow.Stated().Name)
			break
		}
	}

	if len(e.inexactLinks) > 0 {
		warnings.Warn("INET treats all frames of a port alike and cuts through after %d bytes at the soonest, "+
			"so some that come over links such as %s are ready earlier or later than planned",
			cutThroughHeader, net.PortName(e.inexactLinks[0]))
	}
	e.WarnOfListeningSwitches(&warnings)
	e.WarnOfAddresses(&warnings)
	return warnings
}
