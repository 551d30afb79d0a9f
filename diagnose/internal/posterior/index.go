package posterior

import (
	"context"
	"iter"
	"slices"

	"github.com/tsnforge/tsnforge/internal/alarmindex"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// In a tight plan errors cross several ports before the first deadline passes, so the fault may lie far from the
// alarmed flow. A diagnosis has no time to try all faults of a large plan, but training has. It notes the pattern of
// the first alarms that each raises, in an index that lookup.go reads.
// A point is one flow at one switch port or listener, and an effort is a number of simulated events.

// The effort for an index grows with the cases of training, and within bounds with the points of the plan. A million
// events take about a fifth of a second.
const (
	indexEffortPerCaseAndPoint = 16
	minPointsForIndexEffort    = 1250
	maxPointsForIndexEffort    = 10_000
)

// maxPointsToIndex is where that effort would take minutes, and reach too few places to pay.
const maxPointsToIndex = 2 * maxPointsForIndexEffort

// An indexedPlace has the patterns that the faults of one place raise, and the effort that they took.
type indexedPlace struct {
	place    alarmindex.Place
	patterns []alarmindex.Pattern
	effort   effort
}

// BuildIndex simulates the faults that the catalogue's prior finds plausible, on so many cores, until it has been to
// all places or has spent its effort. It calls progress for each hundredth of the way. It returns nil for a small plan,
// whose posterior has all faults anyway, and for a huge one.
func (c *Catalogue) BuildIndex(ctx context.Context, workers int, progress func()) (*alarmindex.Index, error) {
	if c.smallPlan || len(c.table.Points) > maxPointsToIndex {
		return nil, nil
	}
	index := alarmindex.New(c.aftermath)
	places := c.placesToIndex()
	points := min(max(len(c.table.Points), minPointsForIndexEffort), maxPointsForIndexEffort)
	allowed := indexEffortPerCaseAndPoint * effort(c.learned.Cases()) * effort(points)

	var spent effort
	var placesDone, percentReported int
	task := func(place alarmindex.Place) (indexedPlace, error) { return c.indexPlace(ctx, index, place), ctx.Err() }
	for done, err := range parallel.Ordered(ctx, workers, withoutErrors(places), task) {
		if err != nil {
			return nil, err
		}
		index.Add(done.place, done.patterns)
		spent += done.effort
		placesDone++

		percent := min(max(100*placesDone/len(places), int(100*spent/max(allowed, 1))), 100)
		for ; percentReported < percent; percentReported++ {
			progress()
		}
		if spent >= allowed {
			break
		}
	}
	return index, nil
}

func withoutErrors(places []alarmindex.Place) iter.Seq2[alarmindex.Place, error] {
	return func(yield func(alarmindex.Place, error) bool) {
		for _, place := range places {
			if !yield(place, nil) {
				return
			}
		}
	}
}

// placesToIndex returns all places, those first that save the most for their effort. A fault of a port or a flow is
// likelier than one of a single entry, since there are far fewer. Errors of a port that feeds only a listener spread to
// no other port, and are soon traced.
func (c *Catalogue) placesToIndex() []alarmindex.Place {
	var towardsSwitches, towardsListeners []topo.LinkID
	net := c.table.Plan.Network
	for port := range topo.LinkID(len(net.Links)) {
		switch {
		case len(c.table.AtPort(port)) == 0:
		case net.Nodes[net.Links[port].To].Switch:
			towardsSwitches = append(towardsSwitches, port)
		default:
			towardsListeners = append(towardsListeners, port)
		}
	}

	var places []alarmindex.Place
	for _, ports := range [][]topo.LinkID{towardsSwitches, towardsListeners} {
		places = slices.Concat(places,
			placesOfPorts(ports, alarmindex.PortFaults),
			c.placesOfFlows(ports, alarmindex.FlowFaults),
			c.placesOfFlows(ports, alarmindex.FlowDelays),
			placesOfPorts(ports, alarmindex.PortShifts),
			c.placesOfWindows(ports),
		)
	}
	return slices.Concat(places, c.placesOfEntries(towardsSwitches), c.placesOfEntries(towardsListeners))
}

func placesOfPorts(ports []topo.LinkID, group alarmindex.Group) []alarmindex.Place {
	var places []alarmindex.Place
	for _, port := range ports {
		places = append(places, alarmindex.Place{Group: group, Port: port})
	}
	return places
}

func (c *Catalogue) placesOfFlows(ports []topo.LinkID, group alarmindex.Group) []alarmindex.Place {
	var places []alarmindex.Place
	for _, port := range ports {
		for _, id := range c.table.AtPort(port) {
			places = append(places, alarmindex.Place{Group: group, Point: id})
		}
	}
	return places
}

func (c *Catalogue) placesOfWindows(ports []topo.LinkID) []alarmindex.Place {
	var places []alarmindex.Place
	for _, port := range ports {
		for _, entry := range c.model.WindowEntries(port) {
			places = append(places, alarmindex.Place{Group: alarmindex.WindowFaults, Port: port, Entry: entry})
		}
	}
	return places
}

func (c *Catalogue) placesOfEntries(ports []topo.LinkID) []alarmindex.Place {
	var places []alarmindex.Place
	for _, port := range ports {
		for entry := range c.table.Plan.Gates[port] {
			places = append(places, alarmindex.Place{Group: alarmindex.Rearrangements, Port: port, Entry: entry})
		}
	}
	return places
}

// siteOf returns the site that has the faults of a place.
func siteOf(place alarmindex.Place) site {
	parts := [...]part{
		alarmindex.FlowFaults:     flowAtPoint,
		alarmindex.FlowDelays:     delaysAtPoint,
		alarmindex.PortFaults:     wholePort,
		alarmindex.PortShifts:     shiftsAtPort,
		alarmindex.WindowFaults:   windowAtEntry,
		alarmindex.Rearrangements: orderAtEntry,
	}
	return site{part: parts[place.Group], point: place.Point, port: place.Port, entry: place.Entry}
}

// indexPlace simulates the plausible faults of a place. It does not change the index.
func (c *Catalogue) indexPlace(ctx context.Context, index *alarmindex.Index, place alarmindex.Place) indexedPlace {
	done := indexedPlace{place: place}
	for _, fault := range c.faultsAt(siteOf(place)) {
		if ctx.Err() != nil {
			break
		}
		if !c.lessons.findPlausible(fault) {
			continue
		}
		simulator := c.startSimulator(fault)
		if simulator == nil {
			continue
		}
		if alarms := c.firstAlarms(simulator, index); len(alarms) > 0 {
			done.patterns = append(done.patterns, index.PatternOf(c.table, alarms))
		}
		done.effort += effortOfStart + effort(simulator.Events())
		if fault.Kind.Family() == sim.GateFamily { // its list is built anew
			done.effort += effort(len(c.table.Plan.Gates[fault.Port]))
		}
		c.idleSimulators.Put(simulator)
	}
	return done
}

// firstAlarms runs a simulator until its alarms make a whole pattern. It gives up if every frame of the first cycle
// has been due without an alarm.
func (c *Catalogue) firstAlarms(simulator *sim.Simulator, index *alarmindex.Index) []postcard.Alarm {
	limit := c.horizon - (horizonCycles-1)*c.cycle
	for now := c.aftermath; ; now = c.nextLookForAlarms(now) {
		simulator.Run(now, nil)
		alarms := simulator.Alarms()
		if len(alarms) == 0 && now > limit {
			return nil
		}
		if len(alarms) > 0 && index.IsWhole(c.table, alarms, now) {
			return alarms
		}
	}
}
