package campaign

import (
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/sim"
)

// Mix is a way to draw faults.
type Mix string

// The mixes.
const (
	// Paper is the three families of the TSNCard paper, in its shares: one lasting fault in a switch.
	Paper Mix = "paper"
	// Beyond gives equal chances to what that paper leaves out: talkers, clocks, lossy links, missing guard bands, faults
	// that come and go, and two at once.
	Beyond Mix = "beyond"
)

// Mixes returns every mix.
func Mixes() []Mix { return []Mix{Paper, Beyond} }

// Faults returns those of one case.
func (t *Testbed) Faults(mix Mix, seed int64, number int) []sim.Fault {
	rng := seeded.Stream(seed, "case", number)
	if mix != Beyond {
		return []sim.Fault{t.paperFault(rng)}
	}
	for { // until a sort is drawn that the network has a place for
		if faults := t.beyondFaults(rng); faults != nil {
			return faults
		}
	}
}
