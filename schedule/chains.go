package schedule

import (
	"context"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// A chain bounds the time from the offset of one flow to that of the next, modulo the gcd of their periods. Two uses of
// one resource bound it in just that way, since they must not overlap. So the solver needs to know nothing of chains:
// each such bound, a tie, is a resource beyond the links.
//
//	earlier flow   ····[ too late for the last one | its way, and computing )··············[ ····
//	later flow                                                                   [ its use )
//	                                                                             ↑ its offset, which may slide in the gap

// A tie holds the offset of the later of two flows within some times after that of the earlier.
type tie struct {
	resource       solver.Resource
	chain          *topo.Chain
	earlier, later topo.FlowID
	modulus        time.Duration // the gcd of the times after which the two repeat
	// least is the least time between the offsets, on any route.
	least time.Duration
	// opens is where the earlier flow's use begins: a modulus before the budget is spent, on the later flow's best route.
	// That makes it the longer use, so first fit takes the flows in order, and the later one follows as soon as it can.
	opens      time.Duration
	neighbours bool
	// most is the longest that a neighbour may have to follow, on any route and at any offset.
	most time.Duration
	// budget is the most time between the offsets. For the last flow of the chain, it covers that flow's latency too.
	budget time.Duration
	isLast bool
	// exact says that the tie rules out only what breaks its chain, so that a proof may rest on it.
	exact bool
}

// tieChains makes the ties of each chain with a flow that is free to move.
func (b *builder) tieChains() {
	if len(b.net.Chains) == 0 {
		return
	}
	b.tiesOf = make([][]*tie, len(b.net.Flows))
	index := b.net.Index()
	for i := range b.net.Chains {
		chain := &b.net.Chains[i]
		flows := flowsOfChain(chain, index)
		isFree := func(id topo.FlowID) bool { return b.keptHops[id] == nil }
		if !slices.ContainsFunc(flows, isFree) {
			continue
		}
		for _, t := range b.tiesOfChain(chain, flows) {
			t.resource = solver.Resource(len(b.net.Links) + len(b.ties))
			b.ties = append(b.ties, t)
			b.tiesOf[t.earlier] = append(b.tiesOf[t.earlier], t)
			b.tiesOf[t.later] = append(b.tiesOf[t.later], t)
		}
	}
}

func flowsOfChain(chain *topo.Chain, index *topo.Index) []topo.FlowID {
	flows := make([]topo.FlowID, len(chain.Flows))
	for i, name := range chain.Flows {
		flows[i], _ = index.Flow(name) // the network is valid
	}
	return flows
}

// tiesOfChain ties each flow of a chain to the next. The time that the chain has to spare on its best routes is shared
// evenly among these ties. That loses nothing if there is only one.
func (b *builder) tiesOfChain(chain *topo.Chain, flows []topo.FlowID) []*tie {
	stages := b.quickestStages(chain, flows)
	if stages == nil {
		return nil // a flow has no route, which the solver will say
	}
	tick := tickOf(b.net)
	last := len(flows) - 1
	spare := chain.Deadline - b.net.Margin - sum(stages) // the clocks of the first and the last talker may differ
	if b.haste > 0 && spare > 0 {
		spare /= time.Duration(b.haste)
	}

	distant := b.distantPairs(flows)
	if len(distant) > 0 { // their ties are sound only while the flows in between cannot slip by a period
		spare = min(spare, b.shortestPeriodAmong(flows)-tick)
	}
	share := spare / time.Duration(last)

	var ties []*tie
	for i := range last {
		t := b.newTie(chain, flows[i], flows[i+1])
		t.neighbours = true
		t.least = cyclic.Ceil(b.leastHandover(chain, t.earlier, t.later), tick)
		t.most = b.slowestHandover(chain, t.earlier, t.later) + t.modulus - tick
		t.budget = stages[i] + share
		if t.isLast = i+1 == last; t.isLast {
			t.budget += stages[last]
		}
		ties = append(ties, t)
	}
	for _, pair := range distant {
		t := b.newTie(chain, flows[pair.from], flows[pair.to])
		between := sum(stages[pair.from:pair.to])
		t.least = between
		t.budget = between + time.Duration(pair.to-pair.from)*share
		ties = append(ties, t)
	}

	for _, t := range ties {
		latest := t.budget
		if t.isLast {
			latest -= b.leastLatency(t.later)
		}
		opens := cyclic.Floor(latest, tick) + tick - t.modulus
		t.opens = min(opens, t.least-tick) // a use must have some length

		_, periods := b.net.Flows[t.later].Repeat() // of several, the tie pairs only the first ones
		t.exact = len(ties) == 1 && t.opens == opens && periods == 1
	}
	return ties
}

func (b *builder) newTie(chain *topo.Chain, earlier, later topo.FlowID) *tie {
	earlierSpan, _ := b.net.Flows[earlier].Repeat()
	laterSpan, _ := b.net.Flows[later].Repeat()
	return &tie{chain: chain, earlier: earlier, later: later, modulus: cyclic.GCD(earlierSpan, laterSpan)}
}

// quickenChains tries briefly to place all flows anew such that the chains use only a part of the time that they have to
// spare. First fit knows nothing of latency, and may leave a chain at its very deadline. It returns nil if that fails.
func (b *builder) quickenChains(ctx context.Context, options Options) *Plan {
	for _, haste := range []int{16, 2} { // a matter of tuning
		hasty := builder{net: b.net, router: b.router, keptHops: b.keptHops, clearance: b.clearance, haste: haste}
		problem, inTime := hasty.problem(ctx, options.Workers)
		if !inTime {
			return nil
		}
		answer, err := solver.Solve(ctx, problem, solver.Options{Method: solver.Search, Seed: options.Seed, Brief: true})
		if err != nil || answer.Status != Scheduled {
			continue
		}
		if plan, _, err := hasty.plan(answer.Placements); err == nil {
			return plan
		}
	}
	return nil
}

// quickestStages returns, for each flow of a chain on its best route, the time until the next may send, or for the last
// its latency. It is nil if a flow has no route.
func (b *builder) quickestStages(chain *topo.Chain, flows []topo.FlowID) []time.Duration {
	var stages []time.Duration
	for i, id := range flows {
		quickest, found := b.quickestCourse(id)
		switch {
		case !found:
			return nil
		case i+1 < len(flows):
			stages = append(stages, b.handover(chain, quickest, flows[i+1]))
		default:
			stages = append(stages, quickest.arrivalAt(b.net.Flows[id].Listeners...))
		}
	}
	return stages
}

// quickestCourse returns the course of a kept flow, or else its frames back to back on its best route.
func (b *builder) quickestCourse(id topo.FlowID) (course, bool) {
	if parts := b.keptHops[id]; parts != nil {
		return keptCourse(b.net, &b.net.Flows[id], parts), true
	}
	trains, _ := b.trains(id, 1)
	if len(trains) == 0 {
		return course{}, false
	}
	return course{train: trains[0], sends: trains[0].layout(trains[0].backToBack())}, true
}

// arrivalAt returns when the last bit of a course's message has reached some listeners, counted from its first bit out.
func (c *course) arrivalAt(listeners ...topo.NodeID) (latest time.Duration) {
	for i, link := range c.route {
		if slices.Contains(listeners, c.net.Links[link].To) {
			latest = max(latest, c.last.starts[i]+c.net.Delivery(link, c.last.size))
		}
	}
	return c.sends[c.frames-1] + latest
}

// handover returns the least time on the grid from the offset of a course to that of the next flow of its chain.
func (b *builder) handover(chain *topo.Chain, c course, next topo.FlowID) time.Duration {
	ready := c.arrivalAt(b.net.Flows[next].Talker) + b.net.Margin + chain.Compute
	return cyclic.Ceil(ready, tickOf(b.net))
}

// slowestHandover bounds [builder.handover] from above, for all courses of a flow.
func (b *builder) slowestHandover(chain *topo.Chain, id, next topo.FlowID) time.Duration {
	courses, isOnly := b.courses(id, 1)
	if isOnly && len(courses) == 1 {
		return b.handover(chain, courses[0], next)
	}
	return cyclic.Ceil(b.net.Flows[id].Deadline+b.net.Margin+chain.Compute, tickOf(b.net))
}

// A flowPair is two places in a chain.
type flowPair struct{ from, to int }

// distantPairs returns the flows of a chain that have a more frequent one between them. Each could be in step with
// another of its messages, so they need a tie of their own.
func (b *builder) distantPairs(flows []topo.FlowID) (pairs []flowPair) {
	for from := range flows {
		for to := from + 2; to < len(flows); to++ {
			ends := []topo.FlowID{flows[from], flows[to]}
			if b.shortestPeriodAmong(flows[from+1:to]) < b.shortestPeriodAmong(ends) {
				pairs = append(pairs, flowPair{from: from, to: to})
			}
		}
	}
	return pairs
}

func (b *builder) shortestPeriodAmong(flows []topo.FlowID) time.Duration {
	shortest := topo.MaxTime
	for _, id := range flows {
		shortest = min(shortest, b.net.Flows[id].Period)
	}
	return shortest
}

func sum(times []time.Duration) (total time.Duration) {
	for _, t := range times {
		total += t
	}
	return total
}

// tieUses returns the uses by which a flow on a course takes part in its chains.
func (b *builder) tieUses(id topo.FlowID, c course) (uses []solver.Use) {
	if b.tiesOf == nil {
		return nil
	}
	for _, t := range b.tiesOf[id] {
		if id == t.earlier {
			uses = append(uses, b.earlierUse(t, c))
		} else if use, binds := b.laterUse(t, c); binds {
			uses = append(uses, use)
		}
	}
	return uses
}

// earlierUse ends when the later flow may send.
func (b *builder) earlierUse(t *tie, c course) solver.Use {
	use := solver.Use{Resource: t.resource, Shift: t.opens, Length: t.least - t.opens}
	if t.neighbours {
		handover := b.handover(t.chain, c, t.later)
		use.Length = handover - t.opens
		if handover > t.budget { // no offset can help, so the use is made too long for any period
			use.Length = 2 * topo.MaxTime
		}
	}
	return use
}

// laterUse is so long that it meets the earlier flow's next use once the budget is spent. It is not needed if
// any offset keeps to the budget.
func (b *builder) laterUse(t *tie, c course) (use solver.Use, binds bool) {
	tick := tickOf(b.net)
	latest := t.budget
	if t.isLast {
		latest -= c.arrivalAt(b.net.Flows[t.later].Listeners...)
	}
	length := t.opens + t.modulus - cyclic.Floor(latest, tick)
	return solver.Use{Resource: t.resource, Length: max(length, tick)}, !t.neighbours || latest < t.most
}
