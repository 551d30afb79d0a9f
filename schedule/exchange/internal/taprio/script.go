package taprio

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/device"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/schedule/internal/devicefit"
	"github.com/tsnforge/tsnforge/topo"
)

// scriptHeading takes the names of the node, the network and the profile.
const scriptHeading = `#!/bin/sh
# The gate lists of %q in %q, for the profile %s. This replaces the root qdisc of each interface.
# A frame's priority (SO_PRIORITY, or the PCP through an ingress map) is its queue in the plan.
set -eu
`

// maxInterfaceName is the longest name of an interface that Linux takes, in bytes.
const maxInterfaceName = 15

// A scriptWriter writes the scripts of one plan. Its slices are indexed by port.
type scriptWriter struct {
	net        *topo.Network
	baseTime   time.Duration
	lists      []devicefit.DeviceList
	interfaces []string
	// sendComments holds a line for each frame that a talker must send at the port.
	sendComments [][]string
}

// Export writes a script for each node that has a gate control list. A node without a profile gets the given one, or is
// gated in software if that is empty.
func Export(plan *schedule.Plan, profile topo.Profile, baseTime time.Duration) (formatkit.Export, error) {
	var export formatkit.Export
	if profile == "" {
		profile = device.Software
	}
	if profile == device.Software && lacksSlackForTimers(plan.Network) {
		export.Warn("Linux's timers are late, and these windows allow only %v for that; "+
			"--profile taprio or a wider margin schedules for it", plan.Network.Margin)
	}

	plan = formatkit.WithDefaultProfile(plan, profile)
	lists, err := formatkit.DeviceLists(plan)
	if err != nil {
		return formatkit.Export{}, err
	}
	w := scriptWriter{
		net:          plan.Network,
		baseTime:     baseTime,
		lists:        lists,
		interfaces:   plan.Network.Interfaces(),
		sendComments: sendComments(plan),
	}

	stems := formatkit.FileStems(w.net)
	for node, ports := range formatkit.PortsOf(w.net) {
		script, err := w.script(w.net.Nodes[node], ports)
		if err != nil {
			return formatkit.Export{}, err
		}
		if script != "" {
			export.Add(stems[node]+".sh", script)
		}
	}
	return export, nil
}

// lacksSlackForTimers reports whether some node was scheduled without a profile, and with a margin that is less than
// gating in software needs.
func lacksSlackForTimers(net *topo.Network) bool {
	hasNoProfile := func(node topo.Node) bool { return node.Profile == "" }
	return slices.ContainsFunc(net.Nodes, hasNoProfile) && net.Margin < device.Named(device.Software).Slack
}

// script returns the script of a node, or "" if none of its ports has a list.
func (w scriptWriter) script(node topo.Node, ports []topo.LinkID) (string, error) {
	var body strings.Builder
	for _, port := range ports {
		if err := w.checkPort(port); err != nil {
			return "", err
		}
		if len(w.lists[port].List) == 0 {
			continue
		}

		fmt.Fprintf(&body, "\n# towards %q\n", w.net.Towards(port))
		body.WriteString(strings.Join(w.sendComments[port], ""))
		q := qdisc{
			DeviceList:      w.lists[port],
			interfaceName:   w.interfaces[port],
			queueOfPriority: w.net.PortOf(port).Priorities,
			inSoftware:      node.Profile == device.Software,
			planBaseTime:    w.baseTime,
		}
		q.writeCommands(&body)
	}

	if body.Len() == 0 {
		return "", nil
	}
	return fmt.Sprintf(scriptHeading, node.Name, w.net.Name, node.Profile) + body.String(), nil
}

// checkPort refuses a port that tc cannot configure.
func (w scriptWriter) checkPort(port topo.LinkID) error {
	entries := len(w.lists[port].List)
	if entries > device.TCEntries {
		reason := fmt.Sprintf("its list has %d entries, over the limit of %d that tc can load",
			entries, device.TCEntries)
		remedy := fmt.Sprint("schedule the network anew with --max-gate-entries ", device.TCEntries)
		return formatkit.Refusal(w.net, port, reason, remedy)
	}

	name := w.interfaces[port]
	if !isInterfaceName(name) {
		reason := fmt.Sprintf("%q is no name of a Linux interface, whose limit is %d bytes "+
			"without spaces, slashes or colons", name, maxInterfaceName)
		return formatkit.Refusal(w.net, port, reason, "correct the link's interfaces")
	}
	return nil
}

func isInterfaceName(name string) bool {
	if name == "." || name == ".." {
		return false
	}
	return len(name) <= maxInterfaceName && !strings.ContainsAny(name, " /:")
}
