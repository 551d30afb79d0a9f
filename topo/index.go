package topo

import (
	"fmt"
	"maps"
	"slices"

	"github.com/tsnforge/tsnforge/internal/text"
)

// Index finds the parts of a network by name. Its errors suggest the name that was probably meant.
type Index struct {
	nodes map[string]NodeID
	flows map[string]FlowID
	links map[linkEnds]LinkID
}

// Index returns an index of the network as it is now.
func (n *Network) Index() *Index {
	index := &Index{nodes: map[string]NodeID{}, flows: map[string]FlowID{}, links: n.linksByEnds()}
	for id, node := range n.Nodes {
		index.nodes[node.Name] = NodeID(id)
	}
	for id, flow := range n.Flows {
		if !flow.IsLaterPart() {
			index.flows[flow.Stated().Name] = FlowID(id)
		}
	}
	return index
}

// Node returns the node with a name.
func (x *Index) Node(name string) (NodeID, error) { return lookUp("node", name, x.nodes) }

// Flow returns the flow with a name. Of a flow that a plan has split, it returns the first part.
func (x *Index) Flow(name string) (FlowID, error) { return lookUp("flow", name, x.flows) }

// Ends returns the two nodes with these names.
func (x *Index) Ends(from, to string) (a, b NodeID, err error) {
	a, err = x.Node(from)
	if err != nil {
		return 0, 0, err
	}
	b, err = x.Node(to)
	return a, b, err
}

// Link returns the link from one named node to another. Of several cables it takes the first, unless to names another,
// as [Network.Towards] does.
func (x *Index) Link(from, to string) (LinkID, error) {
	receiver, cable := x.splitCable(to)
	if !x.hasNode(receiver) {
		receiver = to // for the error
	}
	a, b, err := x.Ends(from, receiver)
	if err != nil {
		return NoLink, err
	}
	link, ok := x.links[linkEnds{from: a, to: b, cable: cable}]
	if !ok {
		return NoLink, fmt.Errorf("there is no link from %q to %q", from, to)
	}
	return link, nil
}

func (x *Index) hasNode(name string) bool {
	_, known := x.nodes[name]
	return known
}

func lookUp[ID ~int32](what, name string, ids map[string]ID) (ID, error) {
	id, ok := ids[name]
	if !ok {
		return 0, text.Unknown(what, name, slices.Sorted(maps.Keys(ids)))
	}
	return id, nil
}
