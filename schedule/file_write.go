package schedule

import (
	"slices"

	"github.com/tsnforge/tsnforge/topo"
)

// A planFile and its records are a plan as JSON has it. Each new…Record function copies one part of the plan into that
// form, with nodes by their names and links by the names of their ends.

// file returns the plan in the form in which it is stored, without its format.
func (p *Plan) file() planFile {
	net := p.Network
	file := planFile{
		Name:         net.Name,
		Preamble:     net.Preamble,
		Gap:          net.Gap,
		Margin:       net.Margin,
		Grid:         net.Grid,
		NoWrap:       net.NoWrap,
		SyncPriority: net.SyncPriority,
		Filters:      newFilterRecords(net),
		Recovery:     newRecoveryRecord(net, p.Recovery),
		Nodes:        make([]nodeRecord, len(net.Nodes)),
		Links:        make([]linkRecord, len(net.Links)),
		Flows:        make([]flowRecord, 0, len(net.Flows)),
		Ports:        make([]portRecord, len(net.Links)),
	}
	for id, node := range net.Nodes {
		file.Nodes[id] = newNodeRecord(node)
	}
	for id := range topo.LinkID(len(net.Links)) {
		file.Links[id] = newLinkRecord(net, id)
		file.Ports[id] = newPortRecord(net, id, p.Gates[id])
	}
	for _, stated := range net.StatedFlows() {
		file.Flows = append(file.Flows, newFlowRecord(net, stated.Flow, p.Hops[stated.First:stated.End]))
	}
	for _, chain := range net.Chains {
		file.Chains = append(file.Chains, chainRecord(chain))
	}
	for _, traffic := range net.Traffic {
		file.Traffic = append(file.Traffic, newTrafficRecord(net, traffic))
	}
	return file
}

func newNodeRecord(node topo.Node) nodeRecord {
	record := nodeRecord{Name: node.Name, Switch: node.Switch, Profile: node.Profile, MAC: node.MAC}
	if node.Clock != (topo.Clock{}) {
		record.Clock = new(clockRecord(node.Clock))
	}
	return record
}

func newEndsRecord(net *topo.Network, id topo.LinkID) endsRecord {
	link := &net.Links[id]
	return endsRecord{From: net.Nodes[link.From].Name, To: net.Nodes[link.To].Name, Cable: link.Cable}
}

func newRouteRecords(net *topo.Network, route topo.Route) []endsRecord {
	var records []endsRecord
	for _, link := range route {
		records = append(records, newEndsRecord(net, link))
	}
	return records
}

func newLinkRecord(net *topo.Network, id topo.LinkID) linkRecord {
	link := &net.Links[id]
	return linkRecord{
		endsRecord:     newEndsRecord(net, id),
		Rate:           link.Rate,
		Propagation:    link.Propagation,
		Processing:     link.Processing,
		CutThrough:     link.CutThrough,
		MaxGateEntries: link.MaxGateEntries,
		Interface:      link.Interface,
	}
}

func newPortRecord(net *topo.Network, id topo.LinkID, gates topo.GateList) portRecord {
	record := portRecord{
		endsRecord: newEndsRecord(net, id),
		Entries:    make([]entryRecord, len(gates)),
		Settings:   newSettingsRecord(net.Links[id].Port),
	}
	for i, entry := range gates {
		record.Entries[i] = entryRecord(entry)
	}
	return record
}

func newSettingsRecord(port *topo.Port) *settingsRecord {
	if port == nil {
		return nil
	}
	record := &settingsRecord{
		QueueFrames: port.QueueFrames,
		QueueBytes:  port.QueueBytes,
		IdleSlopes:  port.IdleSlopes,
		Preemptable: port.Preemptable,
		MinFragment: port.MinFragment,
		Unverified:  port.Unverified,
		Hold:        port.Hold,
		Legacy:      port.Legacy,
	}
	if len(port.MaxSDU) > 0 && slices.Max(port.MaxSDU) > 0 { // zeros limit nothing, and so need no version 2
		record.MaxSDU = port.MaxSDU
	}
	for _, queue := range port.Priorities {
		record.Priorities = append(record.Priorities, int(queue))
	}
	return record
}

// newFlowRecord takes a stated flow and the hops of each of its parts.
func newFlowRecord(net *topo.Network, flow *topo.Flow, parts [][]Hop) flowRecord {
	record := flowRecord{
		Name:     flow.Name,
		Talker:   net.Nodes[flow.Talker].Name,
		Size:     flow.Size,
		Period:   flow.Period,
		Deadline: flow.Deadline,
		Queue:    flow.Queue,
		Route:    newRouteRecords(net, flow.Route),
		Release:  (*releaseRecord)(flow.Release),
		Hops:     newHopRecords(net, parts[0], flow.Queue),
	}
	record.Hold = newHoldRecord(parts)
	record.messageRecord = newMessageRecord(flow)
	record.VLAN = flow.VLAN
	if !flow.Destination.IsZero() {
		record.Destination = flow.Destination.String()
	}
	for _, listener := range flow.Listeners {
		record.Listeners = append(record.Listeners, net.Nodes[listener].Name)
	}
	for _, hops := range parts[1:] {
		later := newLaterFrameRecord(record.Hops, newHopRecords(net, hops, flow.Queue))
		record.LaterFrames = append(record.LaterFrames, later)
	}
	return record
}

func newHopRecords(net *topo.Network, hops []Hop, flowQueue topo.Queue) []hopRecord {
	records := make([]hopRecord, len(hops))
	for i, hop := range hops {
		records[i] = hopRecord{
			endsRecord: newEndsRecord(net, hop.Link),
			Start:      hop.Start,
			Skews:      hop.Skews,
			Reserved:   (*windowRecord)(hop.Reserved),
		}
		if hop.Queue != flowQueue {
			records[i].Queue = &hops[i].Queue
		}
	}
	return records
}

func newTrafficRecord(net *topo.Network, traffic topo.Traffic) trafficRecord {
	return trafficRecord{
		Name:     traffic.Name,
		Talker:   net.Nodes[traffic.Talker].Name,
		Listener: net.Nodes[traffic.Listener].Name,
		Size:     traffic.Size,
		Priority: traffic.Priority,
		Route:    newRouteRecords(net, traffic.Route),
		Pattern:  traffic.Pattern,
		Start:    traffic.Start,
		Period:   traffic.Period,
		Burst:    traffic.Burst,
	}
}
