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
	// Beyond gives equal chances to what that paper leaves out: talkers, clocks, lossy links, missing guard bands,
	// faults that come and go, and two at once.
	Beyond Mix = "beyond"
	// Plant gives equal chances to the faults of plants, such as a cut cable, a wrong forwarding entry or a reboot.
	Plant Mix = "plant"
)

// Mixes returns every mix.
func Mixes() []Mix { return []Mix{Paper, Beyond, Plant} }

// orPaper returns the mix, or the default for the zero value.
func (m Mix) orPaper() Mix {
	if m == "" {
		return Paper
	}
	return m
}

// Faults draws the faults of one case, without simulating them. An unknown mix counts as [Paper].
func (t *Testbed) Faults(mix Mix, seed int64, number int) []sim.Fault {
	rng := seeded.Stream(seed, "case", number)
	if mix == Plant {
		return []sim.Fault{t.drawPlantFault(rng)}
	}
	if mix != Beyond {
		return []sim.Fault{t.drawPaperFault(rng)}
	}
	for { // until a sort of fault is drawn that the network has a place for
		faults := t.drawBeyondFaults(rng)
		if faults != nil {
			return faults
		}
	}
}
