package exchange

import (
	"context"
	"errors"
	"time"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// ErrGatedByHand is the error of [Build] if Keep, Partial or Minimize is set for a scenario that has its own gate lists.
var ErrGatedByHand = errors.New("cannot keep flows, leave some out or minimize in a scenario with its own gate lists")

// BuildOptions steer [Build]. The zero value is the default.
type BuildOptions struct {
	// Options are those of the scheduler. For a scenario with its own gate lists, only Seed counts.
	schedule.Options
	// TimeLimit, unless zero, bounds the search for routes and offsets. Unlike a deadline of the context, it leaves
	// time to finish and check the plan of a scenario with its own gate lists.
	TimeLimit time.Duration
}

// BuildResult is the outcome of [Build].
type BuildResult struct {
	schedule.Result
	// Adopted says that the plan has the scenario's own gate lists.
	Adopted bool
	// Violations is how an adopted plan fails its check. With any, the status is [schedule.Undecided], since other
	// offsets might hold. The plan is there all the same, and can be simulated.
	Violations []schedule.Violation
	// Warnings is what [Adopt] had to assume or could not do.
	Warnings []string
}

// Build makes the plan of any scenario, as the schedule command does. A scenario that is [topo.Network.GatedByHand]
// keeps its gate lists: it goes to [Adopt], and the plan is checked. Any other goes to [schedule.Build].
//
// An error means bad input, or that ctx ended while gate lists were adopted. A network that has no
// schedule is no error.
func Build(ctx context.Context, net *topo.Network, options BuildOptions) (BuildResult, error) {
	if net.GatedByHand() {
		return adoptAndCheck(ctx, net, options)
	}

	if options.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, options.TimeLimit)
		defer cancel()
	}
	built, err := schedule.Build(ctx, net, options.Options)
	if err != nil {
		return BuildResult{}, err
	}
	return BuildResult{Result: built}, nil
}

func adoptAndCheck(ctx context.Context, net *topo.Network, options BuildOptions) (BuildResult, error) {
	if options.Keep != nil || options.Partial || options.Minimize != "" {
		return BuildResult{}, ErrGatedByHand
	}
	if options.Recover {
		return BuildResult{}, errors.New("cannot make a plan that recovers from a scenario with its own gate lists, or with none")
	}
	plan, warnings, err := Adopt(ctx, net, ImportOptions{TimeLimit: options.TimeLimit, Seed: options.Seed})
	if err != nil {
		return BuildResult{}, err
	}
	violations, err := plan.CheckContext(ctx)
	if err != nil {
		return BuildResult{}, err
	}

	status := schedule.Scheduled
	if len(violations) > 0 {
		status = schedule.Undecided
	}
	return BuildResult{
		Result:     schedule.Result{Status: status, Plan: plan},
		Adopted:    true,
		Violations: violations,
		Warnings:   warnings,
	}, nil
}
