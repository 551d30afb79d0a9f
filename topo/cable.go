package topo

import (
	"strconv"
	"strings"
)

// Two nodes may be joined by several cables. The first is named by the far node alone, as an only cable is, and the
// others by that node and their number: the ports of "front" lead towards "rear", "rear#2", and so on.

const (
	cableMark = "#"
	// maxCable is the highest number of a cable. It is arbitrary, and beyond the ports that a switch has.
	maxCable = 256
)

// linkEnds are the two nodes of a link and its [Link.Cable], which identify it.
type linkEnds struct {
	from, to NodeID
	cable    int
}

func (l Link) ends() linkEnds { return linkEnds{from: l.From, to: l.To, cable: l.Cable} }

func (e linkEnds) reversed() linkEnds { return linkEnds{from: e.to, to: e.from, cable: e.cable} }

// Towards returns what tells a link from the others that leave its node: the name of the far node, such as "SW2", or
// for a further cable to it, "SW2#2". [Index.Link] takes it.
func (n *Network) Towards(link LinkID) string {
	name := n.Nodes[n.Links[link].To].Name
	if cable := n.Links[link].Cable; cable != 0 {
		return name + cableMark + strconv.Itoa(cable)
	}
	return name
}

// PortName names the port that sends on a link, such as "SW1→SW2", or "SW1→SW2#2" on a second cable.
func (n *Network) PortName(link LinkID) string {
	return n.Nodes[n.Links[link].From].Name + "→" + n.Towards(link)
}

// ReverseLinks returns, for each link, the other direction of its cable, or [NoLink] if the cable is one-way.
func (n *Network) ReverseLinks() []LinkID {
	byEnds := n.linksByEnds()
	reverse := make([]LinkID, len(n.Links))
	for id, link := range n.Links {
		back, exists := byEnds[link.ends().reversed()]
		if !exists {
			back = NoLink
		}
		reverse[id] = back
	}
	return reverse
}

func (n *Network) linksByEnds() map[linkEnds]LinkID {
	byEnds := make(map[linkEnds]LinkID, len(n.Links))
	for id, link := range n.Links {
		byEnds[link.ends()] = LinkID(id)
	}
	return byEnds
}

// cableNumbered returns the [Link.Cable] of the cable that users count as this number, from 1.
func cableNumbered(number int) int {
	if number == 1 {
		return 0
	}
	return number
}

// splitCable takes a name such as "SW2#2" apart, into that of a node and a [Link.Cable]. A node's own name is never cut,
// whatever it holds.
func (x *Index) splitCable(towards string) (node string, cable int) {
	at := strings.LastIndex(towards, cableMark)
	if at < 0 || x.hasNode(towards) {
		return towards, 0
	}
	number, err := strconv.ParseUint(towards[at+1:], 10, 16)
	if err != nil || number == 0 {
		return towards, 0
	}
	return towards[:at], cableNumbered(int(number))
}

// nodeOf returns the name of the node in a name such as "SW2#2".
func (x *Index) nodeOf(towards string) string {
	node, _ := x.splitCable(towards)
	return node
}

// checkCableNames refuses a node that has the name of a cable, since a port could then be taken for another.
func (n *Network) checkCableNames() *flaw {
	marked := nameSet{}
	for _, node := range n.Nodes {
		if strings.Contains(node.Name, cableMark) {
			marked[node.Name] = true
		}
	}
	for id := range LinkID(len(n.Links)) {
		if n.Links[id].Cable != 0 && marked[n.Towards(id)] {
			const clash = "a node is called %q too; rename it, or give the cable another number"
			return flawf("between", clash, n.Towards(id)).in(linkPart, int(id), "link "+n.PortName(id))
		}
	}
	return nil
}
