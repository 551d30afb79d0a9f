package slots

import (
	"fmt"
	"math/bits"
	"time"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// Port is the one that runs the table in the result of [Table.Plan].
const Port topo.LinkID = 2

// Plan returns a testbed for the table, which can be exported: a talker, a switch whose port runs the list, and a
// listener. Each slot that has room gets a flow of one small frame in a cycle.
func (t Table) Plan() (*schedule.Plan, error) {
	if err := t.Validate(); err != nil {
		return nil, err
	}
	const in, size = topo.LinkID(0), 64
	net := topo.Ethernet("slots")
	net.Margin = 0
	talker, bridge, listener := net.AddNode(topo.Node{Name: "talker"}), net.AddNode(topo.Node{Name: "switch", Switch: true}), net.AddNode(topo.Node{Name: "listener"})
	net.AddCable(topo.Link{From: talker, To: bridge, Rate: t.Rate})
	net.AddCable(topo.Link{From: bridge, To: listener, Rate: t.Rate})
	plan := &schedule.Plan{Network: net, Gates: make([]topo.GateList, len(net.Links))}
	net.Links[Port].Interface, plan.Gates[Port] = t.Interface, t.GateList()
	cycle, lead, start := t.Cycle(), net.Forwarding(in, Port, size), time.Duration(0)
	for i, slot := range t.Slots {
		if slot.Gates == 0 && len(slot.Traffic) > 0 {
			return nil, fmt.Errorf("slot %q has no queue, since all eight are taken; give it queues", slot.Name)
		}
		if queue := topo.Queue(bits.Len8(uint8(slot.Gates)) - 1); slot.Gates != 0 && slot.Length >= lead+net.Occupancy(Port, size) {
			net.Flows = append(net.Flows, topo.Flow{Name: fmt.Sprint("slot", i+1), Talker: talker, Listeners: []topo.NodeID{listener}, Size: size, Period: cycle, Deadline: cycle, Queue: queue})
			plan.Hops = append(plan.Hops, []schedule.Hop{{Link: in, Start: start, Queue: queue}, {Link: Port, Start: start + lead, Queue: queue}})
		}
		start += slot.Length
	}
	return plan, plan.Validate()
}
