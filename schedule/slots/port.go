package slots

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/inputlimit"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// OfPort is [OfList] for a port's own list, with its [Origin] and with the slots marked in which its flows send.
func OfPort(plan *schedule.Plan, port topo.LinkID) Table {
	table := OfList(plan.Network, port, plan.Gates[port])
	table.Origin = &Origin{Plan: plan, Port: port}
	table.admitMovedFlows()

	var ends []time.Duration // by slot: when it ends
	var cycle time.Duration
	for _, slot := range table.Slots {
		cycle += slot.Length
		ends = append(ends, cycle)
	}

	for id, hops := range plan.Hops {
		period := plan.Network.Flows[id].Period
		for _, hop := range hops {
			// A flow whose period does not divide the cycle sends in other slots from one cycle to the next.
			// So may one that is held, or not timed.
			isSteady := cycle%period == 0 && hop.Hold == nil && !plan.Network.Flows[id].Untimed
			if hop.Link != port || !isSteady {
				continue
			}
			frames := min(int64(cycle/period), inputlimit.GateEntries)
			for frame := range frames {
				start := hop.StartOf(frame, period) % cycle
				slot, _ := slices.BinarySearch(ends, start+1) // the first that ends after start
				table.Slots[slot].Planned = true
			}
		}
	}
	return table
}

// admitMovedFlows lists a flow's priority in the slots of its queue, where the plan moves it to another queue than
// its priority leads to. Imported plans do.
func (t Table) admitMovedFlows() {
	plan, port := t.Origin.Plan, t.Origin.Port
	var movedTo [topo.Queues]topo.Gates // by priority
	for id, hops := range plan.Hops {
		priority := plan.Network.Flows[id].Queue
		for _, hop := range hops {
			if hop.Link == port && hop.Queue != plan.Network.QueueAt(port, priority) {
				movedTo[priority] |= hop.Queue.Gate()
			}
		}
	}

	for i := range t.Slots {
		slot := &t.Slots[i]
		for priority, queues := range movedTo {
			if slot.Gates&queues != 0 {
				slot.Traffic = append(slices.Clip(slot.Traffic), fmt.Sprint("pcp:", priority)) // slots share their lists
			}
		}
	}
}

// OfList returns the table of a network's port that runs a list. Frames go by their priority, which is 0 without a tag.
// Devices choose the queue of their own untagged LLDP, and that of PTP too unless the network has a SyncPriority, so
// those fit any slot.
func OfList(net *topo.Network, port topo.LinkID, list topo.GateList) Table {
	table := Table{Rate: net.Links[port].Rate, Interface: net.Links[port].Interface}
	byGates := map[topo.Gates]Slot{} // a long list has few different states
	for _, entry := range list {
		slot, known := byGates[entry.Gates]
		if !known {
			slot = slotOfGates(net, port, entry.Gates)
			byGates[entry.Gates] = slot
		}
		slot.Length = entry.Duration
		table.Slots = append(table.Slots, slot)
	}
	return table
}

// slotOfGates returns a slot without a length, whose traffic is all that may pass a port while some gates are open.
func slotOfGates(net *topo.Network, port topo.LinkID, gates topo.Gates) Slot {
	const untaggedPriority = 0
	passes := func(priority topo.Queue) bool { return gates.Open(net.QueueAt(port, priority)) }

	traffic := []string{"lldp untagged"}
	for priority := range topo.Queue(topo.Queues) {
		if passes(priority) {
			traffic = append(traffic, fmt.Sprint("pcp:", priority))
		}
	}
	if passes(untaggedPriority) {
		traffic = append(traffic, "untagged")
	}
	if net.SyncPriority == nil || passes(*net.SyncPriority) {
		traffic = append(traffic, "ptp untagged")
	}
	return Slot{Name: nameOfGates(gates), Traffic: traffic, Gates: gates}
}

// nameOfGates returns a name such as "all shut", "queue 7" or "queues 0-2,5".
func nameOfGates(gates topo.Gates) string {
	if gates == 0 {
		return "all shut"
	}

	var ranges []string
	for queue := topo.Queue(0); queue < topo.Queues; queue++ {
		if !gates.Open(queue) {
			continue
		}
		first := queue
		for queue+1 < topo.Queues && gates.Open(queue+1) {
			queue++
		}
		if queue > first {
			ranges = append(ranges, fmt.Sprintf("%d-%d", first, queue))
		} else {
			ranges = append(ranges, fmt.Sprint(first))
		}
	}

	if bits.OnesCount8(uint8(gates)) == 1 {
		return "queue " + ranges[0]
	}
	return "queues " + strings.Join(ranges, ",")
}
