package alarmlist

import (
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// CountListeners returns how many listeners have raised some alarms. A node counts once for each flow as the scenario
// states it, however many of that flow's parts it has missed.
func CountListeners(table *postcard.Timetable, alarms []postcard.Alarm) int {
	type listener struct {
		flow topo.FlowID
		node topo.NodeID
	}
	listeners := map[listener]bool{}
	for _, alarm := range alarms {
		point := &table.Points[alarm.Point]
		whole := table.Plan.Network.WholeOf(point.Flow)
		listeners[listener{flow: whole.First, node: point.Node}] = true
	}
	return len(listeners)
}
