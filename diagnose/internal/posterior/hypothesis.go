package posterior

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// A point is one flow at one switch port or listener. The effect of a fault is the frames that its port sends and their
// times, up to the end of the aftermath: two cycles after the first alarm, or on a large plan far less. Postcards of that
// time cannot tell faults with one effect apart.

const (
	// implausibleDelayFactor is how many times less likely a delay is if it lies outside the range of training.
	implausibleDelayFactor = 30
	// maxEquivalents is how many other faults one hypothesis may stand for.
	maxEquivalents = 24
)

// A hypothesis is a fault that raises alarms, taken to begin at time 0.
type hypothesis struct {
	fault sim.Fault
	// logPrior is the natural logarithm of its prior probability, up to a constant.
	logPrior float64
	// alarms has all that the fault raises up to the time alarmsKnownUntil, the earliest first.
	alarms           []predictedAlarm
	alarmsKnownUntil time.Duration
	// effect returns what the fault does at its own port. It may have to simulate the fault the first time.
	effect func() effect
	// equivalents are other faults with the same effect. They may still differ from this one after the aftermath.
	equivalents []sim.Fault
	// effort is what it took to simulate them all.
	effort effort
}

// A predictedAlarm is an alarm of a simulation, small enough to keep many.
type predictedAlarm struct {
	point  postcard.PointID
	seq    int32
	raised time.Duration
}

// newHypothesis keeps the alarms that are raised up to until. The caller sets the effect.
func (c *Catalogue) newHypothesis(
	fault sim.Fault, logPrior float64, alarms []postcard.Alarm, until time.Duration,
) *hypothesis {
	h := &hypothesis{fault: fault, logPrior: logPrior, alarmsKnownUntil: until}
	for _, alarm := range alarms {
		raised := c.table.Raised(alarm)
		if raised <= until {
			h.alarms = append(h.alarms, predictedAlarm{point: alarm.Point, seq: int32(alarm.Seq), raised: raised})
		}
	}
	return h
}

// firstDisturbedPoint returns the point of the first frame that the fault makes leave off the plan, or not at all.
func (h *hypothesis) firstDisturbedPoint() postcard.PointID { return h.effect().firstDisturbedPoint }

func (h *hypothesis) raisesAlarmAt(listener postcard.PointID) bool {
	return slices.ContainsFunc(h.alarms, func(alarm predictedAlarm) bool { return alarm.point == listener })
}

// simulateWithin returns the hypothesis of a fault, which it runs to the end of its aftermath. It returns nil if
// the fault raises no alarm within a time limit, the horizon, or if the plan cannot have it.
func (c *Catalogue) simulateWithin(horizon time.Duration, fault sim.Fault, logPrior float64) *hypothesis {
	simulator := c.startSimulator(fault)
	if simulator == nil {
		return nil
	}
	defer c.idleSimulators.Put(simulator)

	recorder := c.newEffectRecorder(fault)
	differences := recorder.differences()
	for now := min(c.aftermath, c.cycle); now <= horizon; now = c.nextLookForAlarms(now) {
		simulator.RunDifferences(now, differences)
		alarms := simulator.Alarms()
		if len(alarms) == 0 {
			continue
		}

		until := max(c.table.Raised(alarms[0])+c.aftermath, now)
		simulator.RunDifferences(until, differences)
		recorded := recorder.effect(until)
		h := c.newHypothesis(fault, logPrior, simulator.Alarms(), until)
		h.effect = func() effect { return recorded }
		h.effort = effortOfStart + effort(simulator.Events())
		return h
	}
	return nil
}

// nextLookForAlarms returns when to look for a first alarm again. The steps grow with the time, up to a cycle, so that
// they are few and yet little is simulated in vain.
func (c *Catalogue) nextLookForAlarms(now time.Duration) time.Duration {
	return now + min(max(c.aftermath, now/4), c.cycle)
}

// simulateAll simulates the faults of one point or one port, and returns one hypothesis for each effect.
func (c *Catalogue) simulateAll(ctx context.Context, horizon time.Duration, faults []sim.Fault) []*hypothesis {
	countOfKind := map[sim.Kind]int{}
	for _, fault := range faults {
		countOfKind[fault.Kind]++
	}

	var all []*hypothesis
	for _, fault := range faults {
		if ctx.Err() != nil {
			return nil
		}
		h := c.simulateWithin(horizon, fault, c.logPriorOf(fault, countOfKind[fault.Kind]))
		if h != nil {
			all = append(all, h)
		}
	}
	return mergeByEffect(ctx, all)
}

// logPriorOf returns the logarithm of a fault's prior probability. It divides its kind's share of all faults evenly
// among the ports, then among the flows if the fault strikes one flow, and then among the variants of that kind that
// are tried there.
func (c *Catalogue) logPriorOf(fault sim.Fault, variants int) float64 {
	ports := len(c.table.Plan.Gates)
	flows := len(c.table.Plan.Hops)
	among := variants * ports
	if fault.Kind.Family() == sim.PacketFamily || fault.Kind == sim.Overtake {
		among *= len(c.table.AtPort(fault.Port)) // the flows of the port
	}
	if !c.smallPlan && fault.Kind.Family() == sim.GateFamily && fault.Kind != sim.Shift {
		among *= len(c.table.Plan.Gates[fault.Port]) // each entry is a site, with variants of its own
	}
	if fault.Kind.Family() == sim.TalkerFamily {
		among *= flows
	}
	if fault.Kind == sim.Delay && (fault.Size < c.lessons.minDelay || fault.Size > c.lessons.maxDelay) {
		among *= implausibleDelayFactor
	}
	return math.Log(c.Share(fault.Kind) / float64(among))
}

// mergeByEffect returns one hypothesis for each effect: a copy of the first that has it, with the sum of the priors of
// all that have it, and with the alarms of the one that was simulated for longest.
func mergeByEffect(ctx context.Context, all []*hypothesis) []*hypothesis {
	var distinct []*hypothesis
	byEffect := map[effect]*hypothesis{}
	for _, h := range all {
		if ctx.Err() != nil {
			return nil
		}

		merged := byEffect[h.effect()]
		if merged == nil {
			merged = new(*h)
			byEffect[h.effect()] = merged
			distinct = append(distinct, merged)
			continue
		}

		merged.equivalents = addEquivalents(merged.equivalents, merged.fault, h)
		merged.effort += h.effort
		merged.logPrior = addLogs(merged.logPrior, h.logPrior)
		if h.alarmsKnownUntil > merged.alarmsKnownUntil {
			merged.alarms = h.alarms
			merged.alarmsKnownUntil = h.alarmsKnownUntil
		}
	}
	return distinct
}

// addLogs returns ln(eᵃ + eᵇ).
func addLogs(a, b float64) float64 { return a + math.Log1p(math.Exp(b-a)) }

// addEquivalents adds all faults of a hypothesis to the list of a fault's equivalents. It leaves out those that nearly
// repeat that fault or one in the list. It never writes to the list's array, which other hypotheses may share.
func addEquivalents(list []sim.Fault, own sim.Fault, h *hypothesis) []sim.Fault {
	for _, fault := range append([]sim.Fault{h.fault}, h.equivalents...) {
		repeats := func(other sim.Fault) bool { return nearlySame(fault, other) }
		if len(list) < maxEquivalents && !repeats(own) && !slices.ContainsFunc(list, repeats) {
			list = append(slices.Clip(list), fault)
		}
	}
	return list
}

// nearlySame reports whether two faults have one kind and one flow, and sizes less than a microsecond apart.
func nearlySame(a, b sim.Fault) bool {
	return a.Kind == b.Kind && a.Flow == b.Flow && (a.Size-b.Size).Abs() < time.Microsecond
}
