package schedule

import (
	"context"
	"errors"
	"fmt"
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
	// maxDrafts is how many drafts are made before the rest of the time goes to a schedule without waiting.
	maxDrafts = 400
	// Once a draft has placed all flows, further cycles are tried for one with fewer waits: up to draftsToCompare, and
	// only until the drafts have held framesToCompare in all.
	draftsToCompare = 4
	framesToCompare = 50_000
	// draftsPerCycle is how many orders are tried with one cycle before the next has its turn.
	draftsPerCycle = 3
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
	keepsHeld := slices.ContainsFunc(kept.ids, func(id topo.FlowID) bool { return isHeld(kept.hops[id][0]) })
	mustWait := keepsHeld || slices.ContainsFunc(net.Flows, isUntimed)
	if !mustWait {
		if quick, found := buildWithoutWaiting(ctx, net, options, true); found {
			return quick, nil
		}
	}

	w := &waiter{builder: &builder{net: net, router: topo.NewRouter(net), keptHops: kept.hops}, options: options}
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

// recoverWithoutWaiting serves [Options.Recover], whose promise rests on frames that come at the same times in every period.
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

	cycles := w.rankCycles()
	if result.Status == Infeasible {
		return w.bestDraft(ctx, cycles, draftsToCompare), nil
	}
	return w.bestDraft(ctx, cycles, maxDrafts), nil
}

// bestDraft makes up to so many drafts. Each cycle first gets one. If none has room for all flows, the cycles take turns
// again, and the flows that have failed go first (squeaky wheel: Joslin and Clements, doi:10.1613/jair.561).
func (w *waiter) bestDraft(ctx context.Context, cycles []time.Duration, drafts int) (best *draft) {
	var frames int64
	var failures []int // by flow: how often it has found no room with the present cycle
	for made := 0; made < drafts && ctx.Err() == nil; made++ {
		cycle, isRetry := cycleOfDraft(cycles, made)
		if !isRetry {
			failures = make([]int, len(w.flows))
		}
		d := w.newDraft(cycle, seeded.Stream(w.options.Seed, "draft", made), made >= len(cycles))
		d.placeAll(ctx, w.order(cycle, failures))
		for _, id := range d.failed {
			failures[id]++
		}
		if best == nil || d.isBetterThan(best) {
			best = d
		}

		frames += d.board.Frames()
		hasCompared := made+1 >= min(draftsToCompare, len(cycles)) || frames > framesToCompare || best.waiting == 0
		if len(best.failed) == best.hopeless && hasCompared {
			break
		}
	}
	return best
}

// cycleOfDraft returns the cycle for a draft by its number, and whether the draft before had it too.
func cycleOfDraft(cycles []time.Duration, number int) (cycle time.Duration, isRetry bool) {
	if number < len(cycles) {
		return cycles[number], false
	}
	later := number - len(cycles)
	last := len(cycles) - 1 // which wastes the least
	return cycles[last-later/draftsPerCycle%len(cycles)], later%draftsPerCycle > 0
}

// placeChains has the scheduler without waiting place the flows of chains, around the kept flows that it can handle, and
// keeps them from then on. If it cannot, they get no route, and the reason is returned.
func (w *waiter) placeChains(ctx context.Context) (*Conflict, error) {
	if len(w.net.Chains) == 0 {
		return nil, nil
	}
	var ids []topo.FlowID
	for id := range topo.FlowID(len(w.flows)) {
		kept := w.keptHops[id]
		if w.flows[id].isInChain || kept != nil && !isHeld(kept[0]) {
			ids = append(ids, id)
		}
	}

	options := Options{Solver: w.options.Solver, Seed: w.options.Seed, Keep: w.options.Keep, Workers: w.options.Workers}
	built, err := Build(ctx, w.net.Only(ids), options)
	if err != nil {
		return nil, fmt.Errorf("the flows of chains do not wait: %w", err)
	}
	if built.Status != Scheduled {
		return w.explainChains(ids, built.Conflict), nil
	}
	for i, stated := range built.Plan.Network.StatedFlows() {
		w.keptHops[ids[i]] = built.Plan.Hops[stated.First:stated.End]
	}
	return nil, nil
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
