package campaign

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// mostInMemory bounds the cases of a campaign that is held whole.
const mostInMemory = 1_000_000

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

// Case is a fault, or two, and their effects.
type Case struct {
	Number  int
	Faults  []sim.Fault
	Outcome Outcome
	// FirstAlarm is when a listener first finds a frame overdue, if the outcome is Alarmed.
	FirstAlarm time.Duration
	// Misbehaving lists, in order, the points that showed any of the seven misbehaviours.
	Misbehaving []postcard.PointID
	// Alarms is those that were raised within [postcard.Timetable.Aftermath] of the first, in order, and as yet without an arrival.
	Alarms []postcard.Alarm
}

// Campaign is the cases 0, 1, 2, … of one seed.
type Campaign struct {
	Testbed *Testbed
	Seed    int64
	Mix     Mix
	Cases   []Case
	// Designed says that the cases are the variants of a design, and not drawn from the mix.
	Designed bool
}

// Options describe a campaign. Its result does not depend on Workers.
type Options struct {
	Cases int
	Seed  int64
	// Mix is what faults are drawn from. Zero means [Paper].
	Mix Mix
	// Workers is the number of cores to use. Zero means all.
	Workers int
	// Progress, unless nil, is called after each case, and never by two workers at once.
	Progress func()
}

// Run draws and simulates a campaign, and holds it in memory. [Testbed.Draw] and [Testbed.Record] are for larger ones.
func (t *Testbed) Run(ctx context.Context, options Options) (*Campaign, error) {
	id, err := options.identify(mostInMemory)
	if err != nil {
		return nil, err
	}
	cases, err := parallel.Map(ctx, options.Cases, options.Workers, options.Progress, func(number int) (Case, error) {
		return t.Case(id.Mix, options.Seed, number)
	})
	if err != nil {
		return nil, err
	}
	return &Campaign{t, id.Seed, id.Mix, cases, false}, nil
}

// Case draws and simulates one case, just as a campaign does.
func (t *Testbed) Case(mix Mix, seed int64, number int) (Case, error) {
	if mix != Beyond {
		mix = Paper
	}
	return t.simulate(mix, seed, number, t.Faults(mix, seed, number))
}

// RunVariants simulates those of the testbed's plan, as a campaign in their order. Options.Cases and Options.Mix are not read.
func (t *Testbed) RunVariants(ctx context.Context, variants []Variant, options Options) (*Campaign, error) {
	if len(variants) == 0 || slices.ContainsFunc(variants, func(v Variant) bool { return v.plan != t.table.Plan }) {
		return nil, errors.New("a campaign needs variants, all of its own plan")
	}
	cases, err := parallel.Map(ctx, len(variants), options.Workers, options.Progress, func(number int) (Case, error) {
		return t.simulate(Paper, options.Seed, number, []sim.Fault{variants[number].Fault})
	})
	if err != nil {
		return nil, err
	}
	return &Campaign{t, options.Seed, Paper, cases, true}, nil
}

func (t *Testbed) simulate(mix Mix, seed int64, number int, faults []sim.Fault) (Case, error) {
	c := Case{Number: number, Faults: faults, Outcome: Latent}
	healthy := t.healthy[mix]
	simulator, err := t.Start(seed, c)
	if err != nil {
		return c, err
	}
	for id, seen := range t.watch(simulator, mix) {
		if seen != healthy[id] {
			c.Outcome = Silent
		}
		if seen.worst > t.table.Tolerance() || healthy[id].reports-seen.reports >= postcard.LossCycles {
			c.Misbehaving = append(c.Misbehaving, postcard.PointID(id))
		}
	}
	for _, alarm := range simulator.Alarms() {
		if c.Outcome != Alarmed {
			c.Outcome, c.FirstAlarm = Alarmed, t.table.Raised(alarm)
		}
		if t.table.Raised(alarm) <= c.FirstAlarm+t.table.Aftermath() {
			c.Alarms = append(c.Alarms, postcard.Alarm{Point: alarm.Point, Seq: alarm.Seq})
		}
	}
	return c, nil
}

// Start returns the network of a case from the campaign with a seed, before its first event.
func (t *Testbed) Start(seed int64, c Case) (*sim.Simulator, error) {
	return t.model.Start(sim.Options{Faults: c.Faults, Seed: simulationSeed(seed, c.Number)})
}

func simulationSeed(seed int64, number int) int64 {
	return int64(seeded.Stream(seed, "simulation", number).Int32())
}

// A sighting sums up the postcards of one point.
type sighting struct {
	reports    int64
	worst, sum time.Duration // of their deviations
}

func (t *Testbed) watch(simulator *sim.Simulator, mix Mix) []sighting {
	seen := make([]sighting, len(t.table.Points))
	simulator.Run(t.Observation(mix), func(card postcard.Postcard) {
		rx, tx := t.table.Points[card.Point].Deviation(card)
		s := &seen[card.Point]
		*s = sighting{s.reports + 1, max(s.worst, rx, -rx, tx, -tx), s.sum + rx + tx}
	})
	return seen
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
