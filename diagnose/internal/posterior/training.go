package posterior

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Training simulates many faults to learn a prior. It keeps each case as a signature: the fault, and the first alarms
// that it raised. A hypothesis is such a fault as a possible cause in a diagnosis. Its effect is what its port sends
// until two cycles after the first alarm (the aftermath).

// minDelaysToBound is how many delays training must have had before their range is taken to say which are plausible.
const minDelaysToBound = 30

// learn takes from a prior, which may be nil, the share of each kind, the range of delays, and its cases as hypotheses.
// Half of the prior probability goes to those cases. The catalogue's own faults share the other half by their kinds.
func (c *Catalogue) learn(learned *prior.Prior) {
	var cases []prior.Signature
	if learned != nil {
		cases = learned.Signatures()
	}

	c.learned = learned
	c.kindShares = kindShares(cases)
	c.minDelay, c.maxDelay = plausibleDelays(cases)
	for _, each := range cases {
		if c.canReplay(each.Fault) {
			logPrior := -math.Log(float64(len(cases)))
			c.trained = append(c.trained, c.trainedHypothesis(each, logPrior))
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
func (c *Catalogue) Share(kind sim.Kind) float64 { return c.kindShares[kind] }

// plausibleDelays returns the range of the delays in training, widened by a quarter at each end.
func plausibleDelays(cases []prior.Signature) (shortest, longest time.Duration) {
	var sizes []time.Duration
	for _, each := range cases {
		if each.Fault.Kind == sim.Delay {
			sizes = append(sizes, each.Fault.Size)
		}
	}
	if len(sizes) < minDelaysToBound {
		return 0, topo.MaxTime
	}
	return slices.Min(sizes) * 3 / 4, slices.Max(sizes) * 5 / 4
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
func (c *Catalogue) trainedHypothesis(trained prior.Signature, logPrior float64) *hypothesis {
	until := c.table.Raised(trained.Alarms[0]) + c.cycle
	h := c.newHypothesis(trained.Fault, logPrior, trained.Alarms, until)
	h.effect = sync.OnceValue(func() effect {
		recorder := c.newEffectRecorder(h.fault)
		c.startSimulator(h.fault).Run(h.alarms[0].raised+c.table.Aftermath(), recorder.record)
		return recorder.effect()
	})
	return h
}
