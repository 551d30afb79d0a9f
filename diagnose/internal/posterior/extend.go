package posterior

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A diagnosis begins with candidates, which are simulated faults, from the plan's catalogue. This file adds more while
// none is exact, that is, agrees with all alarms and postcards (timestamp reports). The nearest candidates are the few
// with the best scores. A fault's size is the length of its delay, or of the shift of its gate control list. A point is
// one flow at one switch port or listener.

// How many times in a row sizes are corrected after a round, and after a port's faults have been added.
const (
	refinementsPerUpdate = 3
	refinementsPerPort   = 2
)

// A faultKey is the part of a fault that tells the tried ones apart. Unlike a sim.Fault it can be a map's key.
type faultKey struct {
	kind  sim.Kind
	port  topo.LinkID
	flow  topo.FlowID
	entry int
	size  time.Duration
}

// widen is for a large plan, whose posterior begins with the faults of the alarmed flow. While no candidate is exact,
// it adds the other sites that can have raised the first alarm, those of the likeliest port first.
func (p *Posterior) widen(ctx context.Context) {
	if p.smallPlan || p.Explained() || p.toWiden.isUsedUp() {
		return
	}
	sites := p.sitesBehind(p.alarms[0])
	if len(p.candidates) > 0 && len(p.rounds) > 0 {
		likeliest := p.table.Points[p.candidates[0].firstDisturbedPoint()].Out
		sites = append(p.sitesAtSuspect(likeliest, p.alarms[0]), sites...)
	}

	for _, at := range sites {
		if p.toWiden.isUsedUp() || p.Explained() {
			break
		}
		p.charging(&p.toWiden, func() {
			if p.addSites(ctx, []site{at}) {
				p.checkStanding(ctx)
			}
		})
	}
	p.rank(ctx)
}

// addSites adds the hypotheses of some sites, and reports whether that has added a candidate. On a large plan it passes
// over the sites that it has had.
func (p *Posterior) addSites(ctx context.Context, sites []site) bool {
	before := len(p.candidates)
	for _, at := range sites {
		if p.addedSites[at] {
			continue
		}
		p.addedSites[at] = !p.smallPlan
		at.horizon = p.horizonOfAlarm()
		p.addCandidates(p.hypothesesAt(ctx, at))
	}
	return len(p.candidates) > before
}

// horizonOfAlarm returns by when a further fault must raise an alarm. No fault begins before time 0, so one that takes
// longer than the network did is not exact. A large plan spares itself those. Its horizons go in doubling steps, so
// that diagnoses can share their hypotheses.
func (p *Posterior) horizonOfAlarm() time.Duration {
	if p.smallPlan {
		return 0
	}
	look := min(p.aftermath, p.cycle)
	for look <= min(p.firstAlarmTime(), p.horizon) {
		look = p.nextLookForAlarms(look)
	}
	horizon := p.aftermath
	for horizon < look {
		horizon *= 2
	}
	return min(horizon, p.horizon)
}

// AddPort adds the catalogue's faults of a port and of its flows. On a small plan those are all, with their finer sizes.
// On a large one they are those of the last frames before the first alarm, within an allowance. It does nothing while
// some candidate is exact, or once the posterior is too old to be updated.
func (p *Posterior) AddPort(ctx context.Context, port topo.LinkID) {
	points := p.table.AtPort(port)
	if p.expired || p.Explained() || len(points) == 0 {
		return
	}

	var sites []site
	if p.smallPlan {
		for _, id := range points {
			sites = append(sites, pointSite(id))
		}
		sites = append(sites, portSite(port), site{part: finerAtPort, port: port})
	} else {
		sites = p.sitesAtSuspect(port, p.alarms[0])
	}
	p.addSitesOfPort(ctx, sites)
	p.rank(ctx)
	p.refineSizes(ctx, refinementsPerPort)
}

// addSitesOfPort adds sites in their order, as far as the allowances go. Faults of single flows get far more, since a
// delay can hide behind its backlog, while postcards alone can prove a wrong list.
func (p *Posterior) addSitesOfPort(ctx context.Context, sites []site) {
	for _, at := range sites {
		budget := &p.forSuspectGates
		if at.part == flowAtPoint || at.part == delaysAtPoint {
			budget = &p.forSuspectFlows
		}
		if !budget.isUsedUp() {
			p.charging(budget, func() { p.addSites(ctx, []site{at}) })
		}
	}
}

// AddFaults adds faults that the postcards suggest. The prior of each is its kind's share, divided among all points.
func (p *Posterior) AddFaults(ctx context.Context, faults []sim.Fault) {
	for _, fault := range faults {
		logPrior := math.Log(p.Share(fault.Kind) / float64(len(p.table.Points)))
		if p.forSuspectFlows.isUsedUp() {
			break
		}
		p.charging(&p.forSuspectFlows, func() { p.addFault(ctx, fault, logPrior) })
	}
	p.rank(ctx)
}

// refineSizes corrects the sizes of the nearest faults and ranks again, up to so many times. It stops once a fault is
// exact, or no correction is left to try.
func (p *Posterior) refineSizes(ctx context.Context, times int) {
	for range times {
		if p.Explained() {
			return
		}
		added := p.addCorrectedSizes(ctx)
		if !added {
			return
		}
		p.rank(ctx)
	}
}

// addCorrectedSizes tries each of the nearest delays and shifts again, longer by as much as the network was later at
// their first difference. It reports whether that has added a candidate.
func (p *Posterior) addCorrectedSizes(ctx context.Context) bool {
	added := false
	for _, c := range slices.Clone(p.nearest()) {
		hasSize := c.fault.Kind == sim.Delay || c.fault.Kind == sim.Shift
		if !hasSize || c.sizeRefined || c.lag == 0 {
			continue
		}

		c.sizeRefined = true
		corrected := c.fault
		corrected.Size += c.lag
		if p.addFault(ctx, corrected, c.logPrior) {
			added = true
		}
	}
	return added
}

// addFault simulates a fault from outside the catalogue, and adds it if it can raise the network's first alarm. It
// reports whether it has done so. No fault is tried twice.
func (p *Posterior) addFault(ctx context.Context, fault sim.Fault, logPrior float64) bool {
	key := faultKey{kind: fault.Kind, port: fault.Port, flow: fault.Flow, entry: fault.Entry, size: fault.Size}
	if p.simulatedExtras[key] || ctx.Err() != nil {
		return false
	}
	p.simulatedExtras[key] = true

	h := p.simulateWithin(cmp.Or(p.horizonOfAlarm(), p.horizon), fault, logPrior)
	if h == nil {
		return false
	}
	if !h.raisesAlarmAt(p.alarms[0].Point) {
		p.simulated += h.effort
		return false
	}
	// Forget any candidate that does the same at its port, or this fault would only become a spare of that one.
	delete(p.byEffect, h.effect())
	p.addCandidates([]*hypothesis{h})
	return true
}
