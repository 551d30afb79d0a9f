package review

import (
	"slices"

	"github.com/tsnforge/tsnforge/topo"
)

// suspects is a set of nodes and cables, of which at least one is at fault.
type suspects struct {
	// nodes and cables are in order. A cable is the lower of its two links.
	nodes  []topo.NodeID
	cables []topo.LinkID
}

func (s *suspects) addNode(node topo.NodeID) { s.nodes = insert(s.nodes, node) }

func (r *Reviewer) addCable(s *suspects, link topo.LinkID) {
	s.cables = insert(s.cables, r.cableOf(link))
}

func (r *Reviewer) cableOf(link topo.LinkID) topo.LinkID { return min(link, r.reverse[link]) }

func (s *suspects) addAll(other suspects) {
	for _, node := range other.nodes {
		s.addNode(node)
	}
	for _, cable := range other.cables {
		s.cables = insert(s.cables, cable)
	}
}

func (s suspects) hasNode(node topo.NodeID) bool { return contains(s.nodes, node) }

func (s suspects) isEmpty() bool { return len(s.nodes) == 0 && len(s.cables) == 0 }

// and returns the suspects that two sets have in common.
func (s suspects) and(other suspects) suspects {
	return suspects{nodes: common(s.nodes, other.nodes), cables: common(s.cables, other.cables)}
}

func onlyNode(node topo.NodeID) suspects { return suspects{nodes: []topo.NodeID{node}} }

// culpritOf returns the node to name if every suspect is that node or one of its cables. A lone cable is laid to the
// end that is preferred, if it has that end.
func (r *Reviewer) culpritOf(s suspects, preferred topo.NodeID) (topo.NodeID, bool) {
	candidates := s.nodes
	if len(s.nodes) == 0 && len(s.cables) > 0 {
		candidates = []topo.NodeID{preferred, r.sender(s.cables[0]), r.receiver(s.cables[0])}
	} else if len(s.nodes) != 1 {
		return 0, false
	}

	for _, node := range candidates {
		isElsewhere := func(cable topo.LinkID) bool { return !r.touches(cable, node) }
		if !slices.ContainsFunc(s.cables, isElsewhere) {
			return node, true
		}
	}
	return 0, false
}

func (r *Reviewer) touches(link topo.LinkID, node topo.NodeID) bool {
	return r.sender(link) == node || r.receiver(link) == node
}

// nodesOf returns the suspect nodes, and both ends of each suspect cable that has neither among them.
func (r *Reviewer) nodesOf(s suspects) []topo.NodeID {
	nodes := slices.Clone(s.nodes)
	for _, cable := range s.cables {
		if !s.hasNode(r.sender(cable)) && !s.hasNode(r.receiver(cable)) {
			nodes = insert(insert(nodes, r.sender(cable)), r.receiver(cable))
		}
	}
	return nodes
}

// insert adds an id to an ordered set.
func insert[ID topo.NodeID | topo.LinkID](set []ID, id ID) []ID {
	at, found := slices.BinarySearch(set, id)
	if found {
		return set
	}
	return slices.Insert(slices.Clip(set), at, id) // clipped, since sets are copied by value
}

func contains[ID topo.NodeID | topo.LinkID](set []ID, id ID) bool {
	_, found := slices.BinarySearch(set, id)
	return found
}

func common[ID topo.NodeID | topo.LinkID](a, b []ID) []ID {
	return slices.DeleteFunc(slices.Clone(a), func(id ID) bool { return !contains(b, id) })
}
