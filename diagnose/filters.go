package diagnose

import (
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A stream filter rightly drops a frame that comes off its time or is one too many, and no postcard tells of that. So the
// loss of a filtered flow's frames convicts nobody: whoever had them before may have put them off, if only by its clock.

// excuseFilters takes back the convictions for losses that a stream filter may have caused. If no other is left, the
// verdict is inconclusive, with every node that had the frames as a suspect.
func (d *Diagnoser) excuseFilters(verdict Verdict) Verdict {
	net := d.table.Plan.Network
	if len(net.Filters) == 0 || verdict.Status != Faulty {
		return verdict
	}

	var standing []Fault
	var suspects []topo.NodeID
	for _, fault := range verdict.Faults {
		way := d.wayTo(fault.Flow, fault.Node)
		filter := d.filterOn(fault.Flow, way)
		if isLoss := fault.Misbehaviour == postcard.Loss || fault.Reason == Vanished; !isLoss || filter == nil {
			standing = append(standing, fault)
			continue
		}
		if suspects == nil {
			const format = "frames were lost, but %s may have dropped them rightly; its counters would tell"
			verdict.Remark = fmt.Sprintf(format, net.FilterName(filter))
		}
		suspects = append(suspects, way...)
	}

	verdict.Faults = standing
	if len(standing) == 0 {
		slices.Sort(suspects)
		verdict.Status = Inconclusive
		verdict.Suspects = slices.Compact(suspects)
	}
	return verdict
}

// wayTo returns a node, and then those that a flow's frames have passed before it, back to the talker.
func (d *Diagnoser) wayTo(flow topo.FlowID, node topo.NodeID) []topo.NodeID {
	links, route := d.table.Plan.Network.Links, d.table.Plan.Route(flow)
	way := []topo.NodeID{node}
	for {
		in := slices.IndexFunc(route, func(link topo.LinkID) bool { return links[link].To == node })
		if in < 0 {
			return way
		}
		node = links[route[in]].From
		way = append(way, node)
	}
}

// filterOn returns the filter that a flow has at the first of some nodes that has one, or nil.
func (d *Diagnoser) filterOn(flow topo.FlowID, nodes []topo.NodeID) *topo.StreamFilter {
	net := d.table.Plan.Network
	name := net.Flows[flow].Stated().Name
	for _, node := range nodes {
		for i := range net.Filters {
			if filter := &net.Filters[i]; filter.Node == node && filter.Stream == name {
				return filter
			}
		}
	}
	return nil
}
