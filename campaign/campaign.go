package campaign

import (
	"context"
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// maxCases bounds a campaign, which is held in memory.
const maxCases = 1_000_000

// Outcome is what a fault did in the time of observation.
type Outcome string

// The outcomes.
const (
	// Alarmed: a frame missed its deadline or never came.
	Alarmed Outcome = "alarmed"
	// Silent: a timestamp changed, but no listener raised an alarm.
	Silent Outcome = "silent"
	// Latent: no timestamp changed.
	Latent Outcome = "latent"
)

// Case is one fault and its effects.
type Case struct {
	Number  int
	Fault   sim.Fault
	Outcome Outcome
	// FirstAlarm is when a listener first finds a frame overdue, if the outcome is Alarmed.
	FirstAlarm time.Duration
	// Misbehaving lists, in order, the points that showed any of the seven misbehaviours.
	Misbehaving []postcard.PointID
}

// Campaign is the cases 0, 1, 2, … of one seed.
type Campaign struct {
	Testbed *Testbed
	Seed    int64
	Cases   []Case
}

// Options describe a campaign. Its result does not depend on Workers.
type Options struct {
	Cases int
	Seed  int64
	// Workers is the number of cores to use. Zero means all.
	Workers int
	// Progress, unless nil, is called after each case, and never by two workers at once.
	Progress func()
}

// Run draws and simulates a campaign.
func (t *Testbed) Run(ctx context.Context, options Options) (*Campaign, error) {
	if options.Cases < 1 || options.Cases > maxCases {
		return nil, fmt.Errorf("a campaign has from 1 to %d cases, not %d", maxCases, options.Cases)
	}
	cases, err := parallel.Map(ctx, options.Cases, options.Workers, options.Progress, func(number int) (Case, error) {
		return t.Case(options.Seed, number)
	})
	if err != nil {
		return nil, err
	}
	return &Campaign{t, options.Seed, cases}, nil
}

// Case draws and simulates one case, just as a campaign does.
func (t *Testbed) Case(seed int64, number int) (Case, error) {
	c := Case{Number: number, Fault: t.Fault(seed, number), Outcome: Latent}
	points := t.table.Points
	reports, worst := make([]int64, len(points)), make([]time.Duration, len(points))
	simulator, err := t.model.Start(sim.Options{Faults: []sim.Fault{c.Fault}})
	if err != nil {
		return c, err
	}
	simulator.Run(t.observation, func(card postcard.Postcard) {
		rx, tx := points[card.Point].Deviation(card)
		worst[card.Point] = max(worst[card.Point], rx, -rx, tx, -tx)
		reports[card.Point]++
	})
	for id := range points {
		absent := t.plannedReports(&points[id]) - reports[id]
		if worst[id] > 0 || absent != 0 {
			c.Outcome = Silent
		}
		if worst[id] > t.table.Tolerance() || absent >= postcard.LossCycles {
			c.Misbehaving = append(c.Misbehaving, postcard.PointID(id))
		}
	}
	if alarms := simulator.Alarms(); len(alarms) > 0 {
		c.Outcome, c.FirstAlarm = Alarmed, t.table.Raised(alarms[0])
	}
	return c, nil
}

// plannedReports returns how many postcards a healthy network sends from a point in the time of observation.
func (t *Testbed) plannedReports(point *postcard.Point) int64 {
	until := t.observation
	if net := t.table.Plan.Network; point.IsListener() { // it reports once it has the whole frame
		until -= net.Transmission(point.In, net.Flows[point.Flow].Size)
	}
	frames := postcard.Seq(cyclic.Ceil(until-point.Reports(0), point.Period) / point.Period)
	for point.Reports(frames) < until { // skews may move frames across the end
		frames++
	}
	for point.Reports(frames-1) >= until {
		frames--
	}
	return int64(frames)
}

// Count returns how many cases had an outcome.
func (c *Campaign) Count(outcome Outcome) (n int) {
	for _, each := range c.Cases {
		if each.Outcome == outcome {
			n++
		}
	}
	return n
}
