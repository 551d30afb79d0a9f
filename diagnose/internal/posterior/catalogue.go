package posterior

import (
	"context"
	"slices"
	"sync"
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
	// shortAftermathsPerCycle says that on a large plan a fault is followed for at most a sixteenth of a cycle after
	// its first alarm. It is also at most half of the shortest period, since errors spread with each period.
	shortAftermathsPerCycle = 16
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

	// aftermath is for how long after its first alarm a fault is simulated to make it a hypothesis.
	aftermath time.Duration
	// effortOfCycle is about what one cycle of the whole network takes to simulate.
	effortOfCycle effort
	// gateFaults returns the finer faults of a port's gate control list.
	gateFaults func(topo.LinkID) []sim.Fault

	// learned is the prior, or nil.
	learned *prior.Prior
	lessons lessons
	// trained has a hypothesis for each case of training that can be replayed, under each listener whose alarm it raises
	// first or soon after the first. It is empty on a large plan, where a posterior looks the cases up.
	trained map[postcard.PointID][]*hypothesis

	// sets has the hypotheses of each site that has been asked for.
	sets     map[site]*lazySet
	setsLock sync.Mutex
	// idleSimulators holds finished simulators, whose memory the next runs use again.
	idleSimulators sync.Pool

	// smallPlan says that the coarse faults of all points and ports can be simulated, and enter every posterior. On a
	// large plan a posterior gets only the hypotheses of the sites that can have raised its first alarm.
	smallPlan bool
	// lastClaimedSite is the index of the last site of a small plan that some goroutine has begun to simulate.
	lastClaimedSite atomic.Int64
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
	c := &Catalogue{
		table:      table,
		model:      model,
		tolerance:  tolerance,
		cycle:      table.Plan.Cycle(),
		aftermath:  table.Aftermath(),
		gateFaults: gateFaults,
		sets:       map[site]*lazySet{},
	}
	shortestPeriod := c.cycle
	for id := range postcard.PointID(len(table.Points)) {
		shortestPeriod = min(shortestPeriod, table.Points[id].Period)
		if table.Points[id].IsListener() {
			firstDeadline := table.Due(id, 0)
			c.horizon = max(c.horizon, firstDeadline+horizonCycles*c.cycle)
		}
		c.effortOfCycle += effort(c.cycle / table.Points[id].Period)
	}
	c.effortOfCycle = max(c.effortOfCycle, minEffortOfCycle)
	c.smallPlan = c.eventsToFill() <= maxEventsToFill
	if !c.smallPlan {
		c.aftermath = max(min(c.cycle/shortAftermathsPerCycle, shortestPeriod/2), time.Nanosecond)
	}
	c.learn(learned)
	return c
}

// eventsToFill estimates the cost of simulating every coarse fault, as their number times the events of one run.
func (c *Catalogue) eventsToFill() float64 {
	const (
		cyclesPerRun    = 3 // about one until the first alarm, and two after it
		faultsPerEntry  = 2 // an estimate: a window has three, and most other entries none
		faultsPerPoint  = 6
		faultsPerTalker = 7 // for each of its flows
	)
	var faults, events float64
	for id := range c.table.Points {
		point := &c.table.Points[id]
		if !point.IsListener() {
			faults += faultsPerPoint
			if point.Upstream == postcard.NoPoint {
				faults += faultsPerTalker
			}
		}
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
// that postcards cannot tell apart are merged. On a large plan it considers only the faults of the listener's own flow.
func (c *Catalogue) raisingAlarmAt(ctx context.Context, listener postcard.PointID) []*hypothesis {
	var sites []site
	if c.smallPlan {
		sites = c.allCoarseSites()
		c.simulateUnclaimed(ctx, sites)
	} else {
		for _, id := range c.table.Path(listener) {
			sites = append(sites, pointSite(id))
		}
	}

	all := slices.Clone(c.trained[listener])
	for _, at := range sites {
		for _, h := range c.hypothesesAt(ctx, at) {
			if h.raisesAlarmAt(listener) {
				all = append(all, h)
			}
		}
	}
	return mergeByEffect(ctx, all)
}

// allCoarseSites returns the sites of all points, and then those of all ports.
func (c *Catalogue) allCoarseSites() []site {
	var sites []site
	for id := range postcard.PointID(len(c.table.Points)) {
		sites = append(sites, pointSite(id))
	}
	for port := range topo.LinkID(len(c.table.Plan.Gates)) {
		sites = append(sites, portSite(port))
	}
	return sites
}

// simulateUnclaimed simulates the sites that no other goroutine has claimed. Diagnoses on several cores thus share the
// work, where they would otherwise all wait for the same site.
func (c *Catalogue) simulateUnclaimed(ctx context.Context, sites []site) {
	next := 0
	for next < len(sites) && ctx.Err() == nil {
		c.hypothesesAt(ctx, sites[next])
		next = int(c.lastClaimedSite.Add(1))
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
			c.hypothesesAt(ctx, alarmSite(postcard.PointID(id)))
		}
	}
}

// startSimulator returns a simulator of the plan with one fault, or nil if the plan cannot have that fault. The caller
// may put it into idleSimulators when done.
func (c *Catalogue) startSimulator(fault sim.Fault) *sim.Simulator {
	options := sim.Options{Faults: []sim.Fault{fault}}
	simulator, found := c.idleSimulators.Get().(*sim.Simulator)
	if !found {
		simulator, _ = c.model.Start(options) // nil after an error
		return simulator
	}
	if simulator.Restart(options) != nil {
		c.idleSimulators.Put(simulator)
		return nil
	}
	return simulator
}
