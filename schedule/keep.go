package schedule

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/topo"
)

// PinKept returns a copy of a valid network in which each flow that [Options.Keep] would leave in place is pinned to its
// route and its offset.
func (p *Plan) PinKept(net *topo.Network) (*topo.Network, error) {
	b, held := &builder{net: net, kept: make([][]Hop, len(net.Flows))}, *net
	kept, _, err := b.keep(p)
	held.Flows = slices.Clone(net.Flows)
	for _, id := range kept {
		flow := &held.Flows[id]
		offset := releaseOf(b.kept[id]) % flow.Period
		flow.Route, flow.Release = routeOf(b.kept[id]), &topo.Release{Earliest: offset, Latest: offset}
	}
	return &held, err
}

// keep pins the flows that a running plan has too. One that cannot stay as it is gives an error, and never moves unasked.
func (b *builder) keep(running *Plan) (kept, changed []topo.FlowID, err error) {
	if err := running.Validate(); err != nil {
		return nil, nil, fmt.Errorf("the plan to keep: %w", err)
	}
	before, index := map[string]int{}, b.net.Index()
	for id, flow := range running.Network.Flows {
		before[flow.Name] = id
	}
	for id, flow := range b.net.Flows {
		old, runs := before[flow.Name]
		switch {
		case !runs:
		case !sameTraffic(b.net, flow, running.Network, running.Network.Flows[old]):
			changed = append(changed, topo.FlowID(id))
		default:
			if b.kept[id], err = b.carryOver(flow, running.Network, running.Hops[old], index); err != nil {
				return nil, nil, fmt.Errorf("flow %q cannot stay as the plan to keep has it: %w; give it another name to have it placed anew", flow.Name, err)
			}
			kept = append(kept, topo.FlowID(id))
		}
	}
	return kept, changed, nil
}

func sameTimes(a, b Hop) bool {
	return a.Start == b.Start && a.Queue == b.Queue && slices.Equal(a.Skews, b.Skews)
}

func sameTraffic(net *topo.Network, flow topo.Flow, oldNet *topo.Network, old topo.Flow) bool {
	ends := func(net *topo.Network, flow topo.Flow) (names []string) {
		for _, listener := range flow.Listeners {
			names = append(names, net.Nodes[listener].Name)
		}
		slices.Sort(names)
		return append(names, net.Nodes[flow.Talker].Name)
	}
	return flow.Size == old.Size && flow.Period == old.Period && flow.Queue == old.Queue && slices.Equal(ends(net, flow), ends(oldNet, old))
}

// carryOver returns a flow's hops with the ids of the new network, if they still hold there.
func (b *builder) carryOver(flow topo.Flow, oldNet *topo.Network, old []Hop, index *topo.Index) (hops []Hop, err error) {
	hops = slices.Clone(old)
	for i, hop := range old {
		link := oldNet.Links[hop.Link]
		if hops[i].Link, err = index.Link(oldNet.Nodes[link.From].Name, oldNet.Nodes[link.To].Name); err != nil {
			return nil, err
		}
	}
	route := routeOf(hops)
	if _, err := b.net.Feeders(flow, route); err != nil {
		return nil, err
	}
	_, latency := b.net.Timing(flow, route)
	switch offset, allowed := releaseOf(hops)%flow.Period, b.net.Offsets(flow); {
	case !slices.EqualFunc(hops, b.hops(flow, route, releaseOf(hops)), sameTimes):
		return nil, errors.New("its frames would wait, be late for a hop, or change queues")
	case latency > flow.Deadline:
		return nil, fmt.Errorf("it takes %v, over its deadline of %v", latency, flow.Deadline)
	case offset < allowed.Earliest || offset > allowed.Latest || offset%max(b.net.Grid, 1) != 0:
		return nil, fmt.Errorf("its offset of %v is outside its release or off the grid", offset)
	case !keepsTo(flow, route):
		return nil, errors.New("it is now pinned to another route")
	}
	return hops, nil
}
