package schedule

import "github.com/tsnforge/tsnforge/topo"

// Rule names something that a plan must keep to.
type Rule string

// The rules of [Plan.Check].
const (
	// RouteRule: a flow's hops lead from its talker, through switches, to its listeners, and by its pinned route if it
	// has one.
	RouteRule Rule = "route"
	// ReleaseRule: a talker sends within the flow's release.
	ReleaseRule Rule = "release"
	// EntriesRule: no gate list is longer than its port can hold.
	EntriesRule Rule = "entries"
	// DeviceRule: the gate lists of a node with a profile keep to the limits of such a device.
	DeviceRule Rule = "device"
	// ReadyRule: no frame leaves a switch before it has been received and processed.
	ReadyRule Rule = "ready"
	// DeadlineRule: every listener has the frame in time.
	DeadlineRule Rule = "deadline"
	// MessageRule: the frames of a message take one route and keep their order, also with those of the next message.
	MessageRule Rule = "message"
	// FrequencyRule: a flow with a frequency begins each period at its exact time, rounded down to the grid.
	FrequencyRule Rule = "frequency"
	// JitterRule: the arrivals at each listener vary against the period by no more than the flow's jitter.
	JitterRule Rule = "jitter"
	// ChainRule: each chain of flows meets its deadline, with the time to compute and the margin at each node in between.
	ChainRule Rule = "chain"
	// OverlapRule: frames on a link keep apart, gaps included.
	OverlapRule Rule = "overlap"
	// GateRule: a frame's gate is open while it is sent (IEEE 802.1Q, 8.6.8.4), with the network's margin around it.
	GateRule Rule = "gate"
	// GridRule: offsets and gate edges keep to the network's grid, and frames to its NoWrap setting.
	GridRule Rule = "grid"
	// ReplayRule: a port that runs its list sends each frame at the planned time.
	ReplayRule Rule = "replay"
	// HoldRule: each frame of a held flow has a slot of its own, and waits nowhere else. An untimed flow is held.
	HoldRule Rule = "hold"
	// IsolationRule: a held flow that waits in a queue is alone there, and its gate opens only for its slots.
	IsolationRule Rule = "isolation"
	// MaxSDURule: no flow's payload is more than the max SDU of its queue.
	MaxSDURule Rule = "max_sdu"
	// IdleSlopeRule: the idle slope of a credit-based shaper is at least the rate of the flows in its queue.
	IdleSlopeRule Rule = "idle_slope"
)

// Violation is one way in which a plan breaks a rule.
type Violation struct {
	Rule Rule
	// Flows is the flows that break the rule. It is empty if a gate list does.
	Flows []topo.FlowID
	// Port is [topo.NoLink] if the violation is not at one port.
	Port topo.LinkID
	// Message is a whole sentence that names the flows and the port.
	Message string
}
