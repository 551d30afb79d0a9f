package schedule

import (
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/topo"
)

// The rules of [Plan.Warnings].
const (
	// SyncRule: each gate list lets the frames of time synchronization pass.
	SyncRule Rule = "sync"
	// ShapedRule: no flow takes a queue that has a credit-based shaper or can be preempted.
	ShapedRule Rule = "shaped"
	// SharedRule: no background traffic can be on the link when a flow's frame is to start.
	SharedRule Rule = "shared"
	// RoomRule: each flow's frame fits into its queue.
	RoomRule Rule = "room"
)

// Warnings returns what [Plan.Check] leaves out, since it looks at the flows and the gates alone: at most one for each
// rule and port. The plan must be well formed.
func (p *Plan) Warnings() (found []Violation) {
	const syncFrame topo.Bytes = 94 // a Follow_Up of 802.1AS
	net, router := p.Network, topo.NewRouter(p.Network)
	background := make([]topo.Gates, len(p.Gates))
	for _, traffic := range net.Traffic {
		routes, _ := router.Routes(traffic.AsFlow(), 1)
		for _, link := range routes[0] {
			background[link] |= net.QueueAt(link, traffic.Priority).Gate()
		}
	}
	for id, passages := range p.passages() {
		link, list, port := topo.LinkID(id), p.Gates[id], net.PortOf(topo.LinkID(id))
		warn := func(rule Rule, flows []topo.FlowID, format string, args ...any) {
			found = append(found, Violation{rule, flows, link, "port " + net.PortName(link) + ": " + fmt.Sprintf(format, args...)})
		}
		if net.SyncPriority != nil {
			queue := net.QueueAt(link, *net.SyncPriority)
			if _, ever := timeline.GateOf(list, queue).Earliest(0, net.Transmission(link, syncFrame)); !ever {
				warn(SyncRule, nil, "sync traffic is starved, since the gate of queue %d is never open for long enough", queue)
			}
		}
		if at := slices.IndexFunc(passages, func(each passage) bool {
			return port.Preemptable.Open(each.Queue) || len(port.IdleSlopes) > 0 && port.IdleSlopes[each.Queue] > 0
		}); at >= 0 {
			warn(ShapedRule, []topo.FlowID{passages[at].id}, "flow %s may be late, since its queue is shaped or can be preempted", passages[at].flow.Name)
		}
		if at := slices.IndexFunc(passages, func(each passage) bool { return port.QueueBytes > 0 && each.flow.Size > port.QueueBytes }); at >= 0 {
			warn(RoomRule, []topo.FlowID{passages[at].id}, "flow %s is dropped, since its frames are larger than queue_bytes", passages[at].flow.Name)
		}
		// The rest of a frame that has been cut goes on whatever its gate says.
		if cut := background[link] & port.Preemptable; cut != 0 && cut != background[link] && !port.Hold && len(passages) > 0 {
			warn(SharedRule, []topo.FlowID{passages[0].id}, "flow %s may be late, since the rest of a preempted frame can run into its window; hold = true prevents that", passages[0].flow.Name)
			continue
		}
		gates, gap := newGateClock(list), net.Links[link].Rate.Time(net.Gap)
		if at := slices.IndexFunc(passages, func(each passage) bool {
			open, _ := gates.at(each.Start)
			before, _ := gates.at(each.Start - gap)
			return (open|before)&background[link] != 0
		}); at >= 0 {
			warn(SharedRule, []topo.FlowID{passages[at].id}, "flow %s may be late, since background traffic is not kept out of its way", passages[at].flow.Name)
		}
	}
	return found
}
