package tap

import (
	"cmp"
	"slices"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A view is the link ends whose frames a channel may hold. A channel that is not used has none.
type view struct {
	ends []end
	// isOnCable says that the capture was taken between the nodes. Its ends are all on the side Egress, and stand for
	// the other side too.
	isOnCable bool
	// shown has the ends that the channel is known to record.
	shown []end
	// targets has the ends at which the frames of each flow are taken to be, in the order of their planned times.
	targets map[topo.FlowID][]end
}

// locate gives each channel of a file its view. It reports false if the file shows no link.
func (c *Captures) locate(s *source, nameErr error) bool {
	if len(s.ports) == 0 {
		c.warn("%s is not used: it has no packets", s.path)
		return false
	}
	places := make([]place, len(s.ports))
	for i, p := range s.ports {
		var isNamed bool
		if places[i], isNamed = c.atlas.findInterface(p.Name, s.named); !isNamed {
			places[i] = s.named
		}
	}
	if !slices.ContainsFunc(places, func(where place) bool { return where.kind != nowhere }) {
		c.warn("%s is not used: %v; %s", s.path, cmp.Or(nameErr, errUnknownName), c.atlas.advice())
		return false
	}

	c.setViews(s, places)
	if c.contradictsRoutes(s) {
		if s.named.kind != atNode || !c.atlas.net.Nodes[s.named.node].Switch {
			c.warn("%s is not used: its flows are not those of %s; check its name", s.path, c.atlas.describe(places[0]))
			return false
		}
		s.assume("its interfaces are not named as in the plan, since their flows are others")
		c.setViews(s, slices.Repeat([]place{s.named}, len(places)))
	}

	isUsed := false
	for _, on := range s.channels() {
		c.aim(s, on)
		isUsed = isUsed || len(on.view.shown) > 0
	}
	if !isUsed {
		c.warn("%s is not used: it has no frame that is known to be of a flow of the plan", s.path)
	}
	return isUsed
}

// setViews sets the views of a file whose interfaces are at some places.
func (c *Captures) setViews(s *source, places []place) {
	var marked capture.Direction
	for _, on := range s.channels() {
		on.view = view{}
		if on.packets > 0 {
			marked |= on.direction
		}
	}
	// A card that listens at a tap or a mirror port marks every packet as inbound, whichever way it went.
	trustsMarks := marked&capture.Outbound != 0

	for i, p := range s.ports {
		if !p.Link.IsEthernet() || places[i].kind == nowhere {
			if p.packets > 0 {
				c.warn("%s: interface %d (%q) is not used: it is no Ethernet port of the plan", s.path, i, p.Name)
			}
			continue
		}
		for direction := range p.channels {
			on := &p.channels[direction]
			isProven := trustsMarks && marked&on.direction != 0 && p.channels[capture.Unstated].packets == 0
			c.setView(s, on, places[i], isProven)
		}
	}
}

// setView sets the view of a channel at a place. isMarked says that the file records the channel's direction.
func (c *Captures) setView(s *source, on *channel, where place, isMarked bool) {
	if where.kind == atNode && len(c.atlas.leaving[where.node]) == 1 {
		where = place{kind: atPort, node: where.node, link: c.atlas.leaving[where.node][0]}
	}
	hasPackets := on.packets > 0

	switch where.kind {
	case onLink:
		isOnlyChannel := on.port.packets == 0 && on.direction == capture.Unstated
		if hasPackets || isOnlyChannel {
			ends := []end{{link: where.link, side: postcard.Egress}}
			on.view = view{ends: ends, shown: ends, isOnCable: true}
		}
	case onCable:
		if hasPackets {
			on.view = view{ends: c.cableEnds(where.link, postcard.Egress), isOnCable: true}
			c.showByFrames(on)
		}
	case atPort:
		ends := c.cableEnds(where.link, postcard.Ingress)
		if isMarked {
			ends = withDirection(ends, on.direction)
			on.view = view{ends: ends, shown: ends}
		} else if hasPackets {
			on.view = view{ends: ends}
			c.showByFrames(on)
		}
	case atNode:
		if len(on.tracks) > 0 {
			c.inferView(s, on, where.node, isMarked)
		}
	}
}

// cableEnds returns the egress of a link, and one side of the link in the other direction.
func (c *Captures) cableEnds(link topo.LinkID, backSide postcard.Side) []end {
	ends := []end{{link: link, side: postcard.Egress}}
	if back := c.atlas.reverse[link]; back != topo.NoLink {
		ends = append(ends, end{link: back, side: backSide})
	}
	return ends
}

// withDirection returns those of a node's ends at which packets have a direction.
func withDirection(ends []end, direction capture.Direction) []end {
	return slices.DeleteFunc(slices.Clone(ends), func(e end) bool {
		return (e.side == postcard.Ingress) != (direction == capture.Inbound)
	})
}

// showByFrames sets the ends of a view that the channel's frames prove it to record.
func (c *Captures) showByFrames(on *channel) {
	hearsBothNodes := len(on.neighbours) == 2 && len(on.view.ends) == 2
	for _, e := range on.view.ends {
		if hearsBothNodes || c.seenOn(on, e.link) > 0 {
			on.view.shown = append(on.view.shown, e)
		}
	}
}

// seenOn counts the flows of a link that a channel has seen.
func (c *Captures) seenOn(on *channel, link topo.LinkID) (seen int) {
	for _, flow := range c.routes.onLink[link] {
		if on.tracks[flow] != nil {
			seen++
		}
	}
	return seen
}

// endsOnRoute returns those of some ends that a flow passes, in the order of their planned times.
func (c *Captures) endsOnRoute(flow topo.FlowID, ends []end) (passed []end) {
	for _, e := range ends {
		if c.routes.find(flow, e.link) != nil {
			passed = append(passed, e)
		}
	}
	due := func(e end) int64 { return int64(c.routes.find(flow, e.link).planned(0, e.side)) }
	slices.SortStableFunc(passed, func(a, b end) int { return cmp.Compare(due(a), due(b)) })
	return passed
}

// contradictsRoutes reports whether a file has the wrong name by all signs: most of its flows do not belong where it
// is said to be, and most of those that do are absent.
func (c *Captures) contradictsRoutes(s *source) bool {
	var onRoute, offRoute, planned int
	for _, on := range s.channels() {
		for _, e := range on.view.ends {
			planned += len(c.routes.onLink[e.link])
		}
		for flow := range on.tracks {
			if len(c.endsOnRoute(flow, on.view.ends)) > 0 {
				onRoute++
			} else if len(on.view.ends) > 0 {
				offRoute++
			}
		}
	}
	return offRoute > onRoute && 2*onRoute < planned
}

// inferView sets the view of a channel at some ports of a switch to the one that its flows fit best: one port, or all,
// in one direction or both.
func (c *Captures) inferView(s *source, on *channel, node topo.NodeID, isMarked bool) {
	var all []end
	var options [][]end
	for _, link := range c.atlas.leaving[node] {
		cable := c.cableEnds(link, postcard.Ingress)
		all = append(all, cable...)
		options = append(options, cable)
	}
	options = append(options, all)

	var best []view
	var leastMisfit int
	for _, ends := range options {
		ways := [][]end{ends, withDirection(ends, capture.Inbound), withDirection(ends, capture.Outbound)}
		if isMarked {
			ways = [][]end{withDirection(ends, on.direction)}
		}
		for _, way := range ways {
			on.view = view{ends: way}
			c.showByFrames(on)
			misfit := c.misfit(on)
			isKnown := slices.ContainsFunc(best, func(v view) bool { return slices.Equal(v.shown, on.view.shown) })
			switch {
			case best == nil || misfit < leastMisfit:
				best, leastMisfit = []view{on.view}, misfit
			case misfit == leastMisfit && !isKnown:
				best = append(best, on.view)
			}
		}
	}

	if best = c.onTime(on, best); len(best) != 1 {
		on.view = view{}
		c.warn("%s: interface %d is not used: its flows do not tell which ports of %s it shows, or in which direction; %s",
			s.path, on.port.Number, c.net.Nodes[node].Name, c.atlas.advice())
		return
	}
	on.view = best[0]
	s.assume("the flows' routes tell the links, which the file does not name")
}

// misfit counts how many more or fewer frames a channel has in a period than its view would have.
func (c *Captures) misfit(on *channel) (misfit int) {
	for _, e := range on.view.shown {
		misfit += len(c.routes.onLink[e.link]) - c.seenOn(on, e.link)
	}
	for flow, t := range on.tracks {
		misfit += abs(t.copies() - len(c.endsOnRoute(flow, on.view.shown)))
	}
	return misfit
}

// onTime narrows several views of a channel to those under which most frames are stamped on their planned time.
func (c *Captures) onTime(on *channel, views []view) []view {
	if len(views) == 1 {
		return views
	}
	// A frame's last bit in is only the processing time before its first bit out, so the usual range is too wide.
	tolerance := c.table.Tolerance() + on.port.Tick
	return slices.DeleteFunc(views, func(v view) bool {
		fitting := 0
		for flow, t := range on.tracks {
			for _, e := range c.endsOnRoute(flow, v.shown) {
				if _, lag := c.routes.find(flow, e.link).nearest(t.beats[0].at-c.baseTime, e.side); lag.Abs() <= tolerance {
					fitting++
				}
			}
		}
		return 2*fitting <= len(on.tracks)
	})
}

// aim decides at which ends the frames of each flow of a channel were seen.
func (c *Captures) aim(s *source, on *channel) {
	if len(on.view.ends) == 0 {
		return
	}
	on.view.targets = map[topo.FlowID][]end{}
	for _, t := range on.sortedTracks() {
		ends := c.endsOnRoute(t.flow, on.view.ends)
		if len(ends) > 0 {
			t.end = ends[0]
			t.passage = c.routes.find(t.flow, t.end.link)
			s.tracks = append(s.tracks, t)
		} else if ends = c.strayEnds(t.flow, on.view.ends); len(ends) != 1 {
			const format = "%s has frames of %s, which is not planned there, and does not tell which way they went"
			var senders []topo.NodeID
			for _, p := range c.routes.ofFlow[t.flow] {
				senders = append(senders, c.net.Links[p.hop.Link].From)
			}
			c.doubt(senders, "%s", c.warn(format, s.path, c.net.Flows[t.flow].Name))
			continue
		}
		on.view.targets[t.flow] = ends
		if !slices.Contains(on.view.shown, ends[0]) {
			on.view.shown = append(slices.Clone(on.view.shown), ends[0])
		}
	}
}

// strayEnds returns those of some ends off a flow's route at which its frames may have been: the ones whose senders
// are fewest hops from the route.
func (c *Captures) strayEnds(flow topo.FlowID, ends []end) []end {
	if len(ends) == 1 {
		return ends
	}
	reached := map[topo.NodeID]bool{}
	var front []topo.NodeID
	reach := func(link topo.LinkID) {
		if to := c.net.Links[link].To; c.net.Nodes[to].Switch && !reached[to] {
			reached[to] = true
			front = append(front, to)
		}
	}
	for _, p := range c.routes.ofFlow[flow] {
		reach(p.hop.Link)
	}
	for len(front) > 0 {
		nearest := slices.DeleteFunc(slices.Clone(ends), func(e end) bool { return !reached[c.net.Links[e.link].From] })
		if len(nearest) > 0 {
			return nearest
		}
		senders := front
		front = nil
		for _, node := range senders {
			for _, link := range c.atlas.leaving[node] {
				reach(link)
			}
		}
	}
	return nil
}
