package diagnose

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/diagnose/internal/healthy"
	"github.com/tsnforge/tsnforge/diagnose/internal/posterior"
	"github.com/tsnforge/tsnforge/diagnose/internal/replay"
	"github.com/tsnforge/tsnforge/diagnose/internal/review"
	"github.com/tsnforge/tsnforge/diagnose/internal/tsncard"
	"github.com/tsnforge/tsnforge/internal/feature"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A postcard reports one frame's times in and out of a node. The timetable has the times that the plan expects on them.
// The plan's margin is how far it lets the clocks of two nodes differ.

// DefaultBudget is the bandwidth that section II-B of the TSNCard paper finds free for postcards in a factory.
const DefaultBudget = topo.Mbps

const (
	// minBudget and maxBudget are arbitrary bounds, far outside what is of use.
	minBudget topo.Rate = 1000
	maxBudget           = 1000 * topo.Gbps
	// defaultPostcardSize is that of the shortest Ethernet frame.
	defaultPostcardSize topo.Bytes = 64
	// defaultNoise is how far a timestamp may be from the clock that has taken it.
	defaultNoise = 200 * time.Nanosecond
)

// Options configure a diagnoser. The zero value is [Replay] without a prior.
type Options struct {
	// Strategy chooses which postcards to ask for. Zero means [Replay].
	Strategy Strategy
	// Prior guides [Replay] and [Bayes]. Without one, all ports are taken to be equally likely.
	Prior *prior.Prior
	// Budget is the bandwidth for postcards. Zero means [DefaultBudget].
	Budget topo.Rate
	// PostcardSize is what one postcard takes of the budget. Zero means the 64 bytes of the benchmarks.
	PostcardSize topo.Bytes
	// Tolerance is how far a timestamp may stray, by noise and the error of its clock together. Zero means 200 ns of
	// noise and the plan's margin, of which the paper's strategies take the greater.
	Tolerance time.Duration
}

func (o Options) withDefaults(table *postcard.Timetable) Options {
	if o.Strategy == "" {
		o.Strategy = Replay
	}
	if o.Budget == 0 {
		o.Budget = DefaultBudget
	}
	if o.PostcardSize == 0 {
		o.PostcardSize = defaultPostcardSize
	}
	if o.Tolerance == 0 {
		o.Tolerance = table.Tolerance()
	}
	return o
}

func (o Options) validate(table *postcard.Timetable) error {
	switch {
	case !slices.Contains(Strategies(), o.Strategy):
		return fmt.Errorf("unknown strategy %q", o.Strategy)
	case o.Budget < minBudget || o.Budget > maxBudget:
		return fmt.Errorf("the budget must be from %v to %v, not %v", minBudget, maxBudget, o.Budget)
	case o.Tolerance < 0 || o.PostcardSize < 0:
		return errors.New("the tolerance and the size of a postcard must not be negative")
	case o.Prior != nil && !haveSamePlan(o.Prior.Timetable(), table):
		return errors.New("the prior was trained for another plan")
	}
	return nil
}

func haveSamePlan(a, b *postcard.Timetable) bool {
	return a == b || a.Plan.Digest() == b.Plan.Digest()
}

// auditTolerances keeps noise and the error of the clocks apart, unless the user has given one bound for both.
func auditTolerances(table *postcard.Timetable, given time.Duration) audit.Tolerances {
	if given != 0 {
		return audit.Tolerances{Noise: given}
	}
	return audit.Tolerances{Noise: defaultNoise, Clocks: table.Plan.Network.Margin}
}

// offsetBounds returns how far the steady offsets of timestamps and cables may go. A bound that the user has given
// covers them too.
func offsetBounds(given time.Duration) (phy, cable time.Duration) {
	if given != 0 {
		return 0, 0
	}
	return healthy.MaxPHY, healthy.MaxCable
}

// Diagnoser holds what all diagnoses of one plan share. It is safe for concurrent use.
type Diagnoser struct {
	table   *postcard.Timetable
	options Options
	model   *sim.Model
	// auditor proves faults from postcards, and tells their kinds.
	auditor *audit.Auditor
	// catalogue has the faults that are simulated as hypotheses, and how common each kind is.
	catalogue *posterior.Catalogue
	// within is the range of a healthy network's postcards.
	within *healthy.Range
	// reviewer judges whole logs. It is made when first needed.
	reviewer func() *review.Reviewer
	// replay is our own method. It patrols, and does the diagnoses of the strategy Replay.
	replay *replay.Method
	// paper is the TSNCard paper's method, for the other strategies. It is nil under Replay.
	paper *tsncard.Method
}

// New returns a diagnoser for the timetable's plan. It refuses a plan with flows that it cannot judge.
func New(table *postcard.Timetable, options Options) (*Diagnoser, error) {
	if err := feature.CheckDiagnosable(table.Plan); err != nil {
		return nil, err
	}
	tolerances := auditTolerances(table, options.Tolerance)
	phy, cable := offsetBounds(options.Tolerance)
	options = options.withDefaults(table)
	if err := options.validate(table); err != nil {
		return nil, err
	}

	d := &Diagnoser{table: table, options: options, model: sim.NewModelOfLargestFrames(table)}
	d.auditor = audit.New(table, d.model, tolerances)
	d.catalogue = posterior.NewCatalogue(table, d.model, options.Prior, options.Tolerance, d.auditor.GateFaults)
	within := healthy.NewRange(table, healthy.Bounds{
		Stamp:  tolerances.Noise + phy,
		Clocks: tolerances.Clocks,
		Cable:  cable,
	})
	d.within = within
	d.reviewer = sync.OnceValue(func() *review.Reviewer { return review.New(table, d.auditor, phy, cable) })
	lenient := d.auditor.AllowingOffsets(phy, cable)
	d.replay = replay.New(table, lenient, d.catalogue, d.reviewer, within, options.Tolerance)
	if options.Strategy != Replay {
		d.paper = tsncard.New(table, tsncard.Options{
			Strategy:  options.Strategy.inPaper(),
			Prior:     options.Prior,
			Healthy:   within,
			Tolerance: options.Tolerance,
		})
	}
	return d, nil
}

// Strategy returns the strategy by which the diagnoser asks for postcards.
func (d *Diagnoser) Strategy() Strategy { return d.options.Strategy }

// Prepare simulates ahead the faults that the first diagnosis would need. That takes up to some seconds, for which a
// live network would not wait.
func (d *Diagnoser) Prepare() { d.catalogue.Fill(context.Background()) }

// PrepareContext is [Diagnoser.Prepare] with a context, whose error it returns if that ends first. The diagnoser stays
// usable, and keeps most of the work done so far.
func (d *Diagnoser) PrepareContext(ctx context.Context) error {
	d.catalogue.Fill(ctx)
	return ctx.Err()
}
