package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// followGrandmaster has the clocks, which are by node, jump as a Step fault says. The new time spreads as gPTP's does:
// from the fault's node over one cable after another, and on through switches only.
func (m *Model) followGrandmaster(f Fault, clocks []clock) {
	grandmaster := f.Culprit(m.net)
	clocks[grandmaster].setJump(f.From, f.Size)

	for relays := []topo.NodeID{grandmaster}; len(relays) > 0; relays = relays[1:] {
		relay := relays[0]
		for _, link := range m.net.Links {
			if link.From != relay || clocks[link.To].jump != 0 {
				continue
			}
			clocks[link.To].setJump(clocks[relay].jumpAt+f.Lag, f.Size)
			if m.net.Nodes[link.To].Switch {
				relays = append(relays, link.To)
			}
		}
	}
}

// setJump has the clock jump by some amount at a true time.
func (c *clock) setJump(at, amount time.Duration) {
	c.jumpAt = at
	c.jump = amount
	c.isSteady = false
}
