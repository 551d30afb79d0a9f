package knowledge

import (
	"errors"
	"fmt"

	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Verdict is one fault that a diagnosis has found. Its JSON is part of a prior's file.
type Verdict struct {
	// ID is a digest of the evidence, by which a verdict that is given again is known.
	ID   string `json:"id"`
	Node string `json:"node"`
	// Towards is empty if the fault is of the whole node.
	Towards string `json:"towards,omitempty"`
	// Kinds are those that fitted the evidence. There may be none.
	Kinds []sim.Kind `json:"kinds,omitempty"`
}

// Check returns an error unless the verdict can apply to a network.
func (v Verdict) Check(index *topo.Index) error {
	if v.Node == "" {
		return errors.New("it names no node")
	}
	for _, kind := range v.Kinds {
		if kind.Family() == "" {
			return fmt.Errorf("unknown kind %q", kind)
		}
	}
	_, err := findPlace(index, v.Node, v.Towards)
	return err
}
