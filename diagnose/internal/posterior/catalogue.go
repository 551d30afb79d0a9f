package posterior

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A hypothesis is one fault with the alarms that it raises in a simulation. A posterior ranks hypotheses in one
// diagnosis. Training is the campaign of simulated faults from which a prior was learned. Coarse faults are a few sizes
// of each kind, and finer ones are tried if those do not fit. A point is one flow at one switch port or listener.

const (
	// horizonCycles is for how many cycles after the latest first deadline a fault is given time to raise an alarm.
	horizonCycles = 4
	// maxEventsToFill is how many events may be simulated to fill a whole catalogue. They take some seconds.
	maxEventsToFill = 50_000_000
)

// Catalogue holds the hypotheses of one plan: the cases of training, and a few faults of each kind for each flow and
// window, since training leaves most of these out. It simulates the latter when they are first needed. It is safe for
// concurrent use.
type Catalogue struct {
	table *postcard.Timetable
	model *sim.Model
	// tolerance is how far two timestamps may differ and count as equal.
	tolerance time.Duration
	// cycle is the plan's longest period or gate cycle.
	cycle time.Duration
	// horizon is the time by which a fault must raise an alarm to be a hypothesis.
	horizon time.Duration

	// learned is the prior, or nil.
	learned *prior.Prior
	// kindShares has each kind's share of the faults that raise an alarm.
	kindShares map[sim.Kind]float64
	// trained has a hypothesis for each case of training that can be replayed.
	trained []*hypothesis
	// minDelay and maxDelay bound the delays that training makes plausible. Without enough cases, all are.
	minDelay, maxDelay time.Duration

	// ofPoint has, by point, the faults of one flow at one port.
	ofPoint []*lazySet
	// ofPort has, by port, the faults of its queues and its gate control list.
	ofPort []*lazySet
	// finerOfPort has, by port, more sizes of delay and more faulty lists.
	finerOfPort []*lazySet
	// byFirstAlarm has, by listener, the hypotheses with which a posterior begins if that listener's alarm is first.
	byFirstAlarm []*lazySet

	// smallPlan says that all of ofPoint and ofPort can be simulated, and enter every posterior. On a large plan a
	// posterior gets only the hypotheses of the ports that come under suspicion.
	smallPlan bool
	// lastClaimedSet is the index of the last set of a small plan that some goroutine has begun to simulate.
	lastClaimedSet atomic.Int64
}

// NewCatalogue returns the catalogue of a plan. learned may be nil. gateFaults returns the finer faults of a port's
// gate control list, which are tried when the coarse ones do not fit.
func NewCatalogue(
	table *postcard.Timetable,
	model *sim.Model,
	learned *prior.Prior,
	tolerance time.Duration,
	gateFaults func(topo.LinkID) []sim.Fault,
) *Catalogue {
	c := &Catalogue{table: table, model: model, tolerance: tolerance, cycle: table.Plan.Cycle()}
	c.learn(learned)
	c.smallPlan = c.eventsToFill() <= maxEventsToFill

	for id := range postcard.PointID(len(table.Points)) {
		c.ofPoint = append(c.ofPoint, c.lazily(func() []sim.Fault { return c.faultsOfPoint(id) }))
		c.byFirstAlarm = append(c.byFirstAlarm, newLazySet(func(ctx context.Context) []*hypothesis {
			return c.raisingAlarmAt(ctx, id)
		}))
		if table.Points[id].IsListener() {
			firstDeadline := table.Due(id, 0)
			c.horizon = max(c.horizon, firstDeadline+horizonCycles*c.cycle)
		}
	}
	for port := range topo.LinkID(len(table.Plan.Gates)) {
		coarse := func() []sim.Fault { return c.faultsOfPort(port) }
		finer := func() []sim.Fault { return append(gateFaults(port), c.fineDelays(port)...) }
		c.ofPort = append(c.ofPort, c.lazily(coarse))
		c.finerOfPort = append(c.finerOfPort, c.lazily(finer))
	}
	return c
}

// lazily returns the hypotheses of some faults, which are neither listed nor simulated until they are needed.
func (c *Catalogue) lazily(faults func() []sim.Fault) *lazySet {
	return newLazySet(func(ctx context.Context) []*hypothesis { return c.simulateAll(ctx, faults()) })
}

// eventsToFill estimates the cost of simulating every coarse fault, as their number times the events of one run.
func (c *Catalogue) eventsToFill() float64 {
	const (
		cyclesPerRun   = 3 // about one until the first alarm, and two after it
		faultsPerEntry = 2 // an estimate: a window has three, and most other entries none
	)
	var faults, events float64
	for id, point := range c.table.Points {
		faults += float64(len(c.faultsOfPoint(postcard.PointID(id))))
		events += cyclesPerRun * float64(c.cycle/point.Period)
	}
	for port, list := range c.table.Plan.Gates {
		if len(c.table.AtPort(topo.LinkID(port))) > 0 {
			faults += float64(faultsPerEntry * len(list))
		}
	}
	ports := float64(len(c.table.Plan.Gates))
	return faults * (events + ports)
}

// raisingAlarmAt returns the hypotheses under which a listener raises an alarm, first or soon after the first. Those
// that postcards cannot tell apart are merged. On a large plan it considers only the cases of training and the faults
// of the listener's own flow.
func (c *Catalogue) raisingAlarmAt(ctx context.Context, listener postcard.PointID) []*hypothesis {
	var sets []*lazySet
	if c.smallPlan {
		sets = slices.Concat(c.ofPoint, c.ofPort)
		c.simulateUnclaimed(ctx, sets)
	} else {
		for _, id := range c.table.Path(listener) {
			sets = append(sets, c.ofPoint[id])
		}
	}

	all := slices.Clone(c.trained)
	for _, set := range sets {
		all = append(all, set.get(ctx)...)
	}
	all = slices.DeleteFunc(all, func(h *hypothesis) bool { return !h.raisesAlarmAt(listener) })
	return mergeByEffect(ctx, all)
}

// simulateUnclaimed simulates the sets that no other goroutine has claimed. Diagnoses on several cores thus share the
// work, where they would otherwise all wait for the same set.
func (c *Catalogue) simulateUnclaimed(ctx context.Context, sets []*lazySet) {
	next := 0
	for next < len(sets) && ctx.Err() == nil {
		sets[next].get(ctx)
		next = int(c.lastClaimedSet.Add(1))
	}
}

// Fill simulates now what the first posterior of a small plan would. On a large plan, which has too much, it does
// nothing.
func (c *Catalogue) Fill(ctx context.Context) {
	if !c.smallPlan {
		return
	}
	for id, point := range c.table.Points {
		if point.IsListener() {
			c.byFirstAlarm[id].get(ctx)
		}
	}
}

// startSimulator returns a simulator of the plan with one fault, or nil if the plan cannot have that fault.
func (c *Catalogue) startSimulator(fault sim.Fault) *sim.Simulator {
	simulator, err := c.model.Start(sim.Options{Faults: []sim.Fault{fault}})
	if err != nil {
		return nil
	}
	return simulator
}
