package diagnose

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A collector runs the rounds of one diagnosis and keeps their account.
type collector struct {
	*Diagnoser
	source  postcard.Source
	rng     *rand.Rand
	now     time.Duration
	watched time.Duration
	waited  time.Duration // by how much a live source has put the rounds off
	partial int           // the rounds in which it did not hear every node
	cost    Cost
	err     error // from the source
}

// perRound is the paper's K: how many postcards the budget allows in one period.
func (c *collector) perRound(period time.Duration) int {
	return max(1, int(math.Round(float64(c.options.Budget)*period.Seconds()/float64(8*c.options.PostcardSize))))
}

func (c *collector) askWithinFlow(e *evidence, open []postcard.PointID, misbehaving postcard.PointID) {
	c.ask(e, c.rank(open, misbehaving))
}

// ask runs one round for open points, most wanted first. How many of them it takes is up to the strategy.
func (c *collector) ask(e *evidence, wanted []postcard.PointID) {
	request, cards := c.collect(c.selection(e, wanted), false)
	if c.err != nil {
		e.closeAll() // so that the refinement ends without asking again; its verdict is then discarded
		return
	}
	e.takeRound(request, cards, c.options.Tolerance)
}

func (d *Diagnoser) longestPeriod(points []postcard.PointID) (period time.Duration) {
	for _, id := range points {
		period = max(period, d.table.Points[id].Period)
	}
	return period
}

// collect watches some points for a period. Each costs a postcard even if it is silent, and one for each that it sends.
func (c *collector) collect(points []postcard.PointID, every bool) (postcard.Request, []postcard.Postcard) {
	period := c.longestPeriod(points)
	round := postcard.Round{Request: postcard.Request{Points: points, From: c.now, To: c.now + period, Every: every}}
	if live, ok := c.source.(postcard.Live); ok && c.options.Strategy == Replay {
		round, c.err = live.Watch(round.Request)
	} else {
		round.Postcards, c.err = c.source.Collect(round.Request)
	}
	request, cards := round.Request, round.Postcards
	if c.err != nil {
		return request, nil
	} else if round.Partial {
		c.partial++
	}
	c.now, c.waited, period = request.From, c.waited+request.From-c.now, request.To-request.From
	count := len(request.Points)
	if request.Every {
		heard := map[postcard.PointID]bool{}
		for _, card := range cards {
			heard[card.Point] = true
		}
		count += len(cards) - len(heard)
	}
	length := max(period, c.options.Budget.Time(topo.Bytes(count)*c.options.PostcardSize))
	c.now, c.watched = c.now+length, c.watched+period
	c.cost.Postcards, c.cost.Rounds, c.cost.Latency = c.cost.Postcards+count, c.cost.Rounds+1, c.cost.Latency+length
	c.cost.Bandwidth = c.bandwidth(c.cost.Postcards, c.watched)
	return request, cards
}

func (d *Diagnoser) bandwidth(postcards int, watched time.Duration) topo.Rate {
	return topo.Rate(math.Round(float64(postcards) * float64(8*d.options.PostcardSize) / max(watched, 1).Seconds()))
}

// finish adds the alarms. A source that has merely run out is no error.
func (c *collector) finish(verdict Verdict) (Verdict, error) {
	if c.err != nil && !errors.Is(c.err, postcard.ErrEnded) {
		return Verdict{}, c.err
	}
	verdict.Alarms = c.source.Alarms()
	return verdict, nil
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
