package knowledge

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Rate says how many times as often as usual some faults occur. Its JSON is part of a prior's file.
type Rate struct {
	// Kind is a kind of fault, a family, or empty for all.
	Kind string `json:"kind,omitempty"`
	// Node is empty for all nodes. With Towards it names one port.
	Node    string  `json:"node,omitempty"`
	Towards string  `json:"towards,omitempty"`
	Times   float64 `json:"rate"`
}

// A scope is the faults that a rate is for.
type scope struct {
	kind  string // a kind, a family, or empty for all
	place place
}

// A place is a port, a whole node, or with neither the whole network.
type place struct {
	node topo.NodeID
	port topo.LinkID
}

const noNode topo.NodeID = -1

func everywhere() place               { return place{node: noNode, port: topo.NoLink} }
func atNode(node topo.NodeID) place   { return place{node: node, port: topo.NoLink} }
func atPort(port topo.LinkID) place   { return place{node: noNode, port: port} }
func allKinds() []sim.Kind            { return slices.Concat(sim.Kinds(), sim.PlantKinds(), sim.MergeKinds()) }
func isOfCable(kind sim.Kind) bool    { return kind.Family() == sim.LinkFamily }
func isOfNode(family sim.Family) bool { return family == sim.ClockFamily || family == sim.SwitchFamily }

// Check returns an error unless the rate can apply to a network.
func (r Rate) Check(index *topo.Index) error {
	if r.Times < 0 || math.IsNaN(r.Times) || math.IsInf(r.Times, 0) {
		return fmt.Errorf("a rate must be a number from 0 up, not %g", r.Times)
	}
	_, err := r.scope(index)
	return err
}

func (r Rate) scope(index *topo.Index) (scope, error) {
	family, err := familyOf(r.Kind)
	if err != nil {
		return scope{}, err
	}
	if r.Towards != "" && isOfNode(family) {
		return scope{}, fmt.Errorf("%s faults strike a whole node; leave towards empty", r.Kind)
	}
	where, err := findPlace(index, r.Node, r.Towards)
	return scope{kind: r.Kind, place: where}, err
}

// familyOf returns the family that a word names, or that of the kind that it names. It is empty for no word.
func familyOf(word string) (sim.Family, error) {
	if word == "" || slices.Contains(sim.Families(), sim.Family(word)) {
		return sim.Family(word), nil
	}
	if family := sim.Kind(word).Family(); family != "" {
		return family, nil
	}

	var known []string
	for _, family := range sim.Families() {
		known = append(known, string(family))
	}
	for _, kind := range allKinds() {
		known = append(known, string(kind))
	}
	return "", text.Unknown("kind or family", word, known)
}

func findPlace(index *topo.Index, node, towards string) (place, error) {
	switch {
	case node == "" && towards == "":
		return everywhere(), nil
	case node == "":
		return place{}, errors.New("towards needs a node, whose port it names")
	case towards == "":
		id, err := index.Node(node)
		return atNode(id), err
	}
	port, err := index.Link(node, towards)
	return atPort(port), err
}
