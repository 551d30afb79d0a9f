package diagnose

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// postcardSize is what a postcard costs under every strategy.
const postcardSize topo.Bytes = 64

// A collector runs the rounds of one diagnosis and keeps their account.
type collector struct {
	*Diagnoser
	source  postcard.Source
	rng     *rand.Rand
	now     time.Duration
	watched time.Duration
	cost    Cost
	err     error // from the source
}

// perRound is the paper's K: how many postcards the budget allows in one period.
func (c *collector) perRound(period time.Duration) int {
	return max(1, int(math.Round(float64(c.options.Budget)*period.Seconds()/float64(8*postcardSize))))
}

func (c *collector) askWithinFlow(e *evidence, open []postcard.PointID, misbehaving postcard.PointID) {
	c.ask(e, c.rank(open, misbehaving))
}

// ask runs one round for open points, most wanted first. How many of them it takes is up to the strategy.
func (c *collector) ask(e *evidence, wanted []postcard.PointID) {
	points := c.selection(e, wanted)
	var period time.Duration
	for _, id := range points {
		period = max(period, c.table.Points[id].Period)
	}
	request := postcard.Request{Points: points, From: c.now, To: c.now + period}
	cards, err := c.source.Collect(request)
	if err != nil {
		c.err = err
		e.closeAll() // so that the refinement ends without asking again; its verdict is then discarded
		return
	}
	e.takeRound(request, cards, c.options.Tolerance)
	length := max(period, c.options.Budget.Time(topo.Bytes(len(points))*postcardSize))
	c.now, c.watched = c.now+length, c.watched+period
	c.cost.Postcards, c.cost.Rounds, c.cost.Latency = c.cost.Postcards+len(points), c.cost.Rounds+1, c.cost.Latency+length
	c.cost.Bandwidth = topo.Rate(math.Round(float64(c.cost.Postcards) * float64(8*postcardSize) / c.watched.Seconds()))
}

func (c *collector) selection(e *evidence, wanted []postcard.PointID) []postcard.PointID {
	points := slices.Clone(wanted)
	switch c.options.Strategy {
	case Unadapted:
		return points
	case Vanilla:
		for id, point := range c.table.Points {
			if id := postcard.PointID(id); e.open(id) && !point.IsListener() && !slices.Contains(wanted, id) {
				points = append(points, id)
			}
		}
		return points
	}
	// Points that were silent go first, so that their three cycles follow one another.
	slices.SortStableFunc(points, func(a, b postcard.PointID) int {
		return cmp.Compare(e.findings[b].silentRounds, e.findings[a].silentRounds)
	})
	var period time.Duration
	for i, id := range points {
		if period = max(period, c.table.Points[id].Period); i >= c.perRound(period) {
			return points[:i]
		}
	}
	return points
}
