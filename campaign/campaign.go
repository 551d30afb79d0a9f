package campaign

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/sim"
)

// mostInMemory bounds the cases of a campaign that is held whole.
const mostInMemory = 1_000_000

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

// Count returns how many cases had an outcome.
func (c *Campaign) Count(outcome Outcome) (n int) {
	for _, each := range c.Cases {
		if each.Outcome == outcome {
			n++
		}
	}
	return n
}

func (o Options) identify(mostCases int) (ID, error) {
	id := ID{Seed: o.Seed, Mix: cmp.Or(o.Mix, Paper)}
	if o.Cases < 1 || o.Cases > mostCases {
		return id, fmt.Errorf("a campaign has from 1 to %d cases, not %d", mostCases, o.Cases)
	}
	if !slices.Contains(Mixes(), id.Mix) {
		return id, fmt.Errorf("unknown mix %q", id.Mix)
	}
	return id, nil
}

func (o Options) step() {
	if o.Progress != nil {
		o.Progress()
	}
}
