package topo

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/tsnforge/tsnforge/internal/inputlimit"
)

// These bounds lie far beyond real use, and keep all arithmetic on times within 64 bits.
const (
	// MaxTime bounds every period, deadline, delay and cycle.
	MaxTime = time.Hour

	maxSize Bytes = 1 << 16
	minRate Rate  = 1000
	maxRate Rate  = 10_000 * Gbps
)

// Validate returns the first thing that is wrong with the network, or nil.
func (n *Network) Validate() error {
	return n.firstFlaw().asError()
}

// firstFlaw checks the parts in order, since each check relies on those before it. It returns nil if all is well.
func (n *Network) firstFlaw() *flaw {
	if found := n.checkSettings(); found != nil {
		return found
	}
	if found := checkCounts(len(n.Nodes), len(n.Links), len(n.Flows)+len(n.Traffic)); found != nil {
		return found
	}
	if found := n.checkNodes(); found != nil {
		return found
	}
	if found := n.checkLinks(); found != nil {
		return found
	}
	if found := n.checkFlowsAndTraffic(); found != nil {
		return found
	}
	return firstOf(n.checkPartCount(), n.checkChains(), n.checkFilters())
}

func (n *Network) checkSettings() *flaw {
	if n.SyncPriority != nil && *n.SyncPriority >= Queues {
		return flawf("sync_priority", "sync_priority must be from 0 to 7")
	}
	return firstOf(
		within("preamble", n.Preamble, 0, maxSize),
		within("gap", n.Gap, 0, maxSize),
		within("margin", n.Margin, 0, MaxTime),
		within("grid", n.Grid, 0, MaxTime),
	)
}

// checkCounts applies the input limits.
func checkCounts(nodes, links, flows int) *flaw {
	switch {
	case nodes > inputlimit.Nodes:
		return &flaw{part: nodePart, err: inputlimit.Exceeded("nodes", inputlimit.Nodes)}
	case links > inputlimit.Links:
		return &flaw{part: linkPart, err: inputlimit.Exceeded("links", inputlimit.Links)}
	case flows > inputlimit.Flows:
		return &flaw{part: flowPart, err: inputlimit.Exceeded("flows", inputlimit.Flows)}
	}
	return nil
}

func (n *Network) checkNodes() *flaw {
	names := nameSet{}
	for i, node := range n.Nodes {
		found := names.claim("name", node.Name)
		if found == nil {
			found = n.checkDevice(node)
		}
		if found != nil {
			return found.in(nodePart, i, fmt.Sprintf("node %q", node.Name))
		}
	}
	return nil
}

func (n *Network) checkLinks() *flaw {
	linked := map[linkEnds]bool{}
	interfaces := make([]nameSet, len(n.Nodes))
	for i, link := range n.Links {
		if !n.hasNode(link.From) || !n.hasNode(link.To) {
			return flawf("between", "it ends at a node that does not exist").in(linkPart, i, fmt.Sprintf("link %d", i))
		}
		if found := checkLink(link, linked[link.ends()]); found != nil {
			return found.in(linkPart, i, "link "+n.PortName(LinkID(i)))
		}
		linked[link.ends()] = true

		if link.Interface == "" {
			continue
		}
		if interfaces[link.From] == nil {
			interfaces[link.From] = nameSet{}
		}
		if found := interfaces[link.From].claim("interfaces", link.Interface); found != nil {
			return found.in(linkPart, i, fmt.Sprintf("link %s: interface %q", n.PortName(LinkID(i)), link.Interface))
		}
	}
	return n.checkCableNames()
}

func checkLink(link Link, isRepeated bool) *flaw {
	switch {
	case link.From == link.To:
		return flawf("between", "it joins a node to itself")
	case link.Cable < 0 || link.Cable == 1 || link.Cable > maxCable:
		return flawf("cable", "a further cable between two nodes needs a number from 2 to %d", maxCable)
	case isRepeated:
		return flawf("between", "it is given twice")
	}
	return firstOf(
		checkPort(link),
		within("rate", link.Rate, minRate, maxRate),
		within("propagation", link.Propagation, 0, MaxTime),
		within("processing", link.Processing, 0, MaxTime),
		within("cut_through", link.CutThrough, 0, maxSize),
		within("max_gate_entries", int64(link.MaxGateEntries), 0, math.MaxInt32),
	)
}

// checkFlowsAndTraffic checks both together, since they share one set of names.
func (n *Network) checkFlowsAndTraffic() *flaw {
	if len(n.Flows)+len(n.Traffic) == 0 {
		return flawf("flows", "there are no flows")
	}
	names := nameSet{}
	reach := newReachability(n)

	for i, flow := range n.Flows {
		found := names.claim("name", flow.Name)
		if found == nil {
			found = n.checkTiming(flow)
		}
		if found == nil {
			found = n.checkEnds(flow, reach)
		}
		if found == nil {
			found = checkAddress(flow)
		}
		if found == nil && flow.Part != nil {
			found = n.checkPart(i)
		}
		if found != nil {
			return found.in(flowPart, i, fmt.Sprintf("flow %q", flow.Name))
		}
	}
	for i, traffic := range n.Traffic {
		found := names.claim("name", traffic.Name)
		if found == nil {
			found = n.checkTraffic(traffic, reach)
		}
		if found != nil {
			return found.in(trafficPart, i, fmt.Sprintf("traffic %q", traffic.Name))
		}
	}
	return nil
}

// checkTiming checks all of a flow that does not depend on where it goes.
func (n *Network) checkTiming(flow Flow) *flaw {
	found := firstOf(
		within("size", flow.Size, 1, maxSize),
		within("period", flow.Period, 1, MaxTime),
		within("deadline", flow.Deadline, 1, MaxTime),
		within("queue", int64(flow.Queue), 0, Queues-1),
	)
	if found != nil {
		return found
	}
	if found := firstOf(checkMessage(flow), n.checkPeriod(flow)); found != nil || flow.Release == nil {
		return found
	}
	return n.checkRelease(flow)
}

func (n *Network) checkPeriod(flow Flow) *flaw {
	switch {
	case flow.Frequency != Frequency{}:
		return n.checkFrequency(flow)
	case flow.Period%n.tick() != 0:
		return flawf("period", "period %v is no multiple of the grid, %v", flow.Period, n.Grid)
	}
	return nil
}

func (n *Network) checkRelease(flow Flow) *flaw {
	if flow.Untimed {
		return flawf("release", "a flow that is not timed can have no release")
	}
	found := firstOf(
		within("release", flow.Release.Earliest, 0, flow.Period-1),
		within("release", flow.Release.Latest, flow.Release.Earliest, flow.Period-1),
	)
	if found != nil {
		return found
	}
	onGrid := n.Offsets(flow)
	if onGrid.Earliest > onGrid.Latest {
		return flawf("release", "no offset of its release lies on the grid, %v", n.Grid)
	}
	return nil
}

// checkEnds checks that a flow can get from its talker to each listener, and by its own route if it has one.
func (n *Network) checkEnds(flow Flow, reach *reachability) *flaw {
	switch {
	case !n.hasNode(flow.Talker):
		return flawf("talker", "its talker does not exist")
	case len(flow.Listeners) == 0:
		return flawf("listeners", "it has no listener")
	case len(flow.Listeners) > inputlimit.Listeners:
		return flawOf("listeners", inputlimit.Exceeded("listeners", inputlimit.Listeners))
	}
	for i := range flow.Listeners {
		if err := n.checkListener(flow, i, reach); err != nil {
			return flawOf("listeners", err)
		}
	}
	if len(flow.Route) == 0 {
		return nil
	}
	_, err := n.Feeders(flow, flow.Route)
	return flawOf("route", err)
}

func (n *Network) checkListener(flow Flow, i int, reach *reachability) error {
	listener := flow.Listeners[i]
	if !n.hasNode(listener) {
		return errors.New("a listener does not exist")
	}
	name := n.Nodes[listener].Name
	switch {
	case listener == flow.Talker:
		return fmt.Errorf("%q is both its talker and its listener", name)
	case slices.Contains(flow.Listeners[:i], listener):
		return fmt.Errorf("listener %q is given twice", name)
	case !reach.leads(flow.Talker, listener):
		return fmt.Errorf("no route through switches leads from %q to %q", n.Nodes[flow.Talker].Name, name)
	}
	return nil
}

func (n *Network) hasNode(id NodeID) bool { return id >= 0 && int(id) < len(n.Nodes) }

// A nameSet holds the names that are taken.
type nameSet map[string]bool

// claim adds the name that a field gives, unless it is taken or is no proper name.
func (taken nameSet) claim(field, name string) *flaw {
	switch {
	case name == "":
		return flawf(field, "the name is empty")
	case taken[name]:
		return flawf(field, "the name is used twice")
	case !isPrintableName(name):
		return flawf(field, "a name must not hold control characters, nor start or end with a space")
	}
	taken[name] = true
	return nil
}

func isPrintableName(name string) bool {
	return strings.TrimSpace(name) == name && !strings.ContainsFunc(name, unicode.IsControl) && utf8.ValidString(name)
}
