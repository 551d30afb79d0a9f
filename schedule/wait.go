package schedule

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/topo"
)

// Under [Options.Wait], a flow that finds no time at which it can be sent in every period gets slots, and each of its
// frames waits for the next: see [Hold]. The slots of all flows repeat with one cycle. A draft places the flows one by
// one for some cycle, and the search is over cycles and orders.

// These bound the search. They are a matter of tuning, and count work so that no result depends on the machine.
const (
	// maxDraftsInVain is how many drafts in a row may be no better than the best. The rest of the time then goes to a
	// schedule without waiting.
	maxDraftsInVain = 250
	// Once a draft has placed all flows, further cycles are tried for one with fewer waits: up to draftsToCompare, and
	// only until the drafts have held framesToCompare in all.
	draftsToCompare = 4
	framesToCompare = 50_000
)

// A waiter looks for a schedule in which flows may wait. Its builder's kept flows include those of chains.
type waiter struct {
	*builder
	options    Options
	flows      []waitingFlow
	background []topo.Gates // by port: the queues that background traffic takes
	// uplinkBursts is, by link, how long one message of each untimed flow takes, if only such flows can leave by it.
	uplinkBursts []time.Duration
}

// buildWaiting is [Build] under [Options.Wait], for a valid and stated network.
func buildWaiting(ctx context.Context, net *topo.Network, options Options) (Result, error) {
	if options.Recover {
		return recoverWithoutWaiting(ctx, net, options)
	}
	kept, err := keepFlows(net, options.Keep, true)
	if err != nil {
		return Result{}, err
	}
	options.router = topo.NewRouter(net) // which remembers the fastest ways, for both searches
	keepsHeld := slices.ContainsFunc(kept.ids, func(id topo.FlowID) bool { return isHeld(kept.hops[id][0]) })
	mustWait := keepsHeld || slices.ContainsFunc(net.Flows, isUntimed)
	if !mustWait {
		if quick, found := buildWithoutWaiting(ctx, net, options, true); found {
			return quick, nil
		}
	}

	w := &waiter{builder: &builder{net: net, router: options.router, keptHops: kept.hops}, options: options}
	result := Result{Status: Undecided, Kept: kept.ids, Changed: kept.changed}
	best, err := w.search(ctx, &result)
	if err != nil || best == nil {
		return result, err
	}

	if len(best.failed) == 0 {
		result.Status = Scheduled
	} else if result.Status == Undecided {
		result.Conflict = w.explainFailures(best)
		if !mustWait && !options.Partial {
			if slow, found := buildWithoutWaiting(ctx, net, options, false); found {
				return slow, nil
			}
		}
	}
	if result.Status == Scheduled || options.Partial {
		result.Plan, result.Unplaced, err = w.planOfDraft(best, kept.ids)
	}
	return result, err
}

// buildWithoutWaiting returns a schedule of all flows in which none waits, if it finds one. An error, such as a cycle
// with too many frames, counts as none: waiting either avoids it or meets it again.
func buildWithoutWaiting(ctx context.Context, net *topo.Network, options Options, brief bool) (Result, bool) {
	options.Wait = false
	options.Partial = false
	options.brief = brief
	result, err := Build(ctx, net, options)
	return result, err == nil && result.Status == Scheduled
}

// recoverWithoutWaiting serves [Options.Recover], whose promise rests on frames that come at the same times in every
// period.
func recoverWithoutWaiting(ctx context.Context, net *topo.Network, options Options) (Result, error) {
	if result, found := buildWithoutWaiting(ctx, net, options, false); found {
		return result, nil
	}
	return Result{}, errors.New("--recover cannot cover flows that wait, and no schedule was found in which none does; " +
		"leave out --recover, or --wait to see why")
}

// search returns the best draft, or nil if there is none worth having. It sets the result's status and conflict if it
// proves that there is no schedule.
func (w *waiter) search(ctx context.Context, result *Result) (*draft, error) {
	if !w.surveyFlows(ctx) {
		return nil, nil
	}
	if result.Conflict = w.disprove(); result.Conflict != nil {
		result.Status = Infeasible
		if !w.options.Partial {
			return nil, nil
		}
	}
	conflict, err := w.placeChains(ctx)
	if conflict != nil && result.Conflict == nil {
		result.Conflict = conflict
	}
	if err != nil || conflict != nil && !w.options.Partial {
		return nil, err
	}

	best := w.bestPlainDraft(ctx)
	if !best.isFinal() {
		best = w.retryWithChainsAside(ctx, best)
	}
	switch {
	case best.isFinal():
		return best, nil
	case result.Status == Infeasible:
		return w.improve(ctx, best, draftsToCompare), nil
	}
	return w.improve(ctx, best, maxDraftsInVain), nil
}

// bestPlainDraft makes a draft for each cycle in turn, until one has room for all flows and a few have been compared.
func (w *waiter) bestPlainDraft(ctx context.Context) (best *draft) {
	var frames int64
	for i, cycle := range w.rankCycles() {
		d := w.newDraft(cycle, nil)
		d.placeAll(ctx, w.plainOrder(cycle))
		best = betterOf(best, d)

		frames += d.board.Frames()
		hasCompared := i+1 >= draftsToCompare || frames > framesToCompare || best.waiting == 0
		if best.isFinal() && hasCompared || ctx.Err() != nil {
			break
		}
	}
	return best
}

// improve looks for a draft with room for more flows, until so many in a row are in vain. It balances the routes, and
// finds the cycle that then does best. With that cycle it places the flows again and again, and each time those that
// have failed go sooner (squeaky wheel: Joslin and Clements, doi:10.1613/jair.561).
func (w *waiter) improve(ctx context.Context, plain *draft, inVain int) *draft {
	w.balanceRoutes(ctx)
	rng := seeded.Stream(w.options.Seed, "drafts", 0)
	failures := make([]int, len(w.flows))
	redraft := func(cycle time.Duration) *draft {
		d := w.newDraft(cycle, rng)
		d.placeAll(ctx, w.crowdedOrder(cycle, failures))
		return d
	}

	var best *draft
	for _, cycle := range w.rankCycles() {
		if best = betterOf(best, redraft(cycle)); best.isFinal() || ctx.Err() != nil {
			break
		}
	}
	for last, left := best, inVain; left > 0 && !best.isFinal() && ctx.Err() == nil; left-- {
		for _, id := range last.failed {
			failures[id]++
		}
		if last = redraft(best.cycle); len(last.failed) < len(best.failed) {
			best, left = last, inVain
		}
	}
	return betterOf(plain, best)
}

// planOfDraft is [builder.planOf] for a draft. There is no plan if it lacks one of the flows that were to be kept.
func (w *waiter) planOfDraft(d *draft, kept []topo.FlowID) (*Plan, []topo.FlowID, error) {
	if slices.ContainsFunc(kept, func(id topo.FlowID) bool { return d.hops[id] == nil }) {
		return nil, nil, nil
	}
	plan, unplaced, err := w.planOf(d.hops)
	if plan == nil || len(kept) == 0 {
		return plan, unplaced, err
	}

	// A new untimed flow can hold a kept one up on their talker's link.
	c := newHoldChecker(plan)
	if c.checkFlows(); len(c.violations) > 0 {
		return nil, nil, errors.New("the plan to keep no longer holds: " + c.violations[0].Message +
			"; give the flow another name to have it placed anew")
	}
	return plan, unplaced, nil
}
