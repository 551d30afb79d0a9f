package topo

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/unit"
)

// NodeID is an index into [Network.Nodes].
type NodeID int32

// LinkID is an index into [Network.Links]. It names the port that sends on the link too.
type LinkID int32

// FlowID is an index into [Network.Flows].
type FlowID int32

// NoLink stands where there is no link, such as after a listener.
const NoLink LinkID = -1

// Bytes is a size.
type Bytes int64

// Rate is a speed in bits per second.
type Rate int64

// Common rates.
const (
	Mbps Rate = 1e6
	Gbps Rate = 1e9
)

// String writes the rate with a unit, such as "100Mbps".
func (r Rate) String() string { return unit.FormatRate(int64(r)) }

// Time returns how long it takes to send size at this rate, rounded up.
func (r Rate) Time(size Bytes) time.Duration {
	bits := 8 * int64(size)
	roundUp := int64(r) - 1
	return time.Duration((bits*int64(time.Second) + roundUp) / int64(r))
}

// Node is a switch or an end device: in 802.1Q, a bridge or an end station. Only switches forward frames.
type Node struct {
	Name   string
	Switch bool
	// Profile is set with [Network.SetProfile].
	Profile Profile
	// MAC, unless empty, is the address that exports give the node.
	MAC string
	// Clock is the node's local time, which is perfect unless set.
	Clock Clock
}

// Link is one direction of a cable.
type Link struct {
	From, To    NodeID
	Rate        Rate
	Propagation time.Duration
	// Processing is what the node To needs between receiving a frame and being able to send it on.
	Processing time.Duration
	// CutThrough, unless zero, is how much of a frame, preamble included, the node To awaits before it processes it.
	CutThrough Bytes
	// MaxGateEntries, unless zero, is the longest list that the sending port can hold.
	MaxGateEntries int
	// Interface, unless empty, is what the node From calls the sending port.
	Interface string
	// Port, unless nil, holds the settings of the sending port.
	Port *Port
	// Cable tells several cables between two nodes apart. It is zero for the first, and else the cable's number, from 2.
	// Both directions of a cable have the same.
	Cable int
}

// Flow is a frame or a message in every period, from a talker to its listeners. 802.1Q calls it a stream.
type Flow struct {
	Name      string
	Talker    NodeID
	Listeners []NodeID
	// Size runs from the destination address to the FCS.
	Size   Bytes
	Period time.Duration
	// Deadline bounds the time from the talker's first bit to a listener's last.
	Deadline time.Duration
	// Queue is the flow's priority, and its queue at every port that does not map priorities otherwise.
	Queue Queue
	// Route, unless empty, is the only one that the flow may take.
	Route Route
	// Release, unless nil, bounds when in its period the talker sends.
	Release *Release
	// Destination, unless zero, is the address that the flow's frames are sent to, and VLAN, unless nil, the id in their
	// tag. They tell the flow's frames from others in a capture (IEEE 802.1CB 6.4), and have no bearing on its timing.
	Destination MAC
	VLAN        *VLAN

	// Frames, unless zero, is how many frames the talker sends in each period. Message, unless zero, is a payload that is
	// cut into as many frames as it takes. Either way the frames make up one message, whose first bit and last bit count
	// for the deadline.
	Frames  int
	Message Bytes
	// MinSize, unless zero, says that a frame may have any size from this to its own.
	MinSize Bytes
	// Jitter, unless nil, bounds by how much the arrivals at one listener may vary against the period.
	Jitter *time.Duration
	// Frequency is set with [Flow.SetFrequency]. Unless it is zero, Period is rounded down.
	Frequency Frequency
	// Untimed says that the talker keeps to its period, but cannot choose when in the period it sends.
	Untimed bool
	// Part is nil in a scenario. In a plan it marks a flow that stands for one of the frames of another.
	Part *Part
}

// Release is the offsets from Earliest to Latest, both included and below the period.
type Release struct{ Earliest, Latest time.Duration }

// Network is a scenario: nodes, links, flows, and the settings that a schedule must respect.
type Network struct {
	Name    string
	Nodes   []Node
	Links   []Link
	Flows   []Flow
	Traffic []Traffic
	Chains  []Chain
	Filters []StreamFilter

	// Preamble goes before each frame on the wire and Gap after it. Ethernet has 8 and 12 bytes.
	Preamble, Gap Bytes
	// Margin is the greatest difference between two clocks that a schedule must survive.
	Margin time.Duration
	// Grid, unless zero, is the tick to which talkers' offsets and gate edges keep.
	Grid time.Duration
	// NoWrap keeps every window from running across the end of a cycle.
	NoWrap bool
	// Ungated leaves all gates open at the ports that have no list of their own.
	Ungated bool
	// SyncPriority, unless nil, is that of the frames of time synchronization, which no gate list may starve.
	SyncPriority *Queue
}

// Ethernet returns an empty network with Ethernet's preamble and gap, and the default margin of 500 ns.
func Ethernet(name string) *Network {
	const (
		preambleAndDelimiter = 8
		interpacketGap       = 12
	)
	return &Network{Name: name, Preamble: preambleAndDelimiter, Gap: interpacketGap, Margin: 500 * time.Nanosecond}
}

// AddNode appends a node and returns its id.
func (n *Network) AddNode(node Node) NodeID {
	n.Nodes = append(n.Nodes, node)
	return NodeID(len(n.Nodes) - 1)
}

// AddCable appends a link and its twin in the other direction. A further cable between two nodes needs its
// [Link.Cable].
func (n *Network) AddCable(link Link) {
	back := link
	back.From, back.To = link.To, link.From
	n.Links = append(n.Links, link, back)
}

// Only returns a network with the same nodes and links, some of the flows, and their chains and filters.
func (n *Network) Only(flows []FlowID) *Network {
	part := *n
	part.Flows = make([]Flow, len(flows))
	for i, id := range flows {
		part.Flows[i] = n.Flows[id]
	}
	part.Chains = chainsAmong(n.Chains, &part)
	part.Filters = filtersAmong(n.Filters, &part)
	return &part
}

// Switches returns how many of the nodes are switches.
func (n *Network) Switches() (count int) {
	for _, node := range n.Nodes {
		if node.Switch {
			count++
		}
	}
	return count
}
