package rival

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Origin is a port from which a fault would lead to the state that a log shows.
type Origin struct {
	Port   topo.LinkID
	Victim postcard.PointID
	Faults []sim.Fault
	// Share is its part of the posterior.
	Share float64
}

// A state is how late each point's first frame leaves in some hyperperiod.
type state []time.Duration

const unseen = time.Duration(math.MinInt64)

// Origins is for a log that begins long after a fault, and shows nothing but backlogs. It replays delays at the ports that
// send late until the backlogs have settled or outgrown the log's, and returns those that pass through its state, the
// likeliest first. It returns none for a large plan.
func (c *Catalogue) Origins(log *postcard.Log) (origins []Origin) {
	step := c.model.Hyperperiod()
	first, last, _ := log.Span()
	from := cyclic.Ceil(first+c.cycle, max(step, 1))
	if !c.small || step == 0 || step > 4*c.cycle || from+step > last {
		return nil
	}
	seen := c.newState()
	for id := range seen {
		for _, card := range log.At(postcard.PointID(id)) {
			if card.Tx >= from && card.Tx < from+step {
				c.note(seen, card)
			}
		}
	}
	total := 0.0
	for id, point := range c.table.Points {
		if seen[id] == unseen || seen[id].Abs() <= c.tolerance {
			continue
		}
		for _, fault := range c.faultsOfPoint(postcard.PointID(id)) {
			if fault.Kind != sim.Delay || !c.leadsTo(fault, seen) {
				continue
			}
			at := slices.IndexFunc(origins, func(o Origin) bool { return o.Port == point.Out })
			if at < 0 {
				at, origins = len(origins), append(origins, Origin{Port: point.Out, Victim: postcard.PointID(id)})
			}
			share := 1 / float64(len(c.table.AtPort(point.Out)))
			origins[at].Faults, origins[at].Share, total = append(origins[at].Faults, fault), origins[at].Share+share, total+share
		}
	}
	for i := range origins {
		origins[i].Share /= total
	}
	slices.SortStableFunc(origins, func(a, b Origin) int { return cmp.Compare(b.Share, a.Share) })
	return origins
}

func (c *Catalogue) newState() state { return slices.Repeat(state{unseen}, len(c.table.Points)) }

func (c *Catalogue) note(s state, card postcard.Postcard) {
	if point := &c.table.Points[card.Point]; !point.IsListener() && s[card.Point] == unseen {
		_, s[card.Point] = point.Deviation(card)
	}
}

func (c *Catalogue) leadsTo(fault sim.Fault, seen state) bool {
	const mostSteps = 200
	simulator, step := c.start(fault), c.model.Hyperperiod()
	var before state
	for i := time.Duration(1); simulator != nil && i <= mostSteps; i++ {
		now := c.newState()
		simulator.Run(i*step, func(card postcard.Postcard) { c.note(now, card) })
		same, excess := true, time.Duration(0)
		for id, late := range seen {
			if late != unseen && now[id] != unseen {
				same, excess = same && (now[id]-late).Abs() <= c.tolerance, excess+now[id]-late
			} else if late != unseen {
				same = false
			}
		}
		if same || excess > 2*c.cycle || slices.Equal(now, before) {
			return same
		}
		before = now
	}
	return false
}
