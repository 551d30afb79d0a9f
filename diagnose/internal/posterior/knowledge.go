package posterior

import (
	"math"
	"slices"

	"github.com/tsnforge/tsnforge/sim"
)

// A prior may hold what a plant knows of its failures, as a weight for each kind of fault at each port. That knowledge
// may be wrong. So it orders the candidates, and thereby chooses what is asked, but it is no part of their scores, by
// which a port is named.

// Weight returns how many times as often as in training the plant has faults of this kind at this port.
func (c *Catalogue) Weight(fault sim.Fault) float64 {
	if c.learned == nil {
		return 1
	}
	return c.learned.Weight(fault.Kind, fault.Port)
}

// logWeightOf returns the logarithm of a hypothesis's weight: the mean over the kinds that it stands for, by their
// shares.
func (c *Catalogue) logWeightOf(h *hypothesis) float64 {
	var kinds []sim.Kind
	var weighted, total float64
	for _, fault := range append([]sim.Fault{h.fault}, h.equivalents...) {
		if !slices.Contains(kinds, fault.Kind) {
			kinds = append(kinds, fault.Kind)
			weighted += c.Share(fault.Kind) * c.Weight(fault)
			total += c.Share(fault.Kind)
		}
	}
	if total == 0 { // a kind that training never draws
		return math.Log(c.Weight(h.fault))
	}
	return math.Log(weighted / total)
}
