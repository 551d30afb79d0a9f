package topo

import (
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/internal/inputlimit"
	"github.com/tsnforge/tsnforge/internal/text"
)

// StreamFilter is the per-stream filtering and policing of one stream at the ingress of one switch (802.1Qci; 802.1Q
// 8.6.5.3 to 8.6.5.5). A frame meets the max SDU, the gate and the meter in that order, at the moment when the switch
// could first send it on. The first of them that refuses the frame discards it.
type StreamFilter struct {
	Node NodeID
	// Stream is the name of a flow as the scenario states it, or of background traffic.
	Stream string
	// MaxSDU, unless zero, is the largest payload that passes.
	MaxSDU Bytes
	// Gate and Meter may each be nil.
	Gate  *StreamGate
	Meter *FlowMeter
}

// StreamGate is the control list of a stream gate (802.1Q 8.6.5.4). It goes by its switch's clock.
type StreamGate struct {
	// Offset is how long after the base time a cycle begins. The list repeats before that as it does after.
	Offset  time.Duration
	Entries []StreamGateEntry
}

// StreamGateEntry holds a stream gate open or shut for a time.
type StreamGateEntry struct {
	Open     bool
	Duration time.Duration
	// MaxBytes, unless zero, is how much may pass during the entry, counted like a flow's size. 802.1Q calls its like
	// IntervalOctetMax, which counts only the payload.
	MaxBytes Bytes
}

// FlowMeter is a colour-blind meter with two token buckets, which are full at first (802.1Q 8.6.5.5). A frame passes if
// the committed bucket has its size, or else the excess bucket. Preamble and gap do not count.
type FlowMeter struct {
	Rate        Rate
	Burst       Bytes
	ExcessRate  Rate
	ExcessBurst Bytes
}

// Cycle returns the time after which the list repeats.
func (g *StreamGate) Cycle() (cycle time.Duration) {
	for _, entry := range g.Entries {
		cycle += entry.Duration
	}
	return cycle
}

// MaxFrame returns the size of the largest frame that the max SDU lets pass, or zero if any may.
func (f *StreamFilter) MaxFrame() Bytes {
	if f.MaxSDU == 0 {
		return 0
	}
	return f.MaxSDU + frameOverhead
}

// SetMaxFrame sets the least max SDU that lets frames of a size pass.
func (f *StreamFilter) SetMaxFrame(size Bytes) { f.MaxSDU = max(size-frameOverhead, 1) }

// FilterName names a filter, such as "the filter of cam at SW1".
func (n *Network) FilterName(filter *StreamFilter) string {
	return "the filter of " + filter.Stream + " at " + n.Nodes[filter.Node].Name
}

// streamNames returns the names of the stated flows, and then those of the background traffic.
func (n *Network) streamNames() (names []string) {
	for _, flow := range n.StatedFlows() {
		names = append(names, flow.Name)
	}
	for _, traffic := range n.Traffic {
		names = append(names, traffic.Name)
	}
	return names
}

func setOf(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}

// filtersAmong returns the filters whose streams a network has.
func filtersAmong(filters []StreamFilter, net *Network) (kept []StreamFilter) {
	if len(filters) == 0 {
		return nil
	}
	exists := setOf(net.streamNames())
	for _, filter := range filters {
		if exists[filter.Stream] {
			kept = append(kept, filter)
		}
	}
	return kept
}

// checkFilters checks that each filter is in range, and is the only one of a stream that exists at a switch that does.
func (n *Network) checkFilters() *flaw {
	if len(n.Filters) == 0 {
		return nil
	}
	type place struct {
		node   NodeID
		stream string
	}
	names := n.streamNames()
	exists := setOf(names)
	taken := make(map[place]bool, len(n.Filters))
	for i, filter := range n.Filters {
		at := place{node: filter.Node, stream: filter.Stream}
		var found *flaw
		switch {
		case !n.hasNode(filter.Node) || !n.Nodes[filter.Node].Switch:
			found = flawf("node", "its node must be a switch")
		case !exists[filter.Stream]:
			found = flawOf("stream", text.Unknown("flow or traffic", filter.Stream, names))
		case taken[at]:
			found = flawf("stream", "%s is given twice", n.FilterName(&filter))
		default:
			found = firstOf(within("max_sdu", filter.MaxSDU, 0, maxSize), filter.Gate.check(), filter.Meter.check())
		}
		if found != nil {
			return found.in(filterPart, i, fmt.Sprintf("filter %d", i+1))
		}
		taken[at] = true
	}
	return nil
}

// maxFilterBytes bounds a bucket and an entry's bytes. A bucket's level in nanobits then stays within 64 bits.
const maxFilterBytes Bytes = 1 << 28

func (g *StreamGate) check() *flaw {
	switch {
	case g == nil:
		return nil
	case len(g.Entries) == 0:
		return flawf("gate", "a stream gate needs at least one entry")
	case len(g.Entries) > inputlimit.GateEntries:
		return flawOf("gate", inputlimit.Exceeded("gate entries", inputlimit.GateEntries))
	}
	timeLeft := MaxTime
	for _, entry := range g.Entries {
		switch {
		case entry.Duration <= 0 || entry.Duration > timeLeft:
			return flawf("gate", "each entry of a stream gate must last for some time, and all for at most %v", MaxTime)
		case entry.MaxBytes < 0 || entry.MaxBytes > maxFilterBytes:
			return flawf("gate", "max_bytes must be from 0 to %d, not %d", maxFilterBytes, entry.MaxBytes)
		case entry.MaxBytes > 0 && !entry.Open:
			return flawf("gate", "max_bytes needs an entry that is open")
		}
		timeLeft -= entry.Duration
	}
	return within("gate_offset", g.Offset, 0, MaxTime)
}

func (m *FlowMeter) check() *flaw {
	if m == nil {
		return nil
	}
	found := firstOf(
		within("rate", m.Rate, 0, maxRate),
		within("burst", m.Burst, 0, maxFilterBytes),
		within("excess_rate", m.ExcessRate, 0, maxRate),
		within("excess_burst", m.ExcessBurst, 0, maxFilterBytes),
	)
	if found != nil {
		found.field = "meter"
	}
	return found
}
