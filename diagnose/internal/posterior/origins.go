package posterior

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// port has a backlog while its frames keep leaving late, as they can long after a fault. The coarse delays are the few
// sizes that are simulated for each point. A plan is small if all such faults can be simulated in some seconds.

const (
	// maxHyperperiodCycles is the longest hyperperiod, in cycles of the plan, for which origins are sought.
	maxHyperperiodCycles = 4
	// maxHyperperiodsToSettle is for how long a delay is simulated at most.
	maxHyperperiodsToSettle = 200
	// maxExcessCycles is by how much a simulation's backlogs, all added up, may exceed the log's before it is given up.
	maxExcessCycles = 2
)

// Origin is a port at which a delay would lead to the backlogs that a log shows.
type Origin struct {
	Port topo.LinkID
	// Point is that of the first flow whose delay would do so.
	Point postcard.PointID
	// Faults are all delays at the port that would.
	Faults []sim.Fault
	// Share is the probability that this port is the origin. The shares of all origins add up to 1.
	Share float64
}

// A backlogState has, by point, how late the first frame of some hyperperiod leaves, or unseen if no frame does.
type backlogState []time.Duration

const unseen = time.Duration(math.MinInt64)

// Origins is for a log that begins long after a fault, and shows nothing but backlogs. It simulates delays at the ports
// that send late, and returns the ports of those that pass through the log's state, the likeliest first. It returns
// none for a large plan, or for a log that does not hold a whole hyperperiod after its first cycle.
func (c *Catalogue) Origins(ctx context.Context, log *postcard.Log) []Origin {
	observed, ok := c.backlogsIn(log)
	if !ok {
		return nil
	}

	var origins []Origin
	total := 0.0
	for id := range postcard.PointID(len(c.table.Points)) {
		port := c.table.Points[id].Out
		for _, fault := range c.delaysLeadingTo(ctx, observed, id) {
			at := slices.IndexFunc(origins, func(origin Origin) bool { return origin.Port == port })
			if at < 0 {
				at = len(origins)
				origins = append(origins, Origin{Port: port, Point: id})
			}
			share := 1 / float64(len(c.table.AtPort(port))) // all ports weigh the same, however many flows they have
			origins[at].Faults = append(origins[at].Faults, fault)
			origins[at].Share += share
			total += share
		}
	}

	for i := range origins {
		origins[i].Share /= total
	}
	slices.SortStableFunc(origins, func(a, b Origin) int { return cmp.Compare(b.Share, a.Share) })
	return origins
}

// backlogsIn returns the state in the first whole hyperperiod after a log's first cycle. It returns false if the log
// has none, or if the plan is too costly to simulate.
func (c *Catalogue) backlogsIn(log *postcard.Log) (backlogState, bool) {
	hyperperiod := c.model.Hyperperiod()
	repeatsTooSeldom := hyperperiod == 0 || hyperperiod > maxHyperperiodCycles*c.cycle // 0 means too long to count
	if !c.smallPlan || repeatsTooSeldom {
		return nil, false
	}
	first, last, _ := log.Span()
	from := cyclic.Ceil(first+c.cycle, hyperperiod)
	to := from + hyperperiod
	if to > last {
		return nil, false
	}

	state := c.newBacklogState()
	for id := range state {
		for _, card := range log.At(postcard.PointID(id)) {
			if card.Tx >= from && card.Tx < to {
				c.noteBacklog(state, card)
			}
		}
	}
	return state, true
}

func (c *Catalogue) newBacklogState() backlogState {
	return slices.Repeat(backlogState{unseen}, len(c.table.Points))
}

// noteBacklog records how late a frame has left, if it is the first of a switch's point.
func (c *Catalogue) noteBacklog(state backlogState, card postcard.Postcard) {
	point := &c.table.Points[card.Point]
	if !point.IsListener() && state[card.Point] == unseen {
		_, txLate := point.Deviation(card)
		state[card.Point] = txLate
	}
}

// delaysLeadingTo returns the coarse delays of a point that lead to a state. A point that sends on time has none.
func (c *Catalogue) delaysLeadingTo(ctx context.Context, observed backlogState, id postcard.PointID) []sim.Fault {
	if observed[id] == unseen || observed[id].Abs() <= c.tolerance {
		return nil
	}
	return slices.DeleteFunc(c.faultsOfPoint(id), func(fault sim.Fault) bool {
		return fault.Kind != sim.Delay || !c.leadsTo(ctx, fault, observed)
	})
}

// leadsTo simulates a fault one hyperperiod at a time, and reports whether it passes through a state before its
// backlogs have settled or outgrown that state.
func (c *Catalogue) leadsTo(ctx context.Context, fault sim.Fault, observed backlogState) bool {
	simulator := c.startSimulator(fault)
	if simulator == nil {
		return false
	}
	defer c.idleSimulators.Put(simulator)

	hyperperiod := c.model.Hyperperiod()
	var previous backlogState
	for end := hyperperiod; end <= maxHyperperiodsToSettle*hyperperiod && ctx.Err() == nil; end += hyperperiod {
		state := c.newBacklogState()
		simulator.Run(end, func(card postcard.Postcard) { c.noteBacklog(state, card) })

		same, excess := c.compareBacklogs(state, observed)
		if same {
			return true
		}
		if excess > maxExcessCycles*c.cycle || slices.Equal(state, previous) {
			return false
		}
		previous = state
	}
	return false
}

// compareBacklogs reports whether a simulated state matches at every point that was observed, and by how much it is
// later there in all.
func (c *Catalogue) compareBacklogs(simulated, observed backlogState) (same bool, excess time.Duration) {
	same = true
	for id, late := range observed {
		if late == unseen {
			continue
		}
		if simulated[id] == unseen {
			same = false
			continue
		}
		difference := simulated[id] - late
		same = same && difference.Abs() <= c.tolerance
		excess += difference
	}
	return same, excess
}
