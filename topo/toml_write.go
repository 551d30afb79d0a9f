package topo

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/unit"
)

// Save writes the network as a TOML scenario, whole or not at all. The parts of a plan's flows are joined again.
func (n *Network) Save(path string) error {
	if err := n.Validate(); err != nil {
		return err
	}
	return store.WriteBytes(path, []byte(n.Stated().toml()))
}

// toml lays the scenario out as a person would, a line for each link and flow, with only what differs from
// the defaults. The library's encoder would spend several lines on each.
func (n *Network) toml() string {
	const namesPerLine = 10
	var out strings.Builder
	fmt.Fprintln(&out, "# A tsnforge scenario. Links and flows may override each key of [defaults].")
	fmt.Fprintln(&out, strings.Join(n.tomlSettings(), "\n"))

	switches, devices := n.tomlNodes()
	writeTOMLList(&out, "switches", switches, namesPerLine)
	writeTOMLList(&out, "devices", devices, namesPerLine)
	writeTOMLList(&out, "links", n.tomlCables(), 1)
	writeTOMLList(&out, "flows", n.tomlFlows(), 1)
	writeTOMLList(&out, "chains", n.tomlChains(), 1)
	writeTOMLList(&out, "traffic", n.tomlTraffic(), 1)
	writeTOMLList(&out, "filters", n.tomlFilters(), 1)
	writeTOMLList(&out, "ports", n.tomlPorts(), 1)

	fmt.Fprintln(&out, "\n[defaults]")
	fmt.Fprintln(&out, strings.Join(tomlDefaults(), "\n"))
	return out.String()
}

func (n *Network) tomlSettings() tomlKeys {
	usual := Ethernet("")
	var keys tomlKeys
	keys.add("name", tomlString(n.Name))
	keys.add("margin", tomlDuration(n.Margin)+" # the clock error that the schedule must survive")
	addUnless(&keys, "preamble", n.Preamble, usual.Preamble)
	addUnless(&keys, "gap", n.Gap, usual.Gap)
	if n.padsByDefault() && n.hasShortFrames() {
		keys.add("pad", "false")
	}
	addUnless(&keys, "grid", n.Grid, usual.Grid)
	addUnless(&keys, "no_wrap", n.NoWrap, usual.NoWrap)
	addUnless(&keys, "gates", !n.Ungated, true)
	if n.SyncPriority != nil {
		keys.add("sync_priority", fmt.Sprint(*n.SyncPriority))
	}
	return keys
}

// tomlDefaults states what a reader would assume anyway, for the user to edit.
func tomlDefaults() tomlKeys {
	var keys tomlKeys
	keys.add("rate", tomlString(defaultRate.String()))
	keys.add("propagation", tomlDuration(0))
	keys.add("processing", tomlDuration(defaultProcessing))
	keys.add("size", fmt.Sprint(defaultSize))
	keys.add("period", tomlDuration(defaultPeriod))
	keys.add("queue", fmt.Sprint(DefaultQueue))
	return keys
}

func (n *Network) tomlNodes() (switches, devices []string) {
	for _, node := range n.Nodes {
		if node.Switch {
			switches = append(switches, tomlNode(node))
		} else {
			devices = append(devices, tomlNode(node))
		}
	}
	return switches, devices
}

// tomlNode writes a bare name if the node has nothing else.
func tomlNode(node Node) string {
	var keys tomlKeys
	keys.add("name", tomlString(node.Name))
	addUnless(&keys, "profile", string(node.Profile), "")
	addUnless(&keys, "mac", node.MAC, "")
	if node.Clock != (Clock{}) {
		var clock tomlKeys
		addUnless(&clock, "offset", node.Clock.Offset, 0)
		addUnless(&clock, "drift", node.Clock.Drift, 0)
		addUnless(&clock, "sync", node.Clock.Sync, 0)
		keys.add("clock", clock.table())
	}
	if len(keys) == 1 {
		return tomlString(node.Name)
	}
	return keys.table()
}

// tomlCables writes two links in a row as one cable if they are its two directions, and any other link as one-way.
func (n *Network) tomlCables() []string {
	var cables []string
	for i := 0; i < len(n.Links); i++ {
		link := n.Links[i]
		var back *Link
		if i+1 < len(n.Links) && isWayBack(n.Links[i+1], link) {
			i++
			back = &n.Links[i]
		}
		cables = append(cables, n.tomlCable(link, back))
	}
	return cables
}

// isWayBack reports whether a link is another one reversed, but for what belongs to the sending port alone.
func isWayBack(back, link Link) bool {
	link.From, link.To = link.To, link.From
	link.Interface = back.Interface
	link.Port = back.Port
	return back == link
}

// tomlCable writes a bare pair of names if the cable has nothing else. Without a way back it is one-way.
func (n *Network) tomlCable(link Link, back *Link) string {
	between := n.tomlNames(link.From, link.To)
	var keys tomlKeys
	keys.add("between", between)
	addUnless(&keys, "cable", link.Cable, 0)
	addUnless(&keys, "rate", link.Rate, defaultRate)
	addUnless(&keys, "propagation", link.Propagation, 0)
	addUnless(&keys, "processing", link.Processing, defaultProcessing)
	addUnless(&keys, "cut_through", link.CutThrough, 0)
	addUnless(&keys, "max_gate_entries", link.MaxGateEntries, 0)
	addUnless(&keys, "one_way", back == nil, false)

	farInterface := ""
	if back != nil {
		farInterface = back.Interface
	}
	if link.Interface != "" || farInterface != "" {
		keys.add("interfaces", tomlList([]string{tomlString(link.Interface), tomlString(farInterface)}))
	}
	if len(keys) == 1 {
		return between
	}
	return keys.table()
}

func (n *Network) tomlFlows() []string {
	flows := make([]string, len(n.Flows))
	for i, flow := range n.Flows {
		var keys tomlKeys
		keys.add("name", tomlString(flow.Name))
		keys.add("talker", n.tomlName(flow.Talker))
		if len(flow.Listeners) == 1 {
			keys.add("listener", n.tomlName(flow.Listeners[0]))
		} else {
			keys.add("listeners", n.tomlNames(flow.Listeners...))
		}
		addUnless(&keys, "size", flow.Size, defaultSize)
		addUnless(&keys, "min_size", flow.MinSize, 0)
		addUnless(&keys, "frames", flow.Frames, 0)
		addUnless(&keys, "message", flow.Message, 0)
		span, periods := flow.Repeat()
		period := unit.Period{Span: span, Count: int64(periods)}
		addUnless(&keys, "period", period, unit.Period{Span: defaultPeriod, Count: 1})
		addUnless(&keys, "deadline", flow.Deadline, flow.Period)
		if flow.Jitter != nil {
			keys.add("jitter", tomlDuration(*flow.Jitter))
		}
		addUnless(&keys, "timed", !flow.Untimed, true)
		addUnless(&keys, "queue", flow.Queue, DefaultQueue)
		if len(flow.Route) > 0 {
			keys.add("route", n.tomlRoute(flow.Route))
		}
		if release := flow.Release; release != nil {
			keys.add("release", tomlList([]string{tomlDuration(release.Earliest), tomlDuration(release.Latest)}))
		}
		addUnless(&keys, "destination", flow.Destination, MAC{})
		if flow.VLAN != nil {
			keys.add("vlan", fmt.Sprint(*flow.VLAN))
		}
		flows[i] = keys.table()
	}
	return flows
}

func (n *Network) tomlChains() []string {
	chains := make([]string, len(n.Chains))
	for i, chain := range n.Chains {
		flows := make([]string, len(chain.Flows))
		for k, name := range chain.Flows {
			flows[k] = tomlString(name)
		}
		var keys tomlKeys
		keys.add("flows", tomlList(flows))
		addUnless(&keys, "compute", chain.Compute, 0)
		keys.add("deadline", tomlDuration(chain.Deadline))
		chains[i] = keys.table()
	}
	return chains
}

func (n *Network) tomlTraffic() []string {
	entries := make([]string, len(n.Traffic))
	for i, traffic := range n.Traffic {
		var keys tomlKeys
		keys.add("name", tomlString(traffic.Name))
		keys.add("talker", n.tomlName(traffic.Talker))
		keys.add("listener", n.tomlName(traffic.Listener))
		addUnless(&keys, "size", traffic.Size, defaultSize)
		addUnless(&keys, "priority", traffic.Priority, 0)
		if len(traffic.Route) > 0 {
			keys.add("route", n.tomlRoute(traffic.Route))
		}
		keys.add("pattern", tomlString(string(traffic.Pattern)))
		addUnless(&keys, "period", traffic.Period, 0)
		addUnless(&keys, "burst", traffic.Burst, 0)
		addUnless(&keys, "start", traffic.Start, 0)
		entries[i] = keys.table()
	}
	return entries
}

func (n *Network) tomlPorts() []string {
	var ports []string
	for id, link := range n.Links {
		if link.Port != nil {
			ports = append(ports, n.tomlPort(LinkID(id)))
		}
	}
	return ports
}

func (n *Network) tomlPort(id LinkID) string {
	link := n.Links[id]
	port := link.Port
	var keys tomlKeys
	keys.add("node", n.tomlName(link.From))
	keys.add("towards", tomlString(n.Towards(id)))
	if len(port.Gates) > 0 {
		keys.add("gates", tomlGateList(port.Gates))
	}
	if len(port.Priorities) > 0 {
		keys.add("priorities", tomlQueues(port.Priorities))
	}
	addUnless(&keys, "queue_frames", port.QueueFrames, 0)
	addUnless(&keys, "queue_bytes", port.QueueBytes, 0)
	if len(port.IdleSlopes) > 0 {
		var slopes tomlKeys
		for queue, slope := range port.IdleSlopes {
			slopes.add(strconv.Itoa(queue), tomlString(slope.String()))
		}
		keys.add("idle_slopes", slopes.table())
	}
	if len(port.MaxSDU) > 0 {
		var limits tomlKeys
		for queue, limit := range port.MaxSDU {
			limits.add(strconv.Itoa(queue), fmt.Sprint(limit))
		}
		keys.add("max_sdu", limits.table())
	}
	if port.Preemptable != 0 {
		keys.add("preemptable", tomlGates(port.Preemptable))
	}
	addUnless(&keys, "min_fragment", port.MinFragment, 0)
	addUnless(&keys, "verify", !port.Unverified, true)
	addUnless(&keys, "hold", port.Hold, false)
	addUnless(&keys, "mac_merge", !port.Legacy, true)
	return keys.table()
}

func tomlGateList(list GateList) string {
	entries := make([]string, len(list))
	for i, entry := range list {
		entries[i] = fmt.Sprintf("{ open = %s, for = %s }", tomlGates(entry.Gates), tomlDuration(entry.Duration))
	}
	return tomlList(entries)
}

// tomlRoute writes a path as its nodes, and a tree as a list of paths.
func (n *Network) tomlRoute(route Route) string {
	var paths []string
	var nodes []string // of the path so far
	for i, link := range route {
		if nodes == nil {
			nodes = []string{n.tomlName(n.Links[link].From)}
		}
		nodes = append(nodes, tomlString(n.Towards(link)))
		goesOn := i+1 < len(route) && n.Links[route[i+1]].From == n.Links[link].To
		if !goesOn {
			paths = append(paths, tomlList(nodes))
			nodes = nil
		}
	}
	if len(paths) == 1 {
		return paths[0]
	}
	return tomlList(paths)
}

func (n *Network) tomlName(node NodeID) string { return tomlString(n.Nodes[node].Name) }

func (n *Network) tomlNames(nodes ...NodeID) string {
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = n.tomlName(node)
	}
	return tomlList(names)
}
