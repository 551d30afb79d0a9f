package posterior

import (
	"math"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// A hypothesis is one fault, simulated from time 0, with the alarms that it raises. Its equivalents are other faults
// that look the same until soon after the first alarm. A postcard reports one frame's times at one point (one
// flow at one port or listener), and a round is one request for postcards.

// What each difference from the network takes off a candidate's log probability.
const (
	logPenaltyAlarm       = 4   // before it is divided by the root of the number of alarms
	logPenaltyUnmatched   = 2   // times the logarithm of the share of the alarms that it matches
	logPenaltyContradicts = 4   // about ln 55
	logPenaltyMistimed    = 0.7 // about ln 2
	logPenaltyMissing     = 4.6 // -ln 0.01, for the 1% of postcards that are taken to be lost
	logPenaltyRefuted     = 20  // once, to put refuted candidates behind all others
)

// A candidate is a hypothesis in one diagnosis, with how it has compared with the network so far.
type candidate struct {
	*hypothesis
	// fault is that of the hypothesis or, once that is refuted, one of its equivalents.
	fault sim.Fault
	// spareFaults are the equivalents that can still take the place of fault.
	spareFaults []sim.Fault
	// onset is when the fault is taken to have begun: a whole number of hyperperiods after time 0. Adding it
	// turns a time of the simulation into one of the network.
	onset time.Duration

	// simulator runs the fault. It is nil until the candidate first has to predict postcards.
	simulator *sim.Simulator
	// predicted is the simulator's last answer, in the network's time.
	predicted round
	// roundsChecked is how many rounds the candidate has been compared with.
	roundsChecked int

	// alarmMismatches counts the listeners on whose alarm the hypothesis and the network differ.
	alarmMismatches int
	// alarmsMatched counts those on which it is known to agree.
	alarmsMatched int
	// alarmsDiffer says that the running simulation has had other alarms than the network, or other arrival times.
	alarmsDiffer bool
	// contradicted counts the postcards that it did not expect, or expected on time when they were not, or the reverse.
	contradicted int
	// mistimed counts the postcards on which it agrees as to what is off the plan, but not on the frame or its times.
	mistimed int
	// missing counts the postcards that it expected and that did not come. A few may have been lost.
	missing int

	// lag is by how much the network was later than the simulation at their first difference, or 0 if there is none.
	lag time.Duration
	// lagAt is when that difference came.
	lagAt time.Duration
	// sizeRefined says that a fault with its size corrected by lag has been tried.
	sizeRefined bool

	// logWeight is what the plant's knowledge adds to its score when candidates are sorted.
	logWeight float64
	// sortScore is its score and its logWeight together, when the candidates were last sorted.
	sortScore float64
	// place is its index among the candidates before they were last sorted.
	place int
}

// samePortAndFirstPoint reports whether two candidates have their faults at one port, and first put a frame off the
// plan at the same point.
func (c *candidate) samePortAndFirstPoint(other *candidate) bool {
	return c.fault.Port == other.fault.Port && c.firstDisturbedPoint() == other.firstDisturbedPoint()
}

// refuted reports whether the candidate differs from the network by more than a few lost postcards.
func (c *candidate) refuted() bool {
	if c.alarmMismatches > 0 || c.alarmsDiffer {
		return true
	}
	tooManyMissing := c.missing >= postcard.LossCycles
	return c.contradicted > 0 || c.mistimed > 0 || tooManyMissing
}

// exact reports whether the candidate has not differed from the network at all.
func (c *candidate) exact() bool { return !c.refuted() && c.missing == 0 }

// score returns the logarithm of a candidate's posterior probability, up to a constant. Each mismatched alarm counts
// for less as alarms spread, since even a candidate near the truth then differs from it in more and more of them.
func (p *Posterior) score(c *candidate) float64 {
	score := c.logPrior
	score -= logPenaltyAlarm * float64(c.alarmMismatches) / math.Sqrt(float64(len(p.alarms)))
	score -= logPenaltyContradicts * float64(c.contradicted)
	score -= logPenaltyMistimed * float64(c.mistimed)
	score -= logPenaltyMissing * float64(c.missing)
	if c.refuted() {
		score -= logPenaltyRefuted
	}
	if c.refuted() && !p.smallPlan {
		score -= p.penaltyForStoppingEarly(c)
	}
	return score
}

// penaltyForStoppingEarly ranks the refuted candidates of a large plan, of which few have been simulated for long. They
// lose by the share of the alarms that they have not been seen to raise, and for not having met any postcard.
func (p *Posterior) penaltyForStoppingEarly(c *candidate) float64 {
	shareMatched := float64(1+c.alarmsMatched) / float64(1+len(p.alarms))
	penalty := -logPenaltyUnmatched * math.Log(shareMatched)
	if c.roundsChecked == 0 && len(p.rounds) > 0 {
		penalty += logPenaltyMistimed
	}
	return penalty
}
