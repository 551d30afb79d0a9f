// Package sim simulates a plan event by event: eight queues at each port, gates, strict priority and a clock in each
// node. Faults change only the mechanism of one port, so whatever follows from them arises by itself.
//
// A frame starts only if it ends by the time its gate shuts. A port chooses a frame after all else that happens at
// that instant, and frames that join a queue at the same instant do so in the order of their flows.
package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// hopID is an index into Model.hops.
type hopID int32

// A hop is all that the engine needs to pass a flow's frame over one link.
type hop struct {
	flow     topo.FlowID
	port     topo.LinkID
	queue    topo.Queue
	sender   postcard.PointID // NoPoint at the talker
	listener postcard.PointID // NoPoint if the far node only forwards
	next     []hopID

	planned *schedule.Hop

	period                                         time.Duration
	transmission, occupancy, propagation, delivery time.Duration
	// lead runs from the start of the hop before until the frame joins this one's queue.
	lead time.Duration
}

// Model is a plan made ready for simulation. Any number of simulators can share it, on any number of cores.
type Model struct {
	table  *postcard.Timetable
	net    *topo.Network
	index  *topo.Index
	hops   []hop
	atPort [][]hopID
	gates  [][topo.Queues]openings

	hyperperiod time.Duration
}

// NewModel prepares the timetable's plan.
func NewModel(table *postcard.Timetable) *Model {
	net := table.Plan.Network
	m := &Model{table: table, net: net, index: net.Index(), atPort: make([][]hopID, len(net.Links)), gates: make([][topo.Queues]openings, len(net.Links))}
	m.hyperperiod = hyperperiod(table.Plan)
	for id, hops := range table.Plan.Hops {
		for i := range hops {
			m.addHop(topo.FlowID(id), &hops[i])
		}
	}
	for id, point := range table.Points {
		in, _ := m.hopOf(point.Flow, point.In)
		if point.IsListener() {
			m.hops[in].listener = postcard.PointID(id)
			continue
		}
		out, _ := m.hopOf(point.Flow, point.Out)
		m.hops[out].sender, m.hops[in].next = postcard.PointID(id), append(m.hops[in].next, out)
		m.hops[out].lead = net.Forwarding(point.In, point.Out, net.Flows[point.Flow].Size)
	}
	for port, list := range table.Plan.Gates {
		m.gates[port] = openingsOf(list)
	}
	return m
}

func (m *Model) addHop(id topo.FlowID, planned *schedule.Hop) {
	net, flow, link := m.net, m.net.Flows[id], planned.Link
	m.atPort[link] = append(m.atPort[link], hopID(len(m.hops)))
	m.hops = append(m.hops, hop{
		flow: id, port: link, queue: planned.Queue, sender: postcard.NoPoint, listener: postcard.NoPoint,
		planned: planned, period: flow.Period, propagation: net.Links[link].Propagation,
		transmission: net.Transmission(link, flow.Size), occupancy: net.Occupancy(link, flow.Size),
		delivery: net.Delivery(link, flow.Size),
	})
}

func (m *Model) hopOf(flow topo.FlowID, port topo.LinkID) (hopID, bool) {
	for _, id := range m.atPort[port] {
		if m.hops[id].flow == flow {
			return id, true
		}
	}
	return 0, false
}

// scheduledGates returns the gates of the queues that flows use at a port.
func (m *Model) scheduledGates(port topo.LinkID) (gates topo.Gates) {
	for _, id := range m.atPort[port] {
		gates |= m.hops[id].queue.Gate()
	}
	return gates
}

// Windows returns the entries of a port's list that open a gate for its flows.
func (m *Model) Windows(port topo.LinkID) (entries []int) {
	scheduled := m.scheduledGates(port)
	for i, entry := range m.table.Plan.Gates[port] {
		if entry.Gates&scheduled != 0 {
			entries = append(entries, i)
		}
	}
	return entries
}
