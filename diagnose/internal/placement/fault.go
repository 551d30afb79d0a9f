package placement

import "github.com/tsnforge/tsnforge/topo"

// Effect is what a fault does. Where it can be seen depends on that alone, and not on its cause.
type Effect string

// The effects.
const (
	// OffWindow is a port that sends outside its windows.
	OffWindow Effect = "gates"
	// Late is a port that sends its frames in later windows than theirs.
	Late Effect = "late"
	// PortLoss is a switch's port that sends nothing.
	PortLoss Effect = "port"
	// FlowLoss is a switch's port that drops one flow.
	FlowLoss Effect = "flow"
	// CableLoss is a cable between switches that carries nothing either way.
	CableLoss Effect = "cable"
	// NodeLoss is a switch that forwards nothing, while its links stay up.
	NodeLoss Effect = "node"
)

// NoFlow is the flow of a fault that strikes all flows alike.
const NoFlow topo.FlowID = -1

// Fault is one of the single faults of a plan.
type Fault struct {
	Effect Effect
	// Node is at fault. For a cable it is one of the ends.
	Node topo.NodeID
	// Link leaves the node. It is [topo.NoLink] for [NodeLoss].
	Link topo.LinkID
	// Flow is [NoFlow] but for [FlowLoss].
	Flow topo.FlowID
}
