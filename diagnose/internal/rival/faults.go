package rival

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// delays are in quarters of the time of the flow's frame, since their effect changes as they let further frames pass.
// A contest moves them towards what it sees.
func delays() []time.Duration { return []time.Duration{1, 3, 6, 10} }

func (c *Catalogue) faultsOfPoint(id postcard.PointID) []sim.Fault {
	point, net := &c.table.Points[id], c.table.Plan.Network
	if point.IsListener() {
		return nil
	}
	faults := []sim.Fault{{Kind: sim.Drop, Port: point.Out, Flow: point.Flow}, {Kind: sim.Overtake, Port: point.Out, Flow: point.Flow}}
	for _, quarters := range delays() {
		faults = append(faults, sim.Fault{Kind: sim.Delay, Port: point.Out, Flow: point.Flow, Size: net.Occupancy(point.Out, net.Flows[point.Flow].Size)*quarters/4 + net.Margin})
	}
	if point.Upstream != postcard.NoPoint {
		return faults
	}
	// A talker that is late looks like a delay, and the first switch's postcard tells them apart. These do not.
	for _, quarters := range delays() {
		faults = append(faults, sim.Fault{Kind: sim.Early, Port: point.In, Flow: point.Flow, Size: net.Occupancy(point.In, net.Flows[point.Flow].Size) * quarters / 4})
	}
	for _, tenths := range []time.Duration{2, 4, 7} {
		faults = append(faults, sim.Fault{Kind: sim.Babble, Port: point.In, Flow: point.Flow, Size: point.Period * tenths / 10})
	}
	return faults
}

func (c *Catalogue) faultsOfPort(port topo.LinkID) (faults []sim.Fault) {
	const mostWindows = 64
	var queues topo.Gates
	for _, id := range c.table.AtPort(port) {
		flow := c.table.Points[id].Flow
		for _, hop := range c.table.Plan.Hops[flow] {
			if hop.Link == port && !queues.Open(hop.Queue) {
				queues |= hop.Queue.Gate()
				faults = append(faults, sim.Fault{Kind: sim.Behind, Port: port, Flow: flow}, sim.Fault{Kind: sim.Misclass, Port: port, Flow: flow, Queue: (hop.Queue + topo.Queues/2) % topo.Queues})
			}
		}
	}
	windows := c.model.WindowEntries(port)
	if queues == 0 || len(windows) == 0 {
		return faults
	}
	for _, entry := range windows[:min(len(windows), mostWindows)] {
		faults = append(faults, sim.Fault{Kind: sim.Missing, Port: port, Entry: entry}, sim.Fault{Kind: sim.Swap, Port: port, Entry: entry},
			sim.Fault{Kind: sim.Short, Port: port, Entry: entry, Size: c.table.Plan.Gates[port][entry].Duration / 2})
	}
	for _, quarters := range []time.Duration{-7, -3, 3, 7} {
		faults = append(faults, sim.Fault{Kind: sim.Shift, Port: port, Size: c.table.Plan.Gates[port][windows[0]].Duration * quarters / 4})
	}
	return faults
}

// finerFaults adds delays in steps of a microsecond to those of a port's list.
func (c *Catalogue) finerFaults(port topo.LinkID, faults []sim.Fault) []sim.Fault {
	const step, longest = time.Microsecond, 40 * time.Microsecond
	for _, id := range c.table.AtPort(port) {
		for size := step; size <= longest; size += step {
			faults = append(faults, sim.Fault{Kind: sim.Delay, Port: port, Flow: c.table.Points[id].Flow, Size: size})
		}
	}
	return faults
}
