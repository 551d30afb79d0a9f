package posterior

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/healthy"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A hypothesis is one fault, simulated from time 0. A candidate is a hypothesis in one diagnosis, shifted to begin at
// its onset, and compared with the network's alarms and postcards (reports of one frame's times at one point, that is,
// of one flow at one port or listener). It is exact while it has not differed from them at all, and stands while it at
// most lacks a few postcards that may have been lost. Otherwise it is refuted. It is up to date once it has been
// compared with every round, or with the first few if it is refuted. Its score is the logarithm of its posterior
// probability, up to a constant. An alarm is a listener's report of a frame that missed its deadline or never came.

const (
	// lifetimeCycles is for how many cycles after the first alarm a posterior is kept up to date.
	lifetimeCycles = 48
	// maxWaitedCycles is by how many cycles waiting for a live network may extend that.
	maxWaitedCycles = 4000
	// nearestCount is how many of the best candidates are worked on while none is exact.
	nearestCount = 6
	// maxNearChecks is how many inexact candidates one ranking may bring up to date. Each takes a simulation.
	maxNearChecks = 24
)

// Posterior ranks the faults that may have caused the alarms of one diagnosis.
type Posterior struct {
	*Catalogue
	// healthy says how far the network's postcards may be from the plan, and so from those of a simulation.
	healthy *healthy.Range
	// candidates are sorted by score, the best first.
	candidates []*candidate
	// byEffect has the latest candidate with each effect. Two faults have the same effect if they make one port send
	// the same frames at the same times, until soon after the first alarm.
	byEffect map[effect]*candidate
	// simulatedExtras has the faults from outside the catalogue that have been simulated.
	simulatedExtras map[faultKey]bool
	// addedSites has the sites of a large plan whose hypotheses have been added.
	addedSites map[site]bool
	// hasLookedUp says that the prior has been asked for the first alarms.
	hasLookedUp bool
	// simulated is the effort of all hypotheses and candidates so far.
	simulated effort
	// toWiden and forRefuted limit the work that only saves postcards.
	toWiden, forRefuted allowance
	// forSuspectFlows and forSuspectGates limit the faults that are added for the ports that come under suspicion.
	forSuspectFlows, forSuspectGates allowance

	// rounds are all that the network has answered, in order.
	rounds []round
	// now is the time up to which the network's alarms are known.
	now time.Duration
	// alarms are those raised by now, the earliest first.
	alarms []postcard.Alarm
	// alarmPlace has, by listener, one more than the index of its alarm in alarms, or 0 if it has raised none.
	alarmPlace []int32
	// raisedAt has the time of each of the alarms.
	raisedAt []time.Duration

	// waited extends the posterior's lifetime.
	waited  time.Duration
	expired bool
}

// A round is a request for postcards, with its answer.
type round struct {
	request postcard.Request
	cards   []postcard.Postcard
}

// NewPosterior returns the posterior given the alarms that have been raised by now. There must be at least one alarm,
// and the first always counts.
func (c *Catalogue) NewPosterior(
	ctx context.Context, within *healthy.Range, alarms []postcard.Alarm, now time.Duration,
) *Posterior {
	p := &Posterior{
		Catalogue:       c,
		healthy:         within,
		byEffect:        map[effect]*candidate{},
		simulatedExtras: map[faultKey]bool{},
		addedSites:      map[site]bool{},
		toWiden:         c.allowanceOf(cyclesToWiden),
		forRefuted:      c.allowanceOf(cyclesForRefuted),
		forSuspectFlows: c.allowanceOf(cyclesForSuspectFlows),
		forSuspectGates: c.allowanceOf(cyclesForSuspectGates),
		alarmPlace:      make([]int32, len(c.table.Points)),
	}
	p.setAlarms(alarms, max(now, c.table.Raised(alarms[0])))
	p.addCandidates(c.hypothesesAt(ctx, alarmSite(alarms[0].Point)))
	if !c.smallPlan {
		for _, id := range c.table.Path(alarms[0].Point) {
			p.addedSites[pointSite(id)] = true
		}
	}
	p.lookUpAlarms(ctx)
	p.rank(ctx)
	p.widen(ctx)
	return p
}

// setAlarms moves the posterior on to a time, and keeps the alarms that have been raised by then.
func (p *Posterior) setAlarms(alarms []postcard.Alarm, now time.Duration) {
	isLater := func(alarm postcard.Alarm) bool { return p.table.Raised(alarm) > now }
	known := p.alarms
	p.now = now
	p.alarms = slices.DeleteFunc(slices.Clone(alarms), isLater)
	for _, alarm := range known {
		p.alarmPlace[alarm.Point] = 0
	}
	p.raisedAt = p.raisedAt[:0]
	for i, alarm := range p.alarms {
		p.alarmPlace[alarm.Point] = int32(i + 1)
		p.raisedAt = append(p.raisedAt, p.table.Raised(alarm))
	}
}

// alarmTimeOf returns when a listener raised its alarm, or 0 if it has not.
func (p *Posterior) alarmTimeOf(listener postcard.PointID) time.Duration {
	if place := p.alarmPlace[listener]; place > 0 {
		return p.raisedAt[place-1]
	}
	return 0
}

// Close hands the candidates' simulators on to later diagnoses. A posterior that is used again starts new ones.
func (p *Posterior) Close() {
	for _, c := range p.candidates {
		p.releaseSimulator(c)
	}
}

// releaseSimulator takes a candidate's simulator, if it has one, with the prediction that came from it.
func (p *Posterior) releaseSimulator(c *candidate) {
	if c.simulator != nil {
		p.idleSimulators.Put(c.simulator)
	}
	c.simulator = nil
	c.predicted = round{}
}

func (p *Posterior) firstAlarmTime() time.Duration { return p.table.Raised(p.alarms[0]) }

// addCandidates makes a candidate of each hypothesis that can raise the network's first alarm. If a standing candidate
// has the same effect, the hypothesis only adds to its spare faults, which are tried should it be refuted.
func (p *Posterior) addCandidates(hypotheses []*hypothesis) {
	for _, h := range hypotheses {
		p.simulated += h.effort
		if !h.raisesAlarmAt(p.alarms[0].Point) {
			continue
		}
		alike := p.byEffect[h.effect()]
		if alike != nil && !alike.refuted() {
			alike.spareFaults = addEquivalents(alike.spareFaults, alike.fault, h)
			continue
		}

		added := &candidate{hypothesis: h, fault: h.fault, spareFaults: h.equivalents, onset: p.onsetOf(h)}
		added.logWeight = p.logWeightOf(h)
		p.countAlarmMismatches(added)
		p.candidates = append(p.candidates, added)
		p.byEffect[h.effect()] = added
	}
}

// onsetOf returns when a hypothesis must have begun for its first alarm to come nearest to the network's. That is a
// whole number of hyperperiods, since only then is the schedule as at time 0, and not after the network's first alarm.
func (p *Posterior) onsetOf(h *hypothesis) time.Duration {
	hyperperiod := p.model.Hyperperiod()
	observed := p.firstAlarmTime()
	if hyperperiod == 0 { // the schedule repeats too seldom for a shift
		return min(0, observed)
	}

	exactShift := observed - h.alarms[0].raised
	roundedToNearest := cyclic.Floor(exactShift+hyperperiod/2, hyperperiod)
	lastBeforeAlarm := cyclic.Floor(observed, hyperperiod)
	return min(max(roundedToNearest, 0), lastBeforeAlarm)
}

// Expired reports whether the first alarm lies so far back that a simulation from there would be slow, and would no
// longer agree with a real network. An expired posterior takes no more updates and explains nothing.
func (p *Posterior) Expired() bool { return p.expired }

// SetWaited records the total time spent waiting for a live network, which extends the posterior's lifetime.
func (p *Posterior) SetWaited(waited time.Duration) {
	p.waited = min(max(waited, 0), maxWaitedCycles*p.cycle)
}

// Update takes in a round of postcards and the alarms that have been raised by its end, and ranks the candidates anew.
// If none is exact, it adds corrected twins of the best faults that have a size in time (a frame's delay, or how late
// a gate list runs), larger by as much as the network was later than they predicted. It ignores a round that began
// before the first alarm. A round that ends after the posterior's lifetime makes it expire.
func (p *Posterior) Update(
	ctx context.Context, request postcard.Request, cards []postcard.Postcard, alarms []postcard.Alarm,
) {
	if p.expired || request.From < p.firstAlarmTime() {
		return
	}
	endOfLifetime := p.firstAlarmTime() + p.waited + lifetimeCycles*p.cycle
	if request.To > endOfLifetime {
		p.expired = true
		return
	}

	countedUntil := p.now
	p.setAlarms(alarms, request.To)
	p.rounds = append(p.rounds, round{request: request, cards: cards})
	for _, c := range p.candidates {
		predictsAlarmsUntil := c.alarmsKnownUntil + c.onset // in the network's time
		if predictsAlarmsUntil > countedUntil {
			p.countAlarmMismatches(c)
		}
	}
	p.lookUpAlarms(ctx)
	p.rank(ctx)
	p.refineSizes(ctx, refinementsPerUpdate)
	p.widen(ctx)
}

// rank compares the standing candidates with the rounds that they have not seen, and sorts all by score. While none is
// exact, it compares the best few too. That can lower their scores and bring others to the top, so it repeats until the
// best few are up to date, or it has made maxNearChecks comparisons.
func (p *Posterior) rank(ctx context.Context) {
	p.checkStanding(ctx)

	checks := 0
	for {
		p.sortByScore()
		checksBefore := checks
		for _, c := range p.nearest() {
			if !p.isUpToDate(c) && checks < maxNearChecks && !p.Explained() && !p.forRefuted.isUsedUp() {
				p.charging(&p.forRefuted, func() { p.compareWithRounds(ctx, c) })
				checks++
			}
		}
		if checks == checksBefore {
			return
		}
	}
}

// checkStanding brings the standing candidates up to date. To save simulations it skips one if an exact candidate has
// its fault at the same port and first puts a frame off the plan at the same point: both would name that port, on the
// same proof.
func (p *Posterior) checkStanding(ctx context.Context) {
	var exact []*candidate
	for _, c := range p.candidates {
		if c.refuted() || slices.ContainsFunc(exact, c.samePortAndFirstPoint) {
			continue
		}
		p.compareUntilRefuted(ctx, c)
		if c.exact() {
			exact = append(exact, c)
		}
	}
}

func (p *Posterior) sortByScore() {
	for place, c := range p.candidates {
		c.place = place
		c.sortScore = p.score(c) + c.logWeight
	}
	// A stable sort in place is slow, so ties are broken by the order so far.
	slices.SortFunc(p.candidates, func(a, b *candidate) int {
		if a.sortScore != b.sortScore {
			return cmp.Compare(b.sortScore, a.sortScore)
		}
		return a.place - b.place
	})
}

// nearest returns the few candidates with the best scores.
func (p *Posterior) nearest() []*candidate {
	return p.candidates[:min(len(p.candidates), nearestCount)]
}

// Explained reports whether some fault gives exactly the alarms and postcards that have been seen.
func (p *Posterior) Explained() bool {
	if p.expired {
		return false
	}
	return slices.ContainsFunc(p.candidates, func(c *candidate) bool { return c.exact() && p.isUpToDate(c) })
}

// Ports returns the ports at which the candidates disturb their first frame, the likeliest first. Refuted
// candidates count too.
func (p *Posterior) Ports() []topo.LinkID {
	var ports []topo.LinkID
	for _, c := range p.candidates {
		port := p.table.Points[c.firstDisturbedPoint()].Out
		if !slices.Contains(ports, port) {
			ports = append(ports, port)
		}
	}
	return ports
}

// Standing returns the faults of the standing candidates that are up to date, the likeliest first.
func (p *Posterior) Standing() []sim.Fault {
	var faults []sim.Fault
	for _, c := range p.candidates {
		if !c.refuted() && p.isUpToDate(c) {
			faults = append(faults, c.fault)
		}
	}
	return faults
}
