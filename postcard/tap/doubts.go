package tap

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Doubts has a sentence for each sign of a fault that the logs do not hold, such as a lateness that was taken for the
// offset of a clock. While there is one, healthy logs do not prove a healthy network.
func (c *Captures) Doubts() []string { return slices.Clone(c.doubts) }

// Suspects returns, in order, the nodes whose fault would explain one of the [Captures.Doubts].
func (c *Captures) Suspects() []topo.NodeID { return slices.Clone(c.suspects) }

// doubt notes a sign of a fault that the logs will not hold.
func (c *Captures) doubt(suspects []topo.NodeID, format string, args ...any) {
	c.doubts = append(c.doubts, fmt.Sprintf(format, args...))
	c.suspects = slices.Concat(c.suspects, suspects)
	slices.Sort(c.suspects)
	c.suspects = slices.Compact(c.suspects)
}

// sendersTo returns some nodes, and those whose frames can upset a link: its sender, and all that feed that port.
func (c *Captures) sendersTo(link topo.LinkID, nodes ...topo.NodeID) []topo.NodeID {
	visited := map[topo.LinkID]bool{link: true}
	for links := []topo.LinkID{link}; len(links) > 0; links = links[1:] {
		nodes = append(nodes, c.net.Links[links[0]].From)
		for _, flow := range c.routes.onLink[links[0]] {
			if up := c.routes.find(flow, links[0]).upstream; up != nil && !visited[up.hop.Link] {
				visited[up.hop.Link] = true
				links = append(links, up.hop.Link)
			}
		}
	}
	return nodes
}

// sendersOf returns the nodes that can have upset the frames of some tracks.
func (c *Captures) sendersOf(tracks []*track) (nodes []topo.NodeID) {
	visited := map[topo.LinkID]bool{}
	for _, t := range tracks {
		if !visited[t.end.link] {
			visited[t.end.link] = true
			nodes = c.sendersTo(t.end.link, nodes...)
		}
	}
	return nodes
}

// commonSender returns the last node that all frames of some tracks have left before they were seen, if there is one.
// A fault there can move them all alike.
func (c *Captures) commonSender(tracks []*track) (topo.NodeID, bool) {
	passages := make([]*passage, len(tracks))
	for i, t := range tracks {
		passages[i] = t.passage
	}
	return c.senderOfAll(passages)
}

// senderOfAll returns the last node that the frames of all of some passages have left, if there is one.
func (c *Captures) senderOfAll(passages []*passage) (topo.NodeID, bool) {
	if len(passages) == 0 {
		return 0, false
	}
	hasLeft := func(p *passage, node topo.NodeID) bool {
		for p != nil && c.net.Links[p.hop.Link].From != node {
			p = p.upstream
		}
		return p != nil
	}
	for p := passages[0]; p != nil; p = p.upstream {
		node := c.net.Links[p.hop.Link].From
		if !slices.ContainsFunc(passages, func(other *passage) bool { return !hasLeft(other, node) }) {
			return node, true
		}
	}
	return 0, false
}

// dropMixedUp takes the view from each channel that has frames both in and out, does not say which are which, and gets
// them off the plan. A frame that comes in late cannot be told from one that leaves.
func (c *Captures) dropMixedUp() {
	for _, s := range c.sources {
		for _, on := range s.channels() {
			isMixedUp := func(t *track) bool { return len(on.view.targets[t.flow]) > 1 && c.isOffPlan(s, t) }
			tracks := slices.DeleteFunc(on.sortedTracks(), func(t *track) bool { return !isMixedUp(t) })
			if len(tracks) == 0 || len(on.view.shown) == 0 {
				continue
			}
			on.view.shown = nil
			const format = "%s is not used: its frames are off the plan, and it does not say which came in and which left"
			suspects := append(c.sendersOf(tracks), c.net.Links[tracks[0].end.link].To)
			c.doubt(suspects, "%s", c.warn(format, s.path))
		}
	}
}

// isOffPlan reports whether several beats of a track are beyond the healthy range.
func (c *Captures) isOffPlan(s *source, t *track) bool {
	off := 0
	for _, b := range t.beats {
		if _, isOnPlan := c.numberOnPlan(s, t, b.at); !isOnPlan {
			off++
		}
	}
	return off >= postcard.LossCycles
}

// numberOnPlan returns the frame that is planned nearest to a stamp of a track, and whether it can be that frame in a
// healthy network.
func (c *Captures) numberOnPlan(s *source, t *track, stamp time.Duration) (int64, bool) {
	seq, lag := t.passage.nearest(c.firstBitOf(t, stamp, &s.clock, s.stamps), t.end.side)
	return seq, lag <= c.healthyRange(s) && -lag <= c.healthyRange(s)+c.leadOf(t.passage)
}

// leadOf returns how early the frames of a passage can be if switches take less than their declared processing time,
// and the frames are their flow's smallest.
func (c *Captures) leadOf(p *passage) (lead time.Duration) {
	lead = p.savedBySize
	for p = p.upstream; p != nil; p = p.upstream {
		lead += c.net.Links[p.hop.Link].Processing
	}
	return lead
}

// doubtEndings notes each capture of the frames to an end station that ends just as the station's own flows stop at
// other taps. A talker may stop, and so may a capture, but a cut cable stops both at once.
func (c *Captures) doubtEndings() {
	for _, s := range c.sources {
		listener, isOfOne := c.onlyListenerOf(s)
		if !isOfOne {
			continue
		}
		if t, hasStopped := c.stopsWith(s, listener); hasStopped {
			link := c.net.Links[c.routes.ofFlow[t.flow][0].hop.Link]
			const format = "%s ends just as flow %s stops, so either its talker was switched off or its cable is cut"
			c.doubt([]topo.NodeID{link.From, link.To}, format, s.path, c.net.Flows[t.flow].Name)
		}
	}
}

// onlyListenerOf returns the end station that receives frames of a file, if all others of them are its own.
func (c *Captures) onlyListenerOf(s *source) (topo.NodeID, bool) {
	for _, t := range s.tracks {
		listener := c.net.Links[t.end.link].To
		isElsewhere := func(other *track) bool {
			link := &c.net.Links[other.end.link]
			return link.From != listener && link.To != listener
		}
		if !c.net.Nodes[listener].Switch {
			return listener, !slices.ContainsFunc(s.tracks, isElsewhere)
		}
	}
	return 0, false
}

// stopsWith returns a track of another file that an end station sends, and that stops as a file of its cable ends.
func (c *Captures) stopsWith(s *source, station topo.NodeID) (*track, bool) {
	ended := s.clock.toPlan(s.span.to)
	for _, other := range c.sources {
		for _, t := range other.tracks {
			flow := &c.net.Flows[t.flow]
			stopped := other.clock.toPlan(t.lastFrame)
			goesOn := other.span.to-t.lastFrame > (postcard.LossCycles+1)*flow.Period
			if flow.Talker == station && goesOn && (stopped-ended).Abs() <= 2*flow.Period {
				return t, true
			}
		}
	}
	return nil, false
}
