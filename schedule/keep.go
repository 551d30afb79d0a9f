package schedule

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// A flow's offset is when in its period its talker sends. Its release is the range of offsets that it may take, and the
// grid is the tick to which offsets keep.

// PinKept returns a copy of a valid network in which each flow that [Options.Keep] would leave in place is pinned to
// its route and its offset.
func (p *Plan) PinKept(net *topo.Network) (*topo.Network, error) {
	pinned := *net
	pinned.Flows = slices.Clone(net.Flows)

	kept, err := keepFlows(net, p)
	for _, id := range kept.ids {
		flow := &pinned.Flows[id]
		offset := firstStart(kept.hops[id]) % flow.Period
		flow.Route = routeOf(kept.hops[id])
		flow.Release = &topo.Release{Earliest: offset, Latest: offset}
	}
	return &pinned, err
}

// keptFlows is what a new network takes over from a running plan. All ids are those of the new network.
type keptFlows struct {
	ids     []topo.FlowID // the flows that stay as they are
	changed []topo.FlowID // the flows that the running plan has in another form
	hops    [][]Hop       // by flow: the hops that it keeps, or nil if it is free to move
}

// keepFlows finds the flows of a network that a running plan has too, and their hops. With a nil plan it keeps none.
// A flow that cannot stay as it is gives an error, so that none moves unasked.
func keepFlows(net *topo.Network, running *Plan) (keptFlows, error) {
	kept := keptFlows{hops: make([][]Hop, len(net.Flows))}
	if running == nil {
		return kept, nil
	}
	if err := running.Validate(); err != nil {
		return keptFlows{}, fmt.Errorf("the plan to keep: %w", err)
	}

	oldNet := running.Network
	oldIDs := map[string]int{}
	for id, flow := range oldNet.Flows {
		oldIDs[flow.Name] = id
	}

	index := net.Index()
	for id, flow := range net.Flows {
		oldID, runs := oldIDs[flow.Name]
		if !runs {
			continue
		}
		if !sameTraffic(net, flow, oldNet, oldNet.Flows[oldID]) {
			kept.changed = append(kept.changed, topo.FlowID(id))
			continue
		}

		hops, err := translateHops(running.Hops[oldID], oldNet, index)
		if err == nil {
			err = checkHopsStillHold(net, flow, hops)
		}
		if err != nil {
			const format = "flow %q cannot stay as the plan to keep has it: %w; " +
				"give it another name to have it placed anew"
			return keptFlows{}, fmt.Errorf(format, flow.Name, err)
		}
		kept.ids = append(kept.ids, topo.FlowID(id))
		kept.hops[id] = hops
	}
	return kept, nil
}

// sameTraffic reports whether two flows of two networks send the same frames between nodes of the same names.
func sameTraffic(net *topo.Network, flow topo.Flow, oldNet *topo.Network, old topo.Flow) bool {
	if flow.Size != old.Size || flow.Period != old.Period || flow.Queue != old.Queue {
		return false
	}
	sameTalker := net.Nodes[flow.Talker].Name == oldNet.Nodes[old.Talker].Name
	return sameTalker && slices.Equal(sortedListenerNames(net, flow), sortedListenerNames(oldNet, old))
}

func sortedListenerNames(net *topo.Network, flow topo.Flow) []string {
	names := make([]string, len(flow.Listeners))
	for i, listener := range flow.Listeners {
		names[i] = net.Nodes[listener].Name
	}
	slices.Sort(names)
	return names
}

// translateHops returns hops of oldNet with the link ids of another network, whose index finds the links by the names
// of their ends and the numbers of their cables.
func translateHops(old []Hop, oldNet *topo.Network, index *topo.Index) ([]Hop, error) {
	hops := slices.Clone(old)
	for i, hop := range old {
		oldLink := oldNet.Links[hop.Link]
		link, err := index.Link(oldNet.Nodes[oldLink.From].Name, oldNet.Towards(hop.Link))
		if err != nil {
			return nil, err
		}
		hops[i].Link = link
	}
	return hops, nil
}

// checkHopsStillHold returns why the scheduler could not have given a flow these hops in this network, or nil.
func checkHopsStillHold(net *topo.Network, flow topo.Flow, hops []Hop) error {
	route := routeOf(hops)
	if _, err := net.Feeders(flow, route); err != nil { // the route no longer leads to the listeners
		return err
	}

	start := firstStart(hops)
	if !slices.EqualFunc(hops, noWaitHops(net, flow, route, start), sameTimesAndQueue) {
		return errors.New("its frames would wait, be late for a hop, or change queues")
	}

	_, latency := net.Timing(flow, route)
	if latency > flow.Deadline {
		return fmt.Errorf("it takes %v, over its deadline of %v", latency, flow.Deadline)
	}

	offset := start % flow.Period
	allowed := net.Offsets(flow)
	onGrid := offset%max(net.Grid, time.Nanosecond) == 0
	if offset < allowed.Earliest || offset > allowed.Latest || !onGrid {
		return fmt.Errorf("its offset of %v is outside its release or off the grid", offset)
	}

	if !mayTake(flow, route) {
		return errors.New("it is now pinned to another route")
	}
	return nil
}

func sameTimesAndQueue(a, b Hop) bool {
	return a.Start == b.Start && a.Queue == b.Queue && slices.Equal(a.Skews, b.Skews)
}
