// Package rounds asks a source for postcards, one round after another, and counts what they cost. All strategies
// collect through it, so that all are charged alike and heed what the source could not observe.
//
//	rounds.go    the collector
//	playback.go  a log as a source
//	history.go   the rounds of one search
//	talkers.go   whether missing frames were ever sent
//	survey.go    a short log of one node and its neighbours
//	suspects.go  the nodes that the rounds have not cleared
package rounds

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// round watches some points for one period.

const bitsPerByte = 8

// Options say how postcards are collected and charged.
type Options struct {
	// Budget is the bandwidth for postcards.
	Budget topo.Rate
	// PostcardSize is what one postcard takes of the budget.
	PostcardSize topo.Bytes
}

// Cost is what some rounds took. It has the fields of diagnose.Cost, to which it converts.
type Cost struct {
	Postcards, Rounds int
	// Latency is L in equation 4 of the TSNCard paper: the sum of the rounds' lengths.
	Latency time.Duration
	// Bandwidth is the postcards' bits over the time that was watched.
	Bandwidth topo.Rate
}

// Plus returns what two sets of rounds have taken together.
func (c Cost) Plus(other Cost) Cost {
	sum := Cost{
		Postcards: c.Postcards + other.Postcards,
		Rounds:    c.Rounds + other.Rounds,
		Latency:   c.Latency + other.Latency,
	}

	// Postcards over bandwidth is in proportion to the time that was watched.
	watched := 0.0
	for _, part := range []Cost{c, other} {
		if part.Bandwidth > 0 {
			watched += float64(part.Postcards) / float64(part.Bandwidth)
		}
	}
	if watched > 0 {
		sum.Bandwidth = topo.Rate(math.Round(float64(sum.Postcards) / watched))
	}
	return sum
}

// Collector runs the rounds of one diagnosis.
type Collector struct {
	table   *postcard.Timetable
	source  postcard.Source
	options Options

	// now is when the next round can begin.
	now time.Duration
	// waited is by how much a live source has put the rounds off, in all.
	waited time.Duration
	// partial says that a live source has failed to hear some node in some round.
	partial bool
	// err is that of the round that has failed. No round follows it.
	err   error
	total Tally
	// cards has the postcards of all rounds.
	cards []postcard.Postcard
}

// Tally is a collector's totals at one moment. The zero value is the start of the diagnosis.
type Tally struct {
	postcards int
	rounds    int
	latency   time.Duration
	// watched is the time for which points were watched. It leaves out the extra time that sending the postcards took.
	watched time.Duration
}

// NewCollector returns a collector whose first round begins at start. A log is played back as a live source, which
// leaves out the points that were not being recorded.
func NewCollector(table *postcard.Timetable, source postcard.Source, start time.Duration, options Options) *Collector {
	c := &Collector{table: table, source: source, options: options, now: start}
	if log, isLog := source.(*postcard.Log); isLog {
		played := newPlayback(table, log)
		c.source = played
		c.partial = !played.hearsAll
	}
	return c
}

// Collect watches some points for the longest of their periods. It asks for the first postcard of each, or for every
// one. It returns the request as it was carried out, with the answer. After a failure [Collector.Err] says why.
func (c *Collector) Collect(
	ctx context.Context, points []postcard.PointID, every bool,
) (postcard.Request, []postcard.Postcard) {
	request := postcard.Request{Points: points, From: c.now, To: c.now + LongestPeriod(c.table, points), Every: every}
	return c.carryOut(ctx, request)
}

// carryOut runs one round, and charges it unless it fails.
func (c *Collector) carryOut(ctx context.Context, request postcard.Request) (postcard.Request, []postcard.Postcard) {
	round, err := c.ask(ctx, request)
	c.err = err
	if err != nil {
		return round.Request, nil
	}
	c.charge(round)
	c.cards = append(c.cards, round.Postcards...)
	return round.Request, round.Postcards
}

// ask puts a request to the source. A live source may carry it out later, or for fewer points.
func (c *Collector) ask(ctx context.Context, request postcard.Request) (postcard.Round, error) {
	if err := cmp.Or(ctx.Err(), c.err); err != nil {
		return postcard.Round{Request: request}, err
	}
	if live, isLive := c.source.(postcard.Live); isLive {
		return live.Watch(request)
	}
	cards, err := c.source.Collect(request)
	return postcard.Round{Request: request, Postcards: cards}, err
}

// IsLive reports whether the source is of a real network: live nodes, or a log.
func (c *Collector) IsLive() bool {
	_, isLive := c.source.(postcard.Live)
	return isLive
}

// charge adds a round to the totals. It lasts as long as its points were watched or as its postcards take to send at
// the budget, whichever is longer (equation 4 of the TSNCard paper).
func (c *Collector) charge(round postcard.Round) {
	count := chargedPostcards(round)
	watched := round.To - round.From
	sending := c.options.Budget.Time(topo.Bytes(count) * c.options.PostcardSize)
	length := max(watched, sending)

	c.partial = c.partial || round.Partial
	c.waited += round.From - c.now
	c.now = round.From + length

	c.total.postcards += count
	c.total.rounds++
	c.total.latency += length
	c.total.watched += watched
}

// chargedPostcards counts one for each point, even if it is silent, and one for each further postcard that it sends.
func chargedPostcards(round postcard.Round) int {
	if !round.Every {
		return len(round.Points)
	}
	heard := map[postcard.PointID]bool{}
	for _, card := range round.Postcards {
		heard[card.Point] = true
	}
	further := len(round.Postcards) - len(heard)
	return len(round.Points) + further
}

// PerRound returns how many postcards the budget allows in one period, and at least one. This is K in Algorithm 1 of
// the TSNCard paper.
func (c *Collector) PerRound(period time.Duration) int {
	bitsInPeriod := float64(c.options.Budget) * period.Seconds()
	return max(1, int(math.Round(bitsInPeriod/c.postcardBits())))
}

func (c *Collector) postcardBits() float64 { return float64(bitsPerByte * c.options.PostcardSize) }

// Alarms returns the source's alarms so far.
func (c *Collector) Alarms() []postcard.Alarm { return c.source.Alarms() }

// Postcards returns those of all rounds so far. The caller must not change them.
func (c *Collector) Postcards() []postcard.Postcard { return c.cards }

// Err returns why a round has failed, or nil: the source's error or the context's.
func (c *Collector) Err() error { return c.err }

// Now returns when the next round can begin.
func (c *Collector) Now() time.Duration { return c.now }

// Waited returns by how much a live source has put the rounds off, in all.
func (c *Collector) Waited() time.Duration { return c.waited }

// Partial reports whether a live source has failed to hear some node in some round.
func (c *Collector) Partial() bool { return c.partial }

// Tally returns the totals so far, to be passed to [Collector.CostSince] later.
func (c *Collector) Tally() Tally { return c.total }

// Cost returns what all rounds so far have taken.
func (c *Collector) Cost() Cost { return c.CostSince(Tally{}) }

// CostSince returns what the rounds after an earlier tally have taken.
func (c *Collector) CostSince(earlier Tally) Cost {
	postcards := c.total.postcards - earlier.postcards
	watched := max(c.total.watched-earlier.watched, time.Nanosecond) // never zero, as it divides
	bits := float64(postcards) * c.postcardBits()
	return Cost{
		Postcards: postcards,
		Rounds:    c.total.rounds - earlier.rounds,
		Latency:   c.total.latency - earlier.latency,
		Bandwidth: topo.Rate(math.Round(bits / watched.Seconds())),
	}
}

// LongestPeriod returns the longest period among some points, which is for how long a round watches them.
func LongestPeriod(table *postcard.Timetable, points []postcard.PointID) time.Duration {
	var longest time.Duration
	for _, id := range points {
		longest = max(longest, table.Points[id].Period)
	}
	return longest
}
