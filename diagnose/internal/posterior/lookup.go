package posterior

import (
	"context"

	"github.com/tsnforge/tsnforge/internal/alarmindex"
)

// A prior knows which faults raise which first alarms: from its cases of training, and from its index of all places if
// it has one. On a large plan a posterior takes from it only the faults whose pattern of alarms is the network's. A
// candidate is a simulated fault, and is exact while it agrees with all that was seen.

// maxLookedUp is how many places, and how many cases of training, a diagnosis simulates for one pattern.
const maxLookedUp = 32

// lookUpAlarms adds the faults that the prior has for the network's first alarms. It does so once, when those are all
// known and no candidate is exact.
func (p *Posterior) lookUpAlarms(ctx context.Context) {
	if p.smallPlan || p.learned == nil || p.hasLookedUp {
		return
	}
	index := p.learned.Index()
	if index == nil {
		index = alarmindex.New(p.aftermath)
	}
	p.checkStanding(ctx)
	if p.Explained() || !index.IsWhole(p.table, p.alarms, p.now) {
		return
	}
	p.hasLookedUp = true
	pattern := index.PatternOf(p.table, p.alarms)

	var sites []site
	places := index.Find(pattern)
	for _, place := range places[:min(len(places), maxLookedUp)] {
		sites = append(sites, siteOf(place))
	}
	p.addSites(ctx, sites)
	p.addCandidates(p.trainedWith(index, pattern))
}

// trainedWith returns the hypotheses of the first cases of training whose alarms have a pattern.
func (c *Catalogue) trainedWith(index *alarmindex.Index, pattern alarmindex.Pattern) []*hypothesis {
	var found []*hypothesis
	for number, trained := range c.learned.Signatures() {
		if len(found) == maxLookedUp {
			break
		}
		if c.canReplay(trained.Fault) && index.PatternOf(c.table, trained.Alarms) == pattern {
			found = append(found, c.trainedHypothesis(number))
		}
	}
	return found
}
