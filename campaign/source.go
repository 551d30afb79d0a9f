package campaign

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"iter"

	"github.com/tsnforge/tsnforge/internal/parallel"
)

// MaxCases bounds a campaign that is not held in memory.
const MaxCases = 1_000_000_000

// ID tells the campaigns of one plan apart. With a number it determines a case.
type ID struct {
	Seed int64
	Mix  Mix
	// Design is a digest of the faults of a design, and empty if they are drawn from the mix.
	Design string
}

// String names the campaign in a message.
func (id ID) String() string {
	if id.Design != "" {
		return fmt.Sprintf("a design (%.19s…) with seed %d", id.Design, id.Seed)
	}
	return fmt.Sprintf("seed %d and mix %s", id.Seed, id.Mix)
}

// Outline is all of a campaign but its cases.
type Outline struct {
	Testbed *Testbed
	ID
	Cases int
}

// Source is a campaign whose cases come one by one: from memory, from files, or fresh from the simulator.
type Source interface {
	Outline() Outline
	// Read yields the cases from one number up to another, which is left out, in order. An error is the last that it yields.
	Read(ctx context.Context, from, to int) iter.Seq2[Case, error]
}

// Outline describes the campaign.
func (c *Campaign) Outline() Outline {
	id := ID{Seed: c.Seed, Mix: cmp.Or(c.Mix, Paper)}
	if c.Designed {
		digest := sha256.New()
		for _, each := range c.Cases {
			fmt.Fprintln(digest, c.Testbed.model.FormatFault(each.Faults[0]))
		}
		id.Design = fmt.Sprintf("sha256:%x", digest.Sum(nil))
	}
	return Outline{c.Testbed, id, len(c.Cases)}
}

// Read makes the campaign a [Source].
func (c *Campaign) Read(_ context.Context, from, to int) iter.Seq2[Case, error] {
	return func(yield func(Case, error) bool) {
		for number := max(from, 0); number < min(to, len(c.Cases)); number++ {
			if !yield(c.Cases[number], nil) {
				return
			}
		}
	}
}

// Draw returns the campaign that [Testbed.Run] would, but simulates each case only as it is read, and keeps none.
func (t *Testbed) Draw(options Options) (Source, error) {
	id, err := options.identify(MaxCases)
	if err != nil {
		return nil, err
	}
	return drawn{Outline{t, id, options.Cases}, options}, nil
}

type drawn struct {
	outline Outline
	options Options
}

func (d drawn) Outline() Outline { return d.outline }

func (d drawn) Read(ctx context.Context, from, to int) iter.Seq2[Case, error] {
	simulate := func(number int) (Case, error) { return d.outline.Testbed.Case(d.outline.Mix, d.outline.Seed, number) }
	return func(yield func(Case, error) bool) {
		for c, err := range parallel.Ordered(ctx, d.options.Workers, numbers(from, min(to, d.outline.Cases), 1, nil), simulate) {
			if err == nil {
				d.options.step()
			}
			if !yield(c, err) {
				return
			}
		}
	}
}

// numbers counts up in steps, and leaves out those in a set.
func numbers(from, to, step int, except numberSet) iter.Seq2[int, error] {
	return func(yield func(int, error) bool) {
		for number := max(from, 0); number < to; number += step {
			if !except.has(number) && !yield(number, nil) {
				return
			}
		}
	}
}
