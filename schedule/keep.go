package schedule

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/topo"
)

// A flow's offset is when in its period its talker sends. Its release is the range of offsets that it may take, and the
// grid is the tick to which offsets keep.

// PinKept returns a copy of a valid network in which each flow that [Options.Keep] would leave in place is pinned to
// its route and its offset. It refuses a message of several frames, since a scenario cannot state their spacing.
func (p *Plan) PinKept(net *topo.Network) (*topo.Network, error) {
	net = net.Stated()
	pinned := *net
	pinned.Flows = slices.Clone(net.Flows)

	kept, err := keepFlows(net, p, false)
	for _, id := range kept.ids {
		flow := &pinned.Flows[id]
		first := kept.hops[id][0]
		span, _ := flow.Repeat()
		offset := firstStart(first) % span
		switch {
		case flow.FramesPerPeriod() > 1:
			return nil, fmt.Errorf("flow %q: no release can pin the frames of its message to their times", flow.Name)
		case offset >= flow.Period:
			const format = "flow %q: no release can pin it to its offset of %v, which is beyond one period of %v"
			return nil, fmt.Errorf(format, flow.Name, offset, flow.Frequency)
		}
		flow.Route = routeOf(first)
		flow.Release = &topo.Release{Earliest: offset, Latest: offset}
	}
	return &pinned, err
}

// keptFlows is what a new network takes over from a running plan. All ids are those of the new network.
type keptFlows struct {
	ids     []topo.FlowID // the flows that stay as they are
	changed []topo.FlowID // the flows that the running plan has in another form
	hops    [][][]Hop     // by flow and part: the hops that it keeps, or nil if the flow is free to move
}

// keepFlows finds the flows of a network that a running plan has too, and their hops. With a nil plan it keeps none.
// A flow that cannot stay as it is gives an error, so that none moves unasked.
func keepFlows(net *topo.Network, running *Plan, mayWait bool) (keptFlows, error) {
	kept := keptFlows{hops: make([][][]Hop, len(net.Flows))}
	if running == nil {
		return kept, nil
	}
	if err := running.Validate(); err != nil {
		return keptFlows{}, fmt.Errorf("the plan to keep: %w", err)
	}

	oldNet := running.Network
	oldFlows := map[string]topo.StatedFlow{}
	for _, old := range oldNet.StatedFlows() {
		oldFlows[old.Name] = old
	}

	index := net.Index()
	for id, flow := range net.Flows {
		old, runs := oldFlows[flow.Name]
		if !runs {
			continue
		}
		if !sameTraffic(net, flow, oldNet, *old.Flow) {
			kept.changed = append(kept.changed, topo.FlowID(id))
			continue
		}

		parts, err := translateParts(running.Hops[old.First:old.End], oldNet, index)
		switch {
		case err != nil:
		case !isHeld(parts[0]):
			err = checkHopsStillHold(net, &net.Flows[id], parts)
		case mayWait:
			err = checkHoldStillHolds(net, topo.FlowID(id), parts)
		default:
			return keptFlows{}, fmt.Errorf("flow %q waits in the plan to keep, which needs --wait", flow.Name)
		}
		if err != nil {
			const format = "flow %q cannot stay as the plan to keep has it: %w; " +
				"give it another name to have it placed anew"
			return keptFlows{}, fmt.Errorf(format, flow.Name, err)
		}
		kept.ids = append(kept.ids, topo.FlowID(id))
		kept.hops[id] = parts
	}
	return kept, nil
}

// sameTraffic reports whether two flows of two networks send the same frames between nodes of the same names.
func sameTraffic(net *topo.Network, flow topo.Flow, oldNet *topo.Network, old topo.Flow) bool {
	if flow.Size != old.Size || flow.Period != old.Period || flow.Queue != old.Queue {
		return false
	}
	sameFrames := flow.FramesPerPeriod() == old.FramesPerPeriod() && flow.Message == old.Message
	if !sameFrames || flow.MinSize != old.MinSize || flow.Frequency != old.Frequency || flow.Untimed != old.Untimed {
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

// translateParts is translateHops for each part of a flow.
func translateParts(old [][]Hop, oldNet *topo.Network, index *topo.Index) (parts [][]Hop, err error) {
	parts = make([][]Hop, len(old))
	for i := 0; i < len(old) && err == nil; i++ {
		parts[i], err = translateHops(old[i], oldNet, index)
	}
	return parts, err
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

// checkHopsStillHold returns why the scheduler could not have given a flow's parts these hops in this network, or nil.
func checkHopsStillHold(net *topo.Network, flow *topo.Flow, parts [][]Hop) error {
	route := routeOf(parts[0])
	if _, err := net.Feeders(*flow, route); err != nil { // the route no longer leads to the listeners
		return err
	}
	if slices.ContainsFunc(parts, func(hops []Hop) bool { return !slices.Equal(routeOf(hops), route) }) {
		return errors.New("its frames do not list the same links in the same order")
	}

	start := firstStart(parts[0])
	c := keptCourse(net, flow, parts)
	for i, noWait := range c.hops(c.sends, start) {
		if !slices.EqualFunc(parts[i], noWait, sameTimesAndQueue) {
			return errors.New("its frames would wait, be late for a hop, or change queues")
		}
	}
	if err := c.checkStillHolds(); err != nil {
		return err
	}

	span, _ := flow.Repeat()
	offset := start % span
	allowed := net.Offsets(*flow)
	released := flow.Release == nil || allowed.Earliest <= offset && offset <= allowed.Latest
	if !released || offset%tickOf(net) != 0 {
		return fmt.Errorf("its offset of %v is outside its release or off the grid", offset)
	}

	if !mayTake(*flow, route) {
		return errors.New("it is now pinned to another route")
	}
	return nil
}

// checkHoldStillHolds returns why a flow's parts cannot be held with these hops in this network, or nil.
func checkHoldStillHolds(net *topo.Network, id topo.FlowID, parts [][]Hop) error {
	bare := *net
	bare.Traffic = nil
	alone := assemble(bare.Only([]topo.FlowID{id}), [][][]Hop{parts})
	alone.Gates = make([]topo.GateList, len(net.Links))
	c := newHoldChecker(alone)
	if c.checkFlows(); len(c.violations) > 0 {
		return errors.New(c.violations[0].Message)
	}
	return nil
}

// checkStillHolds returns why a kept course's frames cannot be sent at its times, or nil.
func (c *course) checkStillHolds() error {
	span, _ := c.flow.Repeat()
	for frame, sent := range c.sends {
		begins := c.net.PeriodStart(c.flow, frame/c.frames)
		if sent%tickOf(c.net) != 0 || frame%c.frames == 0 && sent != begins {
			return errors.New("its frames are off the grid, or off the times of its frequency")
		}
		next := span
		if frame+1 < len(c.sends) {
			next = c.sends[frame+1]
		}
		if c.flow.HasParts() && next-sent < c.headway(c.transit(frame), c.transit(frame+1)) {
			return errors.New("its frames would meet one another")
		}
		if latency := sent - begins + c.last.latency; c.isLast(frame) && latency > c.flow.Deadline {
			return fmt.Errorf("it takes %v, over its deadline of %v", latency, c.flow.Deadline)
		}
		if c.flow.Jitter != nil && sent-begins != c.sends[frame%c.frames] {
			return errors.New("its messages are not spaced alike, which adds to its jitter")
		}
	}
	if c.missesJitter() {
		return fmt.Errorf("its arrivals vary by %v, over its jitter of %v", c.jitter(), *c.flow.Jitter)
	}
	return nil
}

func sameTimesAndQueue(a, b Hop) bool {
	return a.Start == b.Start && a.Queue == b.Queue && slices.Equal(a.Skews, b.Skews)
}
