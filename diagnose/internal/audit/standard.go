package audit

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/postcard"
)

// Tolerances say how far the timestamps of a healthy network may stray.
type Tolerances struct {
	// Noise is the greatest error of one timestamp.
	Noise time.Duration
	// Clocks is the greatest difference between the clocks of two nodes.
	Clocks time.Duration
	// phy is the part of Noise that is a steady offset, of which the size is not known.
	phy time.Duration
}

// gateTolerance returns how far a timestamp may be from its own node's gates. A quarter of the noise is added, since a
// base time that is worked out from timestamps has an error too.
func (t Tolerances) gateTolerance() time.Duration { return t.Noise + t.Noise/4 }

// PlanTolerance returns how far a timestamp may be from the plan.
func (t Tolerances) PlanTolerance() time.Duration { return t.gateTolerance() + t.Clocks }

// Standard is how much proof it takes to accuse a node.
type Standard struct {
	// Cycles is in how many periods a node must have done wrong.
	Cycles int
	// Chance is how likely it may be that lost postcards (timestamp reports) alone look as bad.
	Chance float64
}

// The chances of the standards. Where 1% of postcards are lost, a run of n has a chance of 0.01^n.
const (
	chanceAfterAlarm = 1e-5  // met by a run of three
	chanceLasting    = 1e-10 // met by a run of six
)

// AfterAlarm returns the standard for a network that is known to be faulty. A single breach meets it.
func AfterAlarm() Standard { return Standard{Cycles: 1, Chance: chanceAfterAlarm} }

// Lasting returns the standard for a network that may be healthy. It asks for so much that a million healthy postcards,
// of which some are lost, accuse no one.
func Lasting() Standard { return Standard{Cycles: postcard.LossCycles, Chance: chanceLasting} }

// rulesOutLostPostcards reports whether too many of the due frames are missing for lost postcards to explain. Each
// frame goes unreported with the chance unseen. Tail is the binomial chance of so many or more, and fewer than
// LossCycles (three) never count.
func (s Standard) rulesOutLostPostcards(missing, due int, unseen float64) bool {
	return missing >= postcard.LossCycles && stats.Tail(missing, due, min(unseen, 1)) < s.Chance
}
