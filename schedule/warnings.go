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

// Warnings returns what may disturb the times that [Plan.Check] verifies: at most one for each rule and port. The plan
// must be well formed.
func (p *Plan) Warnings() (found []Violation) {
	background := backgroundQueues(p.Network)
	for id, passages := range p.passages() {
		link := topo.LinkID(id)
		w := portWarnings{net: p.Network, link: link, port: p.Network.PortOf(link), list: p.Gates[id], passages: passages}
		w.checkSync()
		w.checkShapers()
		w.checkQueueSize()
		w.checkBackground(background[id])
		found = append(found, w.found...)
	}
	return slices.Concat(found, p.unusedFilters(), p.Recovery.warnings(p.Network))
}

// backgroundQueues returns, for each port, the queues that background traffic takes there.
func backgroundQueues(net *topo.Network) []topo.Gates {
	queues := make([]topo.Gates, len(net.Links))
	router := topo.NewRouter(net)
	for _, traffic := range net.Traffic {
		routes, _ := router.Routes(traffic.AsFlow(), 1)
		for _, link := range routes[0] {
			queues[link] |= net.QueueAt(link, traffic.Priority).Gate()
		}
	}
	return queues
}

// portWarnings collects the warnings of one port.
type portWarnings struct {
	net      *topo.Network
	link     topo.LinkID
	port     topo.Port
	list     topo.GateList
	passages []passage // the flows that cross the port, each with the start of its frame 0 and its queue
	found    []Violation
}

func (w *portWarnings) add(rule Rule, flows []topo.FlowID, message string) {
	message = "port " + w.net.PortName(w.link) + ": " + message
	w.found = append(w.found, Violation{Rule: rule, Flows: flows, Port: w.link, Message: message})
}

// addForFirst warns of the first flow that is affected, if any is. The effect follows the flow's name.
func (w *portWarnings) addForFirst(rule Rule, isAffected func(passage) bool, effect string) {
	at := slices.IndexFunc(w.passages, isAffected)
	if at < 0 {
		return
	}
	first := w.passages[at]
	w.add(rule, []topo.FlowID{first.id}, "flow "+first.flow.Stated().Name+" "+effect)
}

// checkSync warns if the gate of time synchronization is never open for one of its frames.
func (w *portWarnings) checkSync() {
	const syncFrame topo.Bytes = 94 // a Follow_Up of 802.1AS
	if w.net.SyncPriority == nil {
		return
	}
	queue := w.net.QueueAt(w.link, *w.net.SyncPriority)
	_, everFits := timeline.GateOf(w.list, queue).Earliest(0, w.net.Transmission(w.link, syncFrame))
	if !everFits {
		const starved = "sync traffic is starved, since the gate of queue %d is never open for long enough"
		w.add(SyncRule, nil, fmt.Sprintf(starved, queue))
	}
}

// checkShapers warns of a flow that a credit-based shaper or preemption can hold up. A shaper that starves
// flows is named in the words of [Plan.Check], for those who make or run a plan without checking it.
func (w *portWarnings) checkShapers() {
	if starved := starvedQueues(w.net, w.link, w.passages); len(starved) > 0 {
		warning := starved[0]
		warning.Rule = ShapedRule
		w.found = append(w.found, warning)
		return
	}

	canBeHeldUp := func(each passage) bool {
		isShaped := len(w.port.IdleSlopes) > 0 && w.port.IdleSlopes[each.Queue] > 0
		isPreemptable := w.port.Preemptable.Open(each.Queue)
		return isShaped || isPreemptable
	}
	w.addForFirst(ShapedRule, canBeHeldUp, "may be late, since its queue is shaped or can be preempted")
}

// checkQueueSize warns of a flow whose frame is larger than its queue.
func (w *portWarnings) checkQueueSize() {
	isTooLarge := func(each passage) bool { return w.port.QueueBytes > 0 && each.flow.Size > w.port.QueueBytes }
	w.addForFirst(RoomRule, isTooLarge, "is dropped, since its frames are larger than queue_bytes")
}

// checkBackground warns if traffic from these queues can be on the link when a flow's frame is to start.
func (w *portWarnings) checkBackground(background topo.Gates) {
	// Express traffic can cut a preemptable frame, whose rest then goes on whatever its gate says. Hold prevents
	// that, by clearing the link before the preemptable queues are shut.
	hasPreemptable := background&w.port.Preemptable != 0
	hasExpress := background&^w.port.Preemptable != 0
	if hasPreemptable && hasExpress && !w.port.Hold {
		everyFlow := func(passage) bool { return true }
		w.addForFirst(SharedRule, everyFlow,
			"may be late, since the rest of a preempted frame can run into its window; hold = true prevents that")
		return
	}

	gates := newGateClock(w.list)
	gap := w.net.Links[w.link].Rate.Time(w.net.Gap) // the interframe gap
	isExposed := func(each passage) bool {
		atStart, _ := gates.at(each.Start)
		oneGapBefore, _ := gates.at(each.Start - gap)
		return (atStart|oneGapBefore)&background != 0
	}
	w.addForFirst(SharedRule, isExposed, "may be late, since background traffic is not kept out of its way")
}
