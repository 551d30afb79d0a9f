package inet

import (
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/omnet"
	"github.com/tsnforge/tsnforge/topo"
)

// writeApps gives a node its sources, and an end device its sinks too. A source is strictly periodic, so a flow with
// skews gets one for each frame of its pattern.
func (e *exporter) writeApps(node topo.NodeID) {
	apps := 0
	for _, flow := range e.flowsOfTalker[node] {
		for _, hop := range e.FirstHops(flow) {
			for frame := range omnet.PatternLength(hop) {
				e.writeSource(e.appPath(node, apps), flow, hop, frame)
				apps++
			}
		}
	}

	if !e.Network.Nodes[node].Switch {
		for _, visit := range e.Visits[node] {
			e.writeSink(e.appPath(node, apps), visit)
			apps++
		}
	}
	e.ini.Line("*.%s.numApps = %d", e.Modules[node], apps)
}

// appPath returns the prefix of the settings of a node's application.
func (e *exporter) appPath(node topo.NodeID, index int) string {
	return fmt.Sprintf("*.%s.app[%d]", e.Modules[node], index)
}

// writeSource writes the application that sends one frame of each pattern of a flow over a hop.
func (e *exporter) writeSource(app string, id topo.FlowID, hop schedule.Hop, frame int64) {
	flow := e.Network.Flows[id]
	interval := flow.Period * time.Duration(omnet.PatternLength(hop))
	offset := hop.StartOf(frame, flow.Period)

	e.ini.Line("# Source of flow %+q", flow.Name)
	e.ini.Line(`%s.typename = "EthernetSourceApp"`, app)
	e.ini.Line(`%s.source.packetNameFormat = "%s-%%c"`, app, e.packetNames[id])
	e.ini.Line("%s.source.packetLength = %dB", app, e.frameSize(flow)-omnet.Headers)
	e.ini.Line("%s.source.productionInterval = %s", app, unit.FormatDuration(interval))
	e.ini.Line("%s.source.initialProductionOffset = %s", app, unit.FormatDuration(offset))

	e.ini.Line(`%s.tagger.typename = "PacketTagger"`, app)
	e.ini.Line(`%s.tagger.encapsulationProtocols = ["ieee8021qctag"]`, app)
	e.ini.Line("%s.tagger.pcp = %d", app, omnet.PCP(e.pcpQueues[id]))

	e.ini.Line(`%s.io.interface = "eth%d"`, app, e.Sender[hop.Link])
	e.ini.Line("%s.io.remoteAddress = %q", app, e.GroupAddress(id))
}

// writeSink writes the application that receives a flow's frames.
func (e *exporter) writeSink(app string, visit omnet.Visit) {
	e.ini.Line("# Sink of flow %+q", e.Network.Flows[visit.Flow].Name)
	e.ini.Line(`%s.typename = "EthernetSinkApp"`, app)
	e.ini.Line(`%s.io.interface = "eth%d"`, app, e.Receiver[visit.In])
	e.ini.Line("%s.io.localAddress = %q", app, e.GroupAddress(visit.Flow))
	// The socket must take the frame for itself. Otherwise it goes on to layers that know no protocol for it.
	e.ini.Line("%s.io.steal = true", app)
}
