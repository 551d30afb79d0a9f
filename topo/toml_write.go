package topo

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/BurntSushi/toml"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/unit"
)

// Save writes the network as a TOML scenario, whole or not at all.
func (n *Network) Save(path string) error {
	if err := n.Validate(); err != nil {
		return err
	}
	return store.WriteBytes(path, []byte(n.toml()))
}

// toml lays the scenario out as a person would, a line for each link and flow, with only what differs from
// the defaults. The library's encoder would spend several lines on each.
func (n *Network) toml() string {
	var out strings.Builder
	fmt.Fprintf(&out, "# A tsnforge scenario. Links and flows may override each key of [defaults].\nname = %s\n", tomlString(n.Name))
	fmt.Fprintf(&out, "margin = %s # the clock error that the schedule must survive\n", tomlDuration(n.Margin))
	usual := Ethernet("")
	for _, setting := range differing(
		tomlKey{"preamble", n.Preamble, usual.Preamble}, tomlKey{"gap", n.Gap, usual.Gap},
		tomlKey{"grid", n.Grid, usual.Grid}, tomlKey{"no_wrap", n.NoWrap, usual.NoWrap}, tomlKey{"gates", !n.Ungated, true},
	) {
		out.WriteString(setting + "\n")
	}
	if n.SyncPriority != nil {
		fmt.Fprintln(&out, "sync_priority =", *n.SyncPriority)
	}

	var switches, devices []string
	for _, node := range n.Nodes {
		written := tomlString(node.Name)
		if keys := differing(tomlKey{"profile", string(node.Profile), ""}, tomlKey{"mac", node.MAC, ""}, tomlKey{"clock", tomlClock(node.Clock), tomlTable(nil)}); len(keys) > 0 {
			written = fmt.Sprintf("{ name = %s, %s }", written, strings.Join(keys, ", "))
		}
		if node.Switch {
			switches = append(switches, written)
		} else {
			devices = append(devices, written)
		}
	}
	const namesPerLine = 10
	writeTOMLList(&out, "switches", switches, namesPerLine)
	writeTOMLList(&out, "devices", devices, namesPerLine)
	writeTOMLList(&out, "links", n.tomlCables(), 1)
	writeTOMLList(&out, "flows", n.tomlFlows(), 1)
	writeTOMLList(&out, "traffic", n.tomlTraffic(), 1)
	writeTOMLList(&out, "ports", n.tomlPorts(), 1)
	fmt.Fprintf(&out, "\n[defaults]\nrate = %q\npropagation = \"0ns\"\nprocessing = %s\nsize = %d\nperiod = %s\nqueue = %d\n",
		defaultRate, tomlDuration(defaultProcessing), defaultSize, tomlDuration(defaultPeriod), DefaultQueue)
	return out.String()
}

func (n *Network) tomlCables() []string {
	var cables []string
	for i := 0; i < len(n.Links); i++ {
		link := n.Links[i]
		back := link
		back.From, back.To = link.To, link.From
		if i+1 < len(n.Links) {
			back.Interface, back.Port = n.Links[i+1].Interface, n.Links[i+1].Port
		}
		twoWay := i+1 < len(n.Links) && n.Links[i+1] == back
		if twoWay {
			i++
		} else {
			back.Interface = ""
		}
		cable := n.tomlNames(link.From, link.To)
		if keys := differing(
			tomlKey{"rate", link.Rate, defaultRate}, tomlKey{"propagation", link.Propagation, time.Duration(0)},
			tomlKey{"processing", link.Processing, defaultProcessing}, tomlKey{"cut_through", link.CutThrough, Bytes(0)},
			tomlKey{"max_gate_entries", link.MaxGateEntries, 0}, tomlKey{"one_way", !twoWay, false},
			tomlKey{"interfaces", [2]string{link.Interface, back.Interface}, [2]string{}},
		); len(keys) > 0 {
			cable = fmt.Sprintf("{ between = %s, %s }", cable, strings.Join(keys, ", "))
		}
		cables = append(cables, cable)
	}
	return cables
}

func (n *Network) tomlFlows() []string {
	flows := make([]string, len(n.Flows))
	for i, flow := range n.Flows {
		listeners := "listeners = " + n.tomlNames(flow.Listeners...)
		if len(flow.Listeners) == 1 {
			listeners = "listener = " + tomlString(n.Nodes[flow.Listeners[0]].Name)
		}
		keys := []string{"name = " + tomlString(flow.Name), "talker = " + tomlString(n.Nodes[flow.Talker].Name), listeners}
		keys = append(keys, differing(
			tomlKey{"size", flow.Size, defaultSize}, tomlKey{"period", flow.Period, defaultPeriod},
			tomlKey{"deadline", flow.Deadline, flow.Period}, tomlKey{"queue", flow.Queue, DefaultQueue})...)
		if len(flow.Route) > 0 {
			keys = append(keys, "route = "+n.tomlRoute(flow.Route))
		}
		if release := flow.Release; release != nil {
			keys = append(keys, fmt.Sprintf("release = [%s, %s]", tomlDuration(release.Earliest), tomlDuration(release.Latest)))
		}
		flows[i] = string(tomlTable(keys))
	}
	return flows
}

// tomlRoute writes a path as its nodes, and a tree as a list of paths.
func (n *Network) tomlRoute(route Route) string {
	var paths []string
	var nodes []NodeID
	for i, link := range route {
		if nodes == nil {
			nodes = []NodeID{n.Links[link].From}
		}
		nodes = append(nodes, n.Links[link].To)
		if i+1 == len(route) || n.Links[route[i+1]].From != n.Links[link].To {
			paths, nodes = append(paths, n.tomlNames(nodes...)), nil
		}
	}
	if len(paths) == 1 {
		return paths[0]
	}
	return "[" + strings.Join(paths, ", ") + "]"
}

func (n *Network) tomlNames(nodes ...NodeID) string {
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = tomlString(n.Nodes[node].Name)
	}
	return "[" + strings.Join(names, ", ") + "]"
}

// tomlRaw is a value that is written already.
type tomlRaw string

func tomlTable(keys []string) tomlRaw { return tomlRaw("{ " + strings.Join(keys, ", ") + " }") }

type tomlKey struct {
	name         string
	value, usual any
}

// differing writes the keys whose value is not the usual one.
func differing(keys ...tomlKey) []string {
	var written []string
	for _, key := range keys {
		if key.value == key.usual {
			continue
		}
		switch value := key.value.(type) {
		case time.Duration:
			written = append(written, key.name+" = "+tomlDuration(value))
		case Rate:
			written = append(written, key.name+" = "+tomlString(value.String()))
		case string:
			written = append(written, key.name+" = "+tomlString(value))
		case [2]string:
			written = append(written, fmt.Sprintf("%s = [%s, %s]", key.name, tomlString(value[0]), tomlString(value[1])))
		default:
			written = append(written, fmt.Sprintf("%s = %v", key.name, value))
		}
	}
	return written
}

func writeTOMLList(out *strings.Builder, key string, items []string, perLine int) {
	if len(items) == 0 {
		return
	}
	fmt.Fprintf(out, "\n%s = [\n", key)
	for line := range slices.Chunk(items, perLine) {
		fmt.Fprintf(out, "  %s,\n", strings.Join(line, ", "))
	}
	out.WriteString("]\n")
}

func tomlDuration(d time.Duration) string { return tomlString(unit.FormatDuration(d)) }

func tomlString(s string) string {
	quoted, _ := toml.Marshal(s) // it fails only on types that TOML lacks
	return string(quoted)
}
