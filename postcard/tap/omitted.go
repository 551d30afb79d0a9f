package tap

import (
	"slices"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Some recorders name a port only with its first packet, and write no file for a node that has seen none. A port that a
// fault has silenced then looks like one that was not captured. This file tells the two apart by the rest of the set.

// leastWholeFiles is how many files must hold all of their node to show that the captures were meant to.
const leastWholeFiles = 3

// A census is what all files together show.
type census struct {
	*Captures
	// shown has the ends that some file records, and reached those that frames of a flow are known to have passed.
	shown, reached map[end]bool
	// watched has the ends at or after which a file would show one of their flows.
	watched map[end]bool
	hasFile map[topo.NodeID]bool
}

func (c *Captures) takeCensus() census {
	n := census{
		Captures: c,
		shown:    map[end]bool{},
		reached:  map[end]bool{},
		watched:  map[end]bool{},
		hasFile:  map[topo.NodeID]bool{},
	}
	for _, s := range c.sources {
		if s.named.kind == atNode {
			n.hasFile[s.named.node] = true
		}
		for _, on := range s.channels() {
			for _, e := range on.view.shown {
				n.addEnd(on, e)
				if on.view.isOnCable {
					n.addEnd(on, end{link: e.link, side: postcard.Ingress})
				}
			}
		}
	}
	return n
}

func (n census) addEnd(on *channel, e end) {
	n.shown[e] = true
	for _, flow := range n.routes.onLink[e.link] {
		for _, before := range n.routes.find(flow, e.link).endsUpTo(e.side) {
			n.watched[before] = true
			n.reached[before] = n.reached[before] || on.tracks[flow] != nil
		}
	}
}

// omitted returns the ends of a node at which flows are planned, and that no file records.
func (n census) omitted(node topo.NodeID) (ends []end) {
	for _, link := range n.atlas.leaving[node] {
		ends = append(ends, n.cableEnds(link, postcard.Ingress)...)
	}
	return slices.DeleteFunc(ends, func(e end) bool { return n.shown[e] || len(n.routes.onLink[e.link]) == 0 })
}

// mayOmitSilentPorts reports whether a file is a node's own, gives the port and the direction of each packet, and lists
// no port that has none.
func (n census) mayOmitSilentPorts(s *source) bool {
	return s.named.kind == atNode && !slices.ContainsFunc(s.ports, func(p *port) bool {
		_, isNamed := n.atlas.findInterface(p.Name, s.named)
		isOnlyPort := len(n.atlas.leaving[s.named.node]) == 1
		return p.packets == 0 || p.channels[capture.Unstated].packets > 0 || !isNamed && !isOnlyPort
	})
}

// wholeNodes returns the files that hold all that their node has seen. It returns none unless several prove that, and
// no file lacks a port or a direction that frames are known to have taken.
func (n census) wholeNodes() (files []*source) {
	proofs := 0
	for _, s := range n.sources {
		if !n.mayOmitSilentPorts(s) {
			continue
		}
		omitted := n.omitted(s.named.node)
		if slices.ContainsFunc(omitted, func(e end) bool { return n.reached[e] }) {
			return nil
		}
		if len(omitted) == 0 && len(linksOf(s)) > 1 {
			proofs++
		}
		files = append(files, s)
	}
	if proofs < leastWholeFiles {
		return nil
	}
	return files
}

// addOmitted lets each file of a whole node cover the ends that it has no packet of. Where their flows may have gone on
// unseen, and other nodes were left out too, that is only a doubt.
func (c *Captures) addOmitted(blind map[topo.LinkID]bool) {
	n := c.takeCensus()
	files := n.wholeNodes()
	hasEveryNode := n.hasEveryNodeReached()
	for _, s := range files {
		for _, e := range n.omitted(s.named.node) {
			link := &c.net.Links[e.link]
			switch {
			case blind[e.link]:
			case n.watched[e] || hasEveryNode:
				s.addSilentEnd(e)
				s.assume("it has no packet of %s, which is taken to be silent, as the other files hold all of their nodes",
					c.net.PortName(e.link))
			default:
				c.doubt(c.sendersTo(e.link, link.To), "%s has no packet of %s, which is either silent or was not captured",
					s.path, c.net.PortName(e.link))
			}
		}
	}
	if len(files) > 0 {
		n.doubtListeners(blind)
	}
}

// addSilentEnd gives a file an interface without packets that records one end.
func (s *source) addSilentEnd(e end) {
	added := &port{Interface: &capture.Interface{Number: len(s.ports), Link: capture.Ethernet}}
	for direction := range added.channels {
		added.channels[direction].port = added
	}
	added.channels[capture.Unstated].view = view{ends: []end{e}, shown: []end{e}}
	s.ports = append(s.ports, added)
}

// hasEveryNodeReached reports whether each node that is known to have sent or received a frame has a file.
func (n census) hasEveryNodeReached() bool {
	for id, link := range n.net.Links {
		bothHaveFiles := n.hasFile[link.From] && n.hasFile[link.To]
		if n.reached[end{link: topo.LinkID(id), side: postcard.Egress}] && !bothHaveFiles {
			return false
		}
	}
	return true
}

// doubtListeners notes the listeners that may lack a file because no frame has come to them: all other end stations
// have one, and a fault of one switch would silence just these.
func (n census) doubtListeners(blind map[topo.LinkID]bool) {
	var silent []*passage
	var names []string
	for id, link := range n.net.Links {
		out := end{link: topo.LinkID(id), side: postcard.Egress}
		flows := n.routes.onLink[id]
		lacksFile := func(node topo.NodeID) bool { return !n.net.Nodes[node].Switch && !n.hasFile[node] }
		switch {
		case len(flows) == 0 || blind[out.link]:
		case n.reached[out] && (lacksFile(link.From) || lacksFile(link.To)):
			return // so end stations were left out
		case lacksFile(link.To) && !n.shown[out] && !n.hasFile[link.From]:
			names = append(names, n.net.Nodes[link.To].Name)
			for _, flow := range flows {
				silent = append(silent, n.routes.find(flow, out.link))
			}
		}
	}
	if sender, hasSender := n.senderOfAll(silent); hasSender {
		const format = "all end stations have a capture but %s, so either frames do not get there from %s or it was left out"
		var suspects []topo.NodeID
		for _, p := range silent {
			suspects = append(suspects, n.sendersTo(p.hop.Link, n.net.Links[p.hop.Link].To)...)
		}
		n.doubt(suspects, format, text.Some(names, maxListed), n.net.Nodes[sender].Name)
	}
}
