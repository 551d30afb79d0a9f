// Package ziggojson is the layout of ZIGGO's files, for those who read them and those who write them.
package ziggojson

import (
	"cmp"
	"time"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
)

// Ticks is a time in ZIGGO's unit.
type Ticks int32

// Tick is that unit.
const Tick = 1 << 14 * time.Nanosecond

// Duration returns the time in nanoseconds.
func (t Ticks) Duration() time.Duration { return time.Duration(t) * Tick }

// Config is a testbed's config.json, or without Forwarding a scheduler's network.json.
type Config struct {
	Nodes      []Node `json:"nodes"`
	Links      []Link `json:"links"`
	Forwarding []Rule `json:"fwd"`
}

// Node is a "switch" or a "device". Name is ours, for a node whose name is no number; ZIGGO passes over it.
type Node struct {
	ID       store.Name `json:"id"`
	Type     string     `json:"type"`
	MAC      string     `json:"mac"`
	PTPPorts []int      `json:"ptp_ports,omitempty"`
	Name     string     `json:"name,omitempty"`
}

// Link is one direction of a cable. One from a node to itself stands for the node's processor.
type Link struct {
	ID       int        `json:"id"`
	From     store.Name `json:"src"`
	FromPort store.Name `json:"src_port"`
	To       store.Name `json:"dst"`
	ToPort   store.Name `json:"dst_port"`
}

// Rule says by which port a node sends what is meant for another.
type Rule struct {
	From store.Name `json:"src"`
	To   store.Name `json:"dst"`
	ID   int        `json:"id"`
	Port store.Name `json:"src_port"`
}

// FlowID identifies a flow. Name is ours, as in [Node].
type FlowID struct {
	Job  store.Name `json:"job_id"`
	Flow store.Name `json:"flow_id"`
	Name string     `json:"name,omitempty"`
}

// String returns the flow's name.
func (f FlowID) String() string { return cmp.Or(f.Name, string(f.Job+"."+f.Flow)) }

// Flow is a record of flows.json.
type Flow struct {
	FlowID
	From     store.Name `json:"src"`
	To       store.Name `json:"dst"`
	Period   Ticks      `json:"period"`
	Deadline Ticks      `json:"MD"`
}

// Entry is a record of schedule.json: the windows of a "link", or the computing jobs of a "switch".
type Entry struct {
	Type     string     `json:"type"`
	From     store.Name `json:"from,omitempty"`
	To       store.Name `json:"to,omitempty"`
	FromPort store.Name `json:"from_port,omitempty"`
	ID       store.Name `json:"id"`
	MAC      string     `json:"mac,omitempty"`
	Windows  []Window   `json:"schedule"`
}

// Window is a flow's time on a link.
type Window struct {
	Period Ticks `json:"period"`
	Start  Ticks `json:"start"`
	End    Ticks `json:"end"`
	FlowID
}

// IsConfig tells a [Config] by its keys.
func IsConfig(file text.File) bool { return file.HasKey("{", "src", "src_port") }

// IsSchedule tells a list of [Entry] by its keys.
func IsSchedule(file text.File) bool { return file.HasKey("[", "from_port", "from") }

// IsFlows tells a list of [Flow] by its keys.
func IsFlows(file text.File) bool { return file.HasKey("[", "flow_id", "MD") && !IsSchedule(file) }

// Names returns the name of each node by its id.
func (c Config) Names() Names {
	names := Names{}
	for _, node := range c.Nodes {
		names[node.ID] = node.Name
	}
	return names
}

// Names holds the names of the nodes that have one besides their id.
type Names map[store.Name]string

// Of returns the name of the node with an id.
func (n Names) Of(id store.Name) string { return cmp.Or(n[id], string(id)) }
