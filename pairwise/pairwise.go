// Package pairwise builds covering arrays: short tables in which every combination of values of any few factors
// appears in some row. [Generate] takes bare numbers of values. A [Model] has names and constraints too, is read from
// PICT's model files, and can verify a table from anywhere.
package pairwise

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/pairwise/internal/cover"
)

// Row gives each factor one of its values, counted from 0, or [Open].
type Row []int

// Open stands for no value in particular.
const Open = -1

// Array is a covering array.
type Array struct {
	// Rows starts with those that were to be included. Only a result that the constraints leave undecided is [Open].
	Rows []Row
	// LowerBound is a number of rows that no array of the model can go below.
	LowerBound int
	// Orthogonal says that within any set of as many factors as the strength, all combinations are equally frequent.
	Orthogonal bool
	// Impossible are the values that no row can hold.
	Impossible []Choice
	// Skipped are the rows to be included that break a constraint, by their index.
	Skipped []int
}

// Choice is one value of one factor, each counted from 0.
type Choice struct{ Factor, Value int }

// Options steer [Generate].
type Options struct {
	// Strength is how many factors are combined. Zero means 2, and more than there are means all.
	Strength int
	Seed     int64
	// Effort scales the number of steps in the search for a shorter array. Zero means 1, which takes a few seconds at most.
	Effort float64
	// Include are rows that the array must have. Their open cells are filled in.
	Include []Row
}

// Generate covers factors with the given numbers of values, as [Model.Generate] does.
func Generate(ctx context.Context, levels []int, options Options) (Array, error) {
	model, err := NewModel(levels)
	if err != nil {
		return Array{}, err
	}
	return model.Generate(ctx, options)
}

// grace is how long after a deadline a first table may still be finished: a late answer is better than none.
const grace = 2 * time.Second

// newEngine returns one that stops improving when ctx ends. The caller must release it.
func newEngine(ctx context.Context, options Options) (engine cover.Engine, release func()) {
	abort, cancel := context.WithCancel(context.WithoutCancel(ctx))
	forget := context.AfterFunc(ctx, func() {
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			late, stop := context.WithTimeout(abort, grace)
			<-late.Done()
			stop()
		}
		cancel()
	})
	engine = cover.Engine{Abort: abort, Enough: ctx, NewSolver: newSATSolver, Seed: options.Seed, Effort: cmp.Or(options.Effort, 1)}
	return engine, func() { forget(); cancel() }
}

func checkStrength(strength int) (int, error) {
	if strength < 0 {
		return 0, fmt.Errorf("the strength must be at least 1, not %d", strength)
	}
	return cmp.Or(strength, 2), nil
}
