package posterior

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Training simulates many faults to learn a prior. It keeps each case as a signature: the fault, and the first alarms
// that it raised. A hypothesis is such a fault as a possible cause in a diagnosis. Its effect is what its port sends
// until soon after the first alarm (the aftermath).

const (
	// minDelaysToBound is how many delays training must have had before they are taken to say which are plausible.
	minDelaysToBound = 30
	// usualDelayCount is how many sizes stand for the delays of training.
	usualDelayCount = 3
	// maxRearrangements is how many of the rearrangements of training are tried on other entries.
	maxRearrangements = 24
)

// lessons are what training says of faults at any place. Of a large plan, training has seen few places.
type lessons struct {
	// kindShares has each kind's share of the faults that raise an alarm.
	kindShares map[sim.Kind]float64
	// kindsSeen has the kinds of which training has had an alarmed case.
	kindsSeen map[sim.Kind]bool
	// minDelay and maxDelay bound the plausible delays. Without enough cases, all are.
	minDelay, maxDelay time.Duration
	// usualDelays are sizes that each stand for an equal share of the delays.
	usualDelays []time.Duration
	// rearrangements have the commonest orders and lengths of entries. Their ports and entries mean nothing.
	rearrangements []sim.Fault
	// mostRearranged is the greatest number of entries that one of them moves.
	mostRearranged int
}

// learn takes from a prior, which may be nil, its lessons, and its cases as hypotheses. Half of the prior probability
// goes to those cases. The catalogue's own faults share the other half by their kinds.
func (c *Catalogue) learn(learned *prior.Prior) {
	var cases []prior.Signature
	if learned != nil {
		cases = learned.Signatures()
	}

	c.learned = learned
	c.lessons.kindShares = kindShares(cases)
	c.lessons.learnKinds(cases)
	c.lessons.learnDelays(cases)
	c.lessons.learnRearrangements(cases)

	if !c.smallPlan {
		return
	}
	c.trained = map[postcard.PointID][]*hypothesis{}
	for number, each := range cases {
		if !c.canReplay(each.Fault) {
			continue
		}
		h := c.trainedHypothesis(number)
		for _, alarm := range h.alarms {
			if alarm.raised <= h.alarms[0].raised+c.aftermath {
				c.trained[alarm.point] = append(c.trained[alarm.point], h)
			}
		}
	}
}

// kindShares counts one case more of each kind than training had (Laplace's rule), so that no kind is impossible.
func kindShares(cases []prior.Signature) map[sim.Kind]float64 {
	oneCase := 1 / float64(len(cases)+len(sim.Kinds()))
	shares := map[sim.Kind]float64{}
	for _, kind := range sim.Kinds() {
		shares[kind] = oneCase
	}
	for _, each := range cases {
		shares[each.Fault.Kind] += oneCase
	}
	return shares
}

// Share returns a kind's share of the faults that raise an alarm, as learned. Without a prior all kinds are equal.
func (c *Catalogue) Share(kind sim.Kind) float64 { return c.lessons.kindShares[kind] }

func (l *lessons) learnKinds(cases []prior.Signature) {
	l.kindsSeen = map[sim.Kind]bool{}
	for _, each := range cases {
		l.kindsSeen[each.Fault.Kind] = true
	}
}

// findPlausible reports whether training has had faults of this kind, and for a delay of about this size.
func (l *lessons) findPlausible(fault sim.Fault) bool {
	isOddDelay := fault.Kind == sim.Delay && (fault.Size < l.minDelay || fault.Size > l.maxDelay)
	return l.kindsSeen[fault.Kind] && !isOddDelay
}

// learnDelays notes the usual delays of training, and their range, widened by a quarter at each end.
func (l *lessons) learnDelays(cases []prior.Signature) {
	var sizes []time.Duration
	for _, each := range cases {
		if each.Fault.Kind == sim.Delay {
			sizes = append(sizes, each.Fault.Size)
		}
	}
	if len(sizes) < minDelaysToBound {
		l.maxDelay = topo.MaxTime
		return
	}

	slices.Sort(sizes)
	l.minDelay = sizes[0] * 3 / 4
	l.maxDelay = sizes[len(sizes)-1] * 5 / 4
	for share := range usualDelayCount {
		middleOfShare := (2*share + 1) * len(sizes) / (2 * usualDelayCount)
		l.usualDelays = append(l.usualDelays, sizes[middleOfShare])
	}
}

// learnRearrangements notes the ways in which training has rearranged entries most often.
func (l *lessons) learnRearrangements(cases []prior.Signature) {
	type tally struct {
		fault sim.Fault
		cases int
	}
	var tallies []tally
	for _, each := range cases {
		if each.Fault.Kind != sim.Rearrange {
			continue
		}
		at := slices.IndexFunc(tallies, func(t tally) bool {
			return slices.Equal(t.fault.Order, each.Fault.Order) && slices.Equal(t.fault.Lengths, each.Fault.Lengths)
		})
		if at < 0 {
			at = len(tallies)
			tallies = append(tallies, tally{fault: each.Fault})
		}
		tallies[at].cases++
	}

	slices.SortStableFunc(tallies, func(a, b tally) int { return b.cases - a.cases })
	for _, t := range tallies[:min(len(tallies), maxRearrangements)] {
		l.rearrangements = append(l.rearrangements, t.fault)
		l.mostRearranged = max(l.mostRearranged, len(t.fault.Order))
	}
}

// canReplay reports whether a fault of training can be a hypothesis: a packet, gate or queue fault at a port that
// forwards flows. A random fault, such as best-effort frames that run into windows (Unguarded), does not repeat in a
// simulation. A talker or a clock is not judged at its own port.
func (c *Catalogue) canReplay(fault sim.Fault) bool {
	if len(c.table.AtPort(fault.Port)) == 0 || fault.Kind == sim.Unguarded {
		return false
	}
	family := fault.Kind.Family()
	return family == sim.PacketFamily || family == sim.GateFamily || family == sim.QueueFamily
}

// trainedHypothesis takes the alarms of one cycle from a case of training. Its effect is simulated only if needed.
func (c *Catalogue) trainedHypothesis(number int) *hypothesis {
	cases := c.learned.Signatures()
	trained := cases[number]
	logPrior := -math.Log(float64(len(cases)))
	until := c.table.Raised(trained.Alarms[0]) + c.cycle
	h := c.newHypothesis(trained.Fault, logPrior, trained.Alarms, until)
	h.effect = sync.OnceValue(func() effect {
		recorder := c.newEffectRecorder(h.fault)
		end := h.alarms[0].raised + c.aftermath
		simulator := c.startSimulator(h.fault)
		defer c.idleSimulators.Put(simulator)
		simulator.RunDifferences(end, recorder.differences())
		recorded := recorder.effect(end)
		if end < until { // its alarms reach further than its effect, so they must not stand for another fault's
			recorded.trainingCase = 1 + number
		}
		return recorded
	})
	return h
}
